"""
Entropy across recorders
========================

The beat times of Holter records are rounded from 128 to 50 Hz, which simulates a coarser recorder.
Which features stay as they were, with and without a correction? And does a heart-failure model that
was trained at 128 Hz still work? The first five minutes of each hour are classified on their own.
The models learn from the databases nsr2db and chf2db, and are also tested on nsrdb.
:doc:`/recorders` has the results.

.. figure:: /figures/across_recorders.png

   Holter records: PhysioNet's nsr2db, nsrdb and chf2db (Goldberger et al., 2000).
"""

import argparse
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.feature_selection import SelectPercentile
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy.datasets import fetch_chf
from skentropy.exceptions import (
    ArtefactWarning,
    GridEdgeWarning,
    ResolutionWarning,
    ShortRecordingWarning,
    UndefinedEntropyWarning,
)
from skentropy.preprocessing import quantize

parser = argparse.ArgumentParser(description="Entropy across recorders.")
parser.add_argument("--source", help="your own copy of the databases")
parser.add_argument("--records", nargs="+", help="only these; by default all 101")
parser.add_argument("--folds", type=int, default=5)
parser.add_argument("--clock", type=float, default=50, help="the coarser recorder's rate, in Hz")
parser.add_argument("--figure", default="across_recorders.png")
options = parser.parse_args()

# The effects of a coarse clock are what we study here, and a few windows are poor.
for expected in (
    ArtefactWarning,
    ResolutionWarning,
    GridEdgeWarning,
    ShortRecordingWarning,
    UndefinedEntropyWarning,
):
    warnings.filterwarnings("ignore", category=expected)

chf = fetch_chf(source=options.source, records=options.records)
windows, database, subjects = se.make_windows(
    chf.recordings, chf.database, "5min", step="1h", min_coverage=0
)
kept = np.flatnonzero([len(rr) >= 150 for rr in windows])
windows, database, subjects = [windows[k] for k in kept], database[kept], subjects[kept]
ill, unseen = database == "chf2db", database == "nsrdb"
print(f"{len(set(subjects))} subjects, {len(windows):,} recordings of 5 minutes\n")


def on_coarse_clock(windows):
    return quantize(windows, 1 / options.clock, intervals=True)


def measured(windows, measures):
    parts = [measure.set_output(transform="pandas").fit_transform(windows) for measure in measures]
    table = pd.concat(parts, axis=1).drop(
        columns=["rms", "mav", "waveform_length"], errors="ignore"
    )
    return table.apply(lambda column: np.log(column) if column.name in ("sd", "rmssd") else column)


def correctable(resolution=None):
    return [
        se.SampEn(m=[1, 2], r=[0.2, 0.35], resolution=resolution),
        se.MultiscaleEntropy(m=1, scales=[2, 3, 5], resolution=resolution),
    ]


patterns = [
    se.PermutationEntropy(m=[3, 4]),
    se.PermutationEntropy(m=3, tau=3),
    se.DispersionEntropy(),
    se.BubbleEntropy(),
]
others = [se.TimeDomain(), se.DFA()]
both_clocks = windows, on_coarse_clock(windows)

# %%
# Which features stay as they were?

surveyed = [
    *correctable(),
    *correctable("auto"),
    se.EscapingVectorRMax(),
    se.EscapingVectorRMax(resolution="auto"),
    se.FuzzyEntropy(),
    se.ApEn(),
    se.CosEn(r=0.03, r_scale="absolute"),
    se.DistributionEntropy(),
    se.SpectralEntropy(),
    se.LempelZiv(),
    se.FractalDimension(),
    *patterns,
    *others,
]
fine, coarse = (measured(each, surveyed) for each in both_clocks)
agreement = {
    "rank correlation": fine.corrwith(coarse, method="spearman"),
    "shift in SDs": (coarse - fine).mean() / fine.std(),
    "RMS difference": np.sqrt(((coarse - fine) ** 2).mean()),
}
print(pd.DataFrame(agreement).round(2).to_string(), "\n")

# %%
# Rounding makes SampEn a staircase in r, and the correction smooths it again.

