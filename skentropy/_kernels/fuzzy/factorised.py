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
"""

from typing import Any

import numpy as np

from ..._utils.types import Floats, Integers
from ..ncm.ranks import Ranks
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import aligned, full, popcount
from .exponentials import TERMS, Expansion, factors, multiply, read, write

# A larger tree would leave the cache, so longer ranks are cut into digits of this many bits.
DIGIT_BITS = 13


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
