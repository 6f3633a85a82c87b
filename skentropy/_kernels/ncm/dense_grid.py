"""Matches over a dense grid of tolerances, at one histogram increment per cell of the matrix.

The distance of two templates is the largest of consecutive cells on a diagonal. A cell that is
the largest from `left` cells before it to `right` cells after it (ties go to the earlier cell)
is that maximum for a number of template pairs that depends only on left, right and the length.
So a histogram of (bin, left, right) holds the counts of every length and tolerance.

The bin of a distance is the number of tolerances below it. On an even grid, fixed-point
arithmetic finds it for many distances at once; where one lies too near a tolerance for that to
be certain, or the grid is uneven, the float64 comparison of the definition decides.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import aligned, count_lanes, full, load, resize, store, view, where
from .ranks import GAP, Ranked, extremes

LANES = 32
ROWS = 256  # binned at a time, so that they stay in the fastest cache
MAX_BINS = 30_000  # bins are int16
# In `bin_cells`, the rows and columns from one run to the next. As tuples of Python's whole
# numbers, each would compile anew.
ALONG_DIAGONALS, ALONG_ROW, ALONG_COLUMNS = map(tuple, np.array([[1, 1], [0, LANES], [1, 0]]))

Bins = NDArray[np.int16]
Counters = NDArray[np.uint32]

_LANE_NUMBERS = np.arange(LANES, dtype=np.int16)
# Two samples and the first tolerance are each rounded by half a unit, and a grid counts as even
# if it is within half a unit of it, so fixed-point distances are off by at most two units.
_MARGIN = 3
# Shortcuts are keyed by a distance's exponent and the first 9 bits of its fraction.
_KEY_SHIFT = 52 - 9
_N_SHORTCUTS = 12 << 9  # distances down to 2**-12 of the largest tolerance


class Binner(NamedTuple):
    samples: Floats  # all three hold padding, the signal, a gap or two, and the signal again
    fixed: NDArray[np.int32]
    floors: Bins  # the bin past the grid at a gap, else 0
    edges: Floats  # the tolerances, then infinity
    shortcuts: Bins  # for an uneven grid: by key, the bin at which to start comparing
    distances: Floats  # of one run, and their keys
    keys: NDArray[np.uint32]
    first_key: int
    fraction_bits: int  # 0 if the grid is uneven
    offset: int


class Tally(NamedTuple):
    histogram: Counters  # by the shorter span, the longer, and the bin; then a spare for each lane
    bins: Bins  # of the cells in hand, and their places in the histogram
    keys: NDArray[Any]


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Integers:
    """One part's share of the matching pairs, as `ncm.count_pairs` describes them."""
    size, n_bins = signals.samples.shape[1], tolerances.shape[1]
    counts = np.zeros((2, len(tolerances), n_lengths, n_bins), np.int64)
    arrays = (
        np.empty(size, np.int16),
        np.empty((n_lengths, n_bins + 1), np.int64),
        np.empty((2 * n_lengths + 1, n_bins), np.int64),
    )
    space = binner_arrays(size, n_lengths, n_bins), make_tally(size, n_lengths, n_bins), arrays
    _count_pairs(signals.samples, tolerances, part, n_parts, *space, counts)
    return counts


def make_tally(size: int, n_lengths: int, n_bins: int, key: Any = np.uint32) -> Tally:
    return Tally(
        aligned(n_bins * n_lengths**2 + LANES, np.uint32),
        aligned(max((ROWS + 2 * n_lengths) * LANES, size + LANES), np.int16),
        aligned(ROWS * LANES, key),
    )


