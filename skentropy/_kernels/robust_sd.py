"""The SD of the samples that lie within 4 SDs of their mean, which a few wild ones do not move."""

import numpy as np

from .._utils.types import Floats, Integers
from .runtime.compiler import inlined, kernel
from .runtime.vectors import full, load, total, where

_LANES = 8
# Of Gaussian noise, this keeps all but 6 samples in 100,000, and so 0.999 of the SD.
_REACH = 4
_SD_PER_MEAN_DEVIATION = 1.2533  # of Gaussian noise
_MOST_ROUNDS = 100  # it takes a few, unless a sample on the edge goes in and out
# Where a few samples double the SD, the mean deviation is under 0.7 of it. For noise, it is 0.8.
_HEAVY_TAILS = 0.72


@kernel
def find_robust_sd(ordered: Floats, n_valid: Integers, means: Floats, sd: Floats) -> None:
    """Each row starts with `n_valid` sorted samples. `sd` holds their plain SDs, and is changed.

    It starts from the median and the mean deviation from it, and ends when the same samples stay.
    """
    for row in range(len(ordered)):
        values, size = ordered[row], n_valid[row]
        means[row] = 0
        if not size:
            continue
        centre = values[(size - 1) // 2] / 2 + values[size // 2] / 2
        shift, deviation, _ = _moments(values, 0, size, centre)
        means[row] = centre + shift
        spread, low, high = _SD_PER_MEAN_DEVIATION * deviation, -1, -1
        for _ in range(_MOST_ROUNDS):
            first, last = 0, size
            while first < size - 1 and centre - values[first] > _REACH * spread:
                first += 1
            while last > first + 1 and values[last - 1] - centre > _REACH * spread:
                last -= 1
            if first == low and last == high:
                break
            low, high = first, last
            if high - low == size:  # the plain SD, to the last bit
                centre, spread = means[row], sd[row]
            else:
                middle = values[(low + high) // 2]  # from here, equal samples give exactly 0
                shift, _, square = _moments(values, low, high, middle)
                centre, spread = middle + shift, np.sqrt(max(square - shift * shift, 0.0))
        means[row], sd[row] = centre, spread


@kernel
def may_have_outliers(samples: Floats, sd: Floats) -> bool:
    """Rules out most signals with no sort. One with gaps is not ruled out."""
    for row in range(len(samples)):
        values = samples[row]
        mean = values[0] + _moments(values, 0, len(values), values[0])[0]
        if not _moments(values, 0, len(values), mean)[1] >= _HEAVY_TAILS * sd[row]:
            return True
    return False


@inlined
def _moments(values: Floats, start: int, stop: int, centre: float) -> tuple[float, float, float]:
    """The means of the deviations from `centre`, of their sizes, and of their squares."""
    zero, rest = full(_LANES, 0.0, np.float64), stop - (stop - start) % _LANES
    plain, sizes, squares = zero, zero, zero
    for index in range(start, rest, _LANES):
        terms = load(values, index, _LANES) - centre
        plain, squares = plain + terms, squares + terms * terms
        sizes = sizes + where(terms < 0.0, zero - terms, terms)
    shift, size, square = total(plain), total(sizes), total(squares)
    for index in range(rest, stop):
        term = values[index] - centre
        shift, size, square = shift + term, size + abs(term), square + term * term
    return shift / (stop - start), size / (stop - start), square / (stop - start)
