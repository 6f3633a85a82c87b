"""What the checks of a tolerance ask of each window of a signal, without a pass over each.

A window is `samples[start:stop]`, and neither may decrease from one to the next. NaN is a gap.
"""

import numpy as np

from .._utils.types import Floats, Integers, Mask
from .ncm.ranks import _ROUNDING
from .runtime.compiler import inlined, kernel

# Each sample is tried with so many before it. Near samples are the likeliest to be close.
_NEIGHBOURS = 32


@kernel
def find_extremes(
    samples: Floats, starts: Integers, stops: Integers, space: Floats, extremes: Floats
) -> None:
    """Each window's lowest and highest sample, as the two rows of `extremes`.

    A window is split at a pivot. `space` has the extremes from each earlier sample up to the pivot,
    and those after it are kept as they come. The pivot moves only when a window has passed it.
    """
    pivot = stop = np.int64(0)
    later = np.inf, -np.inf
    for window in range(len(starts)):
        start = starts[window]
        if start >= pivot:
            pivot = stop = stops[window]
            earlier = later = np.inf, -np.inf
            for back in range(pivot - start):
                earlier = _widened(earlier, samples[np.uint64(pivot - 1 - back)])
                space[0, back], space[1, back] = earlier
        for position in range(stop, stops[window]):
            later = _widened(later, samples[np.uint64(position)])
        stop = stops[window]
        back = pivot - 1 - start
        lowest, highest = min(space[0, back], later[0]), max(space[1, back], later[1])
        extremes[0, window] = lowest if lowest <= highest else np.nan
        extremes[1, window] = highest if lowest <= highest else np.nan


@inlined
def _widened(extremes: tuple[float, float], sample: float) -> tuple[float, float]:
    lowest, highest = extremes
    return sample if sample < lowest else lowest, sample if sample > highest else highest


@kernel
def find_close_pairs(
    samples: Floats, starts: Integers, stops: Integers, ranges: Floats, most: float, found: Mask
) -> None:
    """Whether each window has two samples that differ by more than rounding, and `most` at most.

    `ranges` are from each one's lowest sample to its highest. True is certain, and False is not,
    as only neighbours are tried. A pair serves until it leaves.
    """
    earlier, distance, n_tried = -1, 0.0, 0
    for window in range(len(starts)):
        start, later = starts[window], stops[window] - 1
        least = _ROUNDING * ranges[window] * (stops[window] - start)  # over all samples between
        is_found = earlier >= start and least < distance <= most
        while not is_found and later >= max(start, n_tried):
            for earlier in range(later - 1, max(later - _NEIGHBOURS, start) - 1, -1):
                distance = abs(samples[later] - samples[earlier])
                if least < distance <= most:
                    is_found = True
                    break
            later -= 1
        found[window] = is_found
        n_tried = n_tried if is_found else stops[window]
