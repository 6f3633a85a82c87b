"""Matches in long signals over a dense grid of tolerances, for templates of up to three samples.

With the matrix's columns sorted by value, the cells that one more tolerance adds to a row are a
run of columns: a band. A pair of templates is counted at the first of its cells to lie in the
highest band. So the cells before it on its diagonal must match at the tolerance before, and those
after it at this one. Each such test is a range check on levels, which number the distinct values.

Of two samples, the one that ranks farther from the median is the row. Its bands are then few and
long, as they pass through the crowded middle.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import config
from numba.core.codegen import get_host_cpu_features
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import full, load, resize, total, view
from .ranks import Ranked, Ranks, find_ranges
from .short_signals import distinct_values

MAX_LENGTHS = 3
MAX_VALUES = 2**16 - 1  # levels are uint16, and a gap has the last


def _has_avx512() -> bool:
    """Whether numba compiles for it. Its cache tells such code from any other."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    return "+avx512bw" in (get_host_cpu_features() if features is None else features)


# One register's worth. With more, the limits of a row's ranges no longer fit in the registers.
LANES = 32 if _has_avx512() else 16
# A lane gains at most 3 with each vector of columns, and holds 15 bits.
_VECTORS_BETWEEN_SUMS = 10_000

_LANE_NUMBERS = np.arange(LANES, dtype=np.int16)
_SIGN_BIT = 1 << 15


class _Columns(NamedTuple):
    values: Floats  # by level, then gaps; a gap has the level after the last
    n_below: Integers  # by level: how many samples are lower
    n_continuing: Integers  # by rank: how many samples of lower rank have a next sample
    levels: NDArray[np.uint16]  # by offset and rank: from two samples before to two after


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Integers:
    """One part's share of the matching pairs, as `ncm.count_pairs` describes them."""
    added = np.zeros((*tolerances.shape, 2, MAX_LENGTHS), np.int64)
    for signal, count in enumerate(signals.n_valid):
        columns = _lay_out(signals.ordered[signal], signals.positions[signal], count)
        ranges = np.zeros((2, 2, len(columns.values)), np.uint32)
        _count_pairs(columns, tolerances[signal], part, n_parts, ranges, added[signal])
    counts = added.cumsum(axis=1).transpose(2, 0, 3, 1)[:, :, :n_lengths].copy()
    counts[1, :, -1] = 0
    return counts


def _lay_out(ordered: Floats, positions: Ranks, count: int) -> _Columns:
    values, n_below = distinct_values(ordered, count)
    gap, starts = len(n_below) - 1, positions[:count]
    by_position = np.full(len(positions) + 3, gap, np.uint16)
    by_position[starts + 2] = np.arange(gap).repeat(np.diff(n_below))
    levels = np.zeros((5, count + LANES), np.uint16)
    for offset in range(5):
        levels[offset, :count] = by_position[offset:].take(starts)
    n_continuing = np.append(0, np.cumsum(levels[3, :count] < gap))
    return _Columns(values, n_below, n_continuing, levels)


@kernel
def _count_pairs(
    columns: _Columns, tolerances: Floats, part: int, n_parts: int, ranges: Ranks, added: Integers
) -> None:
    """Set `added` to the pairs that match at each tolerance, and not at the one before."""
    gap, nearest_miss, turn = len(columns.n_below) - 1, -1.0, np.int64(0)
    for radius in range(len(tolerances)):
        if tolerances[radius] >= nearest_miss:
            now, before, turn = ranges[turn], ranges[1 - turn], 1 - turn
            nearest_miss = find_ranges(columns.values, gap, tolerances[radius], now[0], now[1])
            _count_bands(columns, before, now, radius == 0, part, n_parts, added[radius])


@inlined
def _count_bands(
    columns: _Columns,
    before: Ranks,
    now: Ranks,
    is_first: bool,
    part: int,
    n_parts: int,
    added: Integers,
) -> None:
    """`before` and `now` hold each level's lowest match, and then one past its highest."""
    _, n_below, n_continuing, levels = columns
    gap, pitch, lanes = len(n_below) - 1, levels.shape[1], load(_LANE_NUMBERS, 0, LANES)
    count, n_vectors, n_ones, n_extendable_ones = n_below[gap], 0, 0, 0
    twos = extendable_twos = threes = zero = full(LANES, 0, np.int16)
    for is_top in range(2):
        # A row that is `depth` ranks from one end meets the columns that are deeper than that.
        for depth in range(part, count // 2, n_parts):
            row = np.uint64(count - 1 - depth if is_top else depth)
            level = levels[2, row]
            if is_top:
                first = n_below[now[0, level]]
                first = first if first > depth else depth + 1
                last = count - 1 - depth if is_first else n_below[before[0, level]]
                if last <= depth + 1:
                    break
            else:
                first = depth + 1 if is_first else n_below[before[1, level]]
                last = n_below[now[1, level]]
                last = last if last < count - depth else count - depth
                if first >= count - depth:
                    break
            n_ones += last - first
            n_next = gap if levels[3, row] < gap else 0
            if n_next:
                n_extendable_ones += n_continuing[np.uint64(last)] - n_continuing[np.uint64(first)]

            two_back = _range_of(before, levels[0, row])
            one_back = _range_of(before, levels[1, row])
            one_on = _range_of(now, levels[3, row])
            two_on = _range_of(now, levels[4, row])
            any_one_on = _SIGN_BIT, _SIGN_BIT + n_next
            any_two_on = _SIGN_BIT, _SIGN_BIT + (gap if levels[4, row] < gap else 0)
            column = first
            while column < last:
                in_band = lanes < (last - column if last - column < LANES else LANES)
                following = load(levels, 3 * pitch + column, LANES)
                second = load(levels, 4 * pitch + column, LANES)
                left = _lies_in(load(levels, pitch + column, LANES), one_back) & in_band
                right = _lies_in(following, one_on) & in_band
                twos = _tally(_tally(twos, left), right)
                extendable_twos = _tally(extendable_twos, left & _lies_in(following, any_one_on))
                extendable_twos = _tally(extendable_twos, right & _lies_in(second, any_two_on))
                threes = _tally(threes, left & _lies_in(load(levels, column, LANES), two_back))
                threes = _tally(_tally(threes, left & right), right & _lies_in(second, two_on))
                column, n_vectors = column + LANES, n_vectors + 1
                if n_vectors == _VECTORS_BETWEEN_SUMS:
                    _add_lanes(added, twos, extendable_twos, threes)
                    twos, extendable_twos, threes, n_vectors = zero, zero, zero, 0
    _add_lanes(added, twos, extendable_twos, threes)
    added[0, 0], added[1, 0] = n_ones, n_extendable_ones


@inlined
def _range_of(ranges: Ranks, level: Any) -> tuple[Any, Any]:
    """Its start and width. With their sign bits flipped, one signed comparison tests both ends."""
    low, high = np.int64(ranges[0, level]), np.int64(ranges[1, level])
    return _SIGN_BIT + low, _SIGN_BIT + high - low


@inlined
def _lies_in(levels: Any, start_and_width: tuple[Any, Any]) -> Any:
    return view(levels, np.int16) - start_and_width[0] < start_and_width[1]


@inlined
def _tally(counts: Any, condition: Any) -> Any:
    return counts + resize(condition, np.int16)


@inlined
def _add_lanes(added: Integers, twos: Any, extendable_twos: Any, threes: Any) -> None:
    added[0, 1] += total(resize(twos, np.int32))
    added[1, 1] += total(resize(extendable_twos, np.int32))
    added[0, 2] += total(resize(threes, np.int32))
