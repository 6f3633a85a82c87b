"""Choose a kernel for sums of similarities, and cut its work into tasks.

Where the sweeps of `factorised` serve, each signal takes them or not by its own templates alone, so
that its result does not depend on its batch. `all_pairs` takes over wherever the sweeps'
error, which is absolute, could matter against the sum.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..ncm import costs
from ..runtime.tasks import Runner, count_tasks
from . import all_pairs, factorised
from .factorised import ERROR, Expansion, expansion_for, order_by
from .templates import Templates, merge_equal

# Of a sum. An entropy is the logarithm of a ratio of two, and so is within 1e-9.
_RELATIVE_ERROR = 4e-10
# By number of coordinates: with fewer distinct templates, it is quicker to visit every pair.
_FEWEST_TO_SWEEP = {1: 64, 3: 320}
_FEWEST_WITH_OUTLIERS = 1500  # as those need two visits to pairs beside the sweeps
_SWEEP_SECONDS = 6e-8  # for each coordinate of a template
_SHARED_SECONDS = 0.02  # shorter steps of a sweep are not worth starting workers for


class Similarity(NamedTuple):
    """A function of the distance: one of the kernel's shapes, and its power."""

    shape: int
    n: float

    def can_sweep(self, n_coordinates: int) -> bool:
        is_expanded = self.shape == all_pairs.EXPONENTIAL and self.n in (1, 2)
        return is_expanded and n_coordinates in _FEWEST_TO_SWEEP

    def seconds(self, size: int, length: int) -> float:
        """Roughly, for the pairs among `size` templates."""
        n_coordinates = length if length > 2 else 1
        by_pairs = _pair_seconds(size, n_coordinates, self.n)
        if self.can_sweep(n_coordinates):
            return min(by_pairs, _SWEEP_SECONDS * size * n_coordinates)
        return by_pairs


def sum_within(templates: Templates, similarity: Similarity, runner: Runner) -> Floats:
    """By signal, the sum over all pairs of its templates, which are centred, and are used up."""
    n_coordinates = templates.coordinates.shape[1]
    n_pairs = templates.counts * (templates.counts - 1) / 2
    if not n_coordinates:
        return n_pairs
    if not similarity.can_sweep(n_coordinates):
        return _visit_pairs(templates, similarity, runner)
    limit = expansion_for(similarity.n).limit
    points, sums, extent = merge_equal(templates, limit)
    has_copies = sums.any()
    is_done = points.counts >= _fewest_to_sweep(n_coordinates, extent, limit)
    if is_done.any():
        swept = _sweep(points.of_signals(is_done), extent, similarity, runner)
        is_done &= ERROR * n_pairs <= _RELATIVE_ERROR * (sums + swept)
        sums += np.where(is_done, swept, 0)
        points = points.of_signals(~is_done)
    if is_done.all():
        return sums
    rest = points if has_copies else Templates(points.coordinates, points.counts)
    return sums + _visit_pairs(rest, similarity, runner)


def sum_between(
    first: Templates, second: Templates, similarity: Similarity, runner: Runner
) -> Floats:
    """By signal, the sum over all pairs of one centred template from each. Both are used up."""
    n_coordinates = first.coordinates.shape[1]
    if not n_coordinates:
        return (first.counts * second.counts).astype(np.float64)
    if not similarity.can_sweep(n_coordinates):
        return _visit_pairs(first, similarity, runner, second)
    n_pairs = (first.counts + second.counts) ** 2.0  # that the three sweeps meet, at most
    limit = expansion_for(similarity.n).limit
    (first, _, extent), (second, _, other) = merge_equal(first, limit), merge_equal(second, limit)
    extent = np.maximum(extent, other)
    fewest = _fewest_to_sweep(n_coordinates, extent, limit)
    is_done = first.counts * second.counts > fewest * (first.counts + second.counts)
    sums = np.zeros(len(is_done))
    if is_done.any():
        # The pairs of both together, less those within each.
        both, in_first, in_second = (
            _sweep(points.of_signals(is_done), extent, similarity, runner)
            for points in (_joined(first, second), first, second)
        )
        swept = both - (in_first + in_second)
        is_done &= ERROR * n_pairs <= _RELATIVE_ERROR * swept
        sums = np.where(is_done, swept, 0)
    return sums + _visit_pairs(first.of_signals(~is_done), similarity, runner, second)


