"""Signals in sorted order, where the samples that match a sample are one range of ranks.

The sort is stable, and several times faster than `np.argsort`. A radix sort orders the samples by
their place in the signal's range, to a few more bits than it takes to count them. Insertion then
puts right the few that share a place.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import count_lanes, full, least, load, resize, store, where

Ranks = NDArray[np.uint32]

# Marks a missing sample. It sorts last and matches nothing.
GAP = np.inf
# Steps this small against the signal's range are rounding errors of equal values.
_ROUNDING = 1e-10
# Ranks compared at a time; arrays by rank have this many to spare.
STRIDE = 8
_ONE = np.uint64(1)

_MAX_DIGIT_BITS = 11  # a digit's counters then stay in the fastest cache
_SPARE_BITS = 7  # 128 places for each sample, so that few share one
_MOVES_PER_SAMPLE = 8  # past this, insertion is slower than `np.argsort`


@dataclass(slots=True)
class Ranked:
    """Signals of one length, a row each, in which templates are runs of consecutive samples.

    The end of a signal counts as one more gap, at position `size`.
    """

    samples: Floats
    ordered: Floats  # each row ends in gaps
    positions: Ranks  # by rank; those of the gaps follow the first `n_valid`
    n_valid: Integers  # samples that are no gap
    resolution: Floats  # the smallest step between values that repeat; 0 where none repeats

    @property
    def by_rank(self) -> tuple[Floats, Ranks, Integers]:
        """What the kernels that work on ranks take."""
        return self.ordered, self.positions, self.n_valid

    def only(self, rows: NDArray[np.bool_]) -> "Ranked":
        arrays: Any = self.samples, *self.by_rank, self.resolution
        return Ranked(*(array[rows] for array in arrays))


def rank_signals(samples: Floats) -> Ranked:
    n_signals, size = samples.shape
    ordered = np.empty((n_signals, size + STRIDE))
    positions = np.empty((n_signals, size + 1), np.uint32)
    n_valid, resolution = np.empty(n_signals, np.int64), np.empty(n_signals)
    space = sorting_space(size)
    signal = _fill(0, False, samples, ordered, positions, n_valid, resolution, space)
    while signal < n_signals:  # outliers, say, left this one's samples too close for our sort
        positions[signal, :size] = samples[signal].argsort()
        signal = _fill(signal, True, samples, ordered, positions, n_valid, resolution, space)
    return Ranked(samples, ordered, positions, n_valid, resolution)


@kernel
def _fill(
    first: int,
    first_is_sorted: bool,
    samples: Floats,
    ordered: Floats,
    positions: Ranks,
    n_valid: Integers,
    resolution: Floats,
    space: Ranks,
) -> int:
    """Rank the signals from `first` on, and return the one at which that stopped."""
    size = samples.shape[1]
    for signal in range(first, len(samples)):
        order, values = positions[signal], ordered[signal]
        if signal > first or not first_is_sorted:
            sort_roughly(samples[signal], order, space)
        if not finish_sort(samples[signal], order, values):
            return signal
        store(values, size, full(STRIDE, GAP, np.float64))
        order[size] = count = size
        while count > 0 and values[count - 1] == GAP:
            count -= 1
        n_valid[signal] = count
        resolution[signal] = _resolution(values, count) if count else 0.0
    return len(samples)


@inlined
def _resolution(ordered: Floats, count: int) -> float:
    rounding = _ROUNDING * (ordered[count - 1] - ordered[0])
    smallest, n_repeats = full(STRIDE, np.inf, np.float64), 0
    for rank in range(0, count - 1, STRIDE):
        # A rise to or between gaps is infinite or NaN: neither a repeat nor the smallest.
        rises = load(ordered, rank + 1, STRIDE) - load(ordered, rank, STRIDE)
        n_repeats += count_lanes(rises <= rounding)
        rises = where(rises > rounding, rises, np.inf)
        smallest = where(rises < smallest, rises, smallest)
    return least(smallest) if 0 < n_repeats < count - 1 else 0.0


@inlined
def find_ranges(ordered: Floats, count: int, tolerance: float, low: Ranks, high: Ranks) -> float:
    """Find the ranks `[low[p], high[p])` that match rank p; the rank after the last gets none.

    Rounding keeps subtraction monotonic, so two pointers and the very comparison of the
    definition are exact. Returns the smallest distance that does not match: every tolerance
    from this one up to that distance selects the same pairs.
    """
    end = np.uint64(0)
    for first in range(0, count, STRIDE):
        # Several ranks move the upper pointer together, as far as the last of them reaches.
        samples = load(ordered, first, STRIDE)
        last = ordered[np.uint64(first + STRIDE if first + STRIDE < count else count) - _ONE]
        ends = full(STRIDE, end, np.uint64)
        while ordered[end] - last <= tolerance:
            reaches = full(STRIDE, ordered[end], np.float64) - samples <= tolerance
            ends += resize(reaches, np.uint64)
            # Matching is mutual, and no rank before these reached this far.
            low[end] = first + STRIDE - count_lanes(reaches)
            end += _ONE
        store(high, first, resize(ends, np.uint32))
    low[count] = high[count] = 0

    nearest_miss = np.inf
    for rank in range(count):
        distance = ordered[high[rank]] - ordered[rank]
        nearest_miss = distance if distance < nearest_miss else nearest_miss
    return nearest_miss


def sorting_space(size: int) -> Ranks:
    return np.empty(2 * size + (1 << _MAX_DIGIT_BITS), np.uint32)


@inlined
def sort_roughly(samples: Floats, order: Ranks, space: Ranks) -> None:
    """Set `order` to the positions nearly in order, infinities last."""
    size = len(samples)
    places, spare, slots = space[:size], space[size : 2 * size], space[2 * size :]
    n_bits = _SPARE_BITS + 1
    while n_bits < 32 and size >> (n_bits - _SPARE_BITS):
        n_bits += 1
    n_digits = (n_bits + _MAX_DIGIT_BITS - 1) // _MAX_DIGIT_BITS
    digit_bits = (n_bits + n_digits - 1) // n_digits

    # Each digit moves the positions to the other array, and the last must move them to `order`.
    source, target = (spare, order) if n_digits % 2 else (order, spare)
    lowest, highest = extremes(samples)
    last_place = float((1 << n_bits) - 1)
    scale = (last_place - 1) / (highest - lowest) if highest > lowest else 1.0
    for position in range(size):
        place = (samples[position] - lowest) * scale
        places[position] = np.uint32(place if place < last_place else last_place)
        source[position] = position

    mask = np.uint64((1 << digit_bits) - 1)
    for digit in range(n_digits):
        shift = np.uint64(digit * digit_bits)
        for value in range(1 << digit_bits):
            slots[value] = 0
        for index in range(size):
            slots[places[index] >> shift & mask] += 1
        filled = 0
        for value in range(1 << digit_bits):
            slots[value], filled = filled, filled + slots[value]
        for index in range(size):
            position = source[index]
            key = places[position] >> shift & mask
            slot = slots[key]
            target[slot], slots[key] = position, slot + 1
        source, target = target, source


@inlined
def extremes(samples: Floats) -> tuple[float, float]:
    """The least and the greatest sample that is finite."""
    lows = negated_highs = full(STRIDE, np.inf, np.float64)
    n_whole = len(samples) // STRIDE * STRIDE
    for start in range(0, n_whole, STRIDE):
        values = load(samples, start, STRIDE)
        negated = where(values < np.inf, values * -1.0, np.inf)
        lows = where(values < lows, values, lows)
        negated_highs = where(negated < negated_highs, negated, negated_highs)
    lowest, highest = least(lows), -least(negated_highs)
    for position in range(n_whole, len(samples)):
        sample = samples[position]
        lowest = sample if sample < lowest else lowest
        highest = sample if highest < sample < np.inf else highest
    return lowest, highest


@inlined
def finish_sort(samples: Floats, order: Ranks, values: Floats) -> bool:
    """Leave the sorted positions and values; or give up, if `order` is far from right."""
    moves_left, greatest = _MOVES_PER_SAMPLE * len(samples), -np.inf
    for rank in range(len(samples)):
        position = order[rank]
        value = samples[position]
        if value >= greatest:
            values[rank] = greatest = value
            continue
        while rank > 0 and value < values[rank - 1]:
            values[rank], order[rank] = values[rank - 1], order[rank - 1]
            rank -= 1
            moves_left -= 1
        values[rank], order[rank] = value, position
        if moves_left < 0:
            return False
    return True
