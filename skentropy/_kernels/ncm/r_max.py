"""Where on a dense grid most vectors escape, for short signals.

There, arrays with a value for each tolerance cost more than the count. The escaping vectors are a
weighted sum of the histogram of `dense_grid`, so one kernel goes from the samples to the maximum.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from . import costs
from .choose import pair_seconds
from .dense_grid import LANES, Counters, Tally, binner_arrays, make_binner, make_tally, tally_cells
from .ranks import Ranked

_LONGEST = 1024  # so that a bin's rise, which is under size**3 / 2, fits in 32 bits
_MOST_KEYS = 2**16 - LANES  # keys are uint16
_CURVE_SECONDS = 5e-8  # for each tolerance, to find the maximum of a curve of counts


def find_places(
    signals: Ranked, tolerances: Floats, m: Integers, n_templates: Integers
) -> Integers | None:
    """The first maximum in each signal's ascending tolerances; shape (signal, m).

    `n_templates` has shape (signal, length), for lengths up to the largest m and one more.
    None if it is quicker to count at every tolerance.
    """
    sizes = signals.samples.shape[1], n_templates.shape[1], tolerances.shape[1]
    size, n_lengths, n_bins = sizes
    # With a bin that ends at zero, every tie would be binned the slow way.
    if size > _LONGEST or n_bins * n_lengths**2 > _MOST_KEYS or not tolerances[:, 0].any():
        return None
    otherwise = pair_seconds(signals, tolerances, n_lengths) + _CURVE_SECONDS * n_bins
    if costs.dense_grid(*sizes) > otherwise:
        return None
    places = np.empty((len(tolerances), len(m)), np.int64)
    space = binner_arrays(*sizes), make_tally(*sizes, np.uint16), np.empty(n_bins, np.int32)
    _find_places(signals.samples, tolerances, np.array(m), n_templates, *space, places)
    return places


@kernel
def _find_places(
    samples: Floats,
    tolerances: Floats,
    m: Integers,
    n_templates: Integers,
    binner_space: Any,
    tally: Tally,
    rises: NDArray[np.int32],
    places: Integers,
) -> None:
    n_lengths = n_templates.shape[1]
    for signal in range(len(samples)):
        binner = make_binner(samples[signal], tolerances[signal], n_lengths - 1, binner_space)
        tally_cells(binner, samples.shape[1], n_lengths, np.int64(0), np.int64(1), tally)
        for row in range(len(m)):
            _find_rises(tally.histogram, m[row], n_templates[signal], rises)
            escaping, most, place = np.int64(0), np.int64(-(2**62)), 0
            for radius in range(len(rises)):
                escaping += rises[radius]
                if escaping > most:
                    most, place = escaping, radius
            places[signal, row] = place


@inlined
def _find_rises(histogram: Counters, m: int, n_templates: Integers, rises: Any) -> None:
    """What each bin adds to the escaping vectors, on the denominator that makes them whole."""
    n_lengths = len(n_templates)
    for radius in range(len(rises)):
        rises[radius] = 0
    for shorter in range(n_lengths):
        for longer in range(shorter, n_lengths):
            weight = _pairs_led(shorter, longer, m) * n_templates[m]
            weight -= _pairs_led(shorter, longer, m + 1) * n_templates[m - 1]
            cells = histogram[(shorter * n_lengths + longer) * len(rises) :]
            for radius in range(len(rises) if weight else 0):
                rises[radius] += weight * np.int64(cells[radius])


@inlined
def _pairs_led(shorter: int, longer: int, length: int) -> int:
    """Of how many pairs of templates a cell with these spans is the distance."""
    n_pairs = (shorter if shorter < length else length - 1) + 2 - length
    n_pairs += longer if longer < length else length - 1
    return n_pairs if n_pairs > 0 else 0
