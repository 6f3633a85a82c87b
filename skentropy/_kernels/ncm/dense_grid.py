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
from .ranks import GAP, Ranked

ROWS = 256  # binned at a time, so that they stay in the fastest cache

Counters = NDArray[np.uint32]
# Slopes for `bin_cells`, which numba would compile once for each of Python's 1 and 0.
_DOWN, _ALONG = np.int64(1), np.int64(0)

LANES = 32
_LANE_NUMBERS = np.arange(LANES, dtype=np.uint32)
MAX_BINS = 30_000  # bins are int16

Bins = NDArray[np.int16]

# Two samples and the first tolerance are each rounded by half a unit, and a grid counts as even
# if it is within half a unit of it, so fixed-point distances are off by at most two units.
_MARGIN = 3
# Shortcuts are keyed by a distance's exponent and the first 9 bits of its fraction.
_KEY_SHIFT = 52 - 9
_N_SHORTCUTS = 12 << 9


class Binner(NamedTuple):
    samples: Floats  # all three padded with gaps
    fixed: NDArray[np.int32]
    floors: Bins  # the bin past the grid at a gap, else 0
    edges: Floats  # the tolerances, then infinity
    shortcuts: NDArray[np.uint16]  # by key, the bin at which to start comparing
    distances: Floats  # of one run, and their keys
    keys: NDArray[np.uint32]
    first_key: int
    fraction_bits: int  # 0 if the grid is uneven
    offset: int


def count_pairs(
    signals: Ranked, tolerances: Floats, n_lengths: int, part: int = 0, n_parts: int = 1
) -> Integers:
    """One part's share of the matching pairs, as `ncm.count_pairs` describes them."""
    size, n_bins = signals.samples.shape[1], tolerances.shape[1]
    counts = np.zeros((2, len(tolerances), n_lengths, n_bins), np.int64)
    arrays = (
        aligned(max((ROWS + 2 * n_lengths) * LANES, size + LANES), np.int16),
        np.empty(size, np.int16),
        aligned(ROWS * LANES, np.uint32),
        aligned(n_bins * n_lengths**2 + LANES, np.uint32),
        np.empty((n_lengths, n_bins + 1), np.int64),
        np.empty(2 * n_lengths + 1, np.int64),
    )
    binner = binner_arrays(size + 2 * n_lengths + LANES, n_bins)
    _count_pairs(signals.samples, tolerances, part, n_parts, binner, arrays, counts)
    return counts


@kernel
def _count_pairs(
    samples: Floats,
    tolerances: Floats,
    part: int,
    n_parts: int,
    binner_space: Any,
    arrays: Any,
    counts: Integers,
) -> None:
    bins, maxima, keys, histogram, unextendable, bends = arrays
    size, n_lengths, n_bins = samples.shape[1], counts.shape[2], counts.shape[3]
    reach = n_lengths - 1
    for signal in range(len(samples)):
        binner = make_binner(samples[signal], tolerances[signal], reach, binner_space)
        for key in range(len(histogram)):
            histogram[key] = 0
        for diagonal in range(1 + part * LANES, size, n_parts * LANES):
            for row in range(0, size - diagonal, ROWS):
                n_rows = ROWS if row + ROWS < size - diagonal else size - diagonal - row
                # The padding puts `reach` cells before the first; as many follow the last.
                bin_cells(binner, row, row + diagonal, _DOWN, n_rows + 2 * reach, bins)
                _tally_spans(bins, n_rows, n_lengths, n_bins, keys, histogram)
        _unfold(histogram, bends, counts[0, signal])

        _tally_last_templates(binner, size, part, n_parts, bins, maxima, unextendable)
        for length in range(n_lengths - 1):
            lost = 0
            for radius in range(n_bins):
                lost += unextendable[length, radius]
                counts[1, signal, length, radius] = counts[0, signal, length, radius] - lost


