"""
Castiglioni et al.: escaping vectors
====================================

At which tolerance, r_MAX, do templates lose the most matches when they grow by one sample? This
repeats Table I and figures 2 to 4 of "Assessing sample entropy of physiological signals by the
Norm Component Matrix algorithm" on 20 s of simulated EMG and mechanomyogram (MMG) at 2 kHz. Given
a folder of real EMG, it checks the same claims there. :doc:`/papers` compares the results.

E_MAX is the number of matches lost at r_MAX. Each cell has the paper's value, then that of eight
simulated subjects, with r from 0.01 to 5:

==  ===========  ===========  ===========  ==========
m   EMG r_MAX    EMG E_MAX    MMG r_MAX    MMG E_MAX
==  ===========  ===========  ===========  ==========
1   0.47 / 0.44  3231 / 3387  0.26 / 0.17  906 / 1064
2   0.72 / 0.74  2440 / 2696  0.32 / 0.31  868 / 991
3   0.92 / 0.95  2046 / 2114  0.40 / 0.44  826 / 947
4   1.07 / 1.08  1758 / 1689  0.49 / 0.56  782 / 905
5   1.19 / 1.15  1525 / 1405  0.61 / 0.66  733 / 861
6   1.29 / 1.20  1343 / 1223  0.68 / 0.76  704 / 817
7   1.37 / 1.25  1197 / 1104  0.74 / 0.84  675 / 773
8   1.43 / 1.30  1073 / 1019  0.79 / 0.92  648 / 731
9   1.49 / 1.36  979 / 951    0.89 / 1.00  599 / 690
10  1.55 / 1.41  895 / 894    0.93 / 1.06  574 / 651
==  ===========  ===========  ===========  ==========

The curves are for m = 1 to 10, from dark to light.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import skentropy as se
from skentropy.datasets import make_emg_mmg
from skentropy.exceptions import ResolutionWarning
from skentropy.io import find_recordings, read_recording
from skentropy.plot import plot_curves

parser = argparse.ArgumentParser(description="Reproduce Castiglioni et al.")
parser.add_argument("--subjects", type=int, default=8)
parser.add_argument("--seconds", type=float, default=20)
parser.add_argument("--emg", type=Path, help="a folder of real EMG files")
parser.add_argument("--figure", default="paper_escaping_vectors.png")
options = parser.parse_args()

M = np.arange(1, 11)  # SampEn at m = 10 needs correlation sums up to m = 11
APEN_R = np.geomspace(0.001, 1, 31)


def surfaces_of(signals):
    return [se.entropy_surface(x, M, convention="ncm", n_jobs=-1) for x in signals]


def sampen_has_a_maximum(surface):
    """At m = 2: a peak 5 % above the first value that rests on at least 100 matches."""
    curve = surface.sample_entropy[1][surface.pair_counts[2] >= 100]
    return curve.max() > 1.05 * curve[0]


def check_claims(name, signals, surfaces):
    apen = np.array([se.approximate_entropy(x, 2, APEN_R, n_jobs=-1) for x in signals])
    claims = {
        "SampEn(2, r) has no maximum": [not sampen_has_a_maximum(s) for s in surfaces],
        "ApEn(2, r) has one": apen.max(axis=1) > 1.05 * apen[:, [0, -1]].max(axis=1),
        "r_MAX never falls with m": [(np.diff(s.r_max) >= 0).all() for s in surfaces],
        "r_MAX(10) is above r_MAX(1)": [s.r_max[-1] > s.r_max[0] for s in surfaces],
        "E_MAX always falls with m": [(np.diff(s.e_max) < 0).all() for s in surfaces],
    }
    print(f"\n{name}")
    for claim, holds in claims.items():
        print(f"  {claim:30}{sum(holds)} of {len(holds)}")


data = make_emg_mmg(options.subjects, duration=options.seconds, random_state=0)
figure, axes = plt.subplots(5, 2, figsize=(9, 13), layout="constrained")
table = pd.DataFrame(index=pd.Index(M, name="m"))
for column, name, signals in zip(axes.T, ["EMG", "MMG"], [data.emg, data.mmg], strict=True):
    surfaces = surfaces_of(signals)
    check_claims(f"Simulated {name}", signals, surfaces)
    table[f"{name} r_MAX"] = np.mean([s.r_max for s in surfaces], axis=0).round(2)
    table[f"{name} E_MAX"] = np.mean([s.e_max for s in surfaces], axis=0).round()

    for ax, quantity in zip(
        column, ["correlation_sum", "escaping_vectors", "sample_entropy"], strict=False
    ):
        plot_curves(surfaces[0], quantity, ax=ax)
    column[0].set_title(f"Simulated {name}, first subject")
    column[3].set_prop_cycle(color=plt.cm.viridis(np.linspace(0, 0.9, len(M))))
    column[3].semilogx(surfaces[0].r, np.mean([s.sample_entropy for s in surfaces], axis=0).T)
    column[3].xaxis.set_major_formatter("{x:g}")
    column[3].set(xlabel="r (SD)", ylabel="SampEn, mean of subjects")
    at_r_max = np.array([s.sample_entropy[s.r == s.r_max[:, None]] for s in surfaces])
    column[4].errorbar(M, at_r_max.mean(axis=0), at_r_max.std(axis=0), fmt="o-", capsize=3)
    column[4].set(xlabel="m", ylabel=r"SampEn at $r_\mathrm{MAX}$, mean ± SD")
    table[f"{name} SampEn"] = at_r_max.mean(axis=0).round(3)
axes[4, 1].sharey(axes[4, 0])
print(f"\nMeans over the simulated subjects\n{table.to_string()}")
figure.savefig(options.figure, dpi=90)

if options.emg:
    warnings.filterwarnings("ignore", category=ResolutionWarning)  # r starts below the data's step
    signals = [x for path in find_recordings(options.emg) for x in read_recording(path).signals]
    check_claims("Real EMG, channel by channel", signals, surfaces_of(signals))
