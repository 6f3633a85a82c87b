"""Sums of similarities in N log N, for centred templates of two and three samples.

With the similarity written as a sum of exponentials, that of `x[j] - x[i]` is a factor of j times
a factor of i, provided that the difference is not negative. So a sweep adds up the factors of the
templates j that it has passed, and multiplies by that of i.

Two samples less their mean are one number, and a sweep in its order is all it takes. Three are
`(a, b, c)` with `a + b + c = 0`. Of a pair's three differences two share a sign, and the distance
is the size of the third. The pairs thus fall into three sides. On the first, both b and c rise
from j to i, and the distance is `a[j] - a[i]`: a sweep in the order of b, with the factors in a
binary tree over the ranks of c. Ties go by position in a and b, and against it in c, as if each
template were moved by a tiny multiple of (1, 1, -2), so that each pair has exactly one side.

The similarity `2 ** -(d ** n)` is the real part of a sum of `weight * exp(-rate * d)`, for d >= 0.
For n = 1 one term is exact. For n = 2 the rates come from the matrix pencil method (Hua and
Sarkar, 1990): take the function at 601 equal steps from 0 to 14, and the 16 leading left singular
vectors U of their 301 by 301 Hankel matrix. The eigenvalues of `pinv(U[:-1]) @ U[1:]` are
`exp(-rate * step)`, in conjugate pairs, of which one each is kept. The rates are rounded to single
precision, so that their multiples in the table are exact. The weights are then the least-squares
fit at 2,801 equal steps over the same range, with residuals over `clip(4 * d**2, 0.01, 1)`, and
times 1,000 at d = 0: small distances need small errors, as their similarity is close to 1.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..ncm.ranks import Ranks
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import aligned, full, load, multiply_add, popcount, store

# A larger tree would leave the cache, so longer ranks are cut into digits of this many bits.
DIGIT_BITS = 13

_CROWDED = 24  # a bucket of up to this many is left to insertion
# Longer stretches are dealt into few buckets, whose ends stay in the cache.
_LONG = 1 << 14
_FEW_BUCKETS = 1 << 10

TERMS = 8  # of the sum of exponentials
# Of one pair's similarity. The fit is within 2e-14; the rest is for rounding.
ERROR = 2.5e-13

_GAUSSIAN_RATES_AND_WEIGHTS = (
    (4.176463 + 0.39118183j, 102.38016859641532 + 250.9606870776602j),
    (4.1686854 + 1.1774151j, -156.94456936661476 - 68.9217377790254j),
    (4.1529155 + 1.9756895j, 63.486602190151366 - 22.45483781716957j),
    (4.1286006 + 2.7956839j, -7.664278544378547 + 13.811665237927203j),
    (4.094592 + 3.6504145j, -0.34576474881396224 - 2.0302883235002884j),
    (4.048601 + 4.560142j, 0.09081359594441299 + 0.09490556230877771j),
    (3.9858778 + 5.563055j, -0.002986904591753649 - 0.0011098295060772484j),
    (3.8946238 + 6.7582793j, 1.5181887933888062e-05 + 3.3997346983041476e-06j),
)
# The table has this many cells on each side of zero, and a Taylor series spans half a cell.
_CELLS = 2048
_DEGREE = 10


class Expansion(NamedTuple):
    weights: NDArray[np.complex128]
    limit: float  # coordinates may be this large; the factors of larger ones would overflow
    reach: float  # past this distance, the similarity is below 2**-52
    tables: tuple[Floats, Floats, float]  # exp(rate * x) by cell; its series; cells to a unit

    def combine(self, sums: Floats) -> Floats:
        """From each term's sum, as `write` stores them, to the sum of similarities."""
        terms = sums[:, :TERMS] * self.weights.real - sums[:, TERMS:] * self.weights.imag
        return terms.sum(axis=1)


def sum_along_line(
    points: Floats, counts: Integers, weights: Floats, order: Ranks, expansion: Expansion
) -> Floats:
    """By signal, the sum over all pairs of weighted points with one coordinate."""
    sums = np.empty((len(points), 2 * TERMS))
    _sweep_line(points, counts, weights, order, expansion.tables, sums)
    return expansion.combine(sums)


def sum_side(
    points: Floats,
    counts: Integers,
    weights: Floats,
    orders: list[Ranks],
    side: int,
    expansion: Expansion,
) -> Floats:
    """By signal, the sum over the pairs of weighted points that differ most in `side`."""
    size = orders[0].shape[1]
    sums = np.empty((len(points), 2 * TERMS))
    tree = aligned(2 * TERMS << min(size.bit_length(), DIGIT_BITS), np.float64)
    queue, integers = np.empty((size, 2)), np.empty((3, size), np.uint32)
    others, tables = (orders[side - 2], orders[side - 1]), expansion.tables
    _sweep_side(points, counts, weights, side, *others, tables, tree, queue, integers, sums)
    return expansion.combine(sums)


