"""Counts and sums over the differences between nearby samples. None reaches across a NaN."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import count_lanes, full, least, load, store, total, where

_LANES = 8


@kernel
def find_near_ties(
    samples: Floats, levels: Floats, rise: float, share: float, found: NDArray[np.bool_]
) -> bool:
    """Mark the rows where a sample nearly equals the level, or a difference 0 or `rise`.

    Nearly is within a share of the sample's size and the row's RMS, but not exactly. With NaN for
    a level, only falls are looked at. Rows shorter than a vector are all marked. Says if any is.
    """
    last, any_found = samples.shape[1] - 1, False
    for row in range(len(samples)):
        level, first = levels[row], row * samples.shape[1]
        nearest, squares = full(_LANES, np.inf, np.float64), full(_LANES, 0.0, np.float64)
        for time in range(0, last if last >= _LANES else 0, _LANES):
            start = first + (time if time < last - _LANES else last - _LANES)
            here, following = load(samples, start, _LANES), load(samples, start + 1, _LANES)
            size, allowance = here - following, abs(here) * share
            if level == level:
                size = abs(size)
                nearest = _nearer(nearest, abs(here - level), allowance)
            squares += where(allowance > 0, allowance * allowance, 0.0)
            nearest = _nearer(nearest, size, allowance)
            if rise:
                nearest = _nearer(nearest, abs(size - rise), allowance)
        bound, miss = np.sqrt(total(squares) / (last + 1)), abs(samples[row, last] - level)
        ends_near = 0 < miss <= bound + share * abs(samples[row, last])
        found[row] = last < _LANES or ends_near or least(nearest) <= bound
        any_found |= found[row]
    return any_found


@inlined
def _nearer(nearest: Any, misses: Any, allowance: Any) -> Any:
    beyond = where(misses > 0, misses - allowance, np.inf)
    return where(beyond < nearest, beyond, nearest)


@kernel
def count_crossings(samples: Floats, threshold: float, slack: Floats, counts: Floats) -> bool:
    """Fill each row of `counts` with the zero crossings and the slope sign changes.

    Says whether there is any gap, which spares a pass over the samples.
    """
    size, n_gaps = samples.shape[1], 0
    for row in range(len(samples)):
        zero, enough, n_crossings, n_changes = slack[row], threshold - slack[row], 0, 0
        # Without a threshold, a sample that equals a neighbour counts as a peak too.
        above = zero if threshold else np.nextafter(-zero, -np.inf)
        for time in range(size - 2):
            first, second = samples[row, time], samples[row, time + 1]
            a, b = second - first, second - samples[row, time + 2]
            crosses, turns = _crosses(first, second, zero), _crosses(a, -b, above)
            if threshold:
                crosses &= abs(a) >= enough
                turns &= (abs(a) >= enough) | (abs(b) >= enough)
            n_crossings, n_changes = n_crossings + crosses, n_changes + turns
            n_gaps += np.isnan(a) | np.isnan(b)
        if size > 1:
            first, second = samples[row, size - 2], samples[row, size - 1]
            n_crossings += _crosses(first, second, zero) & (abs(first - second) >= enough)
        counts[row, 0], counts[row, 1] = n_crossings, n_changes
    return n_gaps > 0


@inlined
def _crosses(a: float, b: float, zero: float) -> bool:
    return (a > zero) & (b < -zero) | (a < -zero) & (b > zero)


@kernel
def count_turns(samples: Floats, slack: Floats, counts: Integers) -> bool:
    """How often a fall follows a rise or the reverse. No change counts as a rise.

    Says whether there is any gap, as `count_crossings` does.
    """
    n_gaps = 0
    for row in range(len(samples)):
        zero, n_turns = -slack[row], 0
        for time in range(samples.shape[1] - 2):
            middle = samples[row, time + 1]
            a, b = middle - samples[row, time], samples[row, time + 2] - middle
            is_gap = np.isnan(a) | np.isnan(b)
            n_turns += ((a < zero) != (b < zero)) & ~is_gap
            n_gaps += is_gap
        counts[row] = n_turns
    return n_gaps > 0


@kernel
def sd_of_sums(samples: Floats, weights: Floats, sd: Floats) -> None:
    """Fill `sd[row, k]` with the SD of the sums of neighbouring samples, weighted by `weights[k]`.

    A row of `weights` has three, and a last weight of zero means pairs. NaN if there is no sum.
    """
    n_times = samples.shape[1]
    padded = np.full(n_times + _LANES + 2, np.nan)
    for row in range(len(samples)):
        values = samples[row]
        for time in range(n_times):
            padded[time] = values[time]
        for k in range(len(weights)):
            a, b, c = weights[k, 0], weights[k, 1], weights[k, 2]
            third = 2 if c else 1
            origin = np.nan  # one of the sums, which keeps the squares from cancelling
            for time in range(n_times):
                origin = a * padded[time] + b * padded[time + 1] + c * padded[time + third]
                if origin == origin:
                    break
            count, linear = 0, full(_LANES, 0.0, np.float64)
            squares = linear
            for time in range(0, n_times, _LANES):
                sums = load(padded, time, _LANES) * a + load(padded, time + 1, _LANES) * b
                sums = sums + load(padded, time + third, _LANES) * c - origin
                is_present = sums < np.inf
                sums = where(is_present, sums, 0.0)
                count += count_lanes(is_present)
                linear, squares = linear + sums, squares + sums * sums
            mean = total(linear) / count
            sd[row, k] = np.sqrt(abs(total(squares) / count - mean * mean))


@kernel
def measure_curves(samples: Floats, lengths: Floats, reaches: Floats) -> None:
    """Each row's sum of absolute differences, and greatest distance from its first sample."""
    n_times = samples.shape[1]
    padded = np.full(n_times + _LANES + 1, np.nan)
    for row in range(len(samples)):
        values, first = samples[row], 0
        for time in range(n_times):
            padded[time] = values[time]
        while first < n_times and np.isnan(padded[first]):
            first += 1
        length = reach = full(_LANES, 0.0, np.float64)
        for time in range(0, n_times, _LANES):
            here = load(padded, time, _LANES)
            steps, distances = abs(load(padded, time + 1, _LANES) - here), abs(here - padded[first])
            length = length + where(steps >= 0, steps, 0.0)
            reach = where(distances > reach, distances, reach)
        lengths[row], reaches[row] = total(length), -least(reach * -1.0)


