"""Matches at a few tolerances, from rows of the thresholded matrix held as bits.

Rows and columns are templates in the order of their first sample, so a row meets only the
blocks of columns inside its own range of ranks. For a block and one further coordinate, entry k
of a table holds the bits of the k columns that are smallest in that coordinate. The columns
that match a row there are then the difference of two entries. ANDing coordinate after
coordinate leaves the matches at each template length in turn.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiler import kernel, step
from .ranks import STRIDE, Floats, Integers, Ranked, Ranks, find_ranges
from .vectors import CACHE_LINE, full, load, popcount, store, total, where

WORDS = 8
BLOCK = 64 * WORDS
# Logarithms are summed tile by tile, so that their rounding does not depend on who sums which.
TILE = 8 * BLOCK

Index = int | np.int64
Words = NDArray[np.uint64]
_FIRST_COLUMNS = np.arange(0, BLOCK, 64, dtype=np.uint64)


class Workspace(NamedTuple):
    low: Ranks  # by rank: the range of ranks that match it
    high: Ranks
    coordinates: Ranks  # by coordinate and template: that sample's rank, and its range
    lows: Ranks
    highs: Ranks
    directory: Words  # per 32 ranks: a bit for each in the block, and the count of those before
    columns: Ranks  # the block's columns, from smallest to largest in one coordinate
    table: Words
    matches: Words  # for each row that meets the block, the columns that still match


@step
def _workspace(size: int, n_lengths: int) -> Workspace:
    ranks = np.empty((3 * n_lengths + 2, size + STRIDE), np.uint32)
    words = np.empty((BLOCK + size + 2) * WORDS, np.uint64)
    words = words[-np.int64(words.ctypes.data) % CACHE_LINE // 8 :]
    return Workspace(
        ranks[-2],
        ranks[-1],
        ranks[:n_lengths],
        ranks[n_lengths : 2 * n_lengths],
        ranks[2 * n_lengths : 3 * n_lengths],
        np.empty(size // 32 + 1, np.uint64),
        np.empty(BLOCK, np.uint32),
        words[: (BLOCK + 1) * WORDS],
        words[(BLOCK + 1) * WORDS :],
    )


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Integers:
    """One part's share of the matching pairs, as `_ncm.count_pairs` describes them."""
    counts = np.zeros((2, len(tolerances), n_lengths, tolerances.shape[1]), np.int64)
    _count_pairs(
        signals.ordered, signals.successors, signals.n_valid, tolerances, part, n_parts, counts
    )
    return counts


