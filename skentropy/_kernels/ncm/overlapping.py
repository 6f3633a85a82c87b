"""Matching pairs in windows that overlap and share one tolerance.

Only a band of the matrix, a window wide on each side of the diagonal, is needed, and only once.
From one window to the next, the count loses the matches of the templates that leave with the later
ones, and gains those of the templates that enter with the earlier ones.

The band is held as strips of bits, as in `short_signals`: a row is the difference of two entries of
a table, and a longer template is an AND of shifted rows. So the words of a row overlap by the
template's reach, and each counts only the columns that it owns.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._utils.types import Floats, Integers, Mask
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import Words, aligned, full, load, popcount, store, total, where
from .ranks import STRIDE, Ranked, Ranks, find_ranges

_WORDS = 4
_WORD_NUMBERS = np.arange(_WORDS, dtype=np.uint64)
_ONE, _ALL_BITS = np.uint64(1), np.uint64(2**64 - 1)


class _Space(NamedTuple):
    """Work arrays. Those of words have `_WORDS` for each entry."""

    before: Words  # entry k: the strip's first k columns
    table: Words  # entry k: the columns of the strip's k lowest samples
    # For each sample near the strip: the later columns that match it, and the earlier ones.
    later: Words
    earlier: Words
    # Which ranks the strip's samples have, a bit for each, and how many lie before each word.
    has_rank: Words
    n_before: Words


def seconds(n_samples: int, n_windows: int, size: int, m: int, tau: int) -> float:
    """Roughly, for `count_pairs` on windows of `size` among so many samples."""
    if m * tau >= 64:  # a template must fit in a word
        return float("inf")
    n_strips = size / (_WORDS * (64 - m * tau)) + 1
    return 1e-9 * (10 * n_samples + n_strips * ((4 + 0.5 * m) * n_samples + 6 * n_windows))


def match_ranges(signal: Ranked, tolerance: float) -> Ranks:
    """For each sample of one signal: its rank, and the first and last ranks that match it."""
    size = signal.samples.shape[1]
    by_rank, ranges = np.empty((2, size + STRIDE), np.uint32), np.empty((3, size), np.uint32)
    ordered, positions, count = (each[0] for each in signal.by_rank)
    _match_ranges(ordered, positions, count, tolerance, by_rank, ranges)
    return ranges


def count_pairs(
    ranges: Ranks, m: int, tau: int, is_template: Mask, firsts: Integers, stops: Integers
) -> Integers:
    """Each window's pairs that match in m samples, and in m + 1; shape (2, window).

    `is_template` says at which samples a template of m + 1 starts. A window holds those from its
    first to before its stop. Neither may decrease from one window to the next.
    """
    size, n_words = int((stops - firsts).max()), ranges.shape[1] // 64 + 1
    space = _Space(
        _first_columns(64 - m * tau),
        aligned((64 * _WORDS + 1) * _WORDS, np.uint64),
        *aligned(2 * (size + 64 * _WORDS) * _WORDS, np.uint64).reshape(2, -1),
        *np.empty((2, n_words), np.uint64),
    )
    changes = np.zeros((2, len(firsts)), np.int64)
    _count_changes(ranges, is_template, m, tau, firsts, stops, size, space, changes)
    return changes.cumsum(axis=1, out=changes)


@cache
def _first_columns(per_word: int) -> Words:
    n_bits = np.arange(64 * _WORDS + 1)[:, None] - per_word * np.arange(_WORDS)
    return np.array([(1 << n) - 1 for n in n_bits.clip(0, 64).ravel().tolist()], np.uint64)


@kernel
def _match_ranges(
    ordered: Floats, positions: Ranks, count: int, tolerance: float, by_rank: Ranks, ranges: Ranks
) -> None:
    low, high = by_rank[0], by_rank[1]
    find_ranges(ordered, count, tolerance, low, high)
    for rank in range(ranges.shape[1]):
        position, within = positions[rank], np.uint64(rank if rank < count else count)
        ranges[0, position] = rank
        ranges[1, position], ranges[2, position] = low[within], high[within]


@kernel
def _count_changes(
    ranges: Ranks,
    is_template: Mask,
    m: int,
    tau: int,
    firsts: Integers,
    stops: Integers,
    size: int,
    space: _Space,
    changes: Integers,
) -> None:
    reach, width = m * tau, _WORDS * (64 - m * tau)
    n_samples, earliest = ranges.shape[1], 0
    for start in range(firsts[0], stops[-1], width):
        end, top = start + width, max(start - size, 0)
        columns = _index_strip(ranges[0], is_template, start, reach, space)
        _fill_rows(ranges, top, min(end + reach, n_samples), space, space.later)
        _fill_rows(ranges, start, min(end + size + reach, n_samples), space, space.earlier)
        for column in range(width + reach):  # the strip's own samples lie on the diagonal
            _keep(space.later, start - top + column, _before(space, column + 1) ^ _ALL_BITS)
            _keep(space.earlier, column, _before(space, column))
        while stops[earliest] <= start:
            earliest += 1
        first = stop = np.int64(0)
        for window in range(earliest, len(firsts)):
            leaving = first, min(firsts[window], stop, end)
            within = columns & _before(space, stop - start)
            lost = _count_rows(space.later, top, leaving, within, is_template, m, tau)
            first = firsts[window]
            entering = max(first, stop, start), stops[window] if first < end else 0
            within = columns & (_before(space, first - start) ^ _ALL_BITS)
            gained = _count_rows(space.earlier, start, entering, within, is_template, m, tau)
            stop = stops[window]
            changes[0, window] += np.int64(total(gained[0] - lost[0]))
            changes[1, window] += np.int64(total(gained[1] - lost[1]))
            if first >= end:
                break


@inlined
def _index_strip(ranks: Ranks, is_template: Mask, start: int, reach: int, space: _Space) -> Any:
    """Fill the table of the strip from `start` on. Returns the bits that stand for templates."""
    per_word = 64 - reach
    stop = min(start + _WORDS * per_word + reach, len(ranks))
    space.has_rank[:] = 0
    for rank in ranks[start:stop]:
        space.has_rank[np.uint64(rank >> 6)] |= _ONE << np.uint64(rank & 63)
    n_ranks = np.uint64(0)
    for word in range(len(space.has_rank)):
        space.n_before[word] = n_ranks
        n_ranks += popcount(space.has_rank[word])

    columns = bits = full(_WORDS, 0, np.uint64)
    first_columns = load(_WORD_NUMBERS, 0, _WORDS) * per_word + start
    for position in range(start, stop):
        # Unsigned, so the words past the column see a huge shift, as those before it do.
        shift = full(_WORDS, position, np.uint64) - first_columns
        column = where(shift < 64, full(_WORDS, 1, np.uint64) << shift, 0)
        store(space.table, _entry(space, ranks[np.uint64(position)]) + _WORDS, column)
        if is_template[np.uint64(position)]:
            columns |= column
    store(space.table, 0, bits)
    for entry in range(1, stop - start + 1):
        bits |= load(space.table, entry * _WORDS, _WORDS)
        store(space.table, entry * _WORDS, bits)
    return columns & _ALL_BITS >> np.uint64(reach)


@inlined
def _entry(space: _Space, rank: Any) -> Any:
    """Where the table has the columns of the samples below this rank."""
    word, lower = np.uint64(rank >> 6), (_ONE << np.uint64(rank & 63)) - _ONE
    return np.int64(space.n_before[word] + popcount(space.has_rank[word] & lower)) * _WORDS


@inlined
def _fill_rows(ranges: Ranks, top: int, bottom: int, space: _Space, rows: Words) -> None:
    low, high = ranges[1, top:bottom], ranges[2, top:bottom]
    for row in range(len(low)):
        below = load(space.table, _entry(space, low[row]), _WORDS)
        store(rows, row * _WORDS, below ^ load(space.table, _entry(space, high[row]), _WORDS))


@inlined
def _keep(rows: Words, row: Any, columns: Any) -> None:
    store(rows, row * _WORDS, load(rows, row * _WORDS, _WORDS) & columns)


@inlined
def _before(space: _Space, column: Any) -> Any:
    return load(space.before, min(max(column, 0), 64 * _WORDS) * _WORDS, _WORDS)


@inlined
def _count_rows(
    rows: Words, top: Any, templates: Any, columns: Any, is_template: Mask, m: int, tau: int
) -> Any:
    """The matches of a range of templates with `columns`. The first of the `rows` is at `top`."""
    if m == 2 and tau == 1:  # as constants, the usual values leave a loop of half the length
        return _count_matches(rows, top, templates, columns, is_template, 2, 1)
    return _count_matches(rows, top, templates, columns, is_template, m, tau)


@inlined
def _count_matches(
    rows: Words, top: Any, templates: Any, columns: Any, is_template: Mask, m: int, tau: int
) -> Any:
    shorter = longer = full(_WORDS, 0, np.uint64)
    for row in range(templates[0], templates[1]):
        if is_template[np.uint64(row)]:
            matches = columns
            for sample in range(m):
                matches &= _shifted(rows, row - top, sample * tau)
            shorter += popcount(matches)
            longer += popcount(matches & _shifted(rows, row - top, m * tau))
    return shorter, longer


@inlined
def _shifted(rows: Words, row: Any, delay: Any) -> Any:
    """The templates whose sample at this delay matches that of the template at `row`."""
    return load(rows, (row + delay) * _WORDS, _WORDS) >> delay
