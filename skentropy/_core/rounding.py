"""Treat values that differ only by rounding as equal."""

import numpy as np

from .._kernels.measures.ordinal import nearest_unequal
from .._kernels.quantisation.find_step import find_steps
from .._kernels.sd import find_narrow
from .._utils.types import Floats, Mask

# Samples that are further apart than this share of their size do not differ by rounding.
ROUNDING_RTOL = 1e-5
# A signal that varies by less than this share of its size may be flat but for rounding.
FLAT_RTOL = 1e-9
_ERROR_OF_A_MEAN = 2.0**-50
_SUBSAMPLE = 4096


def rounding_slack(samples: Floats) -> Floats:
    """For each row, how far apart two values or distances may be that are equal but for rounding.

    It is far below a quantised signal's step, and the last bits of a continuous one. NaN is a gap.
    """
    return find_steps(np.sort(samples, axis=1), (~np.isnan(samples)).sum(axis=1))[1]


def merge_ties(samples: Floats) -> Floats:
    """Make values equal that differ only by rounding, row by row. NaN stays."""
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
    """By how much a sample must exceed another in its template to count as larger.

    `runs` are the samples as `Block.runs` orders them. Signals with no near ties are not sorted.
    """
    nearest, largest = nearest_unequal(runs, m - 1)
    bound = ROUNDING_RTOL * largest
    if (stride := samples.shape[1] // _SUBSAMPLE) > 1 and (nearest <= bound).any():
        # In a long signal some neighbours come close by chance. A subsample shows its rounding.
        estimate = rounding_slack(samples[:, ::stride])
        bound = np.where(estimate > 0, np.minimum(bound, 100 * estimate), bound)
    slack = np.zeros(len(nearest))
    if len(rows := np.flatnonzero(nearest <= bound)):
        slack[rows] = rounding_slack(samples[rows])
    return slack


def lies_on_mean(samples: Floats, mean: Floats, sd: Floats, deviations: Floats) -> Mask:
    """Which of the deviations from the mean would be zero in exact arithmetic."""
    size = np.abs(mean) + sd
    distances = np.abs(deviations)
    is_on = distances <= _ERROR_OF_A_MEAN * size[:, None]
    rows = np.flatnonzero(((distances <= ROUNDING_RTOL * size[:, None]) & ~is_on).any(axis=1))
    if len(rows):
        # The mean of N samples on equal steps is on one of them, or at least a step / N away.
        signals = samples[rows]
        rises, rounding = np.diff(np.sort(signals, axis=1)), rounding_slack(signals)
        step = np.where(rises > rounding[:, None], rises, np.inf).min(axis=1, initial=np.inf)
        slack = np.minimum(rounding, step / (2 * samples.shape[1]))
        is_on[rows] |= distances[rows] <= slack[:, None]
    return is_on


def levelled(samples: Floats) -> Floats:
    """Make exactly flat the rows that vary only by rounding, as a paced rhythm does.

    Otherwise a tolerance in SDs would measure the rounding error as if it were the signal.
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
