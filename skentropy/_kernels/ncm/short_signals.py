"""Matches in short signals, from strips of the thresholded matrix held as bits.

Templates i and j match at one more sample if they match, and templates i + 1 and j + 1 do. So
with columns in the order of time, each length is the last one's rows, ANDed with the next row
shifted by a bit, and one table serves every length and tolerance. Every row meets every strip,
which is why long signals are left to `bit_rows`.
"""

from typing import Any

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import Words, full, load, popcount, store, total
from .levels import (
    WORDS,
    Workspace,
    count_on_level,
    find_levels,
    index_strip,
    lowest_levels,
    row_at,
    workspace,
)
from .ranks import Ranked, Ranks, find_ranges


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Integers:
    """The matching pairs of one part's signals, as `ncm.count_pairs` describes them."""
    n_signals, n_tolerances = tolerances.shape
    counts = np.zeros((2, n_signals, n_lengths, n_tolerances), np.int64)
    _count_pairs(*signals.by_rank, tolerances, part, n_parts, counts)
    return counts


def sum_log_shares(
    signals: Ranked, tolerances: Floats, n_templates: Integers, part: int = 0, n_parts: int = 1
) -> Floats:
    """As `bit_rows.sum_log_shares`, to the last bit, for signals of one tile."""
    sums = np.zeros((*n_templates.shape, tolerances.shape[1], 1))
    logs = np.log(np.maximum(np.arange(signals.samples.shape[1] + 1), 1))
    _sum_log_shares(*signals.by_rank, tolerances, n_templates, part, n_parts, logs, sums)
    return sums


@kernel
def _count_pairs(
    ordered: Floats,
    positions: Ranks,
    n_valid: Integers,
    tolerances: Floats,
    part: int,
    n_parts: int,
    counts: Integers,
) -> None:
    size, n_lengths = positions.shape[1] - 1, counts.shape[2]
    space = workspace(size, n_lengths, tolerances.shape[1])
    # Both ways round, as the strips count them: all pairs, and those that are not extendable.
    twice = np.empty(2 * n_lengths + 2, np.int64)
    lost, pairs = twice[:n_lengths], twice[n_lengths:]
    for signal in range(part, len(ordered), n_parts):
        count, nearest_miss = n_valid[signal], -1.0
        n_levels = find_levels(space, ordered[signal], positions[signal], count)
        for radius in range(tolerances.shape[1]):
            tolerance = tolerances[signal, radius]
            if tolerance >= nearest_miss:
                nearest_miss = find_ranges(space.values, n_levels, tolerance, space.low, space.high)
                _count_strips(space, positions[signal], count, n_levels, radius > 0, pairs, lost)
            for length in range(n_lengths):
                counts[0, signal, length, radius] = pairs[length] >> 1
            for length in range(n_lengths - 1):
                counts[1, signal, length, radius] = (pairs[length] - lost[length]) >> 1


@inlined
def _count_strips(
    space: Workspace,
    positions: Ranks,
    count: int,
    n_levels: int,
    is_filled: bool,
    pairs: Integers,
    lost: Integers,
) -> None:
    """A strip meets its own rows, and those before it, which stand for their mirror images too."""
    size, n_lengths = len(positions) - 1, len(lost)
    for length in range(n_lengths):
        pairs[length] = lost[length] = 0
    pairs[1] = pairs[2] = 0  # counted even where they are not asked for
    n_matches = np.int64(-count)
    for level in range(n_levels):
        n_samples = np.int64(space.n_below[level + 1]) - np.int64(space.n_below[level])
        n_matches += n_samples * count_on_level(space, level)
    pairs[0] = n_matches

    stop, table = size, np.int64(0)
    while stop > 0:
        start, owned = index_strip(space, table, positions[:count], stop, n_lengths, is_filled)
        # The rows after the strip count for nothing, but its longer templates run into them.
        n_rows = stop + n_lengths - 1 if stop < size else size
        segments = (np.int64(0), start, 2), (start, stop, 1), (stop, n_rows, 0)
        for first, last, weight in segments:
            n_twos, n_threes = _match_threes(space, table, first, last, owned, n_lengths > 3)
            pairs[1] += weight * n_twos
            pairs[2] += weight * n_threes
        store(space.rows, n_rows * WORDS, full(WORDS, 0, np.uint64))
        for length in range(3, n_lengths):
            for first, last, weight in segments:
                pairs[length] += weight * _lengthen(space.rows, first, last, owned)
        templates = samples = lowest_levels(space, table, n_levels)
        for length in range(1, n_lengths):
            templates &= templates >> 1
            pairs[length] -= _count(templates & owned)  # one with itself is no pair
        _count_last_templates(space, table, positions[count:], samples, owned, lost)
        stop, table = start, table + space.table_step


