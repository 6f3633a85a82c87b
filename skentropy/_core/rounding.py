"""Treat values that differ only by rounding as equal."""

import numpy as np

from .._ncm.lattice import find_steps
from .._ncm.patterns import nearest_unequal
from .._ncm.spread import find_narrow
from .._utils.types import Floats, Mask

# No slack is more than this share of a signal's largest sample; for a flat one, than the second.
_MOST_SLACK = 1e-5
FLAT_RTOL = 1e-9
_ERROR_OF_A_MEAN = 2.0**-50
_GLIMPSE = 4096


def rounding_slack(samples: Floats) -> Floats:
    """For each row, how far apart two values or distances may be that are equal but for rounding.

    It is far below a quantised signal's step, and the last bits of a continuous one. NaN is a gap.
    """
    return find_steps(np.sort(samples, axis=1), (~np.isnan(samples)).sum(axis=1))[1]


def merge_ties(samples: Floats) -> Floats:
    """The rows with values that are equal but for rounding made equal. NaN stays."""
    ordered = np.sort(samples, axis=1)
    slack = find_steps(ordered, (~np.isnan(samples)).sum(axis=1))[1]
    rises = np.diff(ordered, axis=1)
    is_tie = rises <= slack[:, None]
    rows = np.flatnonzero((is_tie & (rises > 0)).any(axis=1))
    if not len(rows):
        return samples
    merged = samples.copy()
    for row in rows:
        distinct = ordered[row, np.append(True, ~is_tie[row])]
        merged[row] = distinct[np.searchsorted(distinct, samples[row], side="right") - 1]
    return merged


def order_slack(samples: Floats, runs: Floats, m: int) -> Floats:
    """By how much a sample must pass another in its template to be the larger.

    `runs` are the samples as `Block.runs` orders them. Signals with no near ties are not sorted.
    """
    nearest, largest = nearest_unequal(runs, m - 1)
    bound = _MOST_SLACK * largest
    if (stride := samples.shape[1] // _GLIMPSE) > 1 and (nearest <= bound).any():
        # In a long signal some neighbours come close by chance. Part of it tells its rounding.
        glimpsed = rounding_slack(samples[:, ::stride])
        bound = np.where(glimpsed > 0, np.minimum(bound, 100 * glimpsed), bound)
    slack = np.zeros(len(nearest))
    if len(rows := np.flatnonzero(nearest <= bound)):
        slack[rows] = rounding_slack(samples[rows])
    return slack


def lies_on_mean(samples: Floats, mean: Floats, sd: Floats, deviations: Floats) -> Mask:
    """Which of the deviations from the mean would be zero in exact arithmetic."""
    size = np.abs(mean) + sd
    distances = np.abs(deviations)
    is_on = distances <= _ERROR_OF_A_MEAN * size[:, None]
    rows = np.flatnonzero(((distances <= _MOST_SLACK * size[:, None]) & ~is_on).any(axis=1))
    if len(rows):
        # The mean of N samples on equal steps is on one of them, or at least a step / N away.
        signals = samples[rows]
        rises, rounding = np.diff(np.sort(signals, axis=1)), rounding_slack(signals)
        step = np.where(rises > rounding[:, None], rises, np.inf).min(axis=1, initial=np.inf)
        slack = np.minimum(rounding, step / (2 * samples.shape[1]))
        is_on[rows] |= distances[rows] <= slack[:, None]
    return is_on


def levelled(samples: Floats) -> Floats:
    """The rows, with those made flat that are so but for rounding, as a paced rhythm is.

    Whatever is relative to a signal's own spread would take that rounding for the signal.
    """
    is_narrow = np.empty(len(samples), bool)
    if not find_narrow(np.ascontiguousarray(samples), FLAT_RTOL, is_narrow):
        return samples
    narrow = samples[is_narrow]
    lowest = np.fmin.reduce(narrow, axis=1, keepdims=True)
    is_rounding = np.fmax.reduce(narrow, axis=1) - lowest[:, 0] <= rounding_slack(narrow)
    level = samples.copy()
    level[is_narrow] = np.where(is_rounding[:, None] & ~np.isnan(narrow), lowest, narrow)
    return level
