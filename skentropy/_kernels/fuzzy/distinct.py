"""Equal templates as one with a weight. A day of beats at 128 Hz has only a few thousand."""

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import view
from .templates import Templates

# Odd numbers with well-mixed bits, whose products carry every bit of a key into the top ones.
_MIXERS = np.uint64(0x9E37_79B9_7F4A_7C15), np.uint64(0xC2B2_AE3D_27D4_EB4F)


def merge_equal(templates: Templates, limit: float) -> tuple[Templates, Floats, Floats]:
    """The distinct templates; and by signal, the pairs of equal ones and the largest coordinate.

    For templates of one coordinate, or of three that add up to zero. They are rounded to
    multiples of `limit * 2**-51`, for a power of two `limit`. That joins those that only rounding
    errors set apart, and up to the limit it makes the three add up to zero exactly. The distinct
    ones overwrite the originals, as fresh memory would cost more than all the rest.
    """
    n_signals, _, size = templates.coordinates.shape
    points, counts = templates.coordinates, templates.counts.copy()
    weights, findings = np.empty((n_signals, size)), np.empty((2, n_signals))
    n_bits = min((4 * size).bit_length(), 32)
    table = np.empty(1 << n_bits, np.uint32), np.empty(size, np.uint32), 64 - n_bits
    _merge(points, counts, 3.0 * limit, *table, weights, findings)
    return Templates(points, counts, weights), findings[0], findings[1]


@kernel
def _merge(
    points: Floats,
    counts: Integers,
    rounder: float,
    slots: NDArray[np.uint32],
    homes: NDArray[np.uint32],
    shift: int,
    weights: Floats,
    findings: Floats,
) -> None:
    """A hash table with linear probing. Slots hold one more than a point's index; 0 is empty."""
    middle, last_slot = points.shape[1] // 2, np.uint64(len(slots) - 1)
    one = np.uint64(1)
    for signal in range(len(points)):
        for slot in range(len(slots)):
            slots[slot] = 0
        firsts, seconds, copies = points[signal, 0], points[signal, middle], weights[signal]
        for index in range(counts[signal]):
            key = view(firsts[index] + rounder, np.uint64) * _MIXERS[0]
            key = (key ^ key >> np.uint64(32)) + view(seconds[index] + rounder, np.uint64)
            homes[index] = key * _MIXERS[1] >> np.uint64(shift)
        count = np.uint64(0)
        for index in range(counts[signal]):
            first, second = firsts[index] + rounder - rounder, seconds[index] + rounder - rounder
            place = np.uint64(homes[index])
            while slots[place]:
                known = slots[place] - one
                if (firsts[known] == first) & (seconds[known] == second):
                    break
                place = (place + one) & last_slot
            if slots[place]:
                copies[slots[place] - one] += 1.0
            else:
                firsts[count], seconds[count], copies[count] = first, second, 1.0
                count += one
                slots[place] = count
        counts[signal] = count
        findings[0, signal], findings[1, signal] = _finish(points[signal], copies[:count])


@inlined
def _finish(points: Floats, copies: Floats) -> tuple[float, float]:
    """Fill in third coordinates; return the pairs of equal templates and the largest coordinate."""
    if len(points) == 3:
        for index in range(len(copies)):
            points[2, index] = -(points[0, index] + points[1, index])
    # On integers, whose sums and maxima the compiler may take in any order, so many at a time.
    n_equal, largest = np.int64(0), np.int64(0)
    for index in range(len(copies)):
        n_copies = np.int64(np.int32(copies[index]))
        n_equal += n_copies * (n_copies - 1)
    for coordinate in range(len(points)):
        for index in range(len(copies)):
            bits = view(abs(points[coordinate, index]), np.int64)
            largest = bits if bits > largest else largest
    return n_equal / 2, view(largest, np.float64)
