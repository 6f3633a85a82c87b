"""Signals in sorted order, where the samples that match a sample are one range of ranks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiler import kernel, step
from .vectors import view

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Ranks = NDArray[np.uint32]

# Marks a missing sample. It sorts last and matches nothing; NaN would slow numpy's sort down.
GAP = np.inf
# Steps this small against the signal's range are rounding errors of equal values.
_ROUNDING = 1e-10


class Ranked(NamedTuple):
    """Signals of one length, a row each, in which templates are runs of consecutive samples."""

    samples: Floats
    ordered: Floats
    successors: Ranks  # for each rank, the rank of the next sample in time; n_valid for none
    n_valid: Integers  # samples that are no gap
    resolution: Floats  # the smallest step between values that repeat; 0 where none repeats


def rank_signals(samples: Floats) -> Ranked:
    """Sort each row.

    Sorting integers is several times faster than `argsort`, so each sample's position is put in
    place of its last bits, and the few samples that differ only there are put right afterwards.
    """
    n_signals, size = samples.shape
    ranked = Ranked(
        samples,
        np.empty((n_signals, size)),
        np.empty((n_signals, size + 1), np.uint32),
        np.empty(n_signals, np.int64),
        np.empty(n_signals),
    )
    position_bits = (1 << size.bit_length()) - 1
    keys, rank_at = np.empty((n_signals, size), np.int64), np.empty(size + 1, np.uint32)
    _make_keys(samples, position_bits, keys)
    keys.sort(axis=1)
    if not _fill(keys, position_bits, rank_at, *ranked):
        _fill(samples.argsort(axis=1), position_bits, rank_at, *ranked)
    return ranked


@kernel
def _make_keys(samples: Floats, position_bits: int, keys: Integers) -> None:
    for signal in range(len(samples)):
        for position in range(samples.shape[1]):
            bits = view(samples[signal, position] + 0.0, np.int64)  # -0.0 becomes 0.0
            # The bits of negative floats order backwards.
            bits ^= (bits >> 63) & 0x7FFF_FFFF_FFFF_FFFF
            keys[signal, position] = bits & ~position_bits | position


@step
def _finish_sort(samples: Floats, position_bits: int, order: Integers, values: Floats) -> bool:
    """Insertion-sort an order that is nearly right; give up if it is far from that."""
    moves_left = 8 * len(order)
    for rank in range(len(order)):
        order[rank] &= position_bits
        values[rank] = samples[order[rank]]
    for rank in range(1, len(order)):
        while rank > 0 and values[rank] < values[rank - 1]:
            values[rank], values[rank - 1] = values[rank - 1], values[rank]
            order[rank], order[rank - 1] = order[rank - 1], order[rank]
            rank -= 1
            moves_left -= 1
        if moves_left < 0:
            return False
    return True


@kernel
def _fill(
    orders: Integers,
    position_bits: int,
    rank_at: Ranks,
    samples: Floats,
    ordered: Floats,
    successors: Ranks,
    n_valid: Integers,
    resolution: Floats,
) -> bool:
    size = samples.shape[1]
    for signal in range(len(samples)):
        order, values = orders[signal], ordered[signal]
        if not _finish_sort(samples[signal], position_bits, order, values):
            return False
        count = size
        while count > 0 and values[count - 1] == GAP:
            count -= 1
        for rank in range(size):
            rank_at[order[rank]] = rank if rank < count else count
        rank_at[size] = count
        for rank in range(count):
            successors[signal, rank] = rank_at[order[rank] + 1]
        successors[signal, count] = count
        n_valid[signal] = count

        rounding = _ROUNDING * (values[count - 1] - values[0])
        smallest, n_repeats = np.inf, 0
        for rank in range(1, count):
            rise = values[rank] - values[rank - 1]
            n_repeats += rise <= rounding
            rise = rise if rise > rounding else np.inf
            smallest = rise if rise < smallest else smallest
        resolution[signal] = smallest if 0 < n_repeats < count - 1 else 0.0
    return True


@step
def find_ranges(ordered: Floats, tolerance: float, low: Ranks, high: Ranks) -> float:
    """Find the ranks `[low[p], high[p])` that match rank p; the rank after the last gets none.

    Rounding keeps subtraction monotonic, so two pointers and the very comparison of the
    definition are exact. Returns the smallest distance that does not match: every tolerance
    from this one up to that distance selects the same pairs.
    """
    count = len(ordered)
    nearest_miss = np.inf
    end = 0
    for rank in range(count):
        while end < count:
            distance = ordered[end] - ordered[rank]
            if distance > tolerance:
                nearest_miss = distance if distance < nearest_miss else nearest_miss
                break
            low[end] = rank  # matching is mutual, and no lower rank reached this far
            end += 1
        high[rank] = end
    low[count] = high[count] = 0
    return nearest_miss
