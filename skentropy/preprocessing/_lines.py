"""Least-squares lines through signals, which lie along the last axis."""

import numpy as np

from .._utils.types import Floats

_ROUNDING = 16 * np.finfo(np.float64).eps  # as a share of a line's larger end


def subtract_line(x: Floats) -> Floats:
    """`x` minus its least-squares line."""
    residual, (ramp, squares) = x - x[..., :1], _ramp(x.shape[-1])
    scratch = residual * ramp
    slope = scratch.sum(axis=-1, keepdims=True) / squares
    residual -= residual.mean(axis=-1, keepdims=True)
    residual -= np.multiply(slope, ramp, out=scratch)
    return zero_if_rounding(residual, x)


def zero_if_rounding(residual: Floats, x: Floats) -> Floats:
    """Zeros where only rounding noise is left of a signal, since noise would have an entropy."""
    rounding = _ROUNDING * np.maximum(np.abs(x[..., 0]), np.abs(x[..., -1]))
    if (np.abs(residual[..., 0]) <= rounding).any():  # most signals need no second look
        residual[np.abs(residual).max(axis=-1) <= rounding] = 0
    return residual


def share_of_line(x: Floats) -> Floats:
    """The share of each signal's variance that its line explains; 0 if it has none."""
    ramp, squares = _ramp(x.shape[-1])
    total = (np.vecdot(x, x) - x.sum(axis=-1) ** 2 / len(ramp)) * squares
    return np.vecdot(x, ramp) ** 2 / np.where(total > 0, total, np.inf)


def _ramp(n: int) -> tuple[Floats, float]:
    """The positions of `n` samples around their middle, and the sum of their squares."""
    return np.arange((1 - n) / 2, n / 2), n * (n**2 - 1) / 12