def _fewest_to_sweep(n_coordinates: int, extent: Floats, limit: float) -> Integers:
    return np.where(extent > limit, _FEWEST_WITH_OUTLIERS, _FEWEST_TO_SWEEP[n_coordinates])


def _joined(first: Templates, second: Templates) -> Templates:
    coordinates, weights = (
        np.concatenate([first[field], second[field]], axis=-1) for field in (0, 2)
    )
    exist = np.hstack([first.exist(), second.exist()])
    return Templates(coordinates, exist.sum(axis=1), weights).select(exist)


def _sweep(points: Templates, extent: Floats, similarity: Similarity, runner: Runner) -> Floats:
    """The sums over pairs of distinct points; NaN where too many are outliers for it to pay.

    Outliers, past the expansion's limit, are within reach only of points on the rim. So their
    pairs are those of the rim, less those of its part inside the limit.
    """
    expansion = expansion_for(similarity.n)
    has_outliers = (extent > expansion.limit) & (points.counts > 0)
    if not has_outliers.any():
        return _sweep_inliers(points, expansion, runner)
    exist = points.exist()
    sizes = np.abs(points.coordinates).max(axis=1)
    rim = exist & (sizes > expansion.limit - expansion.reach) & has_outliers[:, None]
    pays: NDArray[np.bool_] = 4 * rim.sum(axis=1) <= points.counts
    if not (pays & (points.counts > 0)).any():
        return np.full(len(pays), np.nan)
    rim &= pays[:, None]
    inside = exist & (sizes <= expansion.limit) & pays[:, None]
    sums = _visit_pairs(points.select(rim), similarity, runner)
    sums -= _visit_pairs(points.select(rim & inside), similarity, runner)
    return np.where(pays, sums + _sweep_inliers(points.select(inside), expansion, runner), np.nan)


def _sweep_inliers(points: Templates, expansion: Expansion, runner: Runner) -> Floats:
    coordinates, counts, _ = points
    sides = range(coordinates.shape[1])
    seconds = _SWEEP_SECONDS * len(sides) * int(counts.sum())

    def run(function: Callable[..., Any], tasks: list[tuple[Any, ...]]) -> list[Any]:
        if seconds < _SHARED_SECONDS:
            return [function(*task) for task in tasks]
        return list(runner.run(function, tasks, seconds / 2))

    orders = run(order_by, [(coordinates, counts, side, side == 2) for side in sides])
    if len(sides) == 1:
        return run(factorised.sum_along_line, [(*points, orders[0], expansion)])[0]
    a, b, c = run(factorised.sum_side, [(*points, orders, side, expansion) for side in sides])
    return a + b + c


def _visit_pairs(
    templates: Templates, similarity: Similarity, runner: Runner, others: Templates | None = None
) -> Floats:
    coordinates, counts, weights = templates
    return sum_similarities(
        coordinates, counts, similarity.n, runner, similarity.shape, weights, others
    )


def sum_similarities(
    templates: Floats,
    counts: Integers,
    n: float,
    runner: Runner,
    shape: int = all_pairs.EXPONENTIAL,
    weights: Floats | None = None,
    others: Templates | None = None,
) -> Floats:
    """By signal, the sum of `all_pairs.sum_similarities`, which takes any templates."""
    size = int(counts.max())
    n_rows = size if others is None else 2 * int(others.counts.max())
    seconds = _pair_seconds(size, templates.shape[1], n) * (n_rows + 64) / (size + 64)
    seconds *= np.count_nonzero(counts)
    n_parts = max(min(count_tasks(seconds, runner), -(-size // all_pairs.STRIP)), 1)
    tasks = [(templates, counts, n, p, n_parts, shape, weights, others) for p in range(n_parts)]
    by_strip = sum(runner.run(all_pairs.sum_similarities, tasks, seconds))
    # One after the other, so that the empty strips of a longer signal in the batch change nothing.
    return np.add.accumulate(by_strip, axis=1)[:, -1]


def _pair_seconds(size: int, n_coordinates: int, n: float) -> float:
    return costs.fuzzy(size, n_coordinates) * (1 if n == int(n) else 3)
