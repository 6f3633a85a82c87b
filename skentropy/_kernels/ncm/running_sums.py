"""Matches in signals with few distinct values, from a table of running sums.

A signal's levels are its distinct values, so a template of three samples is a point in a cube of
levels, and its matches fill a box. A sweep along the third axis keeps a table over the other two:
how many of the templates passed so far lie below each cell in both. Four look-ups then count a
box up to the sweep's place. Equal templates are looked up once, so the work grows with the number
of levels, and hardly with the length of the signal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from .long_signals import TILE
from .ranks import Ranks, find_ranges

MAX_LENGTHS = 3
MAX_VALUES = 2**16 - 1
MAX_LEVELS = 1500  # one sweep, which cannot be interrupted, takes time as their cube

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


def count_pairs(templates: Templates, ranges: Ranges, n_lengths: int) -> Integers:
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
    """Sum `ln(matches / n_templates)` in the order of `bit_rows`; shape (length, tolerance)."""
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
