"""What is left of a signal's running sum, box by box, once each box has lost its trend.

`log_fluctuations` takes any order of trend and any moment q. `mean_squared_residuals` is the faster
special case of a straight line and q = 2.
"""

from typing import Any

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import full, load, multiply_add, store

_LANES = 8


@kernel
def mean_squared_residuals(samples: Floats, sizes: Integers, has_gaps: bool) -> Floats:
    """For each signal and size of box; -1 where no box fits.

    Boxes start afresh after each NaN. Without gaps, several signals go side by side in a vector's
    lanes, with the very arithmetic of one alone.
    """
    n_signals, n_times = samples.shape
    means = np.empty((n_signals, len(sizes)))
    n_together = 0 if has_gaps else n_signals // _LANES * _LANES
    side_by_side, lanes = np.empty(n_times * _LANES if n_together else 0), np.empty(_LANES)
    for first in range(0, n_together, _LANES):
        for time in range(n_times):
            for lane in range(_LANES):
                side_by_side[time * _LANES + lane] = samples[first + lane, time]
        for column, size in enumerate(sizes):
            count = n_times // size * size
            store(lanes, 0, _squared_residuals(side_by_side, size, _LANES) / count)
            for lane in range(_LANES):
                means[first + lane, column] = lanes[lane] if count else -1

    stops = np.empty(n_times + 1, np.int64)
    for signal in range(n_together, n_signals):
        n_gaps = 0
        for time in range(n_times):
            stops[n_gaps] = time
            n_gaps += np.isnan(samples[signal, time])
        stops[n_gaps] = n_times
        for column, size in enumerate(sizes):
            total, count, start = 0.0, 0, 0
            for stop in stops[: n_gaps + 1]:
                if size <= stop - start:
                    store(lanes, 0, _squared_residuals(samples[signal, start:stop], size, 1))
                    total, count = total + lanes[0], count + (stop - start) // size * size
                start = stop + 1
            means[signal, column] = total / count if count else -1
    return means


@inlined
def _squared_residuals(samples: Floats, size: int, n_lanes: int) -> Any:
    """Summed over the boxes, for `n_lanes` interleaved signals.

    A constant added to the samples, or to their running sum, only moves the line. So each box sums
    its samples less its second, from zero. No offset or drift then costs digits.
    """
    zero = full(n_lanes, 0.0, np.float64)
    per_level, per_slope = 1 / size, 12 / (size * (size**2 - 1.0))
    residuals = zero
    for start in range(0, len(samples) // n_lanes - size + 1, size):
        origin = load(samples, (start + 1) * n_lanes, n_lanes)
        profile = level = slope = squares = zero
        from_middle = 2 - (size - 1) / 2
        for time in range(start + 2, start + size):
            profile = profile + (load(samples, time * n_lanes, n_lanes) - origin)
            level = level + profile
            slope = multiply_add(profile, from_middle, slope)
            squares = multiply_add(profile, profile, squares)
            from_middle += 1
        residuals = residuals + (squares - level * level * per_level - slope * slope * per_slope)
    return residuals


def log_fluctuations(
    samples: Floats, sizes: Integers, order: int, q: Floats, slack: Floats
) -> Floats:
    """ln F, of shape (signal, q, size); not finite where no box fits or flat boxes decide it.

    `sizes` ascend. A box is flat if rounding, of `slack` in each sample, explains what its trend
    leaves.
    """
    logs = np.full((len(sizes), len(samples), len(q)), np.nan)
    for index, size in enumerate(sizes[sizes <= samples.shape[1]].tolist()):
        polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), order)
        basis = np.ascontiguousarray(np.linalg.qr(polynomials)[0].T)
        _log_fluctuations(samples, basis, q, slack, logs[index])
    return logs.transpose(1, 2, 0)


@kernel
def _log_fluctuations(
    samples: Floats, basis: Floats, q: Floats, slack: Floats, logs: Floats
) -> None:
    size = basis.shape[1]
    profile, of_boxes = np.empty(size), np.empty(samples.shape[1] // size)
    for signal in range(len(samples)):
        n_boxes, filled, origin, running = 0, 0, 0.0, 0.0
        for sample in samples[signal]:
            if sample != sample:
                filled = 0
                continue
            if filled == 0:  # an offset only tilts the trend, but would cost digits
                origin, running = sample, 0.0
            running += sample - origin
            profile[filled] = running
            filled += 1
            if filled == size:
                variance = _residual_variance(profile, basis)
                is_flat = variance <= size * slack[signal] * slack[signal]
                of_boxes[n_boxes] = -np.inf if is_flat else np.log(variance) / 2
                n_boxes, filled = n_boxes + 1, 0
        for column in range(len(q)):
            logs[signal, column] = _log_power_mean(of_boxes[:n_boxes], q[column])


@inlined
def _residual_variance(profile: Floats, basis: Floats) -> float:
    """The rows of `basis` are orthonormal. The residual replaces `profile`."""
    for degree in range(len(basis)):
        weight = 0.0
        for time in range(len(profile)):
            weight += profile[time] * basis[degree, time]
        for time in range(len(profile)):
            profile[time] -= weight * basis[degree, time]
    squares = 0.0
    for residual in profile:
        squares += residual * residual
    return squares / len(profile)


@inlined
def _log_power_mean(logs: Floats, q: float) -> float:
    """ln of the power mean of `exp(logs)`, which at q = 0 is the geometric mean."""
    total, largest = 0.0, -np.inf
    if q == 0:
        for value in logs:
            total += value
        return total / len(logs)
    for value in logs:
        largest = q * value if q * value > largest else largest
    for value in logs:
        total += np.exp(q * value - largest)
    return (largest + np.log(total / len(logs))) / q
