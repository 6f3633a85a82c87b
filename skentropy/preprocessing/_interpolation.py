"""A signal's values between its samples, through a low-pass filter."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from .._kernels.resample import LANES, filter_at
from .._utils.types import Floats

# The filter is the one that scipy.signal.resample_poly designs: a sinc under a Kaiser window.
_HALF_WIDTH = 10  # periods of the slower rate
_KAISER_BETA = 5.0
_PHASES_PER_NEW_SAMPLE = 2048
_MAX_PHASES = 100_000


def interpolate(x: Floats, first: float, step: float, count: int, ratio: Fraction) -> Floats:
    """The values of `x` at `count` positions: `first`, `first + step` and so on.

    `ratio` is the new rate over the old. Beyond its ends, `x` keeps its first and last value.
    """
    weights, start = _weights(ratio)
    rows = np.atleast_2d(x)
    # Without its offset a flat signal stays exactly flat. Rounding noise would have an entropy.
    offset, stop = rows[:, :1], start + rows.shape[1]
    padded = np.zeros((len(rows), rows.shape[1] + weights.shape[1]))
    np.subtract(rows, offset, out=padded[:, start:stop])
    padded[:, stop:] = rows[:, -1:] - offset
    values = np.empty((len(rows), count))
    filter_at(padded, weights, float(first), step, values)
    values += offset
    return values.reshape(*x.shape[:-1], count)


@lru_cache(4)
def _weights(ratio: Fraction) -> tuple[Floats, int]:
    """The weights of the samples around a position, and how many samples they reach back.

    There is a row of weights, or phase, for each fraction of a sample.
    """
    from scipy.special import i0

    n_phases = min(math.ceil(_PHASES_PER_NEW_SAMPLE * ratio), _MAX_PHASES)
    if ratio.numerator < n_phases:
        n_phases += -n_phases % ratio.numerator  # so that a simple ratio needs no rounding
    cutoff = min(ratio, Fraction(1))
    reach = math.ceil(_HALF_WIDTH / cutoff)
    n_taps = math.ceil((2 * reach + 1) / LANES) * LANES
    distances = np.arange(n_taps) - reach - np.arange(n_phases)[:, None] / n_phases
    periods = distances * float(cutoff)
    inside = 1 - (periods / _HALF_WIDTH) ** 2
    window = i0(_KAISER_BETA * np.sqrt(inside.clip(0))) * (inside > 0)
    return _passing_lines(np.sinc(periods) * window, window, periods), reach


def _passing_lines(weights: Floats, window: Floats, distances: Floats) -> Floats:
    """Correct each phase, so that a straight line comes out unchanged.

    Phases that differed in gain or in delay would turn an offset or a drift into a ripple.
    """
    weights = weights / weights.sum(axis=1, keepdims=True)
    tilt = window * (distances - np.average(distances, 1, window, keepdims=True))  # it sums to 0
    return weights - tilt * (np.vecdot(weights, distances) / np.vecdot(tilt, distances))[:, None]
