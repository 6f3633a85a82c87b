"""Slow, obvious references for the baselines. Whole numbers keep their ties exact."""

import math
import statistics

import naive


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