def sum_log_shares(
    signals: Ranked, tolerances: Floats, n_templates: Integers, part: int = 0, n_parts: int = 1
) -> Floats:
    """Sum `ln(matches / n_templates)` over one part's templates, tile by tile.

    The result has shape (signal, length, tolerance, tile).
    """
    size, n_lengths = signals.samples.shape[1], n_templates.shape[1]
    sums = np.zeros((len(tolerances), n_lengths, tolerances.shape[1], -(-size // TILE)))
    logs = np.log(np.arange(size + 1).clip(1))
    ranked = signals.ordered, signals.successors, signals.n_valid
    _sum_log_shares(ranked, tolerances, n_templates, part, n_parts, logs, sums)
    return sums


@kernel
def _count_pairs(
    ordered: Floats,
    successors: Ranks,
    n_valid: Integers,
    tolerances: Floats,
    part: int,
    n_parts: int,
    counts: Integers,
) -> None:
    space = _workspace(ordered.shape[1], counts.shape[2])
    for signal in range(len(ordered)):
        count = n_valid[signal]
        nearest_miss = -1.0
        for radius in range(tolerances.shape[1]):
            tolerance = tolerances[signal, radius]
            if tolerance < nearest_miss:
                for length in range(counts.shape[2]):
                    for by_radius in (counts[0, signal, length], counts[1, signal, length]):
                        by_radius[radius] = by_radius[radius - 1]
                continue
            nearest_miss = find_ranges(ordered[signal], count, tolerance, space.low, space.high)
            first = _first_column(space.low, count, part, n_parts)
            last = _first_column(space.low, count, part + 1, n_parts)
            if first < last:
                _lay_out(space, successors[signal], np.int64(space.low[first]), last)
            for start in range(first, last, BLOCK):
                stop = start + BLOCK if start + BLOCK < last else last
                _count_block(space, count, start, stop, counts[:, signal, :, radius])


@step
def _first_column(low: Ranks, count: int, part: int, n_parts: int) -> int:
    """Where `part` begins, so that all parts meet about as many rows."""
    work = np.int64(0)
    for start in range(0, count, BLOCK):
        work += start + BLOCK - np.int64(low[start])
    work = work * part // n_parts
    for start in range(0, count, BLOCK):
        if work <= 0:
            return start
        work -= start + BLOCK - np.int64(low[start])
    return count


@step
def _count_block(space: Workspace, count: int, start: int, stop: int, counts: Integers) -> None:
    """Add the pairs of a column in `[start, stop)` with a row of lower rank."""
    top = np.int64(space.low[start])
    directory, table, matches = space.directory, space.table, space.matches
    first_highs, in_block = space.high[top:stop], _columns_before(stop - start)
    for column in range(start, stop):
        counts[0, 0] += column - np.int64(space.low[column])

    for coordinate in range(1, counts.shape[1]):
        continuing = _index_block(space, space.coordinates[coordinate, start:stop], count)
        lows, highs = space.lows[coordinate, top:stop], space.highs[coordinate, top:stop]
        pairs = extendable = full(WORDS, 0, np.uint64)
        for row in range(len(lows)):
            if coordinate > 1:
                bits = load(matches, row * WORDS, WORDS)
            else:
                bits = in_block
                if first_highs[row] < stop:
                    bits = _columns_before(first_highs[row] - start)
                if top + row >= start:
                    bits ^= _columns_before(top + row + 1 - start)
            if highs[row] > 0:
                extendable += popcount(bits & continuing)
            bits &= _columns_between(directory, table, lows[row], highs[row])
            if coordinate + 1 < counts.shape[1]:
                store(matches, row * WORDS, bits)
            pairs += popcount(bits)
        counts[0, coordinate] += np.int64(total(pairs))
        counts[1, coordinate - 1] += np.int64(total(extendable))


@kernel
def _sum_log_shares(
    ranked: Any,
    tolerances: Floats,
    n_templates: Integers,
    part: int,
    n_parts: int,
    logs: Floats,
    sums: Floats,
) -> None:
    ordered, successors, n_valid = ranked
    space = _workspace(ordered.shape[1], sums.shape[1])
    matches = np.empty((sums.shape[1], ordered.shape[1]), np.uint32)
    for signal in range(len(ordered)):
        count = n_valid[signal]
        first, last = _tiles_of(count, part, n_parts)
        nearest_miss = -1.0
        for radius in range(tolerances.shape[1] if first < last else 0):
            tolerance = tolerances[signal, radius]
            if tolerance >= nearest_miss:
                nearest_miss = find_ranges(ordered[signal], count, tolerance, space.low, space.high)
                _count_per_template(space, successors[signal], count, first, last, matches)
            for length in range(len(matches)):
                log_all = logs[n_templates[signal, length]]
                for start in range(first, last, TILE):
                    tile_sum = 0.0
                    for found in matches[length, start : start + TILE][: last - start]:
                        # A template that exists matches itself.
                        tile_sum += logs[found] - log_all if found > 0 else 0.0
                    sums[signal, length, radius, start // TILE] = tile_sum


@step
def _count_per_template(
    space: Workspace, successors: Ranks, count: int, first: int, last: int, found: Ranks
) -> None:
    """Set `found[length - 1, p]`, self-match included, for the templates p in `[first, last)`."""
    low, high = space.low, space.high
    directory, table, matches = space.directory, space.table, space.matches
    leftmost, rightmost = np.int64(low[first]), np.int64(high[last - 1])
    _lay_out(space, successors, leftmost, rightmost)
    for length in range(len(found)):
        for rank in range(first, last):
            found[length, rank] = 0 if length else high[rank] - low[rank]

    for start in range(leftmost, rightmost, BLOCK):
        stop = start + BLOCK if start + BLOCK < rightmost else rightmost
        top = np.int64(low[start]) if low[start] > first else first
        bottom = np.int64(high[stop - 1]) if high[stop - 1] < last else last
        lows, highs = low[top:bottom], high[top:bottom]
        for row in range(len(lows)):
            bits = _columns_before(highs[row] - start) ^ _columns_before(lows[row] - start)
            store(matches, row * WORDS, bits)
        for coordinate in range(1, len(found)):
            _index_block(space, space.coordinates[coordinate, start:stop], count)
            lows, highs = space.lows[coordinate, top:bottom], space.highs[coordinate, top:bottom]
            row_totals = found[coordinate, top:bottom]
            for row in range(len(lows)):
                bits = load(matches, row * WORDS, WORDS)
                bits &= _columns_between(directory, table, lows[row], highs[row])
                store(matches, row * WORDS, bits)
                row_totals[row] += total(popcount(bits))


@step
def _tiles_of(count: int, part: int, n_parts: int) -> tuple[int, int]:
    """The ranks that fall to `part`, in whole tiles."""
    n_tiles = (count + TILE - 1) // TILE
    last = n_tiles * (part + 1) // n_parts * TILE
    return n_tiles * part // n_parts * TILE, last if last < count else count


@step
def _lay_out(space: Workspace, successors: Ranks, first: Index, last: Index) -> None:
    """Look up the further coordinates of templates `[first, last)`, to be read in sequence."""
    low, high = space.low, space.high
    for template in range(first, last):
        space.coordinates[0, template] = template
    for coordinate in range(1, len(space.coordinates)):
        before = space.coordinates[coordinate - 1, first:last]
        ranks = space.coordinates[coordinate, first:last]
        lows, highs = space.lows[coordinate, first:last], space.highs[coordinate, first:last]
        for template in range(len(ranks)):
            rank = successors[before[template]]
            ranks[template], lows[template], highs[template] = rank, low[rank], high[rank]


@step
def _index_block(space: Workspace, ranks: Ranks, count: int) -> Any:
    """Fill the directory and table for columns of these ranks; return those that are no gap."""
    directory, columns, table = space.directory, space.columns, space.table
    for entry in range(len(directory)):
        directory[entry] = 0
    for rank in ranks:
        if rank < count:
            directory[rank >> 5] |= np.uint64(1 << (rank & 31))
    n_columns = np.uint64(0)
    for entry in range(len(directory)):
        members = directory[entry]
        directory[entry] = members | n_columns << np.uint64(32)
        n_columns += popcount(members)
    for column in range(len(ranks)):
        if ranks[column] < count:
            columns[_count_below(directory, ranks[column])] = column

    bits = full(WORDS, 0, np.uint64)
    store(table, 0, bits)
    for place in range(np.int64(n_columns)):
        bits |= _column_bit(np.int64(columns[place]))
        store(table, (place + 1) * WORDS, bits)
    return bits


@step
def _count_below(directory: Words, rank: Any) -> Any:
    """How many of the block's columns rank below `rank`."""
    entry = directory[rank >> 5]
    return (entry >> np.uint64(32)) + popcount(entry & np.uint64((1 << (rank & 31)) - 1))


@step
def _columns_between(directory: Words, table: Words, low: Any, high: Any) -> Any:
    below_low = load(table, np.int64(_count_below(directory, low)) * WORDS, WORDS)
    return below_low ^ load(table, np.int64(_count_below(directory, high)) * WORDS, WORDS)


@step
def _column_bit(column: Index) -> Any:
    # Unsigned, so the words past the column see a huge shift, as those before it do.
    shift = full(WORDS, column, np.uint64) - load(_FIRST_COLUMNS, 0, WORDS)
    return where(shift < 64, full(WORDS, 1, np.uint64) << shift, 0)


@step
def _columns_before(column: Index) -> Any:
    column = column if column > 0 else 0
    return where(load(_FIRST_COLUMNS, 0, WORDS) < column, _column_bit(column) - 1, 0)
