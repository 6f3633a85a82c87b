"""The order of templates in one coordinate, with ties in a known order, whatever the outliers.

A stretch of values is dealt into equal buckets between its extremes, and so is each bucket that
comes out crowded. Insertion then orders the rest. Both steps keep ties as they were.
"""

import numpy as np

from ..._utils.types import Floats, Integers
from ..ncm.ranks import Ranks
from ..runtime.compiler import inlined, kernel

_CROWDED = 24
# Longer stretches are dealt into few buckets, whose ends stay in the cache.
_LONG = 1 << 14
_FEW_BUCKETS = 1 << 10


def order_by(templates: Floats, counts: Integers, coordinate: int, later_first: bool) -> Ranks:
    """Positions in ascending order, by signal. Of equal values the earlier comes first, or not."""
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
