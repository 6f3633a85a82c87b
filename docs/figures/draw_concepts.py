"""Draw the pictures of the front page and of concepts.md, beside this script."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist
from scipy.stats import zscore

import skentropy as se

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, GREEN, RED, ORANGE = "#0072B2", "#009E73", "#D55E00", "#E69F00"
# Few enough to count by hand. concepts.md has the same numbers.
RR = np.array([800, 860, 920, 750, 810, 850, 910, 960, 790, 870, 740, 830])
TOLERANCE = 15
MUSCLE = se.datasets.make_emg_mmg(5, duration=1, random_state=0)  # as in the README
EMG, MMG = MUSCLE.emg[0], MUSCLE.mmg[0]

rng = np.random.default_rng(0)
WAVE = zscore(np.sin(np.arange(1000) / 4))
NOISY = zscore(WAVE + rng.normal(0, 0.2, WAVE.size))
SHUFFLED = rng.permutation(NOISY)


def windows_to_numbers():
    figure, axes = plt.subplots(2, figsize=(8, 3.7), sharex=True)
    rows = [
        (EMG, BLUE, "EMG (mV)", "Simulated EMG is hard to predict: high entropy in each window"),
        (MMG, RED, "MMG (m/s²)", "Simulated MMG is smooth and easier to predict: low entropy"),
    ]
    for ax, (signal, colour, unit, title) in zip(axes, rows, strict=True):
        ax.plot(np.arange(signal.size) / MUSCLE.sampling_rate, signal, color=colour, lw=0.8)
        height = np.abs(signal).max()
        for start, window in zip(np.arange(4) / 4, signal.reshape(4, -1), strict=True):
            ax.axvspan(start + 0.003, start + 0.247, color="0.94", zorder=0)
            label = f"SampEn = {se.sample_entropy(window):.2f}"
            ax.text(start + 0.125, 1.2 * height, label, ha="center", color=colour, weight="bold")
        ax.set(title=title, ylabel=unit, ylim=(-1.1 * height, 1.7 * height))
    axes[1].set(xlabel="time (s)", xlim=(0, 1), xticks=np.arange(5) / 4)
    figure.align_ylabels()
    return figure


def templates():
    figure, axes = plt.subplots(2, figsize=(8, 5.8), sharex=True)
    beats = np.arange(1, RR.size + 1)
    titles = [
        "Two samples long (m = 2): the template has two matches",
        "One sample longer: only one of them still matches",
    ]
    for ax, m, title in zip(axes, (2, 3), titles, strict=True):
        ax.plot(beats, RR, "o-", color="0.75", lw=1)
        for start in (0, 4, 8):
            stretch = slice(start, start + m)
            matches = np.abs(RR[stretch] - RR[:m]).max() <= TOLERANCE
            colour, label = (GREEN, "matches") if matches else (RED, "escapes")
            if start == 0:
                colour, label = BLUE, "the template"
            ax.bar(beats[stretch], 2 * TOLERANCE, 0.6, RR[:m] - TOLERANCE, color=BLUE, alpha=0.2)
            ax.plot(beats[stretch], RR[stretch], "o-", color=colour, lw=2.5, ms=8)
            ax.text(beats[stretch].mean(), 975, label, ha="center", color=colour, weight="bold")
        ax.set(title=title, ylabel="RR interval (ms)", ylim=(700, 1000), xticks=beats)
    pointer = {"arrowprops": {"arrowstyle": "->", "color": "0.3"}, "color": "0.2"}
    boxes = f"boxes: the template's\nvalues ± {TOLERANCE} ms"
    axes[0].annotate(boxes, (5.2, 787), (5.6, 715), **pointer)
    axes[1].annotate("far outside its box", (10.85, 740), (7.6, 715), **pointer)
    axes[1].set_xlabel("beat")
    return figure


def low_and_high():
    signals = {
        "A regular wave": WAVE,
        "The wave with a little noise": NOISY,
        "The same noisy samples, shuffled": SHUFFLED,
    }
    figure, axes = plt.subplots(3, 2, figsize=(8, 4.6), sharex="col", width_ratios=[5, 3])
    for (left, right), (title, signal) in zip(axes, signals.items(), strict=True):
        left.plot(signal[:150], ".-", color=BLUE, lw=0.8, ms=3)
        left.set(title=title, ylim=(-2.1, 2.1), yticks=[])
        entropy = se.sample_entropy(signal)
        share = 100 * np.exp(-entropy)
        right.barh([0, 0], [share, 100 - share], left=[0, share], color=[GREEN, "0.9"])
        right.text(50, 0.55, f"{share:.0f} % still match", ha="center")
        right.set(title=f"SampEn = {entropy:.2f}", xlim=(0, 100), ylim=(-0.6, 1.1), yticks=[])
        for ax in (left, right):
            ax.spines["left"].set_visible(False)
    axes[2, 0].set_xlabel("sample (the first 150 of 1,000; simulated)")
    axes[2, 1].set_xlabel("matches that last one more sample (%)")
    return figure


def m_and_r():
    figure, ax = plt.subplots(figsize=(8, 3.8))
    surface = se.entropy_surface(EMG[:400], m=[1, 2, 4], r=np.geomspace(0.02, 5, 200))
    colours = ORANGE, BLUE, GREEN
    for m, curve, colour in zip(surface.m, surface.sample_entropy, colours, strict=True):
        ax.plot(surface.r, curve, color=colour, label=f"m = {m}")
    usual = se.sample_entropy(EMG[:400])
    ax.plot(0.2, usual, "o", color="black")
    pointer = {"arrowstyle": "->", "color": "0.3"}
    ax.annotate(
        "the usual choice:\nm = 2, r = 0.2", (0.21, usual + 0.03), (0.35, 2), arrowprops=pointer
    )
    for low, high, text in [
        (0.02, 0.1, "r too small: few matches, so\nSampEn is erratic or undefined"),
        (2, 5, "r too large:\nnearly all\npairs match"),
    ]:
        ax.axvspan(low, high, color="0.94", zorder=0)
        ax.text(np.sqrt(low * high), 4.1, text, ha="center", va="top", fontsize=9)
    tolerance_axis(ax, 0.02)
    ax.set_title("One signal, many values: 400 samples of a simulated muscle signal")
    ax.set(ylabel="SampEn", ylim=(0, 4.2))
    ax.legend(loc="upper center", bbox_to_anchor=(0.7, 1))
    return figure


def matrix():
    figure, axes = plt.subplots(1, 2, figsize=(9, 4.8))
    differences = np.abs(RR[:, None] - RR)
    is_pair = np.triu(np.ones_like(differences, bool), 1)
    is_close = is_pair & (differences <= TOLERANCE)
    for row, column in np.argwhere(is_pair):
        shade = plt.cm.Greys(0.55 * differences[row, column] / differences.max())
        faces = shade, "#A6DEC9" if is_close[row, column] else "white"
        for ax, face in zip(axes, faces, strict=True):
            ax.add_patch(Rectangle((column + 0.5, row + 0.5), 1, 1, fc=face, ec="0.8", lw=0.5))
            ink = "0.45" if face == "white" else "black"
            text = differences[row, column]
            ax.text(column + 1, row + 1, text, ha="center", va="center", size=8, color=ink)
    for start, other, m in [(1, 5, 3), (1, 9, 2)]:
        for k in range(m):
            axes[1].add_patch(Rectangle((other + k - 0.5, start + k - 0.5), 1, 1, fill=False, lw=2))
    notes = [
        f"Row 1, column 2:\nbeats 1 and 2 differ\nby {differences[0, 1]} ms",
        "Along a diagonal,\ntwo green cells are\na match at length 2,\nand three at length 3",
    ]
    titles = ["The difference between every two samples", f"Green: within {TOLERANCE} ms"]
    for ax, title, note in zip(axes, titles, notes, strict=True):
        ax.set(title=title, xlim=(1.4, 12.6), ylim=(11.6, 0.4), aspect="equal")
        ax.set(xticks=range(2, 13), yticks=range(1, 12), xlabel="later beat", ylabel="earlier beat")
        ax.xaxis.tick_top()
        ax.xaxis.set_label_position("top")
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        ax.text(1.7, 11.3, note, va="bottom")
    return figure


def one_pass():
    figure, (tally, total, entropy) = plt.subplots(1, 3, figsize=(9, 3.3), sharex=True)
    edges, counts = np.linspace(0, 4, 41), []
    for m, name, colour in [(2, "B", BLUE), (3, "A", ORANGE)]:
        distances = pdist(sliding_window_view(SHUFFLED, m)[: SHUFFLED.size - 2], "chebyshev")
        in_bin = np.histogram(distances, edges)[0] / 1000
        counts.append(in_bin.cumsum())
        tally.stairs(in_bin, edges, color=colour, lw=1.5, label=f"length {m}")
        total.plot(edges[1:], counts[-1], ".-", color=colour, ms=4, label=f"{name} (length {m})")
    tally.set(title="1. Tally each pair once", xlabel="distance (SD)", ylabel="pairs (thousands)")
    tally.margins(y=0.3)
    tally.legend(loc="upper left")
    total.set(title="2. Add up from the left", xlabel="r (SD)", ylabel="matches (thousands)")
    total.legend(loc="lower right")
    entropy.plot(edges[1:], np.log(counts[0] / counts[1]), ".-", color="black", ms=4)
    entropy.set(title="3. SampEn at every r", xlabel="r (SD)", ylabel="-ln(A / B)")
    return figure


def r_max():
    figure, axes = plt.subplots(2, 2, figsize=(8, 5.2), sharex=True, sharey="row")
    signals = {"The wave with a little noise": NOISY, "The same samples, shuffled": SHUFFLED}
    for (top, bottom), (title, signal) in zip(axes.T, signals.items(), strict=True):
        surface = se.entropy_surface(signal, m=[2, 3])
        short, long = surface.correlation_sum * (signal.size - surface.m[:, None])
        top.plot(surface.r, short, color=BLUE, label="at length 2")
        top.plot(surface.r, long, color=ORANGE, label="still at length 3")
        top.fill_between(surface.r, short, long, color=RED, alpha=0.3, lw=0, label="escaped")
        top.set_title(title)
        bottom.fill_between(surface.r, surface.escaping_vectors[0], color=RED, alpha=0.3, lw=0)
        peak = surface.r_max[0], surface.e_max[0]
        bottom.plot([peak[0]] * 2, [0, peak[1]], "o-", color=RED, markevery=[1])
        label = f"r_MAX = {peak[0]:.2f}"
        bottom.annotate(label, peak, (0, 7), textcoords="offset points", ha="center", color=RED)
        tolerance_axis(bottom, 0.05)
    axes[0, 0].set_ylabel("matches of an\naverage template")
    axes[0, 0].legend()
    axes[1, 0].set(ylabel="escaping vectors\n(the gap above)")
    axes[1, 0].set_ylim(0, 1.15 * axes[1, 0].get_ylim()[1])
    return figure


def tolerance_axis(ax, lowest):
    ticks = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5]
    ax.set(xscale="log", xlabel="tolerance r (in SDs of the signal)")
    ax.set_xticks(ticks, map("{:g}".format, ticks))
    ax.set_xlim(lowest, 5)


plt.rcParams.update(
    {
        "figure.constrained_layout.use": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "legend.frameon": False,
    }
)
for draw in (windows_to_numbers, templates, low_and_high, m_and_r, matrix, one_pass, r_max):
    draw().savefig(Path(__file__).with_name(f"concepts_{draw.__name__}.png"), dpi=130)
