"""
Shi: which entropy repeats best on EMG
======================================

Which entropy varies least between records of the same contraction? This repeats Table 2 and
figure 8 of "Review and testing of entropy metrics applied to surface electromyography" on 50
simulated biceps records, each 1 s at 5 kHz and 12 bits. :doc:`/papers` compares the results.
Each cell has the paper's value, then ours:

===============================  ===============  =================  ========================
measure                          mean             variance           coefficient of variation
===============================  ===============  =================  ========================
Shannon entropy                  0.903 / 0.892    0.0028 / 0.0016    0.058 / 0.045
ApEn(2, 0.4)                     0.133 / 0.102    0.0022 / 0.0015    0.35 / 0.38
maximum ApEn, r from 0.05        0.532 / 0.347    0.0018 / 0.0102    0.080 / 0.29
maximum ApEn, r from 0.002       0.532 / 0.494    0.0018 / 0.0023    0.080 / 0.098
maximum ApEn, by Chon's formula  0.455 / 0.367    0.0141 / 0.0113    0.26 / 0.29
SampEn(2, 0.4)                   0.059 / 0.038    0.00085 / 0.00049  0.49 / 0.59
FuzzyEn(2, 2, 0.4)               0.0409 / 0.0396  0.00007 / 0.00009  0.21 / 0.24
===============================  ===============  =================  ========================

Shannon entropy is divided here by the logarithm of the number of values that occur. Divided by that
of all 4,095 levels of the converter, its mean is 0.75. As in the paper, the variances fall as r
grows, and that of FuzzyEn stops falling once its exponent n reaches 2.
"""

import argparse
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import skentropy as se
from skentropy.datasets import make_biceps_emg
from skentropy.exceptions import GridEdgeWarning, ResolutionWarning

parser = argparse.ArgumentParser(description="Reproduce Shi.")
parser.add_argument("--records", type=int, default=50)
parser.add_argument("--figure", default="paper_emg_repeatability.png")
options = parser.parse_args()

# ApEn peaks below the paper's smallest r, and the wider grid starts below the converter's step.
for expected in (GridEdgeWarning, ResolutionWarning):
    warnings.filterwarnings("ignore", category=expected)

X = make_biceps_emg(options.records, random_state=0).emg
measures = pd.DataFrame(
    {
        "ShEn, of the values seen": se.shannon_entropy(X),
        "ShEn, of 4,095 levels": se.shannon_entropy(X, levels=4095),
        "ApEn(2, 0.4)": se.approximate_entropy(X, 2, 0.4),
        # The paper's grid of r, and a wider one that contains the peak.
        "ApEnMax, r = 0.05 to 1": se.apen_max(X, 2, np.arange(1, 21) / 20).entropy,
        "ApEnMax, r = 0.002 to 1": se.apen_max(X, 2, np.geomspace(0.002, 1, 60)).entropy,
        "ApEnMax, Chon": se.apen_max(X, 2, method="chon").entropy,
        "SampEn(2, 0.4)": se.sample_entropy(X, 2, 0.4),
        "FuzzyEn(2, 2, 0.4)": se.fuzzy_entropy(X, 2, 0.4, n_jobs=-1),
    }
)
table = measures.agg(["mean", "var"]).T.assign(CV=measures.std() / measures.mean())
print(f"{len(X)} simulated records\n{table.to_string(float_format='{:.3g}'.format)}")

radii, powers = np.arange(1, 11) / 10, [1, 2, 3, 4, 5]
figure, (by_r, by_n) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for name, entropy, style in [
    ("ApEn", se.approximate_entropy, "o-"),
    ("SampEn", se.sample_entropy, "s--"),
    ("FuzzyEn", se.fuzzy_entropy, "^-."),
]:
    by_r.semilogy(radii, entropy(X, 2, radii, n_jobs=-1).var(axis=0, ddof=1), style, label=name)
by_r.set(xlabel="r (SD)", ylabel="variance over simulated records")
by_r.legend()
variances = [se.fuzzy_entropy(X, 2, 0.4, n=n, n_jobs=-1).var(ddof=1) for n in powers]
by_n.semilogy(powers, variances, "^-.", color="C2")
by_n.set(xlabel="n of FuzzyEn, at r = 0.4", xticks=powers)
figure.savefig(options.figure, dpi=110)
