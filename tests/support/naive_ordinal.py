"""Slow, obvious references for the entropies of patterns, spectral entropy and DFA."""

import math
from collections import Counter
from itertools import combinations, groupby

import numpy as np
import scipy.signal
from naive import templates
from scipy.stats import entropy, norm


def pieces(x):
    return [np.array([*piece]) for is_gap, piece in groupby(x, math.isnan) if not is_gap]


def order_counts(x, m, tau=1, weights=None):
    counts = Counter()
    for template in templates(x, m, tau):
        amplitude = (np.abs(template).mean() + np.abs(np.diff(template)).mean()) / 2
        weight = {None: 1, "variance": template.var(), "amplitude": amplitude}[weights]
        counts[tuple(sorted(range(m), key=lambda k: (template[k], k)))] += weight
    return counts


def permutation_entropy(x, m, tau=1, weights=None):
    return entropy(list(order_counts(x, m, tau, weights).values()))


def swap_counts(x, m, tau=1):
    return Counter(sum(a > b for a, b in combinations(t, 2)) for t in templates(x, m, tau))


def bubble_entropy(x, m, tau=1):
    def renyi(counts):
        return -math.log(sum((count / counts.total()) ** 2 for count in counts.values()))

    rise = renyi(swap_counts(x, m + 1, tau)) - renyi(swap_counts(x, m, tau))
    return rise / math.log((m + 1) / (m - 1))


def dispersion_entropy(x, m, classes, tau=1, fluctuation=False):
    symbols = np.minimum(np.floor(classes * norm.cdf(x, np.nanmean(x), np.nanstd(x))), classes - 1)
    patterns = templates(symbols, m, tau)
    counts = Counter(map(tuple, np.diff(patterns) if fluctuation else patterns))
    return entropy(list(counts.values()))


def spectral_entropy(x, nperseg=None, band=(0, 50), rate=100):
    size, power = nperseg or max(map(len, pieces(x))), 0
    for piece in pieces(x):
        if nperseg is None:
            frequencies, own = scipy.signal.periodogram(piece, rate, nfft=size)
            power += own * len(piece)
        elif len(piece) >= nperseg:
            frequencies, _, own = scipy.signal.spectrogram(piece, rate, "hann", size, size // 2)
            power += own.sum(axis=1)
    power = power[(band[0] <= frequencies.round(9)) & (frequencies.round(9) <= band[1])]
    return entropy(power) / math.log(len(power))


def dfa(x, low, high):
    fluctuations = []
    for n in range(low, high + 1):
        residuals, time = [], np.arange(n)
        for piece in pieces(x):
            profile = np.cumsum(piece - piece.mean())
            for start in range(0, len(piece) - n + 1, n):
                box = profile[start : start + n]
                residuals.append(box - np.polyval(np.polyfit(time, box, 1), time))
        fluctuations.append(np.sqrt(np.mean(np.square(residuals))))
    return np.polyfit(np.log(range(low, high + 1)), np.log(fluctuations), 1)[0]
