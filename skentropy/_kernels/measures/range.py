"""Pairs of templates that match in the range distance.

With `most` and `least` the extremes of two templates' absolute differences, that distance is
`(most - least) / (most + least)`. It is at most r just when `most * (1 - r) / (1 + r) <= least`,
which needs no division. No order of the samples rules pairs out, so all are visited.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..ncm.ranks import GAP
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner, count_tasks
from ..runtime.vectors import count_lanes, load, where

LANES = 16


def range_seconds(size: int, m: int, n_radii: int) -> float:
    """Roughly, for one signal."""
    return 1e-9 * size * (size + 64) / 2 * (0.15 * m + 0.15 * n_radii + 0.1)


def count_range_pairs(
    samples: Floats, is_start: NDArray[np.bool_], m: int, r: Floats, slack: Floats, runner: Runner
) -> Integers:
    """Matching pairs at lengths m and m + 1, of shape (2, signal, r).

    `is_start` marks the templates of length m + 1. Differences within a signal's `slack` of each
    other count as equal. Templates that are equal at length m have no distance, and do not match.
    """
    n_signals, size = samples.shape
    padded, floors = np.full((2, n_signals, size + m + LANES), GAP)
    padded[:, :size] = samples
    floors[:, :size] = np.where(is_start, slack[:, None], GAP)
    # Rounded down, so that a distance of exactly r matches.
    ratios = (1 - r) / (1 + r) * (1 - 2.0**-50)
    seconds = n_signals * range_seconds(size, m, len(r))
    n_parts = count_tasks(seconds, runner)
    tasks = [(padded, floors, m, ratios, part, n_parts) for part in range(n_parts)]
    return np.sum(list(runner.run(_count_in_part, tasks, seconds)), axis=0)


def _count_in_part(
    samples: Floats, floors: Floats, m: int, ratios: Floats, part: int, n_parts: int
) -> Integers:
    counts = np.zeros((2, len(samples), len(ratios)), np.int64)
    _count(samples, floors, m, ratios, part, n_parts, counts)
    return counts


@kernel
def _count(
    samples: Floats,
    floors: Floats,
    m: int,
    ratios: Floats,
    part: int,
    n_parts: int,
    counts: Integers,
) -> None:
    """A template's floor is the slack, or infinite if there is no such template."""
    size = samples.shape[1] - m - LANES
    for signal in range(len(samples)):
        values, floor = samples[signal], floors[signal]
        shorter, longer = counts[0, signal], counts[1, signal]
        for row in range(part, size, n_parts):
            slack = floor[row]
            for column in range(row + 1, size if slack < GAP else 0, LANES):
                least = most = _apart(values, row, column)
                for offset in range(1, m):
                    apart = _apart(values, row + offset, column + offset)
                    least = where(apart < least, apart, least)
                    most = where(apart > most, apart, most)
                # Nothing is below -1, so these pairs match at neither length.
                least = where(most > load(floor, column, LANES), least + slack, -1.0)
                apart = _apart(values, row + m, column + m)
                next_least = where(apart + slack < least, apart + slack, least)
                next_most = where(apart > most, apart, most)
                for radius in range(len(ratios)):
                    ratio = ratios[radius]
                    shorter[radius] += count_lanes(most * ratio <= least)
                    longer[radius] += count_lanes(next_most * ratio <= next_least)


@inlined
def _apart(values: Floats, row: int, column: int) -> Any:
    return abs(load(values, column, LANES) - values[np.uint64(row)])
