"""Choose a kernel, cut its work into tasks, and add up what they return."""

from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.tasks import BRIEF_SECONDS, Runner, count_tasks
from . import (
    costs,
    dense_grid,
    dense_grid_long,
    few_values,
    long_signals,
    medium_signals,
    nearest,
    short_signals,
)
from .ranks import Ranked, Ranks

# Samples times tolerances times lengths, below which a look at the signal does not pay.
_BRIEF_CELLS = 100_000
_SIGNALS_SURVEYED = 8  # a batch's signals are alike, and a wrong guess costs only time


class _Survey(NamedTuple):
    """What the kernels' costs depend on, judged by a few signals."""

    n_distinct: int  # tolerances that select different pairs
    share: float  # of the pairs of samples that match, over those tolerances
    levels: float  # distinct values over samples
    n_values: int  # distinct values in one signal


def count_pairs(signals: Ranked, tolerances: Floats, n_lengths: int, runner: Runner) -> Integers:
    """Count unordered matching pairs of templates, at lengths 1 to `n_lengths`.

    `tolerances` has an ascending row for each signal. The result has shape
    (2, signal, length, tolerance): first the pairs among all templates, then those among the
    templates that one more sample extends (left at zero for the last length).
    """
    n_signals, n_tolerances = tolerances.shape
    size = signals.samples.shape[1]
    survey = _survey(signals, tolerances, n_lengths)
    kernel, seconds = _pair_kernel(size, n_lengths, n_tolerances, survey)
    if n_tolerances > 1 and seconds > BRIEF_SECONDS:
        counts = few_values.count_pairs(signals, tolerances, n_lengths, seconds, runner)
        if counts is not None:
            return counts
    if kernel is dense_grid and tolerances[:, 1].any() and not tolerances[:, 0].any():
        # With a bin that ends at zero, every tie would take the slow way through `dense_grid`.
        pieces = tolerances[:, :1].copy(), tolerances[:, 1:].copy()
        return np.concatenate([count_pairs(signals, p, n_lengths, runner) for p in pieces], axis=3)
    seconds *= n_signals
    max_pieces = 1 if kernel in (dense_grid, dense_grid_long) else survey.n_distinct
    return _over_grid(
        kernel.count_pairs, signals, tolerances, n_lengths, seconds, max_pieces, runner, axis=3
    )


def pair_seconds(signals: Ranked, tolerances: Floats, n_lengths: int) -> float:
    """Roughly how long `count_pairs` takes for one of the signals."""
    survey = _survey(signals, tolerances, n_lengths)
    return _pair_kernel(signals.samples.shape[1], n_lengths, tolerances.shape[1], survey)[1]


def count_matches(signals: Ranked, tolerances: Floats, n_lengths: int, runner: Runner) -> Ranks:
    """How many templates match each, itself included, at one tolerance for each signal.

    The result has shape (signal, length, position), and is zero where no template starts.
    """
    n_signals, size = signals.samples.shape
    grid = np.ascontiguousarray(tolerances).reshape(n_signals, 1)
    share = _survey(signals, grid, n_lengths).share
    seconds = n_signals * costs.long_signals_per_template(size, n_lengths, share)
    return _over_grid(
        long_signals.count_matches, signals, grid, n_lengths, seconds, 1, runner, axis=0
    )


def mean_log_shares(
    signals: Ranked, tolerances: Floats, n_templates: Integers, runner: Runner
) -> Floats:
    """ApEn's phi: the mean log of the share of templates that match each, itself included.

    `n_templates` has shape (signal, length), and the result (signal, length, tolerance). It is
    zero, at no cost, where `n_templates` is.
    """
    survey = _survey(signals, tolerances, n_templates.shape[1])
    kernel, seconds = _log_kernel(signals.samples.shape[1], n_templates.shape[1], survey.share)
    seconds *= survey.n_distinct
    if tolerances.shape[1] > 1 and seconds > BRIEF_SECONDS:
        phi = few_values.mean_log_shares(signals, tolerances, n_templates, seconds, runner)
        if phi is not None:
            return phi
    work = kernel.sum_log_shares, signals, tolerances, n_templates
    sums = _over_grid(*work, seconds * len(tolerances), survey.n_distinct, runner, axis=2)
    return sums.sum(axis=-1) / np.maximum(n_templates, 1)[..., None]


def _log_kernel(size: int, n_lengths: int, share: float) -> tuple[ModuleType, float]:
    """A kernel for `mean_log_shares`, and its seconds for one signal and tolerance."""
    seconds = costs.short_signals_per_template(size, n_lengths)
    # Chosen whatever the tolerances, so that a search over them compiles one kernel only.
    if seconds > costs.long_signals_per_template(size, n_lengths, costs.typical_share(1)):
        return long_signals, costs.long_signals_per_template(size, n_lengths, share)
    return short_signals, seconds


