"""The biases that the manual states: of bridging removed beats, and of rounding on one recorder.

    python benchmarks/artefacts.py FOLDER

FOLDER holds PhysioNet's nsr2db. No result depends on the machine.
"""

import sys

import numpy as np
from scipy.signal import lfilter

import skentropy as se
from skentropy.preprocessing import clean_rr, quantize

BEATS = 400
# How many holes are cut into each stretch, and of how many beats.
HOLES = {"5 % in pairs": (10, 2), "20 % in pairs": (40, 2), "three runs of 8": (3, 8)}


def bridging(folder, rng):
    """LF and HF after removing beats, over those of the same real stretches when whole."""
    stretches = []
    for path in se.io.find_recordings(folder)[:12]:
        rr = se.io.read_recording(path).signals[0]
        for stretch in rr[: len(rr) // BEATS * BEATS].reshape(-1, BEATS)[::8]:
            if not clean_rr(stretch).n_removed:
                stretches.append(stretch)
    whole = se.band_power(stretches, "hrv", intervals=True)[:, 1:]
    print(f"{len(stretches)} stretches of {BEATS} beats; quartiles of the ratio")
    for name, (n_holes, length) in HOLES.items():
        cleaned = []
        for stretch in stretches:
            labels = np.full(BEATS + 1, "N")
            for start in rng.choice(np.arange(2, BEATS - length), n_holes, replace=False):
                labels[start + 1 : start + length] = "V"
            cleaned.append(clean_rr(stretch, labels, max_jump=None).intervals)
        ratios = se.band_power(cleaned, "hrv", intervals=True)[:, 1:] / whole
        low, high = np.percentile(ratios, [25, 50, 75], axis=0).T.round(2)
        print(f"{name}: LF {low}, HF {high}")


def rounding(rng):
    """Corrected SampEn of the same simulated dynamics at two sizes, on a clock of 128 Hz."""
    series = lfilter([1], [1, -0.8], rng.normal(size=(500, BEATS)))[:, 100:]
    series /= series.std(axis=1, keepdims=True)
    print(f"before rounding: {se.sample_entropy(series).mean():.2f}")
    for sd in (0.049, 0.015):
        rr = quantize(0.8 + sd * series, 1 / 128, intervals=True)
        print(f"SD {1000 * sd:g} ms: {se.sample_entropy(rr, resolution=1 / 128).mean():.2f}")


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    bridging(sys.argv[1], generator)
    rounding(generator)
