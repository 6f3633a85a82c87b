"""Matching pairs among vectors whose coordinates come from several signals.

In the order of their first coordinate, a vector can match only a stretch of those that follow it.
These are compared many at a time, coordinate after coordinate, until none of them is left.
"""

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner, count_tasks
from ..runtime.vectors import count_lanes, load

LANES = 32


def count_matches(
    vectors: Floats, counts: Integers, tolerances: Floats, runner: Runner
) -> Integers:
    """Count the pairs within each of `tolerances`; shape (signal, tolerance).

    `vectors` has shape (signal, coordinate, vector). Of each signal's, the first `counts` exist.
    """
    n_signals, n_coordinates, size = vectors.shape
    # NaN matches nothing, so it ends every stretch.
    ordered = np.full((n_signals, n_coordinates, size + LANES), np.nan)
    for signal, count in enumerate(counts.tolist()):
        ordered[signal, :, :count] = vectors[signal].take(vectors[signal, 0, :count].argsort(), 1)
    # At worst, all pairs match.
    at_worst = n_signals * len(tolerances) * size**2 * n_coordinates * 1e-10
    seconds = n_signals * len(tolerances) * count_seconds(size)
    n_parts = max(count_tasks(seconds, runner), int(at_worst))
    tasks = [(ordered, counts, tolerances, part, n_parts) for part in range(n_parts)]
    return np.asarray(sum(runner.run(_count_part, tasks, seconds)))


def count_seconds(size: int) -> float:
    return 1e-9 * size * (50 + 0.03 * size)


def _count_part(
    vectors: Floats, counts: Integers, tolerances: Floats, part: int, n_parts: int
) -> Integers:
    matches = np.zeros((len(vectors), len(tolerances)), np.int64)
    _count(vectors, counts, tolerances, part, n_parts, matches)
    return matches


@kernel
def _count(
    vectors: Floats,
    counts: Integers,
    tolerances: Floats,
    part: int,
    n_parts: int,
    matches: Integers,
) -> None:
    for signal in range(len(vectors)):
        for radius in range(len(tolerances)):
            for row in range(part, counts[signal], n_parts):
                matches[signal, radius] += _count_later(vectors[signal], row, tolerances[radius])


@inlined
def _count_later(vectors: Floats, row: int, tolerance: float) -> int:
    n_coordinates, size = vectors.shape
    found, column = 0, row + 1
    while vectors[0, column] - vectors[0, row] <= tolerance:
        alike = load(vectors, column, LANES) - vectors[0, row] <= tolerance
        for coordinate in range(1, n_coordinates):
            # From the last backwards, as those far from the first in time rule out the most.
            other = n_coordinates - coordinate
            apart = abs(load(vectors, other * size + column, LANES) - vectors[other, row])
            alike &= apart <= tolerance
            if coordinate % 4 == 0 and not count_lanes(alike):
                break
        found += count_lanes(alike)
        column += LANES
    return found
