"""Matches at m = 2 in signals of some thousands of samples.

The method is that of `long_signals`. At these lengths a row meets only two or three blocks, so
indexing a block costs as much as counting it. Here ranks take 16 bits, a block's directory has an
entry for every rank, and one pass over the rows serves both further coordinates.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import Words, aligned_words, full, load, popcount, store, total
from .ranks import STRIDE, Ranked, Ranks, find_ranges

N_LENGTHS = 3
MAX_SIZE = 2**16 - 2  # ranks are uint16, and a gap has the one after the last
BLOCK = 255  # columns, so that the directory counts them in bytes

ShortRanks = NDArray[np.uint16]

_WORDS = 4  # one AVX2 register
_TABLE_WORDS = (BLOCK + 1) * _WORDS
# Entry k has column k alone, and the first k columns.
_SINGLES = np.packbits(np.eye(BLOCK + 1, dtype=bool), bitorder="little").view("<u8")
_PREFIXES = np.packbits(np.tri(BLOCK + 1, k=-1, dtype=bool), bitorder="little").view("<u8")
# A product with this holds, in each byte, the sum of the bytes up to it.
_EACH_BYTE = np.uint64(0x0101_0101_0101_0101)


class _Workspace(NamedTuple):
    """What has two entries is for the second and the third sample of the templates."""

    low: Ranks  # by rank: the range of ranks that match it
    high: Ranks
    ranks: ShortRanks  # by coordinate and template: that sample's rank
    ranges: ShortRanks  # by template and coordinate: the two ends of its range
    directories: NDArray[np.uint8]  # by coordinate and rank: how many columns are lower
    directory_words: Words  # the same memory
    columns: NDArray[np.uint8]  # the block's columns, from smallest to largest in one coordinate
    tables: Words  # by coordinate and k: the k smallest columns


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Integers:
    """The matching pairs of one part's signals, as `ncm.count_pairs` describes them."""
    counts = np.zeros((2, len(tolerances), n_lengths, tolerances.shape[1]), np.int64)
    _count_pairs(*signals.by_rank, tolerances, part, n_parts, counts)
    return counts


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
    size = positions.shape[1] - 1
    by_rank, by_position = np.empty((3, size + STRIDE), np.uint32), np.empty(size + 2, np.uint16)
    words = np.empty((2, (size + 9) // 8), np.uint64)
    space = _Workspace(
        by_rank[0],
        by_rank[1],
        np.empty((2, size), np.uint16),
        np.empty(4 * size, np.uint16),
        words.view(np.uint8),
        words,
        np.empty(BLOCK + 1, np.uint8),
        aligned_words(2 * _TABLE_WORDS),
    )
    for signal in range(part, len(ordered), n_parts):
        count, order = n_valid[signal], positions[signal]
        for rank in range(size + 1):
            by_position[order[rank]] = rank if rank < count else count
        by_position[size + 1] = count
        for rank in range(count):
            position = np.int64(order[rank])
            space.ranks[0, rank] = by_position[position + 1]
            space.ranks[1, rank] = by_position[position + 2]
        for radius in range(tolerances.shape[1]):
            find_ranges(ordered[signal], count, tolerances[signal, radius], space.low, space.high)
            n_ones, n_twos, n_threes = _lay_out(space, count, by_rank[2]), 0, 0
            for start in range(0, count, BLOCK):
                stop = start + BLOCK if start + BLOCK < count else count
                for coordinate in range(2):
                    _index_block(space, coordinate, start, stop, count)
                twos, threes = _count_block(space, start, stop)
                n_twos, n_threes = n_twos + twos, n_threes + threes
            lost_ones, lost_twos = _count_unextendable(space, count)
            found = counts[:, signal, :, radius]
            found[0, 0], found[0, 1], found[0, 2] = n_ones, n_twos, n_threes
            found[1, 0], found[1, 1] = n_ones - lost_ones, n_twos - lost_twos


@inlined
def _lay_out(space: _Workspace, count: int, packed: Ranks) -> Any:
    """Look up the templates' ranges, both ends at once. Returns the pairs at length 1."""
    n_pairs, ranges = np.int64(0), space.ranges.view(np.uint32)
    for rank in range(count + 1):
        packed[rank] = space.low[rank] | space.high[rank] << 16
        n_pairs += rank - np.int64(space.low[rank])
    for row in range(count):
        ranges[2 * row] = packed[space.ranks[0, row]]
        ranges[2 * row + 1] = packed[space.ranks[1, row]]
    return n_pairs - count  # the rank after the last is no sample


@inlined
def _index_block(space: _Workspace, coordinate: int, start: int, stop: int, count: int) -> None:
    # No slices, whose counts of references would take a twentieth of the time.
    ranks, directories, words = space.ranks, space.directories, space.directory_words
    for word in range(words.shape[1]):
        words[coordinate, word] = 0
    for column in range(start, stop):
        directories[coordinate, np.int64(ranks[coordinate, np.uint64(column)]) + 1] = 1
    below = np.uint64(0)
    for word in range(words.shape[1]):
        sums = words[coordinate, word] * _EACH_BYTE
        words[coordinate, word] = sums + below
        below += (sums >> np.uint64(56)) * _EACH_BYTE
    # Gaps come last and share a place, which no row's range reaches.
    for column in range(start, stop):
        place = directories[coordinate, ranks[coordinate, np.uint64(column)]]
        space.columns[place] = column - start
    bits, table = full(_WORDS, 0, np.uint64), coordinate * _TABLE_WORDS
    store(space.tables, table, bits)
    for place in range(directories[coordinate, count]):
        bits |= load(_SINGLES, np.int64(space.columns[place]) * _WORDS, _WORDS)
        store(space.tables, table + (place + 1) * _WORDS, bits)


@inlined
def _count_block(space: _Workspace, start: int, stop: int) -> tuple[Any, Any]:
    """The pairs of a column in `[start, stop)` with a row of lower rank, at lengths 2 and 3."""
    n_twos = n_threes = full(_WORDS, 0, np.uint64)
    for row in range(np.int64(space.low[start]), stop):
        reach = np.int64(space.high[np.uint64(row)])
        bits = load(_PREFIXES, ((reach if reach < stop else stop) - start) * _WORDS, _WORDS)
        if row >= start:
            bits ^= load(_PREFIXES, (row + 1 - start) * _WORDS, _WORDS)
        bits &= _matching(space, row, 0)
        n_twos += popcount(bits)
        n_threes += popcount(bits & _matching(space, row, 1))
    return np.int64(total(n_twos)), np.int64(total(n_threes))


@inlined
def _matching(space: _Workspace, row: int, coordinate: int) -> Any:
    """The block's columns that match the row in one coordinate."""
    place, table = np.uint64(4 * row + 2 * coordinate), coordinate * _TABLE_WORDS
    below = np.int64(space.directories[coordinate, space.ranges[place]])
    through = np.int64(space.directories[coordinate, space.ranges[place + np.uint64(1)]])
    lower = load(space.tables, table + below * _WORDS, _WORDS)
    return lower ^ load(space.tables, table + through * _WORDS, _WORDS)


@inlined
def _count_unextendable(space: _Workspace, count: int) -> tuple[int, int]:
    """The pairs at lengths 1 and 2 with a template that a gap or the end follows.

    They are counted double, since two templates that both end meet from either side.
    """
    seconds, thirds, n_ones, n_twos = space.ranks[0], space.ranks[1], 0, 0
    for row in range(count):
        if seconds[row] == count:
            n_ones -= 1  # one with itself is no pair
            for other in range(space.low[row], space.high[row]):
                n_ones += 1 + (seconds[other] < count)
        elif thirds[row] == count:
            n_twos -= 1
            lowest, highest = space.low[seconds[row]], space.high[seconds[row]]
            for other in range(space.low[row], space.high[row]):
                matches = (seconds[other] >= lowest) & (seconds[other] < highest)
                n_twos += matches * (1 + (thirds[other] < count))
    return n_ones // 2, n_twos // 2
