"""Count by running sums where that is the fastest way, and cut their work into tasks.

Their cost depends on the levels and distinct templates of each signal, so those are found first.
Both functions return None if they would take longer than `seconds` for each signal.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.tasks import Runner, count_tasks
from . import costs, running_sums
from .levels import distinct_values
from .ranks import Ranked
from .running_sums import Ranges, Templates

# Finding out may take this share of the time that another kernel needs.
_TRIAL_SHARE = 0.25
# The estimates are rough, so a close call goes to the other kernel.
_LEAST_GAIN = 1.5
# Counts by template and tolerance that one task holds.
_MAX_COUNTS = 1 << 21


class _Work(NamedTuple):
    """Of one signal."""

    templates: Templates
    pieces: list[Ranges]  # of its distinct tolerances
    rows: Integers  # for each tolerance of the grid, which distinct one it is
    seconds: float

    def run(self, function: Callable[..., Any], runner: Runner, *arguments: Any) -> Any:
        """The function's results, with the whole grid along their last axis."""
        tasks = [(self.templates, piece, *arguments) for piece in self.pieces]
        return np.concatenate(list(runner.run(function, tasks, self.seconds)), -1)[..., self.rows]


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, seconds: float, runner: Runner
) -> Integers | None:
    """As `ncm.count_pairs`."""
    if not (works := _plan(signals, tolerances, n_lengths, seconds, runner, per_template=False)):
        return None
    return np.stack([work.run(running_sums.count_pairs, runner, n_lengths) for work in works], 1)


def mean_log_shares(
    signals: Ranked, tolerances: Floats, n_templates: Integers, seconds: float, runner: Runner
) -> Floats | None:
    """As `ncm.mean_log_shares`, to the last bit."""
    n_lengths = n_templates.shape[1]
    if not (works := _plan(signals, tolerances, n_lengths, seconds, runner, per_template=True)):
        return None
    by_signal = zip(works, signals.positions, n_templates, strict=True)
    sums = [work.run(running_sums.sum_log_shares, runner, *rest) for work, *rest in by_signal]
    return np.array(sums) / np.maximum(n_templates, 1)[..., None]


def _plan(
    signals: Ranked,
    tolerances: Floats,
    n_lengths: int,
    seconds: float,
    runner: Runner,
    *,
    per_template: bool,
) -> list[_Work]:
    """The work for every signal, or else none."""
    size, n_tolerances = signals.samples.shape[1], tolerances.shape[1]

    def may_try(n_values: int) -> bool:
        return costs.finding_levels(size, n_values, n_tolerances) < _TRIAL_SHARE * seconds

    if n_lengths > running_sums.MAX_LENGTHS or not may_try(0):
        return []
    works = []
    for ordered, positions, count, grid in zip(*signals.by_rank, tolerances, strict=True):
        values, n_below = distinct_values(ordered, count)
        if len(n_below) > min(size // 2, running_sums.MAX_VALUES) or not may_try(len(n_below)):
            return []
        if costs.sweep(_count_clearly_distinct(values[: len(n_below) - 1])) * _LEAST_GAIN > seconds:
            return []
        levels, ranges, rows = running_sums.find_levels(values, n_below, positions, grid)
        n_rows, n_levels = ranges.low.shape
        templates = running_sums.find_templates(levels)
        n_templates, sweep = len(templates.copies), costs.sweep(n_levels)
        if per_template:
            look_ups = n_rows * costs.logs_from_sums(n_templates, size)
            fewest = n_rows * n_templates / _MAX_COUNTS
        else:
            look_ups, fewest = n_rows * costs.pairs_from_sums(n_templates, n_levels), 1
        # Each piece sweeps again, so it should have at least as much to look up.
        n_pieces = min(count_tasks(look_ups, runner), look_ups / sweep)
        n_pieces = min(math.ceil(max(n_pieces, fewest)), n_rows)
        if (total := n_pieces * sweep + look_ups) * _LEAST_GAIN > seconds:
            return []
        pieces = zip(*(np.array_split(ends, n_pieces) for ends in ranges), strict=True)
        works.append(_Work(templates, [Ranges(*piece) for piece in pieces], rows, total))
    return works


def _count_clearly_distinct(values: Floats) -> int:
    """A guess at the number of levels, which spares most signals the trial."""
    scaled = values / 4  # so that no difference overflows
    return int(np.count_nonzero(np.diff(scaled) > 1e-5 * (scaled[-1:] - scaled[:1])))
