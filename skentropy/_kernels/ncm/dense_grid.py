"""Matches over a dense grid of tolerances, at one histogram increment per cell of the matrix.

The distance of two templates is the largest of consecutive cells on a diagonal. A cell that is
the largest from `left` cells before it to `right` cells after it (ties go to the earlier cell)
is that maximum for a number of template pairs that depends only on left, right and the length.
So a histogram of (bin, left, right) holds the counts of every length and tolerance.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import aligned, full, load, resize, store, where
from .bins import LANES, Binner, Bins, bin_cells, binner_arrays, make_binner
from .ranks import GAP, Ranked

ROWS = 256  # binned at a time, so that they stay in the fastest cache

Counters = NDArray[np.uint32]
_LANE_NUMBERS = np.arange(LANES, dtype=np.uint32)
# Slopes for `bin_cells`, which numba would compile once for each of Python's 1 and 0.
_DOWN, _ALONG = np.int64(1), np.int64(0)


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
