"""Matching pairs in windows that overlap and share one tolerance.

Only a band of the matrix, a window wide on each side of the diagonal, is needed, and only once.
From one window to the next, the count gains the matches of the templates that enter with the
earlier ones, and loses those of the templates that leave with the later ones.

The band is held as strips of bits, as in `short_signals`: a row is the difference of two entries of
a table, and a longer template is an AND of shifted rows. So the words of a row overlap by the
template's reach, and each counts only the columns that it owns. With a long step, a new word starts
with each window. What is lost is then all that some words have gained, and half the band will do.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._utils.types import Floats, Integers, Mask
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import Words, aligned, full, load, popcount, store, total, view, where
from .ranks import STRIDE, Ranked, Ranks, find_ranges

_WORDS = 4
_ONE, _ALL_BITS = np.uint64(1), np.uint64(2**64 - 1)
# From this step on, words that start with the windows are over half full, and so save time.
_LONG_STEP = 36


class _Space(NamedTuple):
    """Work arrays. The first three have `_WORDS` words for each entry."""

    table: Words  # entry k: the columns of the strip's k lowest samples
    # For each sample near the strip: the later columns that match it, and the earlier ones.
    later: Words
    earlier: Words
    # Which ranks the strip's samples have, a bit for each, and how many lie before each word.
    has_rank: Words
    n_before: Words


def seconds(m: int, tau: int, n_samples: int, n_windows: int, size: int) -> float:
    """Roughly, for `count_pairs` on windows of `size` among so many samples."""
    if m * tau >= 64:  # a template must fit in a word
        return float("inf")
    n_strips = size / (_WORDS * (64 - m * tau)) + 1
    for_a_row = (3 + 0.7 * m) * (0.6 if n_samples - size >= _LONG_STEP * n_windows else 1)
    return 1e-9 * (15 * n_samples + n_strips * (for_a_row * n_samples + 4 * n_windows))


def match_ranges(signal: Ranked, tolerance: float) -> Ranks:
    """For each sample of one signal: its rank, and the range of the ranks that match it."""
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
    first to before its stop. Neither may decrease from one window to the next. With m = 0, only the
    second count has a meaning.
    """
    size, n_words = int((stops - firsts).max()), ranges.shape[1] // 64 + 1
    by_word = bool(firsts[-1] - firsts[0] >= _LONG_STEP * (len(firsts) - 1))
    edges = _word_edges(firsts if by_word else firsts[:1], stops[-1], 64 - m * tau)
    rows = aligned(3 * (size + 64 * _WORDS + 1) * _WORDS, np.uint64).reshape(3, -1)
    space = _Space(*rows, *np.empty((2, n_words), np.uint64))
    changes = np.zeros((2, len(firsts)), np.int64)
    _count_changes(ranges, is_template, m, tau, firsts, stops, size, edges, by_word, space, changes)
    return changes.cumsum(axis=1, out=changes)


def _word_edges(cuts: Integers, end: int, per_word: int) -> Integers:
    """The first column of each word, of which one starts at each cut; then the end, as padding."""
    n_words = -(-np.diff(cuts, append=end) // per_word)
    since_cut = np.arange(n_words.sum()) - (n_words.cumsum() - n_words).repeat(n_words)
    return np.append(cuts.repeat(n_words) + per_word * since_cut, [end] * _WORDS)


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
    edges: Integers,
    by_word: bool,
    space: _Space,
    changes: Integers,
) -> None:
    reach, n_samples, earliest = m * tau, ranges.shape[1], 0
    for word in range(0, len(edges) - _WORDS, _WORDS):
        words, start, end = load(edges, word, _WORDS), edges[word], edges[word + _WORDS]
        top, bottom = max(start - size, 0), min(end + reach, n_samples)
        columns = _index_strip(ranges[0], is_template, start, bottom, words, space)
        columns &= _before(words, load(edges, word + 1, _WORDS))
        _fill_rows(ranges, start, min(bottom + size, n_samples), space, space.earlier)
        if not by_word:
            _fill_rows(ranges, top, bottom, space, space.later)
        for row in range(start, bottom):  # the strip's own samples lie on the diagonal
            _keep(space.earlier, row - start, _before(words, row))
            _keep(space.later, row - top, _before(words, row + 1) ^ _ALL_BITS)

        while stops[earliest] <= start:
            earliest += 1
        first = stop = np.int64(0)
        shorter = longer = full(_WORDS, 0, np.uint64)  # the pairs in the window, by word
        for window in range(earliest, len(firsts)):
            if by_word:
                has_left = words < firsts[window]
                lost = where(has_left, shorter, 0), where(has_left, longer, 0)
            else:
                leaving = first, min(firsts[window], stop, end)
                within = columns & _before(words, stop)
                lost = _count_rows(space.later, top, leaving, within, is_template, m, tau)
            first = firsts[window]
            entering = max(first, stop, start), stops[window] if first < end else 0
            within = columns & (_before(words, first) ^ _ALL_BITS)
            gained = _count_rows(space.earlier, start, entering, within, is_template, m, tau)
            stop = stops[window]
            shorter, longer = shorter + gained[0] - lost[0], longer + gained[1] - lost[1]
            changes[0, window] += np.int64(total(gained[0] - lost[0]))
            changes[1, window] += np.int64(total(gained[1] - lost[1]))
            if first >= end:
                break


@inlined
def _index_strip(
    ranks: Ranks, is_template: Mask, start: int, stop: int, words: Any, space: _Space
) -> Any:
    """Fill the table of the strip with these samples. Returns the bits where templates start."""
    space.has_rank[:] = 0
    for rank in ranks[start:stop]:
        space.has_rank[np.uint64(rank >> 6)] |= _ONE << np.uint64(rank & 63)
    n_ranks = np.uint64(0)
    for word in range(len(space.has_rank)):
        space.n_before[word] = n_ranks
        n_ranks += popcount(space.has_rank[word])

    columns = bits = full(_WORDS, 0, np.uint64)
    for position in range(start, stop):
        # Unsigned, so the words past the column see a huge shift, as those before it do.
        shift = view(full(_WORDS, position, np.int64) - words, np.uint64)
        column = where(shift < 64, full(_WORDS, 1, np.uint64) << shift, 0)
        store(space.table, _entry(space, ranks[np.uint64(position)]) + _WORDS, column)
        if is_template[np.uint64(position)]:
            columns |= column
    store(space.table, 0, bits)
    for entry in range(1, stop - start + 1):
        bits |= load(space.table, entry * _WORDS, _WORDS)
        store(space.table, entry * _WORDS, bits)
    return columns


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
def _before(words: Any, column: Any) -> Any:
    """The bits before this column, in words that start at the columns `words`."""
    n_bits = full(_WORDS, column, np.int64) - words
    n_bits = view(where(n_bits > 0, n_bits, 0), np.uint64)
    return where(n_bits < 64, full(_WORDS, _ALL_BITS, np.uint64) << n_bits, 0) ^ _ALL_BITS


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
