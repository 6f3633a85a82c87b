"""What measures of samples and their differences share: medians, ties, slopes, short signals."""

from functools import cache
from typing import Any

import numpy as np

from .._core.block import Block
from .._core.rounding import FLAT_RTOL, ROUNDING_RTOL, rounding_slack
from .._kernels.measures.differences import find_near_ties, sd_of_sums
from .._utils.issues import Issue
from .._utils.types import Floats, Integers, Mask
from ..base import Signals
from ..exceptions import UndefinedEntropyWarning

_SAFE_EXPONENT = 300  # of two; float64 reaches 1023

FLAT = Issue(UndefinedEntropyWarning, "only equal samples", "Leave flat signals out.")
NOT_INTERVALS = Issue(
    UndefinedEntropyWarning,
    "values that are not intervals in seconds or milliseconds",
    "pNN50 and the power of intervals need RR intervals that are not detrended or standardised, "
    "with NaN in place of any of 0 or less. The power also needs 20 to 300 beats a minute, but "
    "takes a detrended Recording, which keeps its beats' times.",
)


@cache
def too_few_in_a_row(n_samples: int) -> Issue:
    return Issue(
        UndefinedEntropyWarning,
        f"too few samples in a row (at least {n_samples:,} are needed)",
        "Use longer signals (time runs along the last axis).",
    )


def note_short_or_flat(signals: Signals, n_samples: int) -> Mask:
    """Report and return the signals that lack `n_samples` in a row, or are flat."""
    is_short, issue = signals.count_in_a_row(n_samples) < 1, too_few_in_a_row(n_samples)
    signals.undefined(is_short, issue.problem, issue.advice)
    signals.undefined(signals.is_flat & ~is_short, FLAT.problem, FLAT.advice)
    return is_short | signals.is_flat


def lower_medians(signals: Signals) -> Floats:
    """Each signal's middle sample, or the lower of two; NaN if it has none."""
    middle = (signals.count_in_a_row(1) - 1) // 2
    if signals.has_gaps:
        return np.take_along_axis(np.sort(signals.samples), middle[:, None], 1)[:, 0]
    return np.partition(signals.samples, middle[0])[:, middle[0]].copy()


def tie_slack(block: Block, levels: Floats | float, rise: float = 0.0) -> Floats:
    """How far rounding may have moved a sample from its level, or a difference from 0 or `rise`.

    Finding out takes a sort, so only signals with a near tie get one. NaN for the level says that
    only falls matter.
    """
    slack, is_near = np.zeros(len(block.samples)), np.empty(len(block.samples), bool)
    if find_near_ties(block.samples, slack + levels, rise, ROUNDING_RTOL, is_near):
        slack[is_near] = rounding_slack(block.samples[is_near])
    return slack


def sd_of_neighbours(signals: Signals, weights: list[tuple[int, int, int]]) -> Floats:
    """The SDs of weighted sums of two or three successive samples; shape (weights, signal).

    An SD that is only rounding, as that of a straight line's differences, is 0.
    """
    sd = np.empty((len(signals.samples), len(weights)))
    sd_of_sums(signals.samples, np.array(weights, np.float64), sd)
    return np.where(sd <= FLAT_RTOL * signals.sd[:, None], 0.0, sd).T


def log_slopes(scales: Integers, logs: Floats) -> Floats:
    """The least-squares slope of `logs`, along their last axis, against ln `scales`."""
    centred = np.log(scales)
    centred -= centred.mean()
    with np.errstate(invalid="ignore"):
        return (logs * centred).sum(axis=-1) / (centred @ centred)


def safe_to_square(signals: Signals) -> tuple[Floats, Any]:
    """The samples over a power of two, which costs no digits, and each signal's exponent.

    Only signals whose sums of squares could leave float64 are changed.
    """
    exponents = np.frexp(signals.sd)[1]
    if not (is_extreme := np.abs(exponents) > _SAFE_EXPONENT).any():
        return signals.samples, 0
    exponents = (exponents * is_extreme)[:, None]
    return np.ldexp(signals.samples, -exponents), exponents
