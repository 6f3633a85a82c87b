"""A stable sort for signals, several times faster than `np.argsort`.

A radix sort orders the samples by their place in the signal's range, to a few more bits than it
takes to count them. Insertion then puts right the few that share a place.
"""

import numpy as np
from numpy.typing import NDArray

from ..runtime.compiler import inlined
from ..runtime.vectors import full, least, load, where

_MAX_DIGIT_BITS = 11
_SPARE_BITS = 7
_MOVES_PER_SAMPLE = 8
_LANES = 8

Samples = NDArray[np.float64]
Indices = NDArray[np.uint32]


def sorting_space(size: int) -> Indices:
    return np.empty(2 * size + (1 << _MAX_DIGIT_BITS), np.uint32)


@inlined
def sort_roughly(samples: Samples, order: Indices, space: Indices) -> None:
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
    lowest, highest = _extremes(samples)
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
def _extremes(samples: Samples) -> tuple[float, float]:
    """The least and the greatest sample that is finite."""
    lows = negated_highs = full(_LANES, np.inf, np.float64)
    n_whole = len(samples) // _LANES * _LANES
    for start in range(0, n_whole, _LANES):
        values = load(samples, start, _LANES)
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
def finish_sort(samples: Samples, order: Indices, values: Samples) -> bool:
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
