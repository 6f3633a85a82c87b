"""Intervals between beats as a signal at a steady rate, for measures in hertz."""

import math
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from .._columns.intervals import MEDIAN_INTERVAL_SECONDS, guess_interval_scale
from .._utils.types import Floats

INTERVAL_RATE = 4.0  # Hz, as in Kubios HRV
# Seconds of removed beats. A spline bridges a premature beat and the pause after it with little
# bias, but swings widely across more. A straight line then loses the power of the time it covers.
_MOST_FOR_SPLINE, _MOST_FOR_LINE = 2.5, 10.0
_LEAST_MISSING = 0.1  # no beat is shorter
# A longer "interval" is a time stamp, and its samples at 4 Hz might not fit in memory.
_LONGEST_INTERVAL = 3600
# Stamps that typically miss the intervals by more than this share are too coarse to place beats.
_MOST_JITTER = 0.15


def evenly_sampled(rr: Floats, times: Floats | None) -> list[Floats] | None:
    """Each stretch of intervals at 4 Hz; None if they are no intervals.

    `times` are those of the beats that end them, in seconds, with NaN at a break.
    """
    if len(kept := np.flatnonzero(~np.isnan(rr))) < 4:
        return []
    values, second = rr[kept], guess_interval_scale(rr)
    steps = np.zeros(len(kept) - 1) if times is None else np.diff(times[kept])
    if guess_interval_scale(steps) == 1 and not (second and _add_up(values / second, steps)):
        seconds = np.full(len(kept), np.median(steps))  # detrended, so only the times tell
    elif second and values.min() > 0 and values.max() <= _LONGEST_INTERVAL * second:
        seconds = values / second
    else:
        return None
    beats, missing, is_end = seconds.cumsum(), np.zeros(len(steps)), np.diff(kept) > 1
    excess = steps - seconds[1:]
    if times is not None and np.median(np.abs(excess)) <= _MOST_JITTER * np.median(seconds):
        beats, missing = times[kept], excess
        # A gap is bridged only if the times show how long it was.
        is_end &= (missing < _LEAST_MISSING) | (np.diff(np.isnan(times).cumsum()[kept]) > 0)
        is_end |= (missing > _MOST_FOR_LINE) | (steps <= 0)
    edges = [0, *(np.flatnonzero(is_end) + 1), len(kept)]
    return [
        _resampled(beats[start:stop], values[start:stop], missing[start : stop - 1])
        for start, stop in pairwise(edges)
        if stop - start > 3
    ]


def _add_up(seconds: Floats, steps: Floats) -> bool:
    """Whether the values are about the time between beats, even if the stamps are coarse."""
    usual = np.minimum(steps, MEDIAN_INTERVAL_SECONDS[1]).mean()
    return bool(0.5 < np.median(seconds) / usual < 2 and np.mean(seconds < 0) < 0.1)


def _resampled(beats: Floats, values: Floats, missing: Floats) -> Floats:
    beats, values = beats - beats[0], values - values[0]
    grid = np.arange(math.floor(beats[-1] * INTERVAL_RATE + 1e-4) + 1) / INTERVAL_RATE
    even = CubicSpline(beats, values)(grid)
    if (is_long := missing > _MOST_FOR_SPLINE).any():
        in_hole = is_long[beats[1:-1].searchsorted(grid)]
        even[in_hole] = np.interp(grid[in_hole], beats, values)
    return even
