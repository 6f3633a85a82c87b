"""
Aboy et al.: six test signals
=============================

How does sample entropy respond to frequency, harmonics, noise and baseline wander? As in
"Characterization of sample entropy in the context of biomedical signal analysis", SampEn(2, 0.2)
follows six simulated signals in windows that overlap by 90 %. :doc:`/papers` compares the results.

- As the frequency rises, SampEn goes from 0.15 to 0.24, and is level after 15 s of the sweep.
- With 1, 2, 5 and 7 harmonics it is 0.25, 0.24, 0.82 and 0.22. The last reach half the rate.
- At signal-to-noise ratios of 40, 30, 20 and 10 dB it is 0.21, 0.26, 0.48 and 1.26.
- In white noise of the variances 1, 2, 4 and 8 it is 2.22, 2.18, 2.19 and 2.19.
"""

import argparse
from itertools import pairwise

import matplotlib.pyplot as plt

import skentropy as se
from skentropy.datasets import make_test_signal
from skentropy.plot import plot_over_time

parser = argparse.ArgumentParser(description="Reproduce Aboy et al.")
parser.add_argument("--figure", default="paper_test_signals.png")
options = parser.parse_args()

# The paper's windows: 10 s of the general signals, and 20 s of ECG.
SIZES = dict.fromkeys(["chirp", "harmonics", "noisy_quasiperiodic", "noise_steps"], 1250)
SIZES |= dict.fromkeys(["ecg", "ecg_wander"], 5120)

figure = plt.figure(figsize=(11, 9), layout="constrained")
for panel, (kind, size) in zip(figure.subfigures(3, 2).flat, SIZES.items(), strict=True):
    test = make_test_signal(kind, random_state=0)
    table = se.entropy_over_time(
        test.signal, None, size, size // 10, sampling_rate=test.sampling_rate
    )
    _, lower = plot_over_time(test.signal, table, axes=panel.subplots(2, sharex=True))
    lower.get_legend().remove()
    lower.set_ylim(0, 1.2 * lower.get_ylim()[1])
    panel.suptitle(f"{kind} (simulated)")

    entropy = table["sampen_m2_r0.2"]
    print(
        f"{kind}: mean {entropy.mean():.4f}, from {entropy.iloc[0]:.3f} to {entropy.iloc[-1]:.3f}"
    )
    if len(segments := list(pairwise(test.boundaries))) > 1:
        print("  by segment:", se.sample_entropy([test.signal[a:b] for a, b in segments]).round(3))
figure.savefig(options.figure, dpi=90)
