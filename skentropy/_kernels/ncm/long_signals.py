"""Matches in long signals at a few tolerances, from rows of the thresholded matrix held as bits.

Rows and columns are templates in the order of their first sample, so a row meets only the
blocks of columns inside its own range of ranks. ANDing coordinate after coordinate leaves the
matches at each template length in turn.

For a block and one further coordinate, entry k of a table holds the bits of the k columns that
are smallest in that coordinate. The columns that match a row there are then the difference of
two entries, and a directory of the block's ranks says which two.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import Words, aligned, full, load, popcount, store, total, where
from .ranks import STRIDE, Ranked, Ranks, find_ranges

WORDS = 8  # a block's table then just fits in the fastest cache
BLOCK = 64 * WORDS
# Logarithms are summed tile by tile, so that their rounding does not depend on who sums which.
TILE = 8 * BLOCK
_ANY_RANK = 2**32
_TABLE_WORDS = (BLOCK + 1) * WORDS

Index = int | np.int64
Memory = tuple[Ranks, Words]
_FIRST_COLUMNS = np.arange(0, BLOCK, 64, dtype=np.uint64)
# Entry k has the first k columns.
_PREFIXES = np.packbits(np.tri(BLOCK + 1, BLOCK, -1, bool), bitorder="little").view("<u8")


class Workspace(NamedTuple):
    low: Ranks  # by rank: the range of ranks that match it
    high: Ranks
    ranks: Ranks  # by position; one past the last at a gap
    coordinates: Ranks  # by coordinate and template: that sample's rank, and its range
    lows: Ranks
    highs: Ranks
    members: Words  # the directory, per 64 ranks: a bit for each in the block,
    n_through: Ranks  # and how many there are up to the last of those 64
    columns: Ranks  # the block's columns, from smallest to largest in one coordinate
    table: Words
    matches: Words  # for each row that meets the block, the columns that still match


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Integers:
    """One part's share of the matching pairs, as `ncm.count_pairs` describes them."""
    counts = np.zeros((2, len(tolerances), n_lengths, tolerances.shape[1]), np.int64)
    _count_pairs(*signals.by_rank, tolerances, part, n_parts, allocate(signals, n_lengths), counts)
    return counts


