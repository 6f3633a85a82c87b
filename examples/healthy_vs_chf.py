"""
Heart failure from a whole day
==============================

Do entropies tell 29 subjects with congestive heart failure from 72 healthy ones better than the
usual measures of heart rate variability (HRV)? Each feature is measured in every hour of a Holter
record, and the classifier gets its mean and SD over the day. The first run downloads 24 MB.
:doc:`/classification` has the scores, and says why another site will give lower ones.

.. figure:: /figures/healthy_vs_chf.png

   Medians and quartiles of the subjects. Data: PhysioNet's nsr2db, nsrdb and chf2db (Goldberger et
   al., 2000).
"""

import argparse
import warnings

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy.exceptions import ResolutionWarning, ShortRecordingWarning, UndefinedEntropyWarning

parser = argparse.ArgumentParser(description="Tell healthy hearts from failing ones.")
parser.add_argument("--source", help="your own copy of the databases")
parser.add_argument("--records", nargs="+", help="only these; by default all 101")
parser.add_argument("--folds", type=int, default=5)
parser.add_argument("--figure", default="healthy_vs_chf.png")
options = parser.parse_args()

# Small tolerances lie below one tick of the recorder's clock, and a few hours have few beats.
for expected in (ResolutionWarning, ShortRecordingWarning, UndefinedEntropyWarning):
    warnings.filterwarnings("ignore", category=expected)

chf = se.datasets.fetch_chf(source=options.source, records=options.records)
# Fixed beforehand: the cleaning, the robust tolerance, these measures and the sets below.
choices = {"preprocess": se.preprocessing.RRCleaner(), "min_coverage": 0.5, "quality": True}
measures = [se.TimeDomain(), se.Poincare(), se.BandPower("hrv"), se.DFA(), se.SymbolicDynamics()]
measures += [
    se.SampEn(m=[1, 2], r=[0.1, 0.2, 0.35], r_scale="robust"),
    se.MultiscaleEntropy(r=0.15, scales=[2, 3, 5, 10, 20], r_scale="robust"),
    se.FuzzyEntropy(r_scale="robust"),
    se.PermutationEntropy(m=[3, 4]),
    se.PermutationEntropy(m=3, tau=3),
    se.DispersionEntropy(),
    se.BubbleEntropy(),
]
hours = se.extract_features(chf.recordings, measures, window="1h", **choices)
skewed = hours.filter(regex="^(sd|rmssd|power_)").columns
hours[skewed] = np.log(hours[skewed])
by_record = hours.groupby("record")[[*hours.attrs["features"], "quality_missing"]]
days = by_record.mean().join(by_record.std().add_suffix(":sd")).loc[chf.records]

HRV, ENTROPIES = "^(mean|sd|rmssd|pnn50|power_)", "sampen|mse|fuzzyen|dispen|permen|bubble"
sets = {
    "HRV": HRV,
    "HRV and entropies": f"{HRV}|{ENTROPIES}",
    "HRV and DFA": f"{HRV}|dfa",
    "HRV and symbolic dynamics": f"{HRV}|symbolic",
    "all together": f"{HRV}|dfa|symbolic|{ENTROPIES}",
    "entropies": ENTROPIES,
    "symbolic dynamics": "symbolic",
    "SampEn(2, 0.2)": "^sampen_m2_r0.2(:sd)?$",
    "share of removed beats": ["quality_missing"],  # a confounder
}
model = make_pipeline(SimpleImputer(), StandardScaler(), RidgeClassifier())
penalties = {"ridgeclassifier__alpha": [1000, 100, 10, 1]}
search = GridSearchCV(model, penalties, scoring="roc_auc", cv=max(options.folds - 1, 2))
for cohort, kept in {"All": chf.database != "", "Without nsrdb": chf.database != "nsrdb"}.items():
    y = chf.target[kept]
    auc = se.stats.compare_feature_sets(days[kept], y, None, sets, search, options.folds)
    print(f"\n{cohort}, {len(y)} subjects: AUC, and its gain over HRV\n{auc.round(3).to_string()}")

ax = se.plot.plot_multiscale(days.filter(regex=r"^mse.*\d$"), chf.target_names[chf.target])
ax.figure.savefig(options.figure, dpi=110)
# sphinx_gallery_thumbnail_path = "figures/healthy_vs_chf.png"
