"""Distances as bins of a tolerance grid: bin b matches from the b-th tolerance on.

The bin of a distance is the number of tolerances below it. On an even grid, fixed-point
arithmetic finds it for many distances at once; where one lies too near a tolerance for that to
be certain, or the grid is uneven, the float64 comparison of the definition decides.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats
from ..runtime.compiler import inlined
from ..runtime.vectors import count_lanes, full, load, resize, store, view, where
from .ranks import GAP

LANES = 32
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
