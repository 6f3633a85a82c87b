"""
Hand movements from two channels of EMG
=======================================

Flexion, extension or rest, from half a second of real surface EMG of the forearm, in subjects that
the classifier has not seen. The folder holds files named ``<subject>_<repetition>_<movement>.txt``
from the "Surface Electromyography Dataset from Different Movements of the Hand using a portable
and a non-portable device" (CC0): ``Data/Raw/Biopac`` of
github.com/emoralesv/MuscleTracker-Hand-Movement.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skentropy as se
from skentropy.exceptions import GridEdgeWarning, ResolutionWarning
from skentropy.io import read_recording

MOVEMENTS = {"2": "flexion", "3": "extension", "5": "rest"}

parser = argparse.ArgumentParser(description="Classify hand movements.")
parser.add_argument("folder", type=Path)
parser.add_argument("--subjects", type=int, default=30)
options = parser.parse_args()

# At rest, some channels hardly leave the converter's smallest steps.
warnings.filterwarnings("ignore", category=ResolutionWarning)
warnings.filterwarnings("ignore", category=GridEdgeWarning)

recordings, movements, subjects = [], [], []
for path in sorted(options.folder.glob("*_1_[235].txt")):
    subject, _, movement = path.stem.split("_")
    if int(subject) <= options.subjects:
        recordings.append(read_recording(path).signals)
        movements.append(MOVEMENTS[movement])
        subjects.append(subject)
if not recordings:
    parser.error(f"{options.folder} holds no files such as 1_1_2.txt")
X, y, groups = se.make_windows(recordings, movements, size=500, groups=subjects)
print(f"{len(set(subjects))} subjects, {len(X)} windows of shape {X.shape[1:]}, 3 classes\n")

shape_only = make_union(se.EscapingVectorRMax([1, 2]), se.FuzzyEntropy(), se.CrossSampEn(r=0.3))
feature_sets = {
    "SampEn(2, 0.2)": se.NCMSampEn(),
    "escaping vectors, FuzzyEn, cross-SampEn": shape_only,
    "FuzzyEn, r from the training set's SD": se.FuzzyEntropy(r=[0.01, 0.2], r_scale="train"),
    "log amplitude, for comparison": FunctionTransformer(lambda X: np.log(X.std(axis=-1))),
}
print(f"{'features':42}accuracy (SD over folds by subject)")
for name, features in feature_sets.items():
    model = make_pipeline(
        features, SimpleImputer(), StandardScaler(), LogisticRegression(max_iter=1000)
    )
    scores = cross_val_score(model, X, y, groups=groups, cv=GroupKFold(min(5, options.subjects)))
    print(f"{name:42}{scores.mean():.2f} ({scores.std():.2f})")
