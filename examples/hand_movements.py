"""
Hand movements from two channels of EMG
=======================================

Tell flexion, extension and rest apart from half a second of surface EMG, in a subject that the
classifier has not seen. Do entropies add anything to Hudgins's set, the usual features in the
control of prostheses? The first run downloads 15 MB. :doc:`/classification` has the scores.

.. figure:: /figures/hand_movements.png

   The first channel; a line joins one subject's means. Data: the MuscleTracker set (CC0).
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import LeaveOneGroupOut

import skentropy as se

parser = argparse.ArgumentParser(description="Classify hand movements.")
parser.add_argument("--source", help="your own copy of the data set")
parser.add_argument("--subjects", type=int, default=30)
parser.add_argument("--figure", default="hand_movements.png")
options = parser.parse_args()

subjects = range(1, options.subjects + 1)
hands = se.datasets.fetch_hand_movements(source=options.source, subjects=subjects)
entropies = [se.SampEn(), se.FuzzyEntropy(), se.PermutationEntropy(m=4), se.SpectralEntropy()]
table = se.extract_features(
    hands.recordings,
    [se.TimeDomain(), se.Crossings(), *entropies],
    preprocess=se.preprocessing.BandPass(20, 450, notch=60),
    window="500ms",
    layout="wide",
)
amplitudes = table.filter(regex="_(mav|waveform_length)$").columns
table[amplitudes] = np.log(table[amplitudes])
print(f"{options.subjects} subjects, {len(table)} windows, 3 classes")

HUDGINS = "mav|waveform_length|zero_crossings|slope_sign_changes"
ENTROPIES = "sampen|fuzzyen|permen|specen"
sets = {"Hudgins": HUDGINS, "Hudgins and entropies": f"{HUDGINS}|{ENTROPIES}"}
sets |= {"entropies": ENTROPIES, "mean absolute value": "mav"}
accuracy = se.stats.compare_feature_sets(
    table, "movement", "subject", sets, cv=LeaveOneGroupOut(), per_window=True
)
print(f"Balanced accuracy, and its gain over Hudgins's set\n{accuracy.round(3).to_string()}")

titles = {"EMG1_mav": "log of mean absolute value", "EMG1_sampen_m2_r0.2": "SampEn(2, 0.2)"}
figure, axes = plt.subplots(1, 2, figsize=(7, 4), layout="constrained")
se.plot.plot_groups(table, "movement", "subject", features=list(titles), axes=axes)
for ax, title in zip(axes, titles.values(), strict=True):
    ax.set_title(title)
figure.savefig(options.figure, dpi=110)
# sphinx_gallery_thumbnail_path = "figures/hand_movements.png"
