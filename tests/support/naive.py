"""Slow, obvious references, written straight from the definitions."""

import math
from collections import Counter

import numpy as np


def starts(x, m, tau=1):
    """Where templates of length m start: those that neither touch nor cross a gap."""
    span = (m - 1) * tau + 1
    return [i for i in range(len(x) - span + 1) if not np.isnan(x[i : i + span]).any()]


def templates(x, m, tau=1, at=None):
    at = starts(x, m, tau) if at is None else at
    return np.array([[x[i + k * tau] for k in range(m)] for i in at]).reshape(len(at), m)


def distances(a, b):
    largest = np.zeros((len(a), len(b)))
    for k in range(a.shape[1]):
        largest = np.maximum(largest, np.abs(a[:, None, k] - b[None, :, k]))
    return largest


def pair_distances(vectors):
    return distances(vectors, vectors)[np.triu_indices(len(vectors), 1)]


def sd(x):
    return np.std(x[~np.isnan(x)])


def pair_counts(x, m, tolerances, tau=1, extendable=False):
    """Matching pairs at each tolerance, among all templates or those that reach m + 1."""
    apart = pair_distances(templates(x, m, tau, starts(x, m + extendable, tau)))
    return np.array([np.count_nonzero(apart <= tolerance) for tolerance in tolerances])


def distant_pair_counts(x, m, tolerances, tau, theiler):
    at = np.array(starts(x, m, tau))
    vectors = templates(x, m, tau)
    apart = distances(vectors, vectors)[at[:, None] - at > theiler]
    return [np.count_nonzero(apart <= tolerance) for tolerance in tolerances], len(apart)


def matches_per_template(x, m, tolerance, tau=1):
    vectors = templates(x, m, tau)
    return (distances(vectors, vectors) <= tolerance).sum(axis=1)


def correlation_sum(x, m, tolerance, tau=1, self_matches=False):
    found = matches_per_template(x, m, tolerance, tau)
    return np.mean(found / len(found) if self_matches else (found - 1) / (len(found) - 1))


def escaping_vectors(x, m, tolerance, tau=1):
    shorter, longer = (matches_per_template(x, k, tolerance, tau) - 1 for k in (m, m + 1))
    return shorter.mean() - longer.mean()


def sample_matches(x, m, tolerance, tau=1):
    (b,) = pair_counts(x, m, [tolerance], tau, extendable=True)
    (a,) = pair_counts(x, m + 1, [tolerance], tau)
    return b, a


def sample_entropy(x, m, tolerance, tau=1, convention="richman"):
    if convention == "ncm":
        b, a = (correlation_sum(x, k, tolerance, tau) for k in (m, m + 1))
    else:
        b, a = sample_matches(x, m, tolerance, tau)
    return -math.log(a / b) if a else math.nan


def approximate_entropy(x, m, tolerance, tau=1):
    shorter, longer = (matches_per_template(x, k, tolerance, tau) for k in (m, m + 1))
    return np.log(shorter / len(shorter)).mean() - np.log(longer / len(longer)).mean()


def fuzzy_matches(u, m, r, n=2, tau=1):
    sums = []
    for length in (m, m + 1):
        vectors = templates(u, length, tau, starts(u, m + 1, tau))
        apart = pair_distances(vectors - vectors.mean(axis=1, keepdims=True))
        sums.append(np.exp(-(apart**n) / r).sum())
    return sums


def fuzzy_entropy(u, m, r, n=2, tau=1):
    b, a = fuzzy_matches(u, m, r, n, tau)
    return -math.log(a / b)


def cross_sample_entropy(x, y, m, tolerance, tau=1):
    b, a = (
        np.count_nonzero(
            distances(*(templates(s, length, tau, starts(s, m + 1, tau)) for s in (x, y)))
            <= tolerance
        )
        for length in (m, m + 1)
    )
    return -math.log(a / b)


def quadratic_sample_entropy(x, m, tolerance, min_matches, tau=1):
    for candidate in sorted({tolerance, *pair_distances(templates(x, m + 1, tau))}):
        b, a = sample_matches(x, m, candidate, tau)
        if candidate >= tolerance and a >= min_matches:
            return -math.log(a / b) + math.log(2 * candidate)
    return math.nan


def multiscale_entropy(x, m, r, scale, method, kind, tau=1):
    n_starts = 1 if method == "coarse" else scale
    n_blocks = (len(x) - n_starts + 1) // scale
    matches = []
    for start in range(n_starts):
        y = np.array([x[start + k * scale :][:scale].mean() for k in range(n_blocks)])
        if kind == "fuzzy":
            matches.append(fuzzy_matches(y / sd(x), m, r, tau=tau))
        else:
            matches.append(sample_matches(y, m, r * sd(x), tau))
    if method == "refined":
        matches = [np.sum(matches, axis=0)]
    return np.mean([-math.log(a / b) for b, a in matches])


def shannon_entropy(x, levels=None, bias_correction=False):
    if levels:
        grid = np.linspace(x.min(), x.max(), levels)
        x = [np.abs(grid - value).argmin() for value in x]
    counts = Counter(x).values()
    bits = -sum(count / len(x) * math.log2(count / len(x)) for count in counts)
    if bias_correction:
        bits += (len(counts) - 1) / (2 * len(x) * math.log(2))
    return bits / math.log2(levels or len(counts))
