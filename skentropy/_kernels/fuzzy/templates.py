"""Templates less their means, which is what fuzzy entropy compares."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..ncm.ranks import GAP
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import view

# Odd numbers with well-mixed bits, whose products carry every bit of a key into the top ones.
_MIXERS = np.uint64(0x9E37_79B9_7F4A_7C15), np.uint64(0xC2B2_AE3D_27D4_EB4F)


class Templates(NamedTuple):
    """The templates of several signals. Of each signal's, the first `counts` exist."""

    coordinates: Floats  # of shape (signal, coordinate, template)
    counts: Integers
    weights: Floats | None = None  # how many equal templates each stands for, if not one

    def of_signals(self, chosen: NDArray[np.bool_]) -> "Templates":
        """With no templates for the other signals."""
        return Templates(self.coordinates, self.counts * chosen, self.weights)

    def exist(self) -> NDArray[np.bool_]:
        return np.arange(self.coordinates.shape[2]) < self.counts[:, None]

    def select(self, chosen: NDArray[np.bool_]) -> "Templates":
        """Those that a mask of shape (signal, template) picks, in the same order."""
        counts = np.count_nonzero(chosen, axis=1)
        places = np.argsort(~chosen, axis=1, kind="stable")[:, : max(counts.max(), 1)]
        weights = None if self.weights is None else np.take_along_axis(self.weights, places, 1)
        return Templates(np.take_along_axis(self.coordinates, places[:, None], 2), counts, weights)


def centred_templates(
    runs: Floats, length: int, reach: int, units: Floats, stretch: float
) -> Templates:
    """The templates of `length` samples that extend to `reach`, over `units`, times `stretch`.

    One sample less its mean is zero, and two are each other's negative, so those lengths have
    one coordinate fewer. Raises OverflowError if a coordinate is not finite.
    """
    n_signals, size = runs.shape
    coordinates = np.empty((n_signals, length if length > 2 else length - 1, size))
    counts, means = np.empty(n_signals, np.int64), np.empty(size)
    runs = np.ascontiguousarray(runs)
    if _centre(runs, length, reach, 1 / units, stretch, means, coordinates, counts):
        raise OverflowError
    return Templates(coordinates, counts)


def centred_vectors(vectors: Floats, counts: Integers, stretch: float) -> Templates:
    """The same from vectors that are laid out, of shape (signal, coordinate, vector)."""
    length = vectors.shape[1]
    vectors = np.where(Templates(vectors, counts).exist()[:, None], vectors, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        vectors -= vectors[:, :1].copy()
        vectors -= vectors.mean(axis=1, keepdims=True)
        coordinates = vectors[:, : length if length > 2 else length - 1] * stretch
    if not np.isfinite(coordinates).all():
        raise OverflowError
    return Templates(coordinates, counts)


@kernel
def _centre(
    runs: Floats,
    length: int,
    reach: int,
    scales: Floats,
    stretch: float,
    means: Floats,
    coordinates: Floats,
    counts: Integers,
) -> int:
    """Returns how many coordinates overflowed."""
    n_overflows = 0
    for signal in range(len(runs)):
        samples, scale = runs[signal], scales[signal]
        start, count = np.int64(0), np.int64(0)
        while start + reach <= len(samples):
            stop = _next_gap(samples, start)
            n_more = stop - start - reach + 1
            if n_more > 0:
                run = samples[start:]
                _fill_means(run, length, means[:n_more])
                for coordinate in range(coordinates.shape[1]):
                    later, row = run[coordinate:], coordinates[signal, coordinate, count:]
                    for index in range(n_more):
                        value = (later[index] - run[index] - means[index]) * scale * stretch
                        row[index] = value
                        n_overflows += not abs(value) < np.inf
                count += n_more
            start = stop + 1
        counts[signal] = count
    return n_overflows


@inlined
def _next_gap(samples: Floats, start: Any) -> Any:
    for position in range(start, len(samples)):
        if samples[np.uint64(position)] == GAP:
            return position
    return len(samples)


@inlined
def _fill_means(samples: Floats, length: int, means: Floats) -> None:
    """Each template's mean above its first sample: a large offset would cost it digits."""
    for index in range(len(means)):
        means[index] = 0.0
    for coordinate in range(1, length):
        later = samples[coordinate:]
        for index in range(len(means)):
            means[index] += later[index] - samples[index]
    for index in range(len(means)):
        means[index] /= length


def merge_equal(templates: Templates, limit: float) -> tuple[Templates, Floats, Floats]:
    """The distinct templates; and by signal, the pairs of equal ones and the largest coordinate.

    A day of beats at 128 Hz has only a few thousand, each of which gets a weight.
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
