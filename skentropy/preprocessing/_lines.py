"""Taking a straight line off signals, which lie along the last axis."""

import numpy as np

from .._utils.types import Floats

_ROUNDING = 16 * np.finfo(np.float64).eps  # as a share of a line's larger end


def off_line(x: Floats) -> Floats:
    """What is left of `x` without its line of least squares."""
    swing = x - x[..., :1]
    ramp = np.arange(x.shape[-1]) - (x.shape[-1] - 1) / 2
    slope = (swing * ramp).sum(axis=-1, keepdims=True) / (ramp @ ramp)
    return zero_if_rounding(swing - swing.mean(axis=-1, keepdims=True) - slope * ramp, x)


def zero_if_rounding(residual: Floats, x: Floats) -> Floats:
    """Zeros where only rounding noise is left of a signal, since noise would have an entropy."""
    rounding = _ROUNDING * np.maximum(np.abs(x[..., 0]), np.abs(x[..., -1]))
    if (np.abs(residual[..., 0]) <= rounding).any():  # which spares ordinary signals a pass
        residual[np.abs(residual).max(axis=-1) <= rounding] = 0
    return residual


def share_of_line(x: Floats) -> Floats:
    """The share of each signal's variance that its line explains; 0 if it has none."""
    ramp = np.arange(x.shape[-1]) - (x.shape[-1] - 1) / 2
    total = (np.vecdot(x, x) - x.sum(axis=-1) ** 2 / len(ramp)) * (ramp @ ramp)
    return np.vecdot(x, ramp) ** 2 / np.where(total > 0, total, np.inf)