@inlined
def _tally_spans(
    bins: Bins, n_rows: int, n_lengths: int, n_bins: int, keys: Counters, histogram: Counters
) -> None:
    """Add cells to the histogram; each lane of `bins` runs down one diagonal."""
    reach = n_lengths - 1
    # Cells past the grid go to a spare counter per lane: one for all would be a bottleneck.
    spare = load(_LANE_NUMBERS, 0, LANES) + n_bins * n_lengths**2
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
        key = resize(cell, np.uint32) * n_lengths**2
        key += resize(shorter * n_lengths + longer, np.uint32)
        store(keys, row * LANES, where(cell < n_bins, key, spare))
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
    for length in range(len(bends)):
        bends[length] = 0
    for radius in range(n_bins):
        for shorter in range(n_lengths):
            for longer in range(shorter, n_lengths):
                cells = np.int64(histogram[(radius * n_lengths + shorter) * n_lengths + longer])
                bends[0] += cells
                bends[shorter + 1] -= cells
                bends[longer + 1] -= cells
                bends[shorter + longer + 2] += cells
        slope = pairs = 0
        for length in range(n_lengths):
            slope += bends[length]
            pairs += slope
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
            bin_cells(binner, first + end, first, _ALONG, (size + LANES - 1) // LANES, bins)
            for other in range(size):
                maxima[other] = bins[other] if bins[other] > maxima[other] else maxima[other]
                tally[length, maxima[other]] += 1


def binner_arrays(size: int, n_tolerances: int) -> tuple[NDArray[Any], ...]:
    """Room for a `Binner` of up to `size` samples, padding included."""
    return (
        np.empty(size),
        np.empty(size, np.int32),
        np.empty(size, np.int16),
        np.empty(n_tolerances + 1),
        np.empty(_N_SHORTCUTS, np.uint16),
        np.empty(LANES),
        np.empty(LANES, np.uint32),
    )


@inlined
def make_binner(signal: Floats, tolerances: Floats, padding: int, arrays: Any) -> Binner:
    """Prepare to bin the distances in `signal`, which is put after `padding` gaps."""
    samples, fixed, floors, edges, shortcuts = arrays[:5]
    n_bins = len(tolerances)
    lowest, highest = np.inf, -np.inf
    for index in range(len(samples)):
        value = signal[index - padding] if 0 <= index - padding < len(signal) else GAP
        samples[index] = value
        floors[index] = n_bins if value == GAP else 0
        lowest = value if value < lowest else lowest
        highest = value if highest < value < GAP else highest
    for index in range(n_bins):
        edges[index] = tolerances[index]
    edges[n_bins] = np.inf

    first_key = (view(edges[n_bins - 1], np.int64) >> _KEY_SHIFT) + 2 - _N_SHORTCUTS
    below = shortcuts[0] = 0
    for key in range(1, _N_SHORTCUTS):
        while below < n_bins and view(edges[below], np.int64) >> _KEY_SHIFT < first_key + key:
            below += 1
        shortcuts[key] = below

    fraction_bits, unit = _fixed_point(tolerances, highest - lowest)
    offset = 0
    if fraction_bits:
        for index in range(len(samples)):
            fixed[index] = 0 if floors[index] else int((samples[index] - lowest) / unit + 0.5)
        offset = (1 << fraction_bits) - int(tolerances[0] / unit + 0.5)
    return Binner(*arrays, first_key, fraction_bits, offset)  # type: ignore[call-arg]


@inlined
def _fixed_point(tolerances: Floats, extent: float) -> tuple[int, float]:
    """The finest unit, a grid step over a power of two, that int32 allows; 0 bits for none."""
    spacing = (tolerances[-1] - tolerances[0]) / (len(tolerances) - 1)
    if not (spacing > 1e-280 and extent >= 0):
        return 0, 0.0
    fraction_bits, unit = 20, spacing / (1 << 20)
    while fraction_bits >= 8 and (extent + tolerances[-1]) / unit > 1 << 30:
        fraction_bits, unit = fraction_bits - 1, unit * 2
    for index in range(len(tolerances)):
        if abs(tolerances[index] - tolerances[0] - index * spacing) > unit / 2:
            return 0, 0.0
    return (fraction_bits if fraction_bits >= 8 else 0), unit


@inlined
def bin_cells(binner: Binner, row: int, column: int, slope: Any, n_runs: int, out: Bins) -> None:
    """Bin `n_runs` runs of `LANES` cells of the matrix into `out`.

    The first run starts at (row, column). With slope 1 each next run is a step down the
    diagonals; with slope 0 it continues along the row.
    """
    fixed, floors, fraction_bits = binner.fixed, binner.floors, binner.fraction_bits
    # The middles of the first and the last bin: what lies beyond them is certain.
    lowest = (1 << fraction_bits) // 2
    highest = lowest + ((len(binner.edges) - 1) << fraction_bits)
    for run in range(n_runs):
        i, j = row + run * slope, column + run * (1 if slope else LANES)
        if fraction_bits:
            position = abs(load(fixed, j, LANES) - fixed[i]) + binner.offset
            position = where(position > lowest, position, lowest)
            position = where(position < highest, position, highest)
            if not count_lanes((position + _MARGIN) & ((1 << fraction_bits) - 1) <= 2 * _MARGIN):
                bins = resize(position >> fraction_bits, np.int16)
                floor = load(floors, j, LANES) | full(LANES, floors[i], np.int16)
                store(out, run * LANES, where(bins > floor, bins, floor))
                continue
        _bin_by_comparison(binner, i, j, out, run * LANES)


@inlined
def _bin_by_comparison(binner: Binner, row: int, column: int, out: Bins, start: int) -> None:
    edges, shortcuts, distances, keys = (
        binner.edges,
        binner.shortcuts,
        binner.distances,
        binner.keys,
    )
    apart = abs(load(binner.samples, column, LANES) - binner.samples[row])
    apart = where(apart < GAP, apart, GAP)  # two gaps give NaN
    key = resize(view(apart, np.int64) >> _KEY_SHIFT, np.int32) - binner.first_key
    key = where(key > 0, key, 0)
    store(distances, 0, apart)
    store(keys, 0, view(where(key < _N_SHORTCUTS, key, _N_SHORTCUTS - 1), np.uint32))
    for lane in range(LANES):
        found = np.uint64(shortcuts[keys[lane]])
        while distances[lane] > edges[found]:
            found += np.uint64(1)
        out[np.uint64(start + lane)] = found
