"""Matches in signals with few distinct values, from a table of running sums.

A signal's levels are its distinct values, so a template of three samples is a point in a cube of
levels, and its matches fill a box. A sweep along the third axis keeps a table over the other two:
how many of the templates passed so far lie below each cell in both. Four look-ups then count a
box up to the sweep's place. Equal templates are looked up once, so the work grows with the number
of levels, and hardly with the length of the signal.

The cost depends on the levels and distinct templates of each signal, so those are found first.
`count_pairs` and `mean_log_shares` return None if they would take longer than `seconds` a signal.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner, count_tasks
from . import costs
from .long_signals import TILE
from .ranks import Ranked, Ranks, find_ranges
from .short_signals import distinct_values

# Finding out may take this share of the time that another kernel needs.
_TRIAL_SHARE = 0.25
# The estimates are rough, so a close call goes to the other kernel.
_LEAST_GAIN = 1.5
# Counts by template and tolerance that one task holds.
_MAX_COUNTS = 1 << 21

MAX_LENGTHS = 3  # the axes of the cube
MAX_VALUES = 2**16 - 1  # levels are uint16, and a gap has the last

Levels = NDArray[np.uint16]


class Templates(NamedTuple):
    """The distinct templates of three samples, in the order of their last sample."""

    levels: Levels  # by coordinate and template; a gap has the level after the last
    copies: Ranks
    places: Ranks  # for each of the templates that they were drawn from, which one it is


class Ranges(NamedTuple):
    """By tolerance and level, the levels `[low, high)` that match. A gap matches none."""

    low: Levels
    high: Levels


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
    return np.stack([work.run(count_from_sums, runner, n_lengths) for work in works], 1)


def mean_log_shares(
    signals: Ranked, tolerances: Floats, n_templates: Integers, seconds: float, runner: Runner
) -> Floats | None:
    """As `ncm.mean_log_shares`, to the last bit."""
    n_lengths = n_templates.shape[1]
    if not (works := _plan(signals, tolerances, n_lengths, seconds, runner, per_template=True)):
        return None
    by_signal = zip(works, signals.positions, n_templates, strict=True)
    sums = [work.run(sum_log_shares, runner, *rest) for work, *rest in by_signal]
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

    if n_lengths > MAX_LENGTHS or not may_try(0):
        return []
    works = []
    for ordered, positions, count, grid in zip(*signals.by_rank, tolerances, strict=True):
        values, n_below = distinct_values(ordered, count)
        if len(n_below) > min(size // 2, MAX_VALUES) or not may_try(len(n_below)):
            return []
        if costs.sweep(_count_clearly_distinct(values[: len(n_below) - 1])) * _LEAST_GAIN > seconds:
            return []
        levels, ranges, rows = find_levels(values, n_below, positions, grid)
        n_rows, n_levels = ranges.low.shape
        templates = find_templates(levels)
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


def find_levels(
    values: Floats, n_below: Integers, positions: Ranks, tolerances: Floats
) -> tuple[Levels, Ranges, Integers]:
    """One signal's level by position, the ranges, and the row of those for each tolerance.

    It takes what `distinct_values` gives.
    Values that no tolerance tells apart share a level, as those do that differ by rounding alone.
    Tolerances that select the same pairs share a row.
    """
    size = len(positions)  # with the gap that ends every signal
    ends = np.empty((2, len(tolerances), len(n_below)), np.uint16)
    rows, is_end = np.empty(len(tolerances), np.int64), np.zeros(len(n_below), bool)
    _find_all_ranges(values, tolerances, np.empty((2, len(values)), np.uint32), ends, rows, is_end)
    # Neighbours between which no range ends match the same values at every tolerance.
    merged, ends = (is_end.cumsum() - 1).astype(np.uint16), ends[:, : rows[-1] + 1]
    if not is_end.all():
        ends = merged.take(ends.compress(is_end, axis=2))
    levels = np.empty(size, np.uint16)
    levels[positions] = merged.repeat(np.diff(n_below, append=size))
    return levels, Ranges(*ends), rows


@kernel
def _find_all_ranges(
    values: Floats,
    tolerances: Floats,
    scratch: Ranks,
    ends: Levels,
    rows: Integers,
    is_end: NDArray[np.bool_],
) -> None:
    low, high = scratch[0], scratch[1]
    row, nearest_miss = -1, -1.0
    for radius in range(len(tolerances)):
        if tolerances[radius] >= nearest_miss:
            row += 1
            nearest_miss = find_ranges(values, len(is_end) - 1, tolerances[radius], low, high)
            for level in range(len(is_end)):
                ends[0, row, level], ends[1, row, level] = low[level], high[level]
                is_end[low[level]] = is_end[high[level]] = True
        rows[radius] = row


def find_templates(levels: Levels) -> Templates:
    """Those that start at each sample, whether or not they run into a gap."""
    padded = np.append(levels, levels[-1])
    return _distinct(np.array([padded[:-2], padded[1:-1], padded[2:]]), None)


def _distinct(levels: Levels, copies: Ranks | None) -> Templates:
    order = np.lexsort(levels)
    ordered = levels.take(order, axis=1)
    is_new = np.ones(len(order), bool)
    is_new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    places = np.empty(len(order), np.uint32)
    places[order] = is_new.cumsum(dtype=np.uint32) - 1
    return Templates(
        ordered.compress(is_new, axis=1), np.bincount(places, copies).astype(np.uint32), places
    )


def _shortened(templates: Templates, length: int, copies: Ranks) -> Templates:
    """Their first one or two samples, as points on the lowest plane of the cube."""
    first, last = templates.levels[0], templates.levels[length - 1]
    return _distinct(np.array([first, last, np.zeros_like(first)]), copies)


def count_from_sums(templates: Templates, ranges: Ranges, n_lengths: int) -> Integers:
    """The matching pairs, as `ncm.count_pairs` describes them; shape (2, length, tolerance)."""
    counts = np.zeros((2, n_lengths, len(ranges.low)), np.int64)
    exists = np.logical_and.accumulate(templates.levels < ranges.low.shape[1] - 1)
    for length in range(1, min(n_lengths, 2) + 1):
        for extra in range(1 + (length < n_lengths)):
            copies = templates.copies * exists[length - 1 + extra]
            shorter = _shortened(templates, length, copies)
            matches = _count_below(shorter, ranges, np.ones_like(ranges.low), each=False)
            counts[extra, length - 1] = (matches[:, 0] - int(copies.sum())) // 2
    if n_lengths == 3:
        # Of a pair that stops matching at the third sample, one is too far below the other there.
        counts[0, 2] = counts[1, 1] - _count_below(templates, ranges, ranges.low, each=False)[:, 0]
    return counts


def count_matches(templates: Templates, ranges: Ranges, length: int) -> Integers:
    """How many templates match each at this length, itself included; by tolerance and template."""
    if length == 3:
        below, through = np.split(_count_below(templates, ranges, np.vstack(ranges)), 2)
        return through - below
    shorter = _shortened(templates, length, templates.copies)
    return _count_below(shorter, ranges, np.ones_like(ranges.low)).take(shorter.places, axis=1)


def sum_log_shares(
    templates: Templates, ranges: Ranges, positions: Ranks, n_templates: Integers
) -> Floats:
    """Sum `ln(matches / n_templates)` in the order of `long_signals`; shape (length, tolerance)."""
    size = len(templates.places)
    sums = np.zeros((len(n_templates), len(ranges.low), -(-size // TILE)))
    logs = np.log(np.maximum(np.arange(size + 1), 1))
    by_rank = templates.places.take(positions[:size])
    for index in np.flatnonzero(n_templates).tolist():
        matches = count_matches(templates, ranges, index + 1)
        terms = np.where(matches, logs.take(matches) - logs[n_templates[index]], 0.0)
        _sum_by_tile(terms, by_rank, sums[index])
    return sums.sum(axis=-1)


@kernel
def _sum_by_tile(terms: Floats, by_rank: Ranks, sums: Floats) -> None:
    for row in range(len(terms)):
        for tile in range(sums.shape[1]):
            tile_sum = 0.0
            for template in by_rank[tile * TILE : (tile + 1) * TILE]:
                tile_sum += terms[row, template]
            sums[row, tile] = tile_sum


def _count_below(
    templates: Templates, ranges: Ranges, limits: Levels, *, each: bool = True
) -> Integers:
    """Count the templates that match one in two samples, and whose third is below a limit.

    `limits` go by tolerance and by the level of that one's own third sample, and may run through
    the tolerances more than once. The result has a row for each of theirs, and a column for each
    template or else one for the sum over all copies.
    """
    n_levels = ranges.low.shape[1]
    starts = np.searchsorted(templates.levels[2], np.arange(n_levels + 1, dtype=np.uint16))
    table = np.zeros((n_levels + 2, n_levels + 1), np.uint32)
    counts = np.zeros((len(limits), len(templates.copies) if each else 1), np.int64)
    due = np.zeros(len(limits), np.int64)
    _sweep(templates.levels, templates.copies, starts, *ranges, limits, each, due, table, counts)
    return counts


@kernel
def _sweep(
    levels: Levels,
    copies: Ranks,
    starts: Integers,
    low: Levels,
    high: Levels,
    limits: Levels,
    each: bool,
    due: Integers,
    table: Ranks,
    counts: Integers,
) -> None:
    """Limits rise with the level, so `due` can hold the next level to look up in each row."""
    gap, firsts, middles = low.shape[1] - 1, levels[0], levels[1]
    for passed in range(1, gap + 1):
        _add_to_table(middles, firsts, copies, starts[passed - 1], starts[passed], table)
        for row in range(len(limits)):
            lows, highs = low[row % len(low)], high[row % len(low)]
            while due[row] < gap and limits[row, due[row]] == 0:
                due[row] += 1
            start = starts[due[row]]
            while due[row] < gap and limits[row, due[row]] == passed:
                due[row] += 1
            n_matches = np.int64(0)
            for index in range(start, starts[due[row]]):
                template = np.uint64(index)
                top, bottom = lows[middles[template]], highs[middles[template]]
                left, right = lows[firsts[template]], highs[firsts[template]]
                inside = np.int64(table[bottom, right]) - np.int64(table[top, right])
                inside -= np.int64(table[bottom, left]) - np.int64(table[top, left])
                n_matches += inside * np.int64(copies[template])
                if each:
                    counts[row, template] = inside
            if not each:
                counts[row, 0] += n_matches


@inlined
def _add_to_table(
    rows: Levels, columns: Levels, copies: Ranks, start: int, stop: int, table: Ranks
) -> None:
    """Add the templates `[start, stop)`, in the order of their rows. The last row is spare."""
    if start == stop:
        return
    added, leftmost = table[-1], table.shape[1]
    for column in range(len(added)):
        added[column] = 0
    for row in range(rows[start] + 1, len(table) - 1):
        while start < stop and rows[start] < row:
            leftmost = columns[start] + 1 if columns[start] < leftmost else leftmost
            right, n_copies = added[columns[start] + 1 :], copies[start]
            for column in range(len(right)):
                right[column] += n_copies
            start += 1
        cells, right = table[row, leftmost:], added[leftmost:]
        for column in range(len(right)):
            cells[column] += right[column]
