"""Strips of columns of the thresholded matrix, with samples in the order of time.

A signal's levels are its distinct values. For a strip, entry k of a table holds the bits of the
columns on the k lowest levels, so a row is the difference of two entries, at any tolerance.
The words of an entry overlap by as many columns as the longest template needs, and each word
counts only the columns that it owns.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined
from ..runtime.vectors import Words, aligned_words, full, load, store, where
from .ranks import GAP, STRIDE, Ranks

WORDS = 4
MAX_LENGTHS = 32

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