@kernel
def _count_pairs(
    samples: Floats,
    tolerances: Floats,
    part: int,
    n_parts: int,
    binner_space: Any,
    tally: Tally,
    arrays: Any,
    counts: Integers,
) -> None:
    maxima, unextendable, bends = arrays
    size, n_lengths, n_bins = samples.shape[1], counts.shape[2], counts.shape[3]
    for signal in range(len(samples)):
        binner = make_binner(samples[signal], tolerances[signal], n_lengths - 1, binner_space)
        tally_cells(binner, size, n_lengths, part, n_parts, tally)
        _unfold(tally.histogram, bends, counts[0, signal])

        _tally_last_templates(binner, size, part, n_parts, tally.bins, maxima, unextendable)
        for length in range(n_lengths - 1):
            lost = 0
            for radius in range(n_bins):
                lost += unextendable[length, radius]
                counts[1, signal, length, radius] = counts[0, signal, length, radius] - lost


@inlined
def tally_cells(
    binner: Binner, size: int, n_lengths: int, part: Any, n_parts: Any, tally: Tally
) -> None:
    """Fill the histogram from one part's diagonals.

    Each runs on into the signal's second copy, where it is one of the short diagonals of the
    corner. So all are equally long, no lane idles, and half as many cover the matrix.
    """
    reach, n_bins, n_diagonals = n_lengths - 1, len(binner.edges) - 1, _period(size) // 2
    for key in range(len(tally.histogram)):
        tally.histogram[key] = 0
    for diagonal in range(1 + part * LANES, n_diagonals + 1, n_parts * LANES):
        n_left = n_diagonals + 1 - diagonal
        is_due = load(_LANE_NUMBERS, 0, LANES) < (n_left if n_left < LANES else LANES)
        limits = where(is_due, full(LANES, n_bins, np.int16), 0)
        for row in range(0, size, ROWS):
            n_rows = ROWS if row + ROWS < size else size - row
            # The padding puts `reach` cells before the first; as many follow the last.
            bin_cells(binner, row, row + diagonal, ALONG_DIAGONALS, n_rows + 2 * reach, tally.bins)
            _tally_spans(tally, n_rows, n_lengths, n_bins, limits)


@inlined
def _period(size: int) -> int:
    """From the signal to its second copy. It is odd, so that no diagonal is its own partner."""
    return size + 1 | 1


@inlined
def _tally_spans(tally: Tally, n_rows: int, n_lengths: int, n_bins: int, limits: Any) -> None:
    """Add the cells below `limits` to the histogram; each lane of `bins` runs down one diagonal."""
    histogram, bins, keys = tally
    key_type = keys.dtype.type
    reach = n_lengths - 1
    # Other cells go to a spare counter per lane: one for all would be a bottleneck.
    spare = resize(load(_LANE_NUMBERS, 0, LANES), key_type) + n_bins * n_lengths**2
    for row in range(n_rows):
        centre = (row + reach) * LANES
        cell = load(bins, centre, LANES)
        left = right = full(LANES, 0, np.int16)
        peak_left = peak_right = steps = left
        for distance in range(LANES, n_lengths * LANES, LANES):
            before, after = (
                load(bins, centre - distance, LANES),
                load(bins, centre + distance, LANES),
            )
            peak_left = where(before > peak_left, before, peak_left)
            peak_right = where(after > peak_right, after, peak_right)
            steps += 1
            left = where(peak_left < cell, steps, left)
            right = where(peak_right <= cell, steps, right)
        # Left and right weigh the same, and ordering them halves the counters in use.
        shorter, longer = where(left < right, left, right), where(left < right, right, left)
        key = resize(shorter * n_lengths + longer, key_type) * n_bins + resize(cell, key_type)
        store(keys, row * LANES, where(cell < limits, key, spare))
        if row > 0:  # a row behind, so that the CPU does this beside the vector work
            _increment(histogram, keys, row - 1)
    _increment(histogram, keys, n_rows - 1)


@inlined
def _increment(histogram: Counters, keys: Counters, row: int) -> None:
    for lane in range(LANES):
        histogram[keys[np.uint64(row * LANES + lane)]] += 1


