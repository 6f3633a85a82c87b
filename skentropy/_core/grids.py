"""Grids of m and r: the defaults, their feature names, and maxima along r."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Floats, Integers

DENSE_R = np.arange(1, 501) / 100


def grid_names(outputs: Sequence[str], m: Integers, r: Floats | None = None) -> list[str]:
    """Names like `sampen_m2_r0.2`, by m, then r, then output."""
    suffixes = [""] if r is None else [f"_r{radius:.12g}" for radius in r]
    return [f"{name}_m{length}{suffix}" for length in m for suffix in suffixes for name in outputs]


def first_maximum(curves: Floats, r: Floats) -> Integers:
    """Where along the last axis the smallest r with the largest value is."""
    order = r.argsort(kind="stable")
    return order[np.fmax(curves[..., order], -np.inf).argmax(axis=-1)]


def pick(curves: NDArray[Any], index: Integers) -> NDArray[Any]:
    """One value of each curve along the last axis."""
    return np.take_along_axis(curves, index[..., None], axis=-1)[..., 0]
