"""A sort for signals, several times faster than `np.argsort`.

A radix sort orders the samples by their place in the signal's range, to a few more bits than it
takes to count them. Insertion then puts right the few that share a place.
"""

import numpy as np
from numpy.typing import NDArray

from .compiler import step

MAX_DIGIT_BITS = 11
_SPARE_BITS = 7
_MOVES_PER_SAMPLE = 8

Items = NDArray[np.uint64]  # a place in the upper half, a position in the lower


@step
def sort_roughly(samples: NDArray[np.float64], items: Items, spare: Items, slots: Items) -> Items:
    """Positions nearly in order, infinities last, in the lower halves of `items` or `spare`."""
    lowest, highest = np.inf, -np.inf
    for sample in samples:
        lowest = sample if sample < lowest else lowest
        highest = sample if highest < sample < np.inf else highest
    n_bits = _SPARE_BITS + 1
    while n_bits < 32 and len(samples) >> (n_bits - _SPARE_BITS):
        n_bits += 1
    n_digits = (n_bits + MAX_DIGIT_BITS - 1) // MAX_DIGIT_BITS
    digit_bits = (n_bits + n_digits - 1) // n_digits

    last_place = float((1 << n_bits) - 1)
    scale = (last_place - 1) / (highest - lowest) if highest > lowest else 1.0
    for position in range(len(samples)):
        place = (samples[position] - lowest) * scale
        items[position] = int(place if place < last_place else last_place) << 32 | position

    mask = np.uint64((1 << digit_bits) - 1)
    for digit in range(n_digits):
        shift = np.uint64(32 + digit * digit_bits)
        for value in range(1 << digit_bits):
            slots[value] = 0
        for item in items:
            slots[item >> shift & mask] += np.uint64(1)
        filled = np.uint64(0)
        for value in range(1 << digit_bits):
            slots[value], filled = filled, filled + slots[value]
        for item in items:
            spare[slots[item >> shift & mask]] = item
            slots[item >> shift & mask] += np.uint64(1)
        items, spare = spare, items
    return items


@step
def finish_sort(samples: NDArray[np.float64], order: Items, values: NDArray[np.float64]) -> bool:
    """Leave the sorted positions and values; or give up, if `order` is far from right."""
    for rank in range(len(order)):
        order[rank] &= np.uint64(0xFFFF_FFFF)
        values[rank] = samples[order[rank]]
    moves_left = _MOVES_PER_SAMPLE * len(order)
    for rank in range(len(order) - 1):
        while rank >= 0 and values[rank + 1] < values[rank]:
            values[rank], values[rank + 1] = values[rank + 1], values[rank]
            order[rank], order[rank + 1] = order[rank + 1], order[rank]
            rank -= 1
            moves_left -= 1
        if moves_left < 0:
            return False
    return True
