"""Matches in short signals, from strips of the thresholded matrix held as bits.

Templates i and j match at one more sample if they match, and templates i + 1 and j + 1 do. So
with columns in the order of time, each length is the last one's rows, ANDed with the next row
shifted by a bit, and one table serves every length and tolerance. Every row meets every strip,
which is why long signals are left to `long_signals`.

A signal's levels are its distinct values. For a strip, entry k of a table holds the bits of the
columns on the k lowest levels, so a row is the difference of two entries, at any tolerance.
The words of an entry overlap by as many columns as the longest template needs, and each word
counts only the columns that it owns.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import Words, aligned_words, full, load, popcount, store, total, where
from .ranks import GAP, STRIDE, Ranked, Ranks, find_ranges

WORDS = 4  # one AVX2 register
MAX_LENGTHS = 32  # with more, the words of an entry would be mostly overlap

_WORD_NUMBERS = np.arange(WORDS, dtype=np.uint64)
_ALL_BITS = np.uint64(2**64 - 1)


class Workspace(NamedTuple):
    values: Floats  # by level, then gaps
    n_below: Ranks  # by level: how many samples are lower
    low: Ranks  # by level: the range of levels that match it
    high: Ranks
    by_rank: Ranks  # each sample's level
    by_position: Ranks  # the same, and one past the highest at a gap
    rows: Words  # by position: a strip's columns that match it at the present length
    tables: Words  # a table goes by the place of its first word
    table_step: int  # to the next strip's; 0 if they take turns in one place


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
    """As `long_signals.sum_log_shares`, to the last bit, for signals of one tile."""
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


def distinct_values(ordered: Floats, count: int) -> tuple[Floats, Integers]:
    """One sorted signal's values by level, then gaps; and how many samples lie below each level."""
    n_below = np.flatnonzero(np.append(True, ordered[1 : count + 1] > ordered[:count]))
    return np.append(ordered[n_below], np.full(STRIDE, GAP)), n_below


@inlined
def workspace(size: int, n_lengths: int, n_tolerances: int) -> Workspace:
    """Room for one table, or for those of all strips if they will serve several tolerances."""
    n_tables = size // (WORDS * (65 - n_lengths)) + 1 if n_tolerances > 1 else 1
    n_values, n_words = size + STRIDE, (size + 1) * WORDS
    ranks = np.empty((5, n_values), np.uint32)
    words = aligned_words((n_tables + 1) * n_words)
    return Workspace(
        np.empty(n_values, np.float64),
        ranks[0],
        ranks[1],
        ranks[2],
        ranks[3],
        ranks[4],
        words[:n_words],
        words[n_words:],
        n_words if n_tables > 1 else 0,
    )


@inlined
def find_levels(space: Workspace, ordered: Floats, positions: Ranks, count: int) -> Any:
    """Give each sample its level, and return how many there are."""
    level = np.uint64(0)
    space.n_below[0] = 0
    for rank in range(count):
        value = space.values[level] = ordered[rank]
        space.by_rank[rank] = space.by_position[positions[rank]] = level
        space.n_below[level + np.uint64(1)] = rank + 1
        level += np.uint64(ordered[rank + 1] > value)
    for rank in range(count, len(positions)):
        space.by_position[positions[np.uint64(rank)]] = level
    space.by_position[len(positions)] = level  # rows are read one further ahead
    store(space.values, level, full(STRIDE, GAP, np.float64))
    return np.int64(level)


@inlined
def index_strip(
    space: Workspace, table: Any, positions: Ranks, stop: int, n_lengths: int, is_filled: bool
) -> tuple[int, Any]:
    """Fill the table of the strip that ends at `stop`; return its start and the bits it owns.

    `positions` are those of the samples that are no gap, by rank.
    """
    per_word = 65 - n_lengths
    # No column follows the signal's last word, so that one owns all of its bits.
    is_last = stop == len(space.values) - STRIDE
    start = stop - WORDS * per_word - (n_lengths - 1) * is_last
    words = load(_WORD_NUMBERS, 0, WORDS)
    owned = full(WORDS, _ALL_BITS >> np.uint64(n_lengths - 1), np.uint64)
    owned = where(words < WORDS - is_last, owned, _ALL_BITS)

    first_columns = words * per_word + start
    bits = full(WORDS, 0, np.uint64)
    store(space.tables, table, bits)
    for rank in range(0 if is_filled else len(positions)):
        # Unsigned, so the words past the column see a huge shift, as those before it do.
        shift = full(WORDS, positions[rank], np.uint64) - first_columns
        bits |= where(shift < 64, full(WORDS, 1, np.uint64) << shift, 0)
        store(space.tables, table + (space.by_rank[rank] + 1) * WORDS, bits)
    return start if start > 0 else 0, owned


@inlined
def lowest_levels(space: Workspace, table: Any, n_levels: Any) -> Any:
    return load(space.tables, table + n_levels * WORDS, WORDS)


@inlined
def row_at(space: Workspace, table: Any, position: Any) -> Any:
    """The strip's columns whose samples match the one at `position`."""
    level = space.by_position[np.uint64(position)]
    below = lowest_levels(space, table, np.int64(space.low[level]))
    return below ^ lowest_levels(space, table, np.int64(space.high[level]))


@inlined
def count_on_level(space: Workspace, level: Any) -> Any:
    """How many samples match one on this level, itself included."""
    return np.int64(space.n_below[space.high[level]]) - np.int64(space.n_below[space.low[level]])
