"""All pairs of templates by their distance, in equal bins from the least to the greatest.

`count_pairs` could count them below each edge, but it serves every length at once and decides
edges by comparison. For one length and edges that no distance is near, this is faster by half.
"""

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..ncm.ranks import GAP
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner, count_tasks
from ..runtime.vectors import load, multiply_add, resize, store, view, where

LANES = 16
STRIP = 512  # columns binned at a time
# Neighbouring pairs often share a bin, and increments of one counter wait for each other.
COPIES = 8
# Adding this rounds to a whole number, and leaves it in the lowest bits.
_ROUNDER = 1.5 * 2**52

Counters = NDArray[np.uint32]  # enough for one task


def histogram_seconds(size: int, length: int, n_bins: int) -> float:
    """Roughly, for one signal."""
    return 1e-9 * (size * (size + 64) / 2 * (0.3 + 0.1 * length) + 20 * n_bins)


def count_by_distance(
    samples: Floats,
    is_start: NDArray[np.bool_],
    length: int,
    n_bins: int,
    placement: Floats,
    runner: Runner,
) -> Integers:
    """The pairs of the templates that `is_start` marks, of shape (signal, bin).

    `placement` has for each signal its least distance, a scale, and a lift of zero or more. The
    bin of a distance is `(distance - least) * scale + lift` rounded down, or else the last.
    """
    n_signals, size = samples.shape
    padded, floors = np.full((2, n_signals, size + length + LANES), GAP)
    padded[:, :size] = samples
    floors[:, :size][is_start] = 0
    seconds = n_signals * histogram_seconds(size, length, n_bins)
    n_parts = count_tasks(seconds, runner)
    tasks = [(padded, floors, length, n_bins, placement, part, n_parts) for part in range(n_parts)]
    counts = np.zeros((n_signals, n_bins), np.int64)
    for found in runner.run(_count_in_part, tasks, seconds):
        counts += found
    # The kernel's last bin also took the columns at which no template starts.
    n_templates = is_start.sum(axis=1)
    counts[:, -1] = n_templates * (n_templates - 1) // 2 - counts[:, :-1].sum(axis=1)
    return counts


def _count_in_part(
    samples: Floats,
    floors: Floats,
    length: int,
    n_bins: int,
    placement: Floats,
    part: int,
    n_parts: int,
) -> Integers:
    counts = np.zeros((len(samples), n_bins), np.int64)
    bins, copies = np.empty(STRIP, np.uint32), np.zeros(n_bins * COPIES, np.uint32)
    _count(samples, floors, length, placement, part, n_parts, bins, copies, counts)
    return counts


@kernel
def _count(
    samples: Floats,
    floors: Floats,
    length: int,
    placement: Floats,
    part: int,
    n_parts: int,
    bins: Counters,
    copies: Counters,
    counts: Integers,
) -> None:
    """A floor is 0, or infinite where no template starts."""
    size, last = samples.shape[1] - length - LANES, counts.shape[1] - 1.0
    for signal in range(len(samples)):
        values, floor = samples[signal], floors[signal]
        least, scale, lift = placement[signal, 0], placement[signal, 1], placement[signal, 2]
        for row in range(part, size, n_parts):
            for start in range(row + 1, size if floor[row] == 0 else 0, STRIP):
                width = STRIP if start + STRIP < size else size - start
                for column in range(start, start + width, LANES):
                    distance = load(floor, column, LANES)
                    for offset in range(length):
                        sample = values[np.uint64(row + offset)]
                        apart = abs(load(values, column + offset, LANES) - sample)
                        distance = where(apart > distance, apart, distance)
                    place = multiply_add(distance - least, scale, lift - 0.5)
                    place = where(place < last, place, last) + _ROUNDER
                    store(bins, column - start, resize(view(place, np.int64), np.uint32))
                _increment(copies, bins, width)
        for counter in range(len(copies)):
            counts[signal, counter // COPIES] += copies[counter]
            copies[counter] = 0


@inlined
def _increment(copies: Counters, bins: Counters, width: int) -> None:
    for column in range(0, width, LANES):
        for lane in range(LANES):
            copies[np.uint64(bins[np.uint64(column + lane)] * COPIES + lane % COPIES)] += 1


def extreme_distances(
    samples: Floats, is_start: NDArray[np.bool_], length: int, runner: Runner
) -> tuple[Floats, Floats]:
    """Both for each signal, among the templates that `is_start` marks; 0 without a pair."""
    firsts = np.where(is_start, samples, GAP)
    order, n_templates = firsts.argsort(axis=1), is_start.sum(axis=1)
    # Tasks are sized for the worst case, which is so rare that the progress bar ignores it.
    n_parts = count_tasks(5e-10 * length * samples.size * samples.shape[1], runner)
    tasks = [(samples, order, n_templates, length, part, n_parts) for part in range(n_parts)]
    found = np.array(list(runner.run(_extremes_in_part, tasks, 0.0)))
    greatest = found[:, 1].max(axis=0)
    return np.minimum(found[:, 0].min(axis=0), greatest), greatest


def _extremes_in_part(
    samples: Floats, order: Integers, n_templates: Integers, length: int, part: int, n_parts: int
) -> Floats:
    extremes = np.empty((2, len(samples)))
    _find_extremes(samples, order, n_templates, length, part, n_parts, extremes)
    return extremes


@kernel
def _find_extremes(
    samples: Floats,
    order: Integers,
    n_templates: Integers,
    length: int,
    part: int,
    n_parts: int,
    extremes: Floats,
) -> None:
    for signal in range(len(samples)):
        starts = order[signal, : n_templates[signal]]
        extremes[0, signal] = _least(samples[signal], starts, length, part, n_parts)
        extremes[1, signal] = _greatest(samples[signal], starts, length, part, n_parts)


@inlined
def _least(values: Floats, starts: Integers, length: int, part: int, n_parts: int) -> float:
    """`starts` is in the order of first samples, and those alone rule out all but a few pairs."""
    least = np.inf
    for rank in range(part, len(starts), n_parts):
        first = starts[rank]
        for second in starts[rank + 1 :]:
            distance = values[second] - values[first]
            if distance >= least:
                break
            offset = 1
            while offset < length and distance < least:
                apart = abs(values[second + offset] - values[first + offset])
                distance = apart if apart > distance else distance
                offset += 1
            least = distance if distance < least else least
    return least


@inlined
def _greatest(values: Floats, starts: Integers, length: int, part: int, n_parts: int) -> float:
    """The widest range of any one coordinate."""
    greatest = 0.0
    for offset in range(part, length, n_parts):
        lowest, highest = np.inf, -np.inf
        for start in starts:
            value = values[start + offset]
            lowest = value if value < lowest else lowest
            highest = value if value > highest else highest
        greatest = highest - lowest if highest - lowest > greatest else greatest
    return greatest