@kernel
def _sweep_line(
    points: Floats, counts: Integers, weights: Floats, order: Ranks, tables: Any, sums: Floats
) -> None:
    for signal in range(len(points)):
        passed = summed = _zero()
        for rank in range(counts[signal]):
            point = order[signal, rank]
            rising, falling = factors(tables, points[signal, 0, point], weights[signal, point])
            summed = _add(summed, multiply(falling, passed))
            passed = _add(passed, rising)
        write(sums, signal, summed)


@kernel
def _sweep_side(
    points: Floats,
    counts: Integers,
    weights: Floats,
    side: int,
    sweep_orders: Ranks,
    tree_orders: Ranks,
    tables: Any,
    tree: Floats,
    queue: Floats,
    integers: Ranks,
    sums: Floats,
) -> None:
    """Each pair is met at the highest digit in which its ranks differ.

    For each digit, the points whose higher digits agree form a group, with a sweep of its own.
    """
    ranks, digits, filled = integers[0], integers[1], integers[2]
    for signal in range(len(points)):
        count, summed = counts[signal], _zero()
        for rank in range(count):
            ranks[tree_orders[signal, rank]] = rank
        rank_bits = 1
        while count > 1 << rank_bits:
            rank_bits += 1
        n_digits = (rank_bits + DIGIT_BITS - 1) // DIGIT_BITS
        n_bits = (rank_bits + n_digits - 1) // n_digits
        for digit in range(n_digits if count else 0):
            shift = digit * n_bits
            group_bits = shift + n_bits
            for group in range(((count - 1) >> group_bits) + 1):
                filled[group] = group << group_bits
            for index in range(count):
                point = sweep_orders[signal, index]
                home = np.uint64(ranks[point] >> group_bits)
                place = filled[home]
                filled[home], digits[place] = place + 1, ranks[point] >> shift
                queue[place, 0] = points[signal, side, point]
                queue[place, 1] = weights[signal, point]
            for start in range(0, count, 1 << group_bits):
                stop = np.int64(filled[start >> group_bits])
                found = _sweep_group(queue[start:stop], digits[start:stop], n_bits, tables, tree)
                summed = _add(summed, found)
        write(sums, signal, summed)


@inlined
def _sweep_group(queue: Floats, digits: Ranks, n_bits: int, tables: Any, tree: Floats) -> Any:
    """The sum over the pairs whose later point has the larger digit.

    The tree is a heap whose leaves are the digits, and each node sums its left half. So a point
    reads the nodes at which its path turns right, and adds to those at which it turns left.
    """
    n_leaves, summed = 1 << n_bits, _zero()
    for node in range(n_leaves):
        write(tree, node, _zero())
    for index in range(len(digits)):
        rising, falling = factors(tables, queue[index, 0], queue[index, 1])
        right_turns, left_turns = digits[index] & (n_leaves - 1), ~digits[index] & (n_leaves - 1)
        parent, passed = (n_leaves + right_turns) >> 1, _zero()
        while right_turns:
            passed = _add(passed, read(tree, parent >> _lowest_bit(right_turns)))
            right_turns &= right_turns - 1
        while left_turns:
            node = parent >> _lowest_bit(left_turns)
            write(tree, node, _add(read(tree, node), falling))
            left_turns &= left_turns - 1
        summed = _add(summed, multiply(rising, passed))
    return summed


@inlined
def _lowest_bit(bits: int) -> Any:
    return popcount(~bits & (bits - 1))


@inlined
def _zero() -> Any:
    return full(TERMS, 0, np.float64), full(TERMS, 0, np.float64)


@inlined
def _add(left: Any, right: Any) -> Any:
    return left[0] + right[0], left[1] + right[1]