@inlined
def _match_threes(
    space: Workspace, table: Any, first: Any, last: int, owned: Any, keep: bool
) -> tuple[Any, Any]:
    """Count the matches of rows `[first, last)` at lengths 2 and 3, which is all that m = 2 needs.

    In one pass, since storing the rows of each length would cost more than counting them.
    """
    second = row_at(space, table, first + 1)
    twos = row_at(space, table, first) & second >> 1
    n_twos = n_threes = full(WORDS, 0, np.uint64)
    for row in range(first, last):
        third = row_at(space, table, row + 2)
        next_twos = second & third >> 1
        threes = twos & next_twos >> 1
        n_twos += popcount(twos & owned)
        n_threes += popcount(threes & owned)
        if keep:
            store(space.rows, row * WORDS, threes)
        second, twos = third, next_twos
    return np.int64(total(n_twos)), np.int64(total(n_threes))


@inlined
def _count_last_templates(
    space: Workspace, table: Any, gaps: Ranks, samples: Any, owned: Any, lost: Integers
) -> None:
    """Add the strip's pairs with a template that a gap or the end follows."""
    for gap in gaps:
        bits = templates = samples
        for length in range(len(lost) - 1 if len(lost) <= gap else np.int64(gap)):
            position = np.uint64(gap - 1 - length)
            if space.by_position[position] == space.by_position[gap]:
                break
            bits = row_at(space, table, position) & (bits >> 1 if length else bits)
            templates &= templates >> 1
            # Two templates that both end meet again at the other's gap.
            lost[length] += _count(bits & owned) + _count(bits & templates & owned)
    for length in range(len(lost) - 1):
        longer = samples & samples >> 1
        lost[length] -= _count((samples ^ longer) & owned)  # one with itself is no pair
        samples = longer


@kernel
def _sum_log_shares(
    ordered: Floats,
    positions: Ranks,
    n_valid: Integers,
    tolerances: Floats,
    n_templates: Integers,
    part: int,
    n_parts: int,
    logs: Floats,
    sums: Floats,
) -> None:
    size, n_lengths = positions.shape[1] - 1, n_templates.shape[1]
    space = workspace(size, n_lengths, tolerances.shape[1])
    found = np.empty((n_lengths, size), np.uint32)
    for signal in range(part, len(ordered), n_parts):
        count, nearest_miss = n_valid[signal], -1.0
        n_levels = find_levels(space, ordered[signal], positions[signal], count)
        order = positions[signal, :count]
        for radius in range(tolerances.shape[1]):
            tolerance = tolerances[signal, radius]
            if tolerance < nearest_miss:
                for length in range(n_lengths):
                    sums[signal, length, radius, 0] = sums[signal, length, radius - 1, 0]
                continue
            nearest_miss = find_ranges(space.values, n_levels, tolerance, space.low, space.high)
            for position in range(size if n_templates[signal, 0] else 0):
                found[0, position] = count_on_level(space, space.by_position[position])
            _count_per_template(space, order, radius > 0, found)
            for length in range(n_lengths):
                log_all, log_sum = logs[n_templates[signal, length]], 0.0
                for rank in range(count if n_templates[signal, length] else 0):
                    n_found = found[length, order[rank]]
                    log_sum += logs[n_found] - log_all if n_found > 0 else 0.0
                sums[signal, length, radius, 0] = log_sum


@inlined
def _count_per_template(space: Workspace, positions: Ranks, is_filled: bool, found: Ranks) -> None:
    """Set `found[length - 1, position]`, self-match included, from length 2 on."""
    n_lengths, size = found.shape
    for length in range(1, n_lengths):
        for row in range(size):
            found[length, row] = 0
    stop, table = size, np.int64(0)
    while stop > 0:
        stop, owned = index_strip(space, table, positions, stop, n_lengths, is_filled)
        for row in range(size + 1):
            store(space.rows, row * WORDS, row_at(space, table, row))
        for length in range(1, n_lengths):
            for row in range(size):
                found[length, row] += _count(_lengthen_row(space.rows, row) & owned)
        table += space.table_step


@inlined
def _lengthen(rows: Words, first: Any, last: int, owned: Any) -> Any:
    """Take the rows `[first, last)` to the next length, and count their matches."""
    n_matches = full(WORDS, 0, np.uint64)
    for row in range(first, last):
        n_matches += popcount(_lengthen_row(rows, row) & owned)
    return np.int64(total(n_matches))


@inlined
def _lengthen_row(rows: Words, row: int) -> Any:
    bits = load(rows, row * WORDS, WORDS) & load(rows, (row + 1) * WORDS, WORDS) >> 1
    store(rows, row * WORDS, bits)
    return bits


@inlined
def _count(bits: Any) -> Any:
    return np.int64(total(popcount(bits)))
