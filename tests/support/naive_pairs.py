"""Slow, obvious references for the measures of all pairs. Whole numbers keep their ties exact."""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, groupby

import naive
import numpy as np


def distance_histogram(x, m, bins, tau=1):
    apart = Counter(naive.pair_distances(naive.templates(x, m, tau)).tolist())
    least, greatest = Fraction(min(apart)), Fraction(max(apart))
    counts = [0] * bins
    for distance, n_pairs in apart.items():
        place = (Fraction(distance) - least) / (greatest - least) if greatest > least else 1
        counts[min(math.floor(place * bins), bins - 1)] += n_pairs
    return counts


def distribution_entropy(x, m, bins, tau=1):
    counts = distance_histogram(x, m, bins, tau)
    shares = [count / sum(counts) for count in counts if count]
    return -sum(share * math.log(share) for share in shares) / math.log(bins)


def range_matches(x, m, r, tau=1):
    """B and A. `r` is taken as the decimal that it was typed as."""
    numerator, denominator = Fraction(str(r)).as_integer_ratio()

    def match(apart):
        most, least = max(apart), min(apart)
        return most > 0 and (most - least) * denominator <= (most + least) * numerator

    shorter = longer = 0
    for first, second in combinations(naive.templates(x, m + 1, tau).tolist(), 2):
        apart = [abs(a - b) for a, b in zip(first, second, strict=True)]
        shorter += match(apart[:m])
        longer += match(apart[:m]) and match(apart)
    return shorter, longer


def recurrence_plot(x, m, tolerance, tau=1):
    """A row and a column for each sample; empty on the main diagonal and without a template."""
    at = naive.starts(x, m, tau)
    vectors, plot = naive.templates(x, m, tau), np.zeros((len(x), len(x)), bool)
    plot[np.ix_(at, at)] = naive.distances(vectors, vectors) <= tolerance
    np.fill_diagonal(plot, False)
    return plot


def recurrence(x, m, tolerance, tau=1):
    plot, n = recurrence_plot(x, m, tolerance, tau), len(naive.starts(x, m, tau))
    runs = [
        len(list(points))
        for lag in range(1, len(x))
        for is_point, points in groupby(plot.diagonal(lag).tolist())
        if is_point
    ]
    lines = [run for run in runs if run > 1]
    return sum(runs) / math.comb(n, 2), sum(lines) / sum(runs), sum(lines) / len(lines)


def overlapping_matches(x, length, m, tolerance, tau=1):
    """Lake's K. Templates are neighbours if they lie whole delays apart, with no gap between."""
    plot, stretch = recurrence_plot(x, length, tolerance, tau), np.cumsum(np.isnan(x))
    found = plot.sum(axis=1)

    def among(i, delays):
        others = [j for k in delays if 0 <= (j := i + k * tau) < len(x)]
        return sum(plot[i, j] for j in others if stretch[i] == stretch[j])

    total = (found * (found - 1)).sum()
    for d in range(1, m + 1):
        for j, i in enumerate(range(d * tau, len(x))):
            if stretch[i] == stretch[j]:
                u, v = among(i, range(-2 * d, 0)), among(j, range(1, 2 * d))
                total += 2 * (found[i] - u) * (found[j] - v)
    return int(total)


def sample_entropy_error(x, m, tolerance, tau=1):
    b, a = naive.sample_matches(x, m, tolerance, tau)
    shorter, longer = (overlapping_matches(x, k, m, tolerance, tau) for k in (m, m + 1))
    n_shorter, n_longer = (len(naive.starts(x, k, tau)) for k in (m, m + 1))
    shorter *= min((n_longer + tau) / n_shorter, 1) ** 3
    p = a / b
    return math.sqrt(p * (1 - p) / b + max(0, longer - p**2 * shorter) / b**2) / p
