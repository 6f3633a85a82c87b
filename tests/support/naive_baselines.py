"""Slow, obvious references for the baselines. Whole numbers keep their ties exact."""

import math
import statistics

import naive
import numpy as np
import scipy.signal
from scipy.interpolate import make_interp_spline


def poincare(ms):
    points = naive.templates(ms, 2).tolist()
    across = [(b - a) / math.sqrt(2) for a, b in points]
    along = [(b + a) / math.sqrt(2) for a, b in points]
    pnn50 = 100 * sum(abs(b - a) > 50 for a, b in points) / len(points)
    return statistics.stdev(across), statistics.stdev(along), pnn50


def crossings(x, threshold=0):
    n_crossings = sum(a * b < 0 and abs(a - b) >= threshold for a, b in naive.templates(x, 2))
    n_changes = 0
    for a, b, c in naive.templates(x, 3):
        if threshold:
            n_changes += (b - a) * (b - c) > 0 and max(abs(b - a), abs(b - c)) >= threshold
        else:
            n_changes += (b - a) * (b - c) >= 0
    return n_crossings, n_changes


def band_power(stretches, rate, band, seconds, least):
    """The stretches that last `least` seconds count, by their lengths."""
    powers, lengths, segment = [], [], round(seconds * rate)
    for x in stretches:
        if len(x) >= least * rate:
            sizes = {"nperseg": min(segment, len(x)), "nfft": min(segment, 2 * len(x))}
            hertz, density = scipy.signal.welch(x, rate, **sizes)
            inside = [band[0], *hertz[(band[0] < hertz) & (hertz < band[1])], band[1]]
            powers.append(np.trapezoid(np.interp(inside, hertz, density), inside))
            lengths.append(len(x))
    return np.average(powers, weights=lengths)


def at_4_hz(ms):
    beats = np.cumsum(ms) / 1000
    return make_interp_spline(beats, ms)(np.arange(beats[0], beats[-1] + 1e-9, 0.25))