figure, (stairs, *scatters) = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
noise = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=2000))
rounded, r = quantize(noise, 0.2 * noise.std()), np.arange(80, 701) / 1000
stairs.plot(r, se.sample_entropy(noise, r=r), color="0.75", lw=5, label="before rounding")
stairs.plot(r, se.sample_entropy(rounded, r=r), color="C1", label="rounded")
stairs.plot(r, se.sample_entropy(rounded, r=r, resolution="auto"), "C0--", label="corrected")
stairs.set(xlabel="r (SD)", ylabel="SampEn, m = 2", title="Simulated noise, step 0.2 SD")
stairs.legend(frameon=False)
panels = [("sampen_m2_r0.2", "plain", "C1"), ("sampen_corrected_m2_r0.2", "corrected", "C0")]
for axes, (name, title, color) in zip(scatters, panels, strict=True):
    axes.plot(fine[name], coarse[name], ".", ms=2, alpha=0.5, color=color)
    axes.axline((0, 0), slope=1, color="k", lw=0.7)
    axes.set(xlim=(0, 3.2), ylim=(0, 3.2), title=f"Holter records, {title}")
    axes.set(xlabel="SampEn(2, 0.2) at 128 Hz", ylabel=f"at {options.clock:g} Hz")
figure.savefig(options.figure, dpi=110)

# %%
# Heart failure. Inner folds choose the model's penalty, and how many of the features it keeps.

# Each set has measures of the signal as it was recorded, and of the signal rounded to 50 Hz.
fuzzy = se.FuzzyEntropy()
feature_sets = {
    "mean RR, SD, RMSSD": ([se.TimeDomain()], []),
    "SampEn, multiscale, FuzzyEn": ([*correctable(), fuzzy], []),
    "the same, corrected": ([*correctable("auto"), fuzzy], []),
    "all entropies": ([*correctable(), fuzzy, *patterns], []),
    "all entropies, corrected or on one clock": ([*correctable("auto"), fuzzy], patterns),
    "everything": ([*correctable(), fuzzy, *patterns, *others], []),
    "everything, corrected or on one clock": ([*correctable("auto"), fuzzy], patterns + others),
}


def features(windows, as_recorded, on_one_clock):
    parts = [(windows, as_recorded), (on_coarse_clock(windows), on_one_clock)]
    return np.hstack([measured(signals, measures) for signals, measures in parts if measures])


classifier = RidgeClassifier(class_weight="balanced")
model = make_pipeline(SimpleImputer(), StandardScaler(), SelectPercentile(), classifier)
folds = StratifiedGroupKFold(options.folds, shuffle=True, random_state=0)
inner = StratifiedGroupKFold(max(options.folds - 1, 2))

results = []
for name, measures in feature_sets.items():
    X, X_coarse = (features(each, *measures) for each in both_clocks)
    shares = [25, 100] if X.shape[1] > 4 else [100]
    choices = {
        "selectpercentile__percentile": shares,
        "ridgeclassifier__alpha": [400, 40, 4],
    }
    search = GridSearchCV(model, choices, scoring="roc_auc", cv=inner)
    for _, held_out in folds.split(X[~unseen], ill[~unseen], subjects[~unseen]):
        test = np.isin(subjects, subjects[~unseen][held_out])
        train, across = ~test & ~unseen, (test & ill) | unseen
        search.fit(X[train], ill[train], groups=subjects[train])
        for clock, tested in [(128, X), (options.clock, X_coarse)]:
            risk = search.decision_function(tested)
            scores = {
                "AUC": roc_auc_score(ill[test], risk[test]),
                "AUC nsrdb": roc_auc_score(ill[across], risk[across]),
                "sensitivity": np.mean(risk[test & ill] > 0),
                "specificity nsrdb": np.mean(risk[unseen] <= 0),
            }
            results.append({"clock": clock, "features": name} | scores)
for clock, rows in pd.DataFrame(results).groupby("clock", sort=False):
    by_set = rows.drop(columns="clock").groupby("features", sort=False).agg(["mean", "std"])
    print(f"Trained at 128 Hz, tested at {clock:g} Hz: mean and SD over folds")
    print(by_set.round(2).to_string(), "\n")
# sphinx_gallery_thumbnail_path = "figures/across_recorders.png"