def order_by(templates: Floats, counts: Integers, coordinate: int, later_first: bool) -> Ranks:
    """Positions in ascending order, by signal. Of equal values the earlier comes first, or not.

    A stretch of values is dealt into equal buckets between its extremes, and so is each bucket that
    comes out crowded, so outliers do no harm. Insertion then orders the rest.
    """
    size = max(int(counts.max()), 1)
    orders = np.empty((len(templates), size), np.uint32)
    values, spare = np.empty((2, size)), np.empty((2, size), np.uint32)
    ends = np.empty(2 * min(size, _LONG) + 1, np.uint32)
    pending = np.empty((size // _CROWDED + 1, 2), np.int64)
    _order(templates, counts, coordinate, later_first, values, spare, ends, pending, orders)
    return orders


@kernel
def _order(
    templates: Floats,
    counts: Integers,
    coordinate: int,
    later_first: bool,
    all_values: Floats,
    spare: Ranks,
    ends: Ranks,
    pending: Integers,
    orders: Ranks,
) -> None:
    values, spare_values = all_values[0], all_values[1]
    for signal in range(len(templates)):
        count, order = counts[signal], orders[signal]
        for place in range(count):
            position = np.uint64(count - 1 - place if later_first else place)
            order[place], values[place] = position, templates[signal, coordinate, position]
        pending[0, 0], pending[0, 1] = 0, count
        n_pending = np.int64(count > _CROWDED)
        while n_pending:
            n_pending -= 1
            start, stop = pending[n_pending, 0], pending[n_pending, 1]
            n_buckets = _deal(values[start:stop], order[start:stop], spare_values, spare, ends)
            begin = start
            for bucket in range(n_buckets):
                end = start + np.int64(ends[bucket])
                if end - begin > _CROWDED:
                    pending[n_pending, 0], pending[n_pending, 1] = begin, end
                    n_pending += 1
                begin = end
        _insert(values[:count], order)


@inlined
def _deal(values: Floats, order: Ranks, spare_values: Floats, spare: Ranks, ends: Ranks) -> int:
    """Returns the number of buckets, which is 0 if all values are equal, and leaves their ends."""
    positions, homes = spare[0], spare[1]
    lowest = highest = values[0]
    for index in range(len(values)):
        spare_values[index], positions[index] = values[index], order[index]
        lowest = values[index] if values[index] < lowest else lowest
        highest = values[index] if values[index] > highest else highest
    if lowest == highest:
        return 0
    n_buckets = 2 * len(values) if len(values) <= _LONG else _FEW_BUCKETS
    scale = (n_buckets - 0.5) / (highest - lowest)
    for bucket in range(n_buckets):
        ends[bucket] = 0
    for index in range(len(values)):
        homes[index] = np.int32((values[index] - lowest) * scale)
    for index in range(len(values)):
        ends[homes[index]] += 1
    filled = np.int64(0)
    for bucket in range(n_buckets):
        ends[bucket], filled = filled, filled + np.int64(ends[bucket])
    for index in range(len(values)):
        home, value, position = homes[index], spare_values[index], positions[index]
        place = ends[home]
        ends[home], values[place], order[place] = place + 1, value, position
    return n_buckets


@inlined
def _insert(values: Floats, order: Ranks) -> None:
    one = np.uint64(1)
    for index in range(1, len(values)):
        place = np.uint64(index)
        value, position = values[place], order[place]
        while place and values[place - one] > value:
            values[place], order[place] = values[place - one], order[place - one]
            place -= one
        values[place], order[place] = value, position


@cache
def expansion_for(n: float) -> Expansion:
    """For n = 1 or 2."""
    if n == 1:
        rates, weights = np.full(TERMS, math.log(2), complex), np.eye(TERMS, dtype=complex)[0]
    else:
        rates, weights = np.array(_GAUSSIAN_RATES_AND_WEIGHTS).T
        rates = rates.astype(np.complex64).astype(complex)
    limit = 512.0 if n == 1 else 128.0
    cell = limit / _CELLS
    by_cell = np.exp(np.arange(-_CELLS, _CELLS + 1)[:, None] * cell * rates)
    series = np.array([(cell * rates) ** k / math.factorial(k) for k in range(_DEGREE + 1)])
    return Expansion(weights, limit, 52 ** (1 / n), (_stored(by_cell), _stored(series), 1 / cell))


def _stored(rows: NDArray[np.complex128]) -> Floats:
    table = aligned(2 * rows.size, np.float64)
    table[:] = np.hstack([rows.real, rows.imag]).ravel()
    return table


@inlined
def factors(tables: Any, x: float, weight: float) -> Any:
    """`weight * exp(rate * x)` and `weight * exp(-rate * x)` for all rates.

    Like all complex vectors here, each is a real and an imaginary part.
    """
    by_cell, series, cells_per_unit = tables
    cell = int(x * cells_per_unit + (_CELLS + 0.5)) - _CELLS
    rest = x * cells_per_unit - cell
    even, odd = read(series, _DEGREE), read(series, _DEGREE - 1)
    for power in range(_DEGREE - 2, -1, -2):
        even = _scale_and_add(even, rest * rest, read(series, power))
        if power:
            odd = _scale_and_add(odd, rest * rest, read(series, power - 1))
    even = even[0] * weight, even[1] * weight
    return (
        multiply(read(by_cell, _CELLS + cell), _scale_and_add(odd, rest * weight, even)),
        multiply(read(by_cell, _CELLS - cell), _scale_and_add(odd, -rest * weight, even)),
    )


@inlined
def multiply(left: Any, right: Any) -> Any:
    return (
        left[0] * right[0] - left[1] * right[1],
        multiply_add(left[0], right[1], left[1] * right[0]),
    )


@inlined
def read(table: Floats, row: int) -> Any:
    return load(table, 2 * TERMS * row, TERMS), load(table, 2 * TERMS * row + TERMS, TERMS)


@inlined
def write(table: Floats, row: int, value: Any) -> None:
    store(table, 2 * TERMS * row, value[0])
    store(table, 2 * TERMS * row + TERMS, value[1])


@inlined
def _scale_and_add(value: Any, factor: float, term: Any) -> Any:
    return multiply_add(value[0], factor, term[0]), multiply_add(value[1], factor, term[1])
