"""Counts and sums over the differences between nearby samples. None reaches across a NaN."""

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import count_lanes, full, least, load, store, total, where

_LANES = 8


@kernel
def find_near_ties(
    samples: Floats, sd: Floats, levels: Floats, rise: float, share: float, found: NDArray[np.bool_]
) -> None:
    """Mark the rows where a sample nearly equals the level, or a difference 0 or `rise`.

    Nearly is within a share of the sample's size and the SD, but not exactly.
    """
    for row in range(len(samples)):
        level, spread, n_near = levels[row], sd[row], 0
        values, following = samples[row], samples[row, 1:]
        for time in range(len(values)):
            n_near += _is_near(values[time] - level, share * (abs(values[time]) + spread))
        for time in range(len(following)):
            size, bound = abs(following[time] - values[time]), share * (abs(values[time]) + spread)
            n_near += _is_near(size, bound) | _is_near(size - rise, bound)
        found[row] = n_near > 0


@inlined
def _is_near(miss: float, bound: float) -> bool:
    return (miss != 0) & (abs(miss) <= bound)


@kernel
def count_crossings(samples: Floats, threshold: float, slack: Floats, counts: Floats) -> None:
    """Fill each row of `counts` with the zero crossings and the slope sign changes."""
    for row in range(len(samples)):
        zero, enough, n_crossings, n_changes = slack[row], threshold - slack[row], 0, 0
        first, second, third = samples[row], samples[row, 1:], samples[row, 2:]
        for time in range(len(second)):
            a, b = first[time], second[time]
            crosses = (a > zero) & (b < -zero) | (a < -zero) & (b > zero)
            n_crossings += crosses & (abs(a - b) >= enough)
        # Without a threshold, a sample that equals a neighbour counts as a peak too.
        above = zero if threshold else np.nextafter(-zero, -np.inf)
        for time in range(len(third)):
            a, b = second[time] - first[time], second[time] - third[time]
            turns = (a > above) & (b > above) | (a < -above) & (b < -above)
            n_changes += turns & ((abs(a) >= enough) | (abs(b) >= enough))
        counts[row, 0], counts[row, 1] = n_crossings, n_changes


@kernel
def count_turns(samples: Floats, slack: Floats, counts: Integers) -> None:
    """How often a fall follows a rise or the reverse. No change counts as a rise."""
    for row in range(len(samples)):
        first, second, third = samples[row], samples[row, 1:], samples[row, 2:]
        zero, n_turns = -slack[row], 0
        for time in range(len(third)):
            a, b = second[time] - first[time], third[time] - second[time]
            n_turns += (a < zero) & (b >= zero) | (a >= zero) & (b < zero)
        counts[row] = n_turns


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
