"""Counts and sums over the differences between nearby samples. None reaches across a NaN."""

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Floats, Integers
from .compiler import kernel, step
from .vectors import full, load, store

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
        for sample in samples[row]:
            miss = abs(sample - level)
            n_near += (miss > 0) & (miss <= share * (abs(sample) + spread))
        before, after = samples[row, :-1], samples[row, 1:]
        for time in range(len(after)):
            size, bound = abs(after[time] - before[time]), share * (abs(after[time]) + spread)
            miss = abs(size - rise)
            n_near += (size > 0) & (size <= bound) | (miss > 0) & (miss <= bound)
        found[row] = n_near > 0


@kernel
def count_crossings(samples: Floats, threshold: float, slack: Floats, counts: Floats) -> None:
    """Fill each row of `counts` with the zero crossings and the slope sign changes."""
    for row in range(len(samples)):
        zero, least, n_crossings, n_changes = slack[row], threshold - slack[row], 0, 0
        first, second, third = samples[row], samples[row, 1:], samples[row, 2:]
        for time in range(len(second)):
            a, b = first[time], second[time]
            crosses = (a > zero) & (b < -zero) | (a < -zero) & (b > zero)
            n_crossings += crosses & (abs(a - b) >= least)
        # Without a threshold, a sample that equals a neighbour counts as a peak too.
        above = zero if threshold else np.nextafter(-zero, -np.inf)
        for time in range(len(third)):
            a, b = second[time] - first[time], second[time] - third[time]
            turns = (a > above) & (b > above) | (a < -above) & (b < -above)
            n_changes += turns & ((abs(a) >= least) | (abs(b) >= least))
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
def mean_steps(samples: Floats, has_gaps: bool, means: Floats) -> None:
    """Fill `means[row, k - 1]` with the mean step of the k series that take every k-th sample.

    Each series has the same weight. They start afresh after each gap. NaN if one has no step.
    """
    n_times, k_max = samples.shape[1], means.shape[1]
    sums, counts, lanes = np.empty(k_max), np.empty(k_max), np.empty(_LANES)
    stops = np.empty(n_times + 1, np.int64)
    for row in range(len(samples)):
        n_gaps = 0
        for time in range(n_times if has_gaps else 0):
            stops[n_gaps] = time
            n_gaps += np.isnan(samples[row, time])
        stops[n_gaps] = n_times
        for k in range(1, k_max + 1):
            for series in range(k):
                sums[series] = counts[series] = 0
            start = 0
            for stop in stops[: n_gaps + 1]:
                if stop - start > k:
                    _add_steps(samples[row, start:stop], k, sums, counts, lanes)
                start = stop + 1
            total = 0.0
            for series in range(k):
                total += sums[series] / counts[series]
            means[row, k - 1] = total / k


@step
def _add_steps(values: Floats, k: int, sums: Floats, counts: Floats, lanes: Floats) -> None:
    """The vectors advance by a multiple of k, so that each lane stays with one series."""
    n_steps, stride = len(values) - k, k * max(_LANES // k, 1)
    n_rounds = max(n_steps - _LANES, 0) // stride
    series = 0
    for first in range(0, stride, _LANES):
        total = full(_LANES, 0.0, np.float64)
        for round_ in range(n_rounds):
            time = first + round_ * stride
            total = total + abs(load(values, time + k, _LANES) - load(values, time, _LANES))
        store(lanes, 0, total)
        for lane in range(min(_LANES, stride - first)):
            sums[series] += lanes[lane]
            counts[series] += n_rounds
            series = series + 1 if series + 1 < k else 0
    for time in range(n_rounds * stride, n_steps):
        sums[series] += abs(values[time + k] - values[time])
        counts[series] += 1
        series = series + 1 if series + 1 < k else 0
