"""
EEG bands during mental arithmetic
==================================

Does sample entropy within the EEG's frequency bands change from rest to mental arithmetic, and does
it tell the two apart better than the bands' power? The first run downloads about 5 MB for each
subject, and the maps need MNE. :doc:`/classification` has the results.

.. figure:: /figures/mental_arithmetic.png

   The first 10 subjects. Data: PhysioNet's EEG During Mental Arithmetic Tasks (Zyma et al., 2019;
   ODC-By).
"""

import argparse

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.model_selection import LeaveOneGroupOut

import skentropy as se
from skentropy.preprocessing import DropArtefacts, FilterBank

parser = argparse.ArgumentParser(description="Entropy by band against band power.")
parser.add_argument("--source", help="your own copy of eegmat")
parser.add_argument("--subjects", type=int, default=10, help="the first so many, of 36")
parser.add_argument("--figure", default="mental_arithmetic.png")
options = parser.parse_args()

# Fixed beforehand: all scalp channels and the five usual bands, windows of 2 s, SampEn(2, 0.2)
# and the logarithm of the power, and these sets for the classifier.
FEATURES = {"power": "log power", "sampen_m2_r0.2": "SampEn"}
SETS = {"band power": "power", "band power and SampEn": "power|sampen", "SampEn": "sampen"}

eeg = se.datasets.fetch_mental_arithmetic(source=options.source, subjects=range(options.subjects))
table = se.extract_features(
    eeg.recordings,
    [se.BandPower(), se.SampEn()],
    channels=eeg.scalp_channels,
    preprocess=[DropArtefacts(), FilterBank("eeg")],
    window="2s",
    min_coverage=0.8,
)
table["power"] = np.log(table["power"])
bands = table["band"].unique()

# %%
# Which channels change? Rest lasts longer than the task, so only as many of its windows are used.

result = se.stats.compare_groups(table, "condition", "subject", equal_windows=True)
for p in ("p_adjusted", "p"):
    counts = (result[p] < 0.05).groupby(["feature", "band"]).sum().unstack()[bands]
    print(f"Channels with {p} < 0.05, of {len(eeg.scalp_channels)}\n{counts}\n")

# %%
# Can a classifier tell a window's condition in a new subject? It sees all channels and bands.

keys = ["subject", "condition", "window"]
wide = table.pivot(index=keys, columns=["channel", "band"], values=list(FEATURES))
wide = wide.set_axis(map("_".join, wide.columns), axis=1)
print(f"{options.subjects} subjects, {len(wide):,} windows")
auc = se.stats.compare_feature_sets(
    wide, "condition", "subject", SETS, cv=LeaveOneGroupOut(), per_window=True
)
print(f"AUC, and its gain over band power\n{auc.round(3).to_string()}")

# %%
# A scalp map of each effect, with any significant channels marked.

newer = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
names = [name.removeprefix("EEG ") for name in eeg.scalp_channels]
info = mne.create_info([newer.get(name, name) for name in names], eeg.sampling_rate, "eeg")
info.set_montage("easycap-M1")
figure, axes = plt.subplots(2, len(bands), figsize=(9, 3.7), layout="constrained")
for row, (feature, name) in zip(axes, FEATURES.items(), strict=True):
    for ax, band in zip(row, bands, strict=True):
        of_map = result.xs((band, feature), level=["band", "feature"]).loc[eeg.scalp_channels]
        effects, marked = of_map["effect_size"], of_map["p_adjusted"].to_numpy() < 0.05
        image, _ = mne.viz.plot_topomap(
            effects, info, axes=ax, mask=marked, vlim=(-1, 1), contours=0, show=False
        )
        ax.set_title(f"{band}, {name}", fontsize="medium")
figure.colorbar(image, ax=axes, shrink=0.8, label="effect size, task against rest")
figure.savefig(options.figure, dpi=110)
# sphinx_gallery_thumbnail_path = "figures/mental_arithmetic.png"
