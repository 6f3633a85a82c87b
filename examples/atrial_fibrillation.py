"""
Atrial fibrillation from 12 beats
=================================

Does the coefficient of sample entropy (CosEn) detect fibrillation better than the usual measures
of heart rate variability (HRV)? Its settings are those of Lake and Moorman, "Accurate estimation
of entropy in very short physiological time series". The beats are not cleaned, because cleaning
would remove the irregular ones. The first run downloads 3 MB.
:doc:`/classification` has the scores.

.. figure:: /figures/atrial_fibrillation.png

   Data: PhysioNet's MIT-BIH Atrial Fibrillation Database (Moody and Mark, 1983; ODC-By).
"""

import argparse
import warnings

import matplotlib.pyplot as plt
import numpy as np

import skentropy as se
from skentropy.exceptions import (
    ArtefactWarning,
    DroppedWindowWarning,
    ResolutionWarning,
    UndefinedEntropyWarning,
)

parser = argparse.ArgumentParser(description="Detect atrial fibrillation.")
parser.add_argument("--source", help="your own copy of afdb")
parser.add_argument("--records", nargs="+", help="only these; by default all 25")
parser.add_argument("--figure", default="atrial_fibrillation.png")
options = parser.parse_args()

# The beats are not cleaned, windows in which the rhythm changes are left out, and 12 beats are too
# few for SampEn.
for expected in (ArtefactWarning, DroppedWindowWarning, ResolutionWarning, UndefinedEntropyWarning):
    warnings.filterwarnings("ignore", category=expected)

af = se.datasets.fetch_af(source=options.source, records=options.records)
cosen = se.CosEn(m=1, r=0.03, r_scale="absolute")
measures = [se.TimeDomain(), se.Poincare(), se.SampEn(), cosen]
table = se.extract_features(af.recordings, measures, window=12, labels="annotations")
is_af, spreads = table["label"] == "AFIB", ["sd", "rmssd", "sd1", "sd2"]
table[spreads] = np.log(table[spreads] + 0.001)  # they can be 0
print(f"{len(af.recordings)} subjects, {len(table):,} windows, {is_af.mean():.0%} in fibrillation")

HRV = "^(mean|sd|rmssd|sd1|sd2|pnn50)$"  # 12 beats are too short for the frequency bands
sets = {"HRV": HRV, "HRV and CosEn": f"{HRV}|cosen", "CosEn": "cosen", "SampEn(2, 0.2)": "sampen"}
auc = se.stats.compare_feature_sets(table, is_af, "record", sets, per_window=True)
print(f"AUC, and its gain over HRV\n{auc.round(3).to_string()}")

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for name, windows in {"other rhythms": table[~is_af], "fibrillation": table[is_af]}.items():
    ax.hist(windows.filter(like="cosen"), np.arange(-35, 16) / 10, alpha=0.6, label=name)
ax.set(xlabel="CosEn of 12 beats", ylabel="windows")
ax.legend(frameon=False)
figure.savefig(options.figure, dpi=110)
# sphinx_gallery_thumbnail_path = "figures/atrial_fibrillation.png"
