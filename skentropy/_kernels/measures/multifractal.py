"""DFA's fluctuation function for any order of trend and any moment q.

`dfa` is the faster special case of a straight line and q = 2.
"""

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel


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
