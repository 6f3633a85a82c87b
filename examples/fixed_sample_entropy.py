"""
Fixed sample entropy of EMG, offline and live
=============================================

With one tolerance for all windows, sample entropy follows a muscle's activity. Here it is computed
at every sample of a recording, and then every 50 ms from the same samples, replayed in chunks as an
amplifier would deliver them. The first run downloads 0.5 MB. See :doc:`/live`.

.. figure:: /figures/fixed_sample_entropy.png

   One subject's recordings of rest, flexion and extension, end to end. Data: the MuscleTracker set
   (CC0).
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import skentropy as se

parser = argparse.ArgumentParser(description="Follow fixed sample entropy through EMG.")
parser.add_argument("--source", help="your own copy of the data set")
parser.add_argument("--subject", type=int, default=1)
parser.add_argument("--figure", default="fixed_sample_entropy.png")
options = parser.parse_args()

hands = se.datasets.fetch_hand_movements(source=options.source, subjects=[options.subject])
movements, rate = ["rest", "flexion", "extension"], hands.sampling_rate
parts = [hands.recordings[options.subject, movement].signals[0] for movement in movements]
emg = np.concatenate(parts)

band = se.preprocessing.BandPass(20, 450, rate, notch=60, causal=True)
(filtered,) = band.transform([emg])
fixed = se.SampEn(m=1, r=0.3, r_scale="train").fit([filtered])  # r is 0.3 of this signal's SD
offline = se.entropy_over_time(filtered, fixed, "500ms", step=1, sampling_rate=rate)

stream = se.Stream(fixed, "500ms", "50ms", sampling_rate=rate, preprocess=band)
live = np.concatenate([stream.push(emg[start : start + 32]) for start in range(0, len(emg), 32)])
same_windows = offline.iloc[::50]
difference = np.abs(live[:, 0] - same_windows["sampen_m1_r0.3"]).max()
print(f"{len(offline):,} windows offline, {len(live)} live; largest difference {difference:.6f}")

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 4.5), layout="constrained")
top.plot(np.arange(len(emg)) / rate, filtered, color="0.4", linewidth=0.4)
top.set_ylabel("filtered EMG")
for movement, part, stop in zip(movements, parts, np.cumsum([*map(len, parts)]), strict=True):
    top.text((stop - len(part) / 2) / rate, 1.03, movement, transform=top.get_xaxis_transform())
bottom.plot(offline["stop"] / rate, offline["sampen_m1_r0.3"], label="offline, at every sample")
bottom.plot(same_windows["stop"] / rate, live, ".", markersize=3, label="live, every 50 ms")
bottom.set(xlabel="end of the window (s)", ylabel="fixed SampEn(1, 0.3)")
bottom.legend(frameon=False)
figure.savefig(options.figure, dpi=110)
# sphinx_gallery_thumbnail_path = "figures/fixed_sample_entropy.png"