def count_matches(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Ranks:
    """The matches of one part's templates, as `ncm.count_matches` describes them."""
    matches = np.zeros((len(tolerances), n_lengths, signals.samples.shape[1]), np.uint32)
    memory = allocate(signals, n_lengths)
    found = np.empty(matches.shape[1:], np.uint32)
    _count_matches(*signals.by_rank, tolerances, part, n_parts, memory, found, matches)
    return matches


def sum_log_shares(
    signals: Ranked, tolerances: Floats, n_templates: Integers, part: int = 0, n_parts: int = 1
) -> Floats:
    """Sum `ln(matches / n_templates)` over one part's templates, by rank and tile by tile.

    The result has shape (signal, length, tolerance, tile).
    """
    size = signals.samples.shape[1]
    sums = np.zeros((*n_templates.shape, tolerances.shape[1], -(-size // TILE)))
    logs = np.log(np.maximum(np.arange(size + 1), 1))
    n_lengths = n_templates.shape[1]
    scratch = allocate(signals, n_lengths), np.empty((n_lengths, size + 1), np.uint32)
    _sum_log_shares(*signals.by_rank, tolerances, n_templates, part, n_parts, *scratch, logs, sums)
    return sums


@kernel
def _count_pairs(
    ordered: Floats,
    positions: Ranks,
    n_valid: Integers,
    tolerances: Floats,
    part: int,
    n_parts: int,
    memory: Memory,
    counts: Integers,
) -> None:
    n_lengths = counts.shape[2]
    space = workspace(memory)
    for signal in range(len(ordered)):
        count, nearest_miss = n_valid[signal], -1.0
        find_ranks(space, positions[signal], count)
        for radius in range(tolerances.shape[1]):
            tolerance = tolerances[signal, radius]
            if tolerance < nearest_miss:
                for length in range(n_lengths):
                    counts[0, signal, length, radius] = counts[0, signal, length, radius - 1]
                    counts[1, signal, length, radius] = counts[1, signal, length, radius - 1]
                continue
            nearest_miss = find_ranges(ordered[signal], count, tolerance, space.low, space.high)
            first = _first_column(space.low, count, part, n_parts)
            last = _first_column(space.low, count, part + 1, n_parts)
            if first < last:
                lay_out(space, positions[signal], np.int64(space.low[first]), last)
            for start in range(first, last, BLOCK):
                stop = start + BLOCK if start + BLOCK < last else last
                _count_block(space, count, start, stop, counts[:, signal, :, radius])


@inlined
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


@inlined
def _count_block(space: Workspace, count: int, start: int, stop: int, counts: Integers) -> None:
    """Add the pairs of a column in `[start, stop)` with a row of lower rank."""
    top, n_columns = np.int64(space.low[start]), stop - start
    # The rows from here to the block match all of its columns in the first coordinate.
    covering = np.int64(space.low[stop - 1]) if space.low[stop - 1] < start else start
    for row in range(top, covering):
        bits = columns_before(space.high[np.uint64(row)] - start)
        store(space.matches, (row - top) * WORDS, bits)
    n_pairs = np.int64(0)
    for row in range(start, stop):
        n_pairs += row - np.int64(space.low[np.uint64(row)])
        reach = space.high[np.uint64(row)]
        bits = columns_before((reach if reach < stop else stop) - start)
        store(space.matches, (row - top) * WORDS, bits ^ columns_before(row + 1 - start))
    counts[0, 0] += n_pairs

    for coordinate in range(1, counts.shape[1]):
        n_continuing = index_block(space, space.coordinates[coordinate, start:stop], count)
        n_extendable, n_pairs = n_pairs, np.int64(0)
        for first, last in ((top, covering), (covering, start), (start, stop)):
            lows, highs = space.lows[coordinate, first:last], space.highs[coordinate, first:last]
            rows = lows, highs, space.matches[(first - top) * WORDS :]
            if coordinate == 1 and first == covering and last == start:
                n_found, n_lost = _match_covering_rows(space, rows, n_columns, n_continuing)
            else:
                keep = coordinate + 1 < counts.shape[1]
                n_found, n_lost = _narrow_rows(space, rows, n_columns, n_continuing, keep)
            n_pairs += n_found
            n_extendable -= n_lost
        counts[0, coordinate] += n_pairs
        counts[1, coordinate - 1] += n_extendable


@inlined
def _narrow_rows(
    space: Workspace, rows: Any, n_columns: int, n_continuing: int, keep: bool
) -> tuple[Any, Any]:
    """Count the pairs that match in one more coordinate, and those that a gap ends before it."""
    lows, highs, matches = rows
    ending = smallest_columns(space, n_continuing) ^ columns_before(n_columns)
    # A gap's range ends at 0. Most blocks have none, and their other rows lose nothing.
    may_lose = 0 if n_continuing == n_columns else _ANY_RANK
    pairs = lost = full(WORDS, 0, np.uint64)
    for row in range(len(lows)):
        low, high, bits = lows[row], highs[row], load(matches, row * WORDS, WORDS)
        if high <= may_lose:
            lost += popcount(bits & ending if high else bits)
        below, through = count_below(space, low), count_below(space, high)
        bits &= smallest_columns(space, below) ^ smallest_columns(space, through)
        if keep:
            store(matches, row * WORDS, bits)
        pairs += popcount(bits)
    return np.int64(total(pairs)), np.int64(total(lost))


@inlined
def _match_covering_rows(
    space: Workspace, rows: Any, n_columns: int, n_continuing: int
) -> tuple[int, int]:
    """The same for rows that match every column so far, which the directory counts by itself."""
    lows, highs, matches = rows
    n_pairs = n_rows = 0
    for row in range(len(lows)):
        low, high = lows[row], highs[row]
        below, through = count_below(space, low), count_below(space, high)
        bits = smallest_columns(space, below) ^ smallest_columns(space, through)
        store(matches, row * WORDS, bits)
        n_pairs += through - below
        n_rows += high > 0
    return n_pairs, len(lows) * n_columns - n_rows * n_continuing


@kernel
def _count_matches(
    ordered: Floats,
    positions: Ranks,
    n_valid: Integers,
    tolerances: Floats,
    part: int,
    n_parts: int,
    memory: Memory,
    found: Ranks,
    matches: Ranks,
) -> None:
    space = workspace(memory)
    for signal in range(len(ordered)):
        count, order = n_valid[signal], positions[signal]
        find_ranks(space, order, count)
        first, last = _tiles_of(count, part, n_parts)
        if first < last:
            find_ranges(ordered[signal], count, tolerances[signal, 0], space.low, space.high)
            _count_per_template(space, order, count, first, last, found)
        for length in range(len(found)):
            for rank in range(first, last):
                matches[signal, length, order[rank]] = found[length, rank]


@kernel
def _sum_log_shares(
    ordered: Floats,
    positions: Ranks,
    n_valid: Integers,
    tolerances: Floats,
    n_templates: Integers,
    part: int,
    n_parts: int,
    memory: Memory,
    found: Ranks,
    logs: Floats,
    sums: Floats,
) -> None:
    n_lengths = sums.shape[1]
    space = workspace(memory)
    for signal in range(len(ordered)):
        count, order, nearest_miss = n_valid[signal], positions[signal], -1.0
        find_ranks(space, order, count)
        first, last = _tiles_of(count, part, n_parts)
        for radius in range(tolerances.shape[1] if first < last else 0):
            tolerance = tolerances[signal, radius]
            if tolerance < nearest_miss:
                for length in range(n_lengths):
                    for tile in range(sums.shape[3]):
                        sums[signal, length, radius, tile] = sums[signal, length, radius - 1, tile]
                continue
            nearest_miss = find_ranges(ordered[signal], count, tolerance, space.low, space.high)
            _count_per_template(space, order, count, first, last, found)
            for length in range(n_lengths):
                log_all = logs[n_templates[signal, length]]
                for start in range(first, last if n_templates[signal, length] else first, TILE):
                    tile_sum = 0.0
                    for rank in range(start, start + TILE if start + TILE < last else last):
                        n_found = found[length, np.uint64(rank)]
                        # A template that exists matches itself.
                        tile_sum += logs[n_found] - log_all if n_found > 0 else 0.0
                    sums[signal, length, radius, start // TILE] = tile_sum


@inlined
def _count_per_template(
    space: Workspace,
    positions: Ranks,
    count: int,
    first: int,
    last: int,
    found: Ranks,
) -> None:
    """Set `found[length - 1, p]`, self-match included, for the templates p in `[first, last)`."""
    low, high, matches = space.low, space.high, space.matches
    leftmost, rightmost = np.int64(low[first]), np.int64(high[last - 1])
    lay_out(space, positions, leftmost, rightmost)
    for length in range(len(found)):
        lows, highs, row_totals = low[first:last], high[first:last], found[length, first:last]
        for row in range(len(lows)):
            row_totals[row] = 0 if length else highs[row] - lows[row]

    for start in range(leftmost, rightmost, BLOCK):
        stop = start + BLOCK if start + BLOCK < rightmost else rightmost
        top = np.int64(low[start]) if low[start] > first else first
        bottom = np.int64(high[stop - 1]) if high[stop - 1] < last else last
        first_lows, first_highs = low[top:bottom], high[top:bottom]
        for coordinate in range(1, len(found)):
            index_block(space, space.coordinates[coordinate, start:stop], count)
            lows, highs = space.lows[coordinate, top:bottom], space.highs[coordinate, top:bottom]
            row_totals = found[coordinate, top:bottom]
            for row in range(len(lows)):
                below, through = count_below(space, lows[row]), count_below(space, highs[row])
                bits = smallest_columns(space, below) ^ smallest_columns(space, through)
                if coordinate > 1:
                    bits &= load(matches, row * WORDS, WORDS)
                elif first_lows[row] <= start and first_highs[row] >= stop:
                    store(matches, row * WORDS, bits)
                    row_totals[row] += through - below
                    continue
                else:
                    before = columns_before(first_lows[row] - start)
                    bits &= before ^ columns_before(first_highs[row] - start)
                if coordinate + 1 < len(found):
                    store(matches, row * WORDS, bits)
                row_totals[row] += total(popcount(bits))


@inlined
def _tiles_of(count: int, part: int, n_parts: int) -> tuple[int, int]:
    """The ranks that fall to `part`, in whole tiles."""
    n_tiles = (count + TILE - 1) // TILE
    last = n_tiles * (part + 1) // n_parts * TILE
    return n_tiles * part // n_parts * TILE, last if last < count else count


def allocate(signals: Ranked, n_lengths: int) -> Memory:
    """The memory of a workspace, in one piece, which the allocator keeps for the next call.

    It gives several pieces back to the system, and their page faults cost a quarter of the time.
    """
    size, n_rows = signals.positions.shape[1], 3 * n_lengths + 5
    n_words = _TABLE_WORDS + size * WORDS + size // 64 + 1
    memory = aligned(2 * n_words + n_rows * (size + STRIDE), np.uint32)
    return memory[2 * n_words :].reshape(n_rows, -1), memory[: 2 * n_words].view(np.uint64)


@inlined
def workspace(memory: Memory) -> Workspace:
    ranks, words = memory
    n_lengths, n_entries = (len(ranks) - 5) // 3, (ranks.shape[1] - STRIDE) // 64 + 1
    return Workspace(
        ranks[-5],
        ranks[-4],
        ranks[-3],
        ranks[:n_lengths],
        ranks[n_lengths : 2 * n_lengths],
        ranks[2 * n_lengths : 3 * n_lengths],
        words[-n_entries:],
        ranks[-2],
        ranks[-1],
        words[:_TABLE_WORDS],
        words[_TABLE_WORDS:-n_entries],
    )


@inlined
def find_ranks(space: Workspace, positions: Ranks, count: int) -> None:
    for rank in range(len(positions)):
        space.ranks[positions[rank]] = rank if rank < count else count


@inlined
def lay_out(space: Workspace, positions: Ranks, first: Index, last: Index) -> None:
    """Look up the further coordinates of templates `[first, last)`, to be read in sequence."""
    low, high, starts, size = space.low, space.high, positions[first:last], len(positions) - 1
    for coordinate in range(1, len(space.coordinates)):
        found = space.coordinates[coordinate, first:last]
        lows, highs = space.lows[coordinate, first:last], space.highs[coordinate, first:last]
        for template in range(len(starts)):
            position = starts[template] + coordinate
            rank = space.ranks[np.uint64(position if position < size else size)]
            found[template], lows[template], highs[template] = rank, low[rank], high[rank]


@inlined
def index_block(space: Workspace, ranks: Ranks, count: int) -> Any:
    """Fill the directory and table for columns of these ranks; return how many are no gap."""
    members, columns, table = space.members, space.columns, space.table
    for entry in range(len(members)):
        members[entry] = 0
    for column in range(len(ranks)):
        if ranks[column] < count:
            members[ranks[column] >> 6] |= np.uint64(1) << np.uint64(ranks[column] & 63)
    n_columns = np.int64(0)
    for entry in range(len(members)):
        n_columns += np.int64(popcount(members[entry]))
        space.n_through[entry] = n_columns
    for column in range(len(ranks)):
        if ranks[column] < count:
            columns[np.uint64(count_below(space, ranks[column]))] = column

    bits = full(WORDS, 0, np.uint64)
    store(table, 0, bits)
    for place in range(n_columns):
        # Unsigned, so the words past the column see a huge shift, as those before it do.
        shift = full(WORDS, columns[place], np.uint64) - load(_FIRST_COLUMNS, 0, WORDS)
        bits |= where(shift < 64, full(WORDS, 1, np.uint64) << shift, 0)
        store(table, (place + 1) * WORDS, bits)
    return n_columns


@inlined
def count_below(space: Workspace, rank: Any) -> Any:
    """How many of the block's columns rank below `rank`."""
    entry = np.uint64(rank) >> np.uint64(6)
    n_from = popcount(space.members[entry] >> np.uint64(rank & 63))
    return np.int64(space.n_through[entry]) - np.int64(n_from)


@inlined
def smallest_columns(space: Workspace, n_columns: Index) -> Any:
    return load(space.table, n_columns * WORDS, WORDS)


@inlined
def columns_before(column: Index) -> Any:
    column = column if column > 0 else 0
    return load(_PREFIXES, (column if column < BLOCK else BLOCK) * WORDS, WORDS)
