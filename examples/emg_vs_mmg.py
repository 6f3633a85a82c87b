"""
Telling simulated EMG from MMG
==============================

Motor units fire in a simulated isometric contraction. Their action potentials sum to an
electromyogram (EMG), and their twitches to a mechanomyogram (MMG). Entropy features tell one from
the other in a quarter of a second, in subjects that the classifier has not seen. All data here
are simulated.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy.datasets import make_emg_mmg
from skentropy.plot import plot_curves

parser = argparse.ArgumentParser(description="Tell simulated EMG from MMG.")
parser.add_argument("--subjects", type=int, default=8)
parser.add_argument("--figure", default="emg_vs_mmg.png")
options = parser.parse_args()

data = make_emg_mmg(options.subjects, duration=10, random_state=0)
X, y, subjects = se.make_windows(
    [*data.emg, *data.mmg],
    labels=np.repeat(["EMG", "MMG"], options.subjects),
    groups=np.tile(range(options.subjects), 2),
    size=500,
)
print(f"Simulated data: {options.subjects} subjects, {len(X)} windows of 0.25 s at 2 kHz.\n")

print(f"{'features':22}accuracy   AUC    (folds by subject)")
for features in [se.NCMSampEn(), se.EscapingVectorRMax(), se.FuzzyEntropy(), se.ApEnMax()]:
    model = make_pipeline(features, SimpleImputer(), StandardScaler(), LogisticRegression())
    folds = GroupKFold(min(4, options.subjects))
    scores = cross_validate(model, X, y, groups=subjects, cv=folds, scoring=["accuracy", "roc_auc"])
    accuracy, auc = scores["test_accuracy"].mean(), scores["test_roc_auc"].mean()
    print(f"{type(features).__name__:22}{accuracy:<11.3f}{auc:.3f}")

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, name, signal in zip(axes, ["EMG", "MMG"], [data.emg[0], data.mmg[0]], strict=True):
    plot_curves(se.entropy_surface(signal, m=range(1, 7)), "escaping_vectors", ax=ax)
    ax.set_title(f"Simulated {name}")
figure.savefig(options.figure, dpi=130)
print(f"\nEscaping-vector curves of the first simulated subject: {options.figure}")
