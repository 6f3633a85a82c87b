"""
Heart failure from five minutes
===============================

Do entropies add to the usual measures of heart rate variability (HRV) in a short recording? The
first five minutes of each hour of a Holter record are classified on their own. The models learn
from the databases nsr2db and chf2db, and are also tested on the healthy subjects of nsrdb. The
first run downloads 24 MB. :doc:`/classification` says why another site will give lower scores.

.. figure:: /figures/healthy_vs_chf_five_minutes.png

   Data: PhysioNet's nsr2db, nsrdb and chf2db (Goldberger et al., 2000).
"""

import argparse
import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy.exceptions import ResolutionWarning, ShortRecordingWarning, UndefinedEntropyWarning

parser = argparse.ArgumentParser(description="Heart failure from five minutes.")
parser.add_argument("--source", help="your own copy of the databases")
parser.add_argument("--records", nargs="+", help="only these; by default all 101")
parser.add_argument("--folds", type=int, default=5)
parser.add_argument("--figure", default="healthy_vs_chf_five_minutes.png")
options = parser.parse_args()

# Small tolerances lie below one tick of the recorder's clock, and a few windows have few beats.
for expected in (ResolutionWarning, ShortRecordingWarning, UndefinedEntropyWarning):
    warnings.filterwarnings("ignore", category=expected)

chf = se.datasets.fetch_chf(source=options.source, records=options.records)
# Fixed beforehand: the cleaning, the robust tolerance, these measures and the sets below.
choices = {"preprocess": se.preprocessing.RRCleaner(), "min_coverage": 0.5, "quality": True}
measures = [se.TimeDomain(), se.Poincare(), se.BandPower("hrv"), se.DFA(), se.SymbolicDynamics()]
measures += [
    se.SampEn(m=[1, 2], r=[0.2, 0.35], r_scale="robust"),
    se.MultiscaleEntropy(m=1, scales=[2, 3, 5], r_scale="robust"),
    se.FuzzyEntropy(r_scale="robust"),
    se.PermutationEntropy(m=[3, 4]),
    se.PermutationEntropy(m=3, tau=3),
    se.DispersionEntropy(),
    se.BubbleEntropy(),
]
table = se.extract_features(
    chf.recordings, measures, window="5min", step="1h", labels=chf.database, **choices
)
skewed = table.filter(regex="^(sd|rmssd|power_)").columns
table[skewed] = np.log(table[skewed])
print(f"{table['record'].nunique()} subjects, {len(table):,} windows of 5 minutes")

HRV, ENTROPIES = "^(mean|sd|rmssd|pnn50|power_)", "sampen|mse|fuzzyen|dispen|permen|bubble"
sets = {
    "HRV": HRV,
    "HRV and entropies": f"{HRV}|{ENTROPIES}",
    "HRV and DFA": f"{HRV}|dfa",
    "HRV and symbolic dynamics": f"{HRV}|symbolic",
    "all together": f"{HRV}|dfa|symbolic|{ENTROPIES}",
    "entropies": ENTROPIES,
    "symbolic dynamics": "symbolic",
    "SampEn(2, 0.2)": "sampen_m2_r0.2",
    "share of removed beats": ["quality_missing"],  # a confounder
}
model = make_pipeline(SimpleImputer(), StandardScaler(), RidgeClassifier())
penalties = {"ridgeclassifier__alpha": [1000, 100, 10, 1]}
outer, inner = StratifiedGroupKFold(options.folds), StratifiedGroupKFold(max(options.folds - 1, 2))
search = GridSearchCV(model, penalties, scoring="roc_auc", cv=inner)

# Each fold tests its heart-failure subjects twice: against its healthy ones, and against nsrdb.
is_ill, is_nsrdb = (table["label"].to_numpy() == name for name in ("chf2db", "nsrdb"))
rows, records = np.flatnonzero(~is_nsrdb), table["record"].to_numpy()
within = [(rows[a], rows[b]) for a, b in outer.split(rows, is_ill[rows], records[rows])]
across = [(train, np.r_[test[is_ill[test]], np.flatnonzero(is_nsrdb)]) for train, test in within]

figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharex=True, sharey=True, layout="constrained")
for ax, (healthy, cv) in zip(axes, {"nsr2db": within, "nsrdb": across}.items(), strict=True):
    auc = se.stats.compare_feature_sets(table, is_ill, "record", sets, search, cv, per_window=True)
    print(f"\nAgainst {healthy}: AUC, and its gain over HRV\n{auc.round(3).to_string()}")
    ax.hlines(auc.index, auc["low"], auc["high"])
    ax.plot(auc["score"], auc.index, "o")
    ax.set(title=f"Heart failure against {healthy}", xlabel="AUC and 95 % interval")
axes[0].invert_yaxis()
figure.savefig(options.figure, dpi=110)
# sphinx_gallery_thumbnail_path = "figures/healthy_vs_chf_five_minutes.png"
