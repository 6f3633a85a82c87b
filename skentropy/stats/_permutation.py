"""Shuffles of the subjects' classes, and the largest statistic over many features in each."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, permutations, product
from math import factorial, prod
from typing import NamedTuple

import numpy as np

from .._utils.types import Floats, Integers
from ._linear import basis_of

N_SHUFFLES = 10_000  # a p of 0.05 then has a standard error of 0.002
_BATCH = 500  # shuffles in memory at once
TIE = 1e-9  # statistics that differ by less than this share are equal


def are_all_listed(sizes: tuple[int, ...], is_paired: bool) -> bool:
    """Whether there are so few ways to assign the classes that `shuffles` gives each once."""
    if is_paired:
        return bool(factorial(len(sizes)) ** sizes[0] <= N_SHUFFLES)
    return factorial(sum(sizes)) // prod(map(factorial, sizes)) <= N_SHUFFLES


def shuffles(sizes: tuple[int, ...], is_paired: bool, seed: int) -> Iterator[Integers]:
    """Batches with a row for each shuffle, which gives each value a class. The first is the truth.

    The values are in order of their class. Paired classes are shuffled within each subject.
    """
    if are_all_listed(sizes, is_paired):
        listed = _all_paired(len(sizes), sizes[0]) if is_paired else _all_unpaired(sizes)
        yield from np.split(listed, range(_BATCH, len(listed), _BATCH))
        return
    truth, rng = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(seed)
    shape = _BATCH, *((len(sizes), -1) if is_paired else (-1,))
    for start in range(0, N_SHUFFLES, _BATCH):
        batch = rng.permuted(np.tile(truth, _BATCH).reshape(shape), axis=1).reshape(_BATCH, -1)
        if start == 0:
            batch[0] = truth
        yield batch


def _all_paired(n_classes: int, n_subjects: int) -> Integers:
    orders = np.array(list(product(permutations(range(n_classes)), repeat=n_subjects)))
    return orders.transpose(0, 2, 1).reshape(len(orders), -1)


def _all_unpaired(sizes: tuple[int, ...]) -> Integers:
    if len(sizes) == 1:
        return np.zeros((1, sizes[0]), np.int64)
    others, blocks = 1 + _all_unpaired(sizes[1:]), []
    for of_first in combinations(range(sum(sizes)), sizes[0]):
        blocks.append(np.zeros((len(others), sum(sizes)), np.int64))
        blocks[-1][:, np.delete(np.arange(sum(sizes)), of_first)] = others
    return np.vstack(blocks)


@lru_cache(4)  # a table's features mostly have the same subjects
def fixed_shuffles(sizes: tuple[int, ...], is_paired: bool) -> Integers:
    """All shuffles of a small sample at once, and the same in every call."""
    return np.vstack(list(shuffles(sizes, is_paired, seed=0)))


def p_from_shuffles(statistics: Floats, approximate: float) -> float:
    """The share of `fixed_shuffles` that reach the first, the true one.

    Random shuffles cannot show a very small p, so they only ever raise the approximate one.
    """
    reaches = statistics >= statistics[0] * (1 - TIE)
    is_exact = len(statistics) < N_SHUFFLES
    return float(reaches.mean() if is_exact else max(approximate, reaches[1:].mean()))


class Scores(NamedTuple):
    """What is shuffled in one channel. Values are in order of their class, and 0 where missing."""

    values: Floats  # (feature, contrast of times, value): centred ranks, or residuals
    variances: Floats  # (feature, value)
    covariates: Floats  # (value, covariate)


def largest_statistics(
    channels: list[Scores], sizes: tuple[int, ...], is_paired: bool, seed: int
) -> tuple[list[Floats], Floats]:
    """The statistic of each channel's features, and the largest of them all in each shuffle.

    The statistic is the squared sum of a class's scores over its variance. For ranks that orders
    the shuffles as the rank test does, and it is on one scale whatever values are missing.
    """
    bases = [basis_of(np.c_[np.ones(sum(sizes)), each.covariates]) for each in channels]
    classes = np.arange(len(sizes) if len(sizes) > 2 else 1)  # of two, each mirrors the other
    observed, largest = [], list[Floats]()
    for batch in shuffles(sizes, is_paired, seed):
        members = (batch == classes[:, None, None]) / np.sqrt(sizes)[classes, None, None]
        maxima = np.zeros(len(batch))
        for scores, basis in zip(channels, bases, strict=True):
            adjusted = members - members @ basis @ basis.T
            squares = sum(
                ((adjusted @ values.T) ** 2).sum(axis=0) for values in scores.values.swapaxes(0, 1)
            )
            variances = (adjusted**2).sum(axis=0) @ scores.variances.T
            statistics = squares / np.where(variances > 0, variances, np.inf)
            maxima = np.maximum(maxima, statistics.max(axis=1))
            if not largest:
                observed.append(statistics[0])
        largest.append(maxima)
    return observed, np.concatenate(largest)