@kernel
def mean_steps(samples: Floats, means: Floats) -> None:
    """Fill `means[row, k - 1]` with the mean step of the k series that take every k-th sample.

    Each series has the same weight. They start afresh after each gap. NaN if one has no step.
    """
    n_times, k_max = samples.shape[1], means.shape[1]
    sums, counts = np.zeros((k_max, k_max)), np.zeros((k_max, k_max))
    stretch, lanes = np.empty(n_times + _LANES), np.empty(k_max + _LANES)
    for row in range(len(samples)):
        values, n_gaps, size = samples[row], 0, 0
        for time in range(n_times):
            stretch[time] = values[time]
            n_gaps += values[time] != values[time]
        for time in range(0 if n_gaps else n_times, n_times + 1):
            if time < n_times and values[time] == values[time]:
                stretch[size] = values[time]
                size += 1
            else:
                _add_steps(stretch, size if n_gaps else n_times, sums, counts, lanes)
                size = 0
        for k in range(k_max):
            mean = 0.0
            for series in range(k + 1):
                mean += sums[k, series] / counts[k, series]
                sums[k, series] = counts[k, series] = 0
            means[row, k] = mean / (k + 1)


@inlined
def _add_steps(stretch: Floats, size: int, sums: Floats, counts: Floats, lanes: Floats) -> None:
    """The vectors advance by a multiple of k, so that each lane stays with one series."""
    store(stretch, size, full(_LANES, np.nan, np.float64))
    for k in range(1, min(len(sums), size - 1) + 1):
        stride = k * max(_LANES // k, 1)
        for first in range(0, stride, _LANES):
            added, time = full(_LANES, 0.0, np.float64), first
            while time < size - k:
                steps = abs(load(stretch, time + k, _LANES) - load(stretch, time, _LANES))
                added, time = added + where(steps >= 0, steps, 0.0), time + stride
            store(lanes, first, added)
        n_each, n_longer = divmod(size - k, k)
        for series in range(k):
            lane = series
            while lane < stride:
                sums[k - 1, series] += lanes[lane]
                lane += k
            counts[k - 1, series] += n_each + (series < n_longer)
