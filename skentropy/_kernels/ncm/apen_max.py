"""The maximum of ApEn over a grid of tolerances, from a part of the grid.

Both phi(m) and phi(m + 1) rise with the tolerance. Between two tolerances, ApEn is therefore at
most phi(m) at the larger less phi(m + 1) at the smaller. Intervals are halved, round by round,
for as long as that bound reaches the best value so far.

A short signal is searched within one kernel. It bins the distances of all pairs of templates once,
as bytes. The matches at a tolerance are then the bytes up to its bin, counted column by column.
Templates are in the order of their first sample, so a strip of columns meets only nearby rows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner
from ..runtime.vectors import aligned, full, load, resize, store, where
from . import costs, few_values
from .choose import mean_log_shares
from .dense_grid import ALONG_COLUMNS, LANES, Binner, Bins, bin_cells, binner_arrays, make_binner
from .ranks import GAP, Ranked, Ranks

_FIRST_INTERVALS = 6  # enough for a first best value that rules much of the grid out
# A grid is cheaper to count whole if it is this short, or this small times the samples, or if it
# spans no more steps of a quantised signal than this.
_FEW_TOLERANCES = 12
_BRIEF_CELLS = 10_000
_FEW_STEPS = 24
# A search that ends early costs about as much as this many typical tolerances.
_FEWEST_VISITS = 4
# Far above the rounding error of phi, so that no tie is lost to it.
_MARGIN = 1e-9

# Bytes cost time as the square of the length, and lose to rows of bits from here on.
_LONGEST_AS_BYTES = 800
_MOST_BYTES = 1 << 21  # more would leave the cache
_ROWS = 4  # by which the rows that a strip meets are rounded up
_BYTE = 255  # the most tolerances that a bin, and the most rows that a count, can hold
_LOWEST = -128  # bins are moved down by this, as AVX2 compares only signed bytes


def typical_visits(n_tolerances: int) -> int:
    """Roughly how many tolerances the search counts at."""
    return min(n_tolerances, _FEW_TOLERANCES + n_tolerances // 4)


def log_shares_at_peaks(
    signals: Ranked, tolerances: Floats, n_templates: Integers, runner: Runner, m: Integers
) -> Floats:
    """`mean_log_shares`, but NaN at some tolerances where ApEn has its first maximum for no `m`."""
    (n_signals, size), n_tolerances = signals.samples.shape, tolerances.shape[1]
    m = np.array(m, np.int64)  # a read-only array would compile anew
    is_coarse = (tolerances[:, -1] - tolerances[:, 0]) / _FEW_STEPS <= signals.resolution
    is_short = size <= _LONGEST_AS_BYTES and n_templates.shape[1] * size**2 <= _MOST_BYTES
    if is_short and _FEW_TOLERANCES < n_tolerances <= _BYTE and is_coarse.mean() < 0.5:
        return _search_as_bytes(signals, tolerances, n_templates, m)
    if n_tolerances <= _FEW_TOLERANCES or signals.samples.size * n_tolerances < _BRIEF_CELLS:
        return mean_log_shares(signals, tolerances, n_templates, runner)
    at_one = costs.per_template(size, n_templates.shape[1], costs.typical_share(n_tolerances))
    seconds = _FEWEST_VISITS * at_one
    whole = few_values.mean_log_shares(signals, tolerances, n_templates, seconds, runner)
    if whole is not None:
        return whole
    phi = np.full((n_signals, n_tolerances, n_templates.shape[1]), np.nan)
    rows = np.arange(n_signals)
    places = np.empty(tolerances.shape, np.int64)
    n_places = np.empty(n_signals, np.int64)
    while width := _choose_places(phi, m, is_coarse, places, n_places):
        if not (unfinished := n_places[rows] > 0).all():
            signals = signals.only(unfinished)
            rows, n_templates = rows[unfinished], n_templates[unfinished]
        chosen = rows[:, None], places[rows, :width]
        found = mean_log_shares(signals, tolerances[chosen], n_templates, runner)
        phi[chosen] = found.swapaxes(1, 2)
    return phi.swapaxes(1, 2)


@kernel
def _choose_places(
    phi: Floats, m: Integers, is_coarse: NDArray[np.bool_], places: Integers, n_places: Integers
) -> int:
    """Say where in the grid each signal is counted next, and return the most places of any.

    A row of `places` ends in repeats of its last, which cost the kernels nothing.
    """
    n_signals, n_tolerances = places.shape
    width = 0
    for signal in range(n_signals):
        chosen = places[signal]
        if np.isnan(phi[signal, 0, 0]):
            count = _spread(chosen, n_tolerances if is_coarse[signal] else _FIRST_INTERVALS + 1)
        else:
            count = _halve_intervals(phi[signal], m, chosen)
        for index in range(count, n_tolerances):
            chosen[index] = chosen[index - 1]
        n_places[signal] = count
        width = count if count > width else width
    return width


@inlined
def _spread(places: Integers, count: Any) -> int:
    """List so many places, evenly from the first of the grid to the last."""
    for index in range(count):
        places[index] = index * (len(places) - 1) // (count - 1)
    return count


@inlined
def _halve_intervals(phi: Floats, m: Integers, middles: Integers) -> int:
    """List the middles of the intervals that may hold a first maximum, and count them."""
    for place in range(len(phi)):
        middles[place] = 0
    for length in m:
        best = -np.inf
        for place in range(len(phi)):
            entropy = phi[place, length - 1] - phi[place, length]
            best = entropy if entropy > best else best
        left = 0
        for right in range(1, len(phi)):
            if not np.isnan(phi[right, 0]):
                shorter, longer = phi[right, length - 1], phi[left, length]
                # Where neither has risen, all of the interval ties with its left end.
                rises = shorter > phi[left, length - 1] or phi[right, length] > longer
                if right > left + 1 and rises and shorter - longer >= best - _MARGIN:
                    middles[(left + right) // 2] = 1
                left = right
    count = 0
    for place in range(len(phi)):
        if middles[place]:
            middles[count] = place
            count += 1
    return count


def _search_as_bytes(
    signals: Ranked, tolerances: Floats, n_templates: Integers, m: Integers
) -> Floats:
    size, n_lengths = signals.samples.shape[1], n_templates.shape[1]
    n_strips, n_tolerances = -(-size // LANES), tolerances.shape[1]
    phi = np.full((len(tolerances), n_tolerances, n_lengths), np.nan)
    arrays = (
        np.full(n_lengths * n_strips * LANES, GAP),
        binner_arrays(n_lengths * n_strips * LANES, 0, n_tolerances),
        aligned(size * LANES, np.int16),
        aligned(n_lengths * n_strips * size * LANES, np.int8).reshape(n_lengths, n_strips, -1),
        np.empty((n_lengths, 2, n_strips * LANES), np.uint16),
        np.empty(n_tolerances, np.int64),
        np.log(np.maximum(np.arange(size + 1), 1)),
        np.zeros((n_lengths, size + 1)),
    )
    _search(signals.samples, signals.positions, tolerances, n_templates, m, arrays, phi)
    return phi.swapaxes(1, 2)


@kernel
def _search(
    samples: Floats,
    positions: Ranks,
    tolerances: Floats,
    n_templates: Integers,
    m: Integers,
    arrays: Any,
    phi: Floats,
) -> None:
    coordinates, binner_space, bins, distances, found, places, logs, terms = arrays
    size, (n_lengths, _, width) = samples.shape[1], found.shape
    for signal in range(len(samples)):
        grid, n_all = tolerances[signal], n_templates[signal]
        for length in range(n_lengths):
            for rank in range(size):
                position = positions[signal, rank] + length
                sample = samples[signal, np.uint64(position)] if position < size else GAP
                coordinates[length * width + rank] = sample
                terms[length, rank + 1] = logs[rank + 1] - logs[n_all[length]]
        ordered = coordinates[:size]
        binner = make_binner(coordinates, grid, np.int64(0), binner_space)
        _bin_templates(binner, ordered, grid[-1], bins, distances)

        count = _spread(places, np.int64(_FIRST_INTERVALS + 2))
        while count:
            for index in range(0, count, 2):  # two tolerances share the loads
                lower, upper = places[index], places[index + (index + 1 < count)]
                _count_columns(distances, ordered, grid[upper], lower, upper, n_all, found)
                for length in range(n_lengths):
                    # In the order of `mean_log_shares`, so that phi is the same to the last bit.
                    lower_sum = upper_sum = 0.0
                    for rank in range(size if n_all[length] else 0):
                        lower_sum += terms[length, found[length, 0, rank]]
                        upper_sum += terms[length, found[length, 1, rank]]
                    divisor = n_all[length] if n_all[length] else 1
                    phi[signal, lower, length] = lower_sum / divisor
                    phi[signal, upper, length] = upper_sum / divisor
            count = _halve_intervals(phi[signal], m, places)


@inlined
def _rows_met(ordered: Floats, strip: int, tolerance: float) -> tuple[int, int]:
    """Rows `[top, bottom)`, outside which none matches a column of the strip."""
    top, bottom, size = strip * LANES, (strip + 1) * LANES, len(ordered)
    lowest, highest = ordered[top], ordered[(bottom if bottom < size else size) - 1]
    while top > 0 and lowest - ordered[np.uint64(top - 1)] <= tolerance:
        top -= _ROWS
    while bottom < size and ordered[np.uint64(bottom)] - highest <= tolerance:
        bottom += _ROWS
    return top, bottom if bottom < size else size


@inlined
def _bin_templates(
    binner: Binner, ordered: Floats, tolerance: float, bins: Bins, distances: Any
) -> None:
    """Fill `distances`, by length, strip and row, as far as the largest tolerance reaches."""
    n_lengths, n_strips, pitch = distances.shape
    for strip in range(n_strips):
        top, bottom = _rows_met(ordered, strip, tolerance)
        for length in range(n_lengths):
            first = length * n_strips * LANES
            bin_cells(binner, first + top, first + strip * LANES, ALONG_COLUMNS, bottom - top, bins)
            start = (length * n_strips + strip) * pitch + top * LANES
            for cell in range(0, (bottom - top) * LANES, LANES):
                largest = resize(load(bins, cell, LANES) + _LOWEST, np.int8)
                if length:
                    shorter = load(distances, start - n_strips * pitch + cell, LANES)
                    largest = where(shorter > largest, shorter, largest)
                store(distances, start + cell, largest)


@inlined
def _count_columns(
    distances: Any,
    ordered: Floats,
    tolerance: float,
    lower: int,
    upper: int,
    n_templates: Integers,
    found: Any,
) -> None:
    """Set `found` to each template's matches at two places of the grid, the upper `tolerance`."""
    n_lengths, n_strips, pitch = distances.shape
    for strip in range(n_strips):
        top, bottom = _rows_met(ordered, strip, tolerance)
        for length in range(n_lengths):
            at_lower = at_upper = full(LANES, 0, np.uint16)
            for first in range(top, bottom if n_templates[length] else top, _BYTE):
                n_lower = n_upper = full(LANES, 0, np.uint8)
                for row in range(first, first + _BYTE if first + _BYTE < bottom else bottom):
                    bins = load(distances, (length * n_strips + strip) * pitch + row * LANES, LANES)
                    n_lower += resize(bins < lower + 1 + _LOWEST, np.uint8)
                    n_upper += resize(bins < upper + 1 + _LOWEST, np.uint8)
                at_lower += resize(n_lower, np.uint16)
                at_upper += resize(n_upper, np.uint16)
            store(found, (2 * length * n_strips + strip) * LANES, at_lower)
            store(found, ((2 * length + 1) * n_strips + strip) * LANES, at_upper)
