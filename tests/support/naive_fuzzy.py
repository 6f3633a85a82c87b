"""Slow, obvious references for the memberships, cross-fuzzy and multivariate entropy."""

import math

import numpy as np
from naive import distances, pair_distances, sd, starts, templates

MEMBERSHIPS = {
    "exponential": lambda d, r, n: np.exp(-(d**n) / r),
    "gaussian": lambda d, r, n: np.exp(-(d**2) / (2 * r**2)),
    "triangular": lambda d, r, n: np.clip(1 - d / r, 0, 1),
    "trapezoidal": lambda d, r, n: np.clip(2 - d / r, 0, 1),
    "bell": lambda d, r, n: 1 / (1 + (d / r) ** (2 * n)),
}


def standardised(x):
    return (x - np.nanmean(x)) / sd(x)


def centred(vectors):
    return vectors - vectors.mean(axis=1, keepdims=True)


def fuzzy_entropy(u, m, r, n=2, tau=1, membership="exponential", other=None):
    """Within `u`, or between it and `other`."""

    def shapes(x, length):
        return centred(templates(x, length, tau, starts(x, m + 1, tau)))

    def apart(length):
        if other is None:
            return pair_distances(shapes(u, length))
        return distances(shapes(u, length), shapes(other, length))

    b, a = (MEMBERSHIPS[membership](apart(length), r, n).sum() for length in (m, m + 1))
    return math.log(b / a) if a else math.nan


def multivariate_entropy(U, m, r, tau=1, membership=None, n=2):
    def vectors(lengths):
        at = starts(U.sum(axis=0), max(lengths), tau)
        return np.hstack([templates(u, k, tau, at) for u, k in zip(U, lengths, strict=True)])

    def share(vectors):
        if membership:
            return MEMBERSHIPS[membership](pair_distances(centred(vectors)), r, n).mean()
        return (pair_distances(vectors) <= r).mean()

    grown = np.vstack([vectors(m + way) for way in np.eye(len(U), dtype=int)])
    return math.log(share(vectors([m] * len(U))) / share(grown))
