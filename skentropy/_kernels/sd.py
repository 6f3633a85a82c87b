"""Each signal's standard deviation: `np.std` to the last bit, without its cost on a short signal.

So `r * np.std(x)`, given as an absolute tolerance, selects the very pairs that `r` does.
"""

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Floats
from .runtime.compiler import inlined, kernel
from .runtime.vectors import full, load, store

# NumPy's sum halves an array down to this length, and then keeps eight running sums.
_LEAF, _LANES = 128, 8
_SMALLEST_SD = 1e-150  # the squares of smaller deviations underflow
_BUFFER = 8192  # NumPy's default
# numba would compile the sum once for Python's True and once for its False.
_PLAIN, _SQUARED = np.False_, np.True_


def _numpys_run() -> int:
    """How many values NumPy sums by halves. Older versions go a buffer at a time."""
    probe = np.zeros(_BUFFER + _LANES)
    probe[[0, _BUFFER - 1, _BUFFER]] = 1, 2.0**-53, 2.0**-53
    return _BUFFER if probe.sum() == 1 else 2**62


RUN = _numpys_run()


def find_spread(samples: Floats, sd: Floats, run: int) -> tuple[bool, int, float]:
    """Fill `sd`, leaving NaN out.

    Returns whether there is any NaN, the first row whose squares leave float64 or else -1, and the
    least ratio of a row's SD to the size of its mean.
    """
    return _find_spread(samples, sd, run, np.empty(samples.shape[1] + 64))


@kernel
def _find_spread(samples: Floats, sd: Floats, run: int, scratch: Floats) -> tuple[bool, int, float]:
    size = samples.shape[1]
    stack = scratch[size:]
    has_gaps, out_of_range, least_ratio = False, -1, np.inf
    for row in range(len(samples) - 1, -1, -1):
        values = samples[row]
        total = _sum(values, 0.0, _PLAIN, run, stack)
        if total != total:
            n_present = 0
            for sample in values:
                scratch[n_present] = sample
                n_present += sample == sample
            has_gaps, values = has_gaps or n_present < size, scratch[:n_present]
            total = _sum(values, 0.0, _PLAIN, run, stack)
        count = len(values) if len(values) else 1
        sd[row] = np.sqrt(_sum(values, total / count, _SQUARED, run, stack) / count)
        if not sd[row] < np.inf or (sd[row] <= _SMALLEST_SD and not _is_flat(values)):
            out_of_range = row
        ratio = sd[row] * count / abs(total)
        least_ratio = ratio if ratio < least_ratio else least_ratio
    return has_gaps, out_of_range, least_ratio


@kernel
def all_finite(samples: Floats) -> bool:
    n_finite = 0
    for index in range(len(samples)):
        n_finite += abs(samples[index]) < np.inf
    return n_finite == len(samples)


@kernel
def find_narrow(samples: Floats, share: float, is_narrow: NDArray[np.bool_]) -> bool:
    """Mark the rows that stay within a share of their first sample, and say if there are any.

    NaN is a gap. An ordinary signal is ruled out within a sample or two.
    """
    found = False
    for row in range(len(samples)):
        first, is_narrow[row] = np.nan, True
        for sample in samples[row]:
            first = sample if first != first else first
            if abs(sample - first) > share * abs(first):
                is_narrow[row] = False
                break
        found |= is_narrow[row]
    return found


@inlined
def _is_flat(values: Floats) -> bool:
    n_equal = 0
    for value in values:
        n_equal += value == values[0]
    return n_equal == len(values)


@inlined
def _sum(values: Floats, centre: float, squared: np.bool_, run: int, stack: Floats) -> float:
    total = 0.0
    for start in range(0, len(values), run):
        total += _sum_by_halves(values[start : start + run], centre, squared, stack)
    return total


@inlined
def _sum_by_halves(values: Floats, centre: float, squared: np.bool_, stack: Floats) -> float:
    """Leaf by leaf. A leaf that ends some right halves takes their left ones off the stack."""
    done, depth, total = 0, _LANES, 0.0
    while done < len(values):
        start, size, n_ended = 0, len(values), 0
        while size > _LEAF:
            half = size // (2 * _LANES) * _LANES
            if done < start + half:
                size, n_ended = half, 0
            else:
                start, size, n_ended = start + half, size - half, n_ended + 1
        total = _sum_leaf(values, start, start + size, centre, squared, stack)
        for _ in range(n_ended):
            depth -= 1
            total = stack[depth] + total
        stack[depth] = total
        done, depth = done + size, depth + 1
    return total


@inlined
def _sum_leaf(
    values: Floats, start: int, stop: int, centre: float, squared: np.bool_, sums: Floats
) -> float:
    lanes, rest = full(_LANES, 0.0, np.float64), stop - (stop - start) % _LANES
    for index in range(start, rest, _LANES):
        terms = load(values, index, _LANES) - centre
        lanes = lanes + (terms * terms if squared else terms)
    store(sums, 0, lanes)
    total = (sums[0] + sums[1]) + (sums[2] + sums[3]) + ((sums[4] + sums[5]) + (sums[6] + sums[7]))
    for index in range(rest, stop):
        term = values[index] - centre
        total += term * term if squared else term
    return total
