"""Lake's count of the pairs of matches that share samples, from which SampEn's error follows."""

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import full, load, total

LANES = 8


def count_overlaps(
    samples: Floats, tolerances: Floats, matches: NDArray[np.uint32], m: int
) -> Floats:
    """The matches at lengths m and m + 1, then the ordered pairs of each that overlap.

    `tolerances` has one for each signal, and `matches` is from `count_matches`. The result has
    shape (4, signal). It holds floats, since the overlaps grow as N ** 3.
    """
    size = samples.shape[1]
    counts, remaining = np.empty((4, len(samples))), np.zeros((4, size + m + LANES))
    _count(samples, tolerances, matches, m, remaining, np.empty(size, np.int32), counts)
    return counts


@kernel
def _count(
    samples: Floats,
    tolerances: Floats,
    matches: NDArray[np.uint32],
    m: int,
    remaining: Floats,
    streaks: NDArray[np.int32],
    counts: Floats,
) -> None:
    """Two matches overlap if they hold templates i and i - d, for a d from 0 to m.

    That gives the product of those templates' numbers of matches. So that a cluster of nearby
    templates is not counted again at each d, the later leaves out its matches among the 2d
    templates before it, and the earlier those among the 2d - 1 after it.
    """
    size = samples.shape[1]
    earlier, later, n_pairs, overlaps = remaining[:2], remaining[2:], counts[:2], counts[2:]
    for signal in range(len(samples)):
        for longer in range(2):
            found, n_others = matches[signal, m - 1 + longer], 0
            for start in range(size):
                others = np.int64(found[start]) - (found[start] > 0)
                earlier[longer, start] = later[longer, start] = others
                n_others += others
            n_pairs[longer, signal] = n_others / 2
            overlaps[longer, signal] = _dot(earlier[longer], later[longer], size) - n_others

        for lag in range(1, 2 * m + 1):
            near = streaks[: size - lag if lag < size else 0]
            _measure_streaks(samples[signal], lag, tolerances[signal], near)
            for longer in range(2):
                _leave_out(later[longer, lag:], near, m + longer)
                if lag % 2 == 0:
                    products = _dot(later[longer, lag // 2 :], earlier[longer], size)
                    overlaps[longer, signal] += 2 * products
                _leave_out(earlier[longer], near, m + longer)


@inlined
def _measure_streaks(
    values: Floats, lag: int, tolerance: float, streaks: NDArray[np.int32]
) -> None:
    """For each start, up to what length its template matches the one `lag` later."""
    shifted = values[lag:]
    for start in range(len(streaks)):
        streaks[start] = -(abs(shifted[start] - values[start]) <= tolerance)
    streak = 0
    for start in range(len(streaks) - 1, -1, -1):
        streak = (streak + 1) & streaks[np.uint64(start)]  # a mask, as a branch would often miss
        streaks[np.uint64(start)] = streak


@inlined
def _leave_out(remaining: Floats, streaks: NDArray[np.int32], length: int) -> None:
    for start in range(len(streaks)):
        remaining[start] -= streaks[start] >= length


@inlined
def _dot(left: Floats, right: Floats, size: int) -> float:
    """Both end in at least `LANES` zeros."""
    sums = full(LANES, 0, np.float64)
    for start in range(0, size, LANES):
        sums += load(left, start, LANES) * load(right, start, LANES)
    return total(sums)
