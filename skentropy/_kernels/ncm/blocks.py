"""Blocks of columns of the thresholded matrix, with templates in the order of their first sample.

For a block and one further coordinate, entry k of a table holds the bits of the k columns that
are smallest in that coordinate. The columns that match a row there are then the difference of
two entries, and a directory of the block's ranks says which two.
"""

from typing import Any, NamedTuple

import numpy as np

from ..runtime.compiler import inlined
from ..runtime.vectors import Words, aligned, full, load, popcount, store, where
from .ranks import STRIDE, Ranked, Ranks

WORDS = 8
BLOCK = 64 * WORDS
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
