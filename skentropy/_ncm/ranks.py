"""Signals in sorted order, where the samples that match a sample are one range of ranks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiler import kernel, step
from .sorting import MAX_DIGIT_BITS, Items, finish_sort, sort_roughly
from .vectors import count_lanes, full, load, store

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Ranks = NDArray[np.uint32]

# Marks a missing sample. It sorts last and matches nothing.
GAP = np.inf
# Steps this small against the signal's range are rounding errors of equal values.
_ROUNDING = 1e-10
# Ranks compared at a time; arrays by rank have this many to spare.
STRIDE = 8


class Ranked(NamedTuple):
    """Signals of one length, a row each, in which templates are runs of consecutive samples."""

    samples: Floats
    ordered: Floats  # each row ends in gaps
    successors: Ranks  # for each rank, the rank of the next sample in time; n_valid for none
    n_valid: Integers  # samples that are no gap
    resolution: Floats  # the smallest step between values that repeat; 0 where none repeats


def rank_signals(samples: Floats) -> Ranked:
    n_signals, size = samples.shape
    ranked = Ranked(
        samples,
        np.full((n_signals, size + STRIDE), GAP),
        np.empty((n_signals, size + 1), np.uint32),
        np.empty(n_signals, np.int64),
        np.empty(n_signals),
    )
    items, slots = np.empty((2, size), np.uint64), np.empty(1 << MAX_DIGIT_BITS, np.uint64)
    rank_at = np.empty(size + 1, np.uint32)
    signal = _fill(0, False, items, slots, rank_at, *ranked)
    while signal < n_signals:  # outliers, say, left this one's samples too close for our sort
        items[0] = samples[signal].argsort()
        signal = _fill(signal, True, items, slots, rank_at, *ranked)
    return ranked


@kernel
def _fill(
    first: int,
    first_is_sorted: bool,
    items: Items,
    slots: Items,
    rank_at: Ranks,
    samples: Floats,
    ordered: Floats,
    successors: Ranks,
    n_valid: Integers,
    resolution: Floats,
) -> int:
    """Rank the signals from `first` on, and return the one at which that stopped."""
    size = samples.shape[1]
    for signal in range(first, len(samples)):
        order, values = items[0], ordered[signal]
        if signal > first or not first_is_sorted:
            order = sort_roughly(samples[signal], order, items[1], slots)
        if not finish_sort(samples[signal], order, values):
            return signal
        count = size
        while count > 0 and values[count - 1] == GAP:
            count -= 1
        for rank in range(size):
            rank_at[order[rank]] = rank if rank < count else count
        rank_at[size] = count
        for rank in range(count):
            successors[signal, rank] = rank_at[order[rank] + np.uint64(1)]
        successors[signal, count] = n_valid[signal] = count
        resolution[signal] = _resolution(values[:count]) if count else 0.0
    return len(samples)


@step
def _resolution(ordered: Floats) -> float:
    rounding = _ROUNDING * (ordered[-1] - ordered[0])
    smallest, n_repeats = np.inf, 0
    for rank in range(len(ordered) - 1):
        rise = ordered[rank + 1] - ordered[rank]
        n_repeats += rise <= rounding
        rise = rise if rise > rounding else np.inf
        smallest = rise if rise < smallest else smallest
    return smallest if 0 < n_repeats < len(ordered) - 1 else 0.0


@step
def find_ranges(ordered: Floats, count: int, tolerance: float, low: Ranks, high: Ranks) -> float:
    """Find the ranks `[low[p], high[p])` that match rank p; the rank after the last gets none.

    Rounding keeps subtraction monotonic, so two pointers and the very comparison of the
    definition are exact. Returns the smallest distance that does not match: every tolerance
    from this one up to that distance selects the same pairs.
    """
    nearest_miss = np.inf
    end = 0
    for rank in range(count):
        sample, n_more = ordered[rank], STRIDE
        while n_more == STRIDE:
            # Matching is mutual, and no lower rank reached this far. Higher ones overwrite.
            store(low, end, full(STRIDE, rank, np.uint32))
            n_more = count_lanes(load(ordered, end, STRIDE) - sample <= tolerance)
            end += n_more
        high[rank] = end
        distance = ordered[np.uint64(end)] - sample
        nearest_miss = distance if distance < nearest_miss else nearest_miss
    low[count] = high[count] = 0
    return nearest_miss
