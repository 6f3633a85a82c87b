"""The lines of a recurrence plot, from one diagonal at a time, held as bits.

A diagonal's templates match where its samples do at each of their delays: an AND of shifted bits.
Diagonal lines are its runs of ones. Vertical lines are not followed, since their number and total
length follow from how many points have one or two more below them, on the next two diagonals.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from ..._utils.types import Floats, Integers, Mask
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner, count_tasks
from ..runtime.vectors import Words, load, popcount

_BITS, _LANES = 64, 16
_ONE = np.uint64(1)


class Lines(NamedTuple):
    """Of each signal's plot."""

    diagonal: Integers  # by length, from 0: the runs of points above the main diagonal
    vertical_twos: Integers  # points that have one more below them, in the whole plot
    vertical_threes: Integers  # points that have two more


def diagonal_seconds(size: int, m: int) -> float:
    """Roughly, for one signal and tolerance."""
    return 1e-9 * size * (size + 200) / 2 * (0.25 + 0.02 * m)


def count_lines(
    samples: Floats, starts: Mask, m: int, tau: int, tolerances: Floats, lags: range, runner: Runner
) -> Lines:
    """The lines of plots that have only the diagonals `lags`, and their mirror images.

    `samples` are in time order, and `starts` says where templates start. Each has one tolerance.
    """
    n_signals, size = samples.shape
    first, stop = min(lags.start, size), min(lags.stop, size)
    padded = np.full((n_signals, size + _BITS), np.nan)
    padded[:, :size] = samples
    bits = np.zeros((n_signals, 8 * (size // _BITS + 3)), np.uint8)
    bits[:, : (size + 7) // 8] = np.packbits(starts, axis=1, bitorder="little")
    signals = padded, bits.view(np.uint64), m, min(tau, size), np.ascontiguousarray(tolerances)

    # Later diagonals are shorter, so the parts are cut by area.
    areas = (size - first) ** 2, (size - stop) ** 2
    seconds = n_signals * diagonal_seconds(size, m) * (areas[0] - areas[1]) / size**2
    edges = size - np.rint(np.sqrt(np.linspace(*areas, count_tasks(seconds, runner) + 1)))
    tasks = [(*signals, first, int(low), int(high)) for low, high in pairwise(edges)]
    counts: Any = sum(runner.run(_count_in_part, tasks, seconds))
    return Lines(counts[:, :-2], counts[:, -2], counts[:, -1])


def _count_in_part(padded: Floats, *arguments: Any) -> Integers:
    counts = np.zeros((len(padded), padded.shape[1] - _BITS + 3), np.int64)
    _count(counts, padded, *arguments)
    return counts


@kernel
def _count(
    counts: Integers,
    padded: Floats,
    all_starts: Words,
    m: int,
    tau: int,
    tolerances: Floats,
    first: int,
    low: int,
    high: int,
) -> None:
    """Count on the diagonals from `low` to `high`, of a plot whose first is `first`."""
    size, width = padded.shape[1] - _BITS, all_starts.shape[1]
    reach, edges = (m - 1) * tau, np.empty(size + 1, np.int64)
    for signal in range(len(padded)):
        values, starts, found = padded[signal], all_starts[signal], counts[signal]
        # The samples' matches, then the points of the last three diagonals, which take turns.
        words = np.zeros(4 * width, np.uint64)
        here, before, two_before = width, 2 * width, 3 * width
        for lag in range(max(low - 2, first), min(high, size - reach)):
            here, before, two_before = two_before, here, before
            _match_samples(values, lag, size - lag, tolerances[signal], words)
            n_words = (size - reach - lag - 1) // _BITS + 1
            for word in range(n_words):
                points = starts[word] & _shifted(starts, word, lag)
                for k in range(m):
                    points &= _shifted(words, word, k * tau)
                words[here + word] = points
            words[here + n_words] = 0
            if lag < low:
                continue
            n_twos = n_threes = np.uint64(0)
            for word in range(n_words):
                # The plot is symmetric: a row above the main diagonal is a column below it.
                in_row = words[here + word] & words[before + word]
                in_column = words[here + word] & _shifted(words, before + word, 1)
                n_twos += popcount(in_row) + popcount(in_column)
                n_threes += popcount(in_row & words[two_before + word])
                n_threes += popcount(in_column & _shifted(words, two_before + word, 2))
            found[-2] += np.int64(n_twos)
            found[-1] += np.int64(n_threes)
            if lag > 0:
                n_pairs = _count_runs(words, here, n_words, edges, found)
                if lag == 1 and first == 0:  # the threes whose middle is on the main diagonal
                    found[-1] += n_pairs


@inlined
def _match_samples(values: Floats, lag: int, count: int, tolerance: float, words: Words) -> None:
    for word in range((count - 1) // _BITS + 1):
        bits = np.uint64(0)
        for lane in range(0, _BITS, _LANES):
            time = word * _BITS + lane
            apart = abs(load(values, time + lag, _LANES) - load(values, time, _LANES))
            bits |= _as_bits(apart <= tolerance) << np.uint64(lane)
        words[word] = bits


@inlined
def _count_runs(
    words: Words, first: int, n_words: int, edges: Integers, by_length: Integers
) -> int:
    """Add a diagonal's runs to `by_length`, and return how many points have another after them."""
    n_edges, n_points, carry = 0, np.int64(0), np.uint64(0)
    for word in range(n_words):
        # Most points stand alone, and are only counted.
        twos = words[first + word] & _shifted(words, first + word, 1)
        n_points += np.int64(popcount(words[first + word]))
        changes, carry = twos ^ (twos << _ONE | carry), twos >> np.uint64(_BITS - 1)
        while changes:
            edges[n_edges] = word * _BITS + np.int64(popcount(~changes & (changes - _ONE)))
            n_edges, changes = n_edges + 1, changes & (changes - _ONE)
    n_pairs = 0
    for edge in range(0, n_edges, 2):
        n_in_line = edges[edge + 1] - edges[edge]
        by_length[n_in_line + 1] += 1
        n_pairs += n_in_line
    by_length[1] += n_points - n_pairs - n_edges // 2
    return n_pairs


@inlined
def _shifted(words: Words, word: int, by: int) -> np.uint64:
    """The 64 bits that start `by` bits after this word does."""
    at, shift = np.uint64(word + (by >> 6)), np.uint64(by & 63)
    return words[at] >> shift | words[at + _ONE] << _ONE << (np.uint64(63) - shift)


@intrinsic
def _as_bits(typing: Any, condition: Any) -> Any:
    """A vector of booleans as an integer, with the first lane as its lowest bit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(condition.lanes)), ir.IntType(64))

    return types.uint64(condition), generate
