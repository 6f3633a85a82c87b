"""Sums of similarities in windows that overlap and share one tolerance, each pair visited once.

A template that enters a window is compared with the earlier ones in it, and each similarity is
credited to the earlier of the two, which takes it along when it leaves. A window's sum is that of
its templates' credits. Nothing is ever subtracted, so rounding errors cannot build up.
"""

from typing import Any

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import aligned, full, load, multiply_add, store, total, view, where
from .all_pairs import EXPONENTIAL, LANES, similarity_of, to_power
from .choose import Similarity


def seconds(length: int, n: float, n_samples: int, n_windows: int, size: int) -> float:
    """Roughly, for `sum_similarities` on windows of `size` among so many samples."""
    for_a_pair = (0.55 + 0.08 * length) * (1 if n == int(n) else 3)
    n_pairs = (n_samples - size / 2) * (size + LANES)
    return 1e-9 * (20 * n_samples + for_a_pair * n_pairs + 0.05 * size * n_windows)


def sum_similarities(
    templates: Floats, similarity: Similarity, firsts: Integers, stops: Integers
) -> Floats:
    """Each window's sum over the pairs of its `templates`, of shape (coordinate, template).

    A window holds those from its first to before its stop. Neither may decrease from one window to
    the next.
    """
    n_coordinates, n_templates = templates.shape
    if not n_coordinates:
        return (stops - firsts) * (stops - firsts - 1) / 2
    # With a power of two, all coordinates would compete for one set of the cache.
    width = (n_templates // LANES + 1) * LANES + 8
    columns, credits = aligned(n_coordinates * width, np.float64), aligned(width, np.float64)
    columns[:], credits[:] = np.inf, 0
    # None is a type, so the defaults get a kernel of their own, as in `all_pairs`.
    shape, n = similarity
    form = None if shape == EXPONENTIAL else shape, None if similarity == (EXPONENTIAL, 2) else n
    sums = np.empty(len(firsts))
    _sum_similarities(np.ascontiguousarray(templates), *form, firsts, stops, columns, credits, sums)
    return sums


@kernel
def _sum_similarities(
    templates: Floats,
    shape: int | None,
    n: float | None,
    firsts: Integers,
    stops: Integers,
    columns: Floats,
    credits: Floats,
    sums: Floats,
) -> None:
    """`columns` has the templates of the window. The rest are infinitely far: not at all alike."""
    first = stop = np.int64(0)
    for window in range(len(firsts)):
        for leaving in range(first, firsts[window]):
            columns[leaving], credits[leaving] = np.inf, 0.0
        first = firsts[window]
        start = first // LANES * LANES
        for row in range(max(first, stop), stops[window]):
            for column in range(start, row, LANES):
                distance = _distances(templates, np.uint64(row), columns, len(credits), column)
                scale, fraction = similarity_of(to_power(distance, n), shape)
                store(credits, column, multiply_add(scale, fraction, load(credits, column, LANES)))
            for coordinate in range(len(templates)):
                columns[coordinate * len(credits) + row] = templates[coordinate, row]
        stop = stops[window]
        window_sum = full(LANES, 0, np.float64)
        for column in range(start, stop, LANES):
            window_sum += load(credits, column, LANES)
        sums[window] = total(window_sum)


@inlined
def _distances(templates: Floats, row: Any, columns: Floats, width: int, column: int) -> Any:
    # Floats that are not negative order as their bits do, and integers compare faster.
    farthest = view(abs(load(columns, column, LANES) - templates[0, row]), np.int64)
    for coordinate in range(1, len(templates)):
        apart = load(columns, coordinate * width + column, LANES) - templates[coordinate, row]
        bits = view(abs(apart), np.int64)
        farthest = where(bits > farthest, bits, farthest)
    return view(farthest, np.float64)
