"""
Telling simulated EMG from MMG
==============================

Motor units fire in a simulated isometric contraction. Their action potentials sum to an
electromyogram (EMG), and their twitches to a mechanomyogram (MMG). In a scikit-learn pipeline,
each of four entropy measures tells one from the other in a quarter of a second, in subjects that
the classifier has not seen. All data here are simulated.

The figure shows what ``EscapingVectorRMax`` measures. Stretches of m samples match if they differ
by no more than the tolerance r. The escaping vectors are the matches that are lost when one more
sample is compared. EMG loses more of them than the smoother MMG, and at a larger r.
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

figure = plt.figure(figsize=(9, 5), layout="constrained")
axes = figure.subplots(2, 2, sharey="row", height_ratios=[1, 2])
for (upper, lower), name, x in zip(axes.T, ["EMG", "MMG"], [data.emg[0], data.mmg[0]], strict=True):
    upper.plot(np.arange(500) / 2, x[:500] / x.std(), color="0.2", lw=0.8)
    upper.set(title=f"Simulated {name}", xlabel="time (ms)", ylabel="signal (SD)")
    plot_curves(se.entropy_surface(x, m=[1, 2, 3, 4]), "escaping_vectors", ax=lower)
figure.savefig(options.figure, dpi=110)
print(f"\nThe first subject's signals and escaping vectors are drawn in {options.figure}.")