@inlined
def _unfold(histogram: Counters, bends: Integers, counts: Integers) -> None:
    """Turn the histogram into the pairs at each length, cumulative over the tolerances.

    The template pairs that a cell leads rise by one with each length up to its shorter span, stay
    level up to the longer, and fall to none. Those three bends are summed twice.
    """
    n_lengths, n_bins = counts.shape
    bends[:] = 0
    for shorter in range(n_lengths):
        for longer in range(shorter, n_lengths):
            cells = histogram[(shorter * n_lengths + longer) * n_bins :]
            for bend, length in enumerate((shorter + 1, longer + 1, shorter + longer + 2, 0)):
                sign = -1 if bend < 2 else 1
                for radius in range(n_bins):
                    bends[length, radius] += sign * np.int64(cells[radius])
    for _ in range(2):
        for length in range(1, n_lengths):
            for radius in range(n_bins):
                bends[length, radius] += bends[length - 1, radius]
    for length in range(n_lengths):
        pairs = 0
        for radius in range(n_bins):
            pairs += bends[length, radius]
            counts[length, radius] = pairs


@inlined
def _tally_last_templates(
    binner: Binner, size: int, part: int, n_parts: int, bins: Bins, maxima: Bins, tally: Integers
) -> None:
    """Histogram by length and bin the pairs with a template that a gap or the end follows."""
    n_lengths, past_grid = tally.shape[0], tally.shape[1] - 1
    samples = binner.samples[n_lengths - 1 :]
    for length in range(n_lengths):
        for radius in range(past_grid + 1):
            tally[length, radius] = 0
    for end in range(part, size, n_parts):
        if samples[end] == GAP or samples[end + 1] != GAP:
            continue
        for other in range(size):
            # Two such templates are a pair once, at the later one.
            maxima[other] = past_grid if other >= end and samples[other + 1] == GAP else 0
        for length in range(n_lengths - 1):
            first = n_lengths - 1 - length
            bin_cells(binner, first + end, first, ALONG_ROW, (size + LANES - 1) // LANES, bins)
            for other in range(size):
                maxima[other] = bins[other] if bins[other] > maxima[other] else maxima[other]
                tally[length, maxima[other]] += 1


def binner_arrays(size: int, n_lengths: int, n_tolerances: int) -> tuple[NDArray[Any], ...]:
    """Room for a `Binner` of a signal of `size` samples."""
    n_samples = size + size // 2 + 2 * n_lengths + LANES
    return (
        np.empty(n_samples),
        np.empty(n_samples, np.int32),
        np.empty(n_samples, np.int16),
        np.empty(n_tolerances + 1),
        np.empty(_N_SHORTCUTS, np.int16),
        np.empty(LANES),
        np.empty(LANES, np.uint32),
    )


@inlined
def make_binner(signal: Floats, tolerances: Floats, padding: Any, arrays: Any) -> Binner:
    """Prepare to bin the distances in `signal`, which is put after `padding` gaps."""
    samples, fixed, floors, edges, shortcuts = arrays[:5]
    n_bins, period = len(tolerances), _period(len(signal))
    for index in range(len(samples)):
        samples[index] = GAP
    for copy in samples[padding:], samples[padding + period :]:
        for index in range(len(signal) if len(signal) < len(copy) else len(copy)):
            copy[index] = signal[index]
    for index in range(len(samples)):
        floors[index] = n_bins if samples[index] == GAP else 0
    for index in range(n_bins):
        edges[index] = tolerances[index]
    edges[n_bins] = np.inf

    lowest, highest = extremes(signal)
    fraction_bits, unit = _fixed_point(tolerances, highest - lowest)
    first_key = offset = 0
    if fraction_bits:
        for index in range(len(samples)):
            place = (samples[index] - lowest) / unit + 0.5
            fixed[index] = np.int32(place if place < GAP else 0.0)
        offset = (1 << fraction_bits) - int(tolerances[0] / unit + 0.5)
    else:
        first_key = (view(edges[n_bins - 1], np.int64) >> _KEY_SHIFT) + 2 - _N_SHORTCUTS
        below = shortcuts[0] = 0
        for key in range(1, _N_SHORTCUTS):
            while below < n_bins and view(edges[below], np.int64) >> _KEY_SHIFT < first_key + key:
                below += 1
            shortcuts[key] = below
    return Binner(*arrays, first_key, fraction_bits, offset)  # type: ignore[call-arg]


@inlined
def _fixed_point(tolerances: Floats, extent: float) -> tuple[int, float]:
    """The finest unit, a grid step over a power of two, that int32 allows; 0 bits for none."""
    first = tolerances[0]
    spacing = (tolerances[-1] - first) / (len(tolerances) - 1)
    if not (spacing > 1e-280 and extent >= 0):  # so that the unit does not underflow
        return 0, 0.0
    fraction_bits, unit = 20, spacing / (1 << 20)
    while fraction_bits >= 8 and (extent + tolerances[-1]) / unit > 1 << 30:
        fraction_bits, unit = fraction_bits - 1, unit * 2
    n_uneven = 0
    for index in range(len(tolerances)):
        n_uneven += abs(tolerances[index] - first - np.int32(index) * spacing) > unit / 2
    # With fewer bits, most runs would have a distance too near a tolerance.
    return (fraction_bits if fraction_bits >= 8 and not n_uneven else 0), unit


@inlined
def bin_cells(binner: Binner, row: int, column: int, way: Any, n_runs: int, out: Bins) -> None:
    """Bin `n_runs` runs of `LANES` cells of the matrix into `out`, from (row, column) on."""
    fixed, floors, fraction_bits = binner.fixed, binner.floors, binner.fraction_bits
    # The middle of the first bin: what lies below it is certain, and so ties are.
    lowest, n_bins = (1 << fraction_bits) // 2, len(binner.edges) - 1
    for run in range(n_runs):
        i, j = np.uint64(row + run * way[0]), column + run * way[1]
        if fraction_bits:
            # The least that each distance may be.
            position = abs(load(fixed, j, LANES) - fixed[i]) + (binner.offset - _MARGIN)
            position = where(position > lowest, position, lowest)
            bins = position >> fraction_bits
            bins = where(bins < 32767, bins, 32767)
            bins = resize(where(bins > -32768, bins, -32768), np.int16)
            bins = where(bins < n_bins, bins, n_bins)
            floor = load(floors, j, LANES) | full(LANES, floors[i], np.int16)
            store(out, run * LANES, where(bins > floor, bins, floor))
            fraction = position & ((1 << fraction_bits) - 1)
            if not count_lanes(fraction > (1 << fraction_bits) - 2 * _MARGIN - 1):
                continue
        _bin_by_comparison(binner, i, j, out, run * LANES)


@inlined
def _bin_by_comparison(binner: Binner, row: Any, column: int, out: Bins, start: int) -> None:
    """Raise a run's bins to the right ones, from those in `out` or else from the shortcuts."""
    edges, distances, keys = binner.edges, binner.distances, binner.keys
    apart = abs(load(binner.samples, column, LANES) - binner.samples[row])
    apart = where(apart < GAP, apart, GAP)  # two gaps give NaN
    key = resize(view(apart, np.int64) >> _KEY_SHIFT, np.int32) - binner.first_key
    key = where(key > 0, key, 0)
    store(distances, 0, apart)
    store(keys, 0, view(where(key < _N_SHORTCUTS, key, _N_SHORTCUTS - 1), np.uint32))
    for lane in range(LANES):
        place = np.uint64(start + lane)
        found = np.uint64(out[place] if binner.fraction_bits else binner.shortcuts[keys[lane]])
        while distances[lane] > edges[found]:
            found += np.uint64(1)
        out[place] = found
