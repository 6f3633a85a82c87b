"""
Healthy against heart failure
=============================

Windows of 1,000 beats from the Holter records of 72 healthy subjects and 29 with congestive heart
failure (PhysioNet's nsr2db, nsrdb and chf2db), classified with folds by subject. The first run
downloads 24 MB.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy.datasets import fetch_chf
from skentropy.exceptions import GridEdgeWarning, ResolutionWarning

parser = argparse.ArgumentParser(description="Tell healthy hearts from failing ones.")
parser.add_argument("--records", nargs="+", help="only these; by default all 101")
parser.add_argument("--windows", type=int, default=20, help="for each subject")
options = parser.parse_args()

# At 128 Hz, small tolerances are often below one tick. That is part of what is compared here.
warnings.filterwarnings("ignore", category=ResolutionWarning)
warnings.filterwarnings("ignore", category=GridEdgeWarning)

chf = fetch_chf(records=options.records, n_jobs=-1)
X, y, subjects = se.make_windows(chf.data, chf.target, size=1000)
first_and_last = [np.flatnonzero(subjects == subject)[[0, -1]] for subject in range(len(chf.data))]
spread = np.concatenate([np.linspace(*ends, options.windows, dtype=int) for ends in first_and_last])
X, y, subjects = X[spread], y[spread], subjects[spread]

feature_sets = {
    "SampEn(2, 0.2)": se.NCMSampEn(),
    "SampEn, m = 1..3, four r": se.NCMSampEn(m=[1, 2, 3], r=[0.1, 0.2, 0.35, 0.5]),
    "escaping vectors, m = 1..3": se.EscapingVectorRMax(m=[1, 2, 3]),
    "FuzzyEn(2, 0.2)": se.FuzzyEntropy(),
    "ApEnMax, m = 2": se.ApEnMax(),
    "multiscale, scales 1, 2, 3, 5, 8": se.MultiscaleEntropy(scales=[1, 2, 3, 5, 8]),
}
feature_sets["all of these"] = make_union(*list(feature_sets.values())[1:])

print(f"{len(chf.data)} subjects, {len(X):,} windows\n")
print(f"{'features':34}AUC by window   AUC by subject")
folds = StratifiedGroupKFold(min(5, *np.bincount(chf.target)), shuffle=True, random_state=0)
for name, features in feature_sets.items():
    model = make_pipeline(
        features, SimpleImputer(), StandardScaler(), LogisticRegression(max_iter=1000)
    )
    risk = cross_val_predict(model, X, y, groups=subjects, cv=folds, method="predict_proba")[:, 1]
    by_subject = pd.Series(risk).groupby(subjects).mean()
    print(f"{name:34}{roc_auc_score(y, risk):<16.2f}{roc_auc_score(chf.target, by_subject):.2f}")