def tolerance_for(signals: Ranked, length: int, n_pairs: int, runner: Runner) -> Floats:
    """The smallest tolerance at which `n_pairs` pairs of templates match; infinite for none."""
    seconds = len(signals.samples) * costs.nearest(signals.samples.shape[1])
    n_parts = count_tasks(seconds, runner)
    tasks = [(signals, length, n_pairs, part, n_parts) for part in range(n_parts)]
    distances = np.hstack(list(runner.run(nearest.smallest_distances, tasks, seconds)))
    return np.sort(distances, axis=1)[:, n_pairs - 1]


@lru_cache
def _pair_kernel(
    size: int, n_lengths: int, n_tolerances: int, survey: _Survey
) -> tuple[ModuleType, float]:
    """The fastest kernel, and its seconds for one signal."""
    seconds = {
        short_signals: costs.short_signals(size, n_lengths, survey.n_distinct, survey.levels),
        medium_signals: n_tolerances * costs.medium_signals(size, n_lengths, survey.share),
        long_signals: survey.n_distinct * costs.long_signals(size, n_lengths, survey.share),
        dense_grid: costs.dense_grid(size, n_lengths, n_tolerances),
        dense_grid_long: costs.dense_grid_long(
            size, n_lengths, survey.n_distinct, survey.share, survey.n_values
        ),
    }
    return min(seconds.items(), key=lambda item: item[1])


def _survey(signals: Ranked, tolerances: Floats, n_lengths: int) -> _Survey:
    n_signals, size = signals.samples.shape
    if tolerances.size * size * n_lengths < _BRIEF_CELLS or not signals.n_valid[0]:
        return _typical_survey(size, tolerances.shape[1])
    rows = slice(0, n_signals, n_signals // _SIGNALS_SURVEYED + 1)
    grids = list(map(_distinct, tolerances[rows], signals.resolution[rows]))
    ordered = signals.ordered[rows]
    quantiles = ordered[0, : signals.n_valid[0] : size // 32 + 1]
    distances = np.sort(np.abs(quantiles[:, None] - quantiles), axis=None)
    n_values = mean_values = _count_values(ordered) // len(ordered)
    if size > dense_grid_long.MAX_VALUES:  # any one signal may have too many values to number
        n_values = max(map(_count_values, signals.ordered))
    return _Survey(
        sum(map(len, grids)) // len(grids),
        np.searchsorted(distances, grids[0], side="right").mean() / distances.size,
        mean_values / size,
        n_values,
    )


def _count_values(ordered: Floats) -> int:
    return int(np.count_nonzero(ordered[..., 1:] > ordered[..., :-1]))


@lru_cache
def _typical_survey(size: int, n_tolerances: int) -> _Survey:
    return _Survey(n_tolerances, costs.typical_share(n_tolerances), 1.0, size)


def _distinct(grid: Floats, resolution: float) -> Floats:
    """The tolerances that each reach one more step of a quantised signal."""
    if not resolution or len(grid) == 1:
        return grid
    with np.errstate(over="ignore"):
        steps = np.floor(grid / resolution)
    return grid[np.append(True, steps[1:] > steps[:-1])]


def _over_grid(
    kernel: Callable[..., Any],
    signals: Ranked,
    tolerances: Floats,
    lengths: int | Integers,
    seconds: float,
    max_pieces: int,
    runner: Runner,
    *,
    axis: int,
) -> Any:
    """Run a kernel on up to `max_pieces` pieces of the grid, each in as many parts as it takes."""
    n_tasks = count_tasks(seconds, runner)
    if n_tasks == 1 and seconds < BRIEF_SECONDS:  # too brief to move a progress bar
        return kernel(signals, tolerances, lengths)
    if n_tasks == 1:
        (result,) = runner.run(kernel, [(signals, tolerances, lengths)], seconds)
        return result
    pieces = np.array_split(tolerances, min(n_tasks, max_pieces), axis=1)
    n_parts = -(-n_tasks // len(pieces))
    tasks = [
        (signals, np.ascontiguousarray(piece), lengths, part, n_parts)
        for piece in pieces
        for part in range(n_parts)
    ]
    totals: list[Any] = [0] * len(pieces)
    for index, result in enumerate(runner.run(kernel, tasks, seconds)):
        totals[index // n_parts] += result
    return np.concatenate(totals, axis=axis)
