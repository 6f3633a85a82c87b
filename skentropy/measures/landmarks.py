"""The ridge and the ledge of SampEn as a curve over r."""

from typing import Any, NamedTuple

import numpy as np

from .._core.parameters import first_maximum, pick
from .._utils.types import Floats, Integers

# A ledge is sought on a logarithmic axis of r, smoothed by a Gaussian of this width.
_LOG_STEP = 0.02
_SMOOTHING = 0.15
# The descent must slow by this share, and be at least this steep (nats per e-fold of r) on both
# sides. Less is within the wobble of counts.
_MIN_SLOWING = 0.25
_MIN_DESCENT = 0.05
# Where fewer pairs than this still match at length m + 1, the curve is too noisy for a slope.
_MIN_PAIRS = 1000


class Landmark(NamedTuple):
    """A ridge or ledge: for each m its position and height, NaN where there is none."""

    r: Any
    height: Any
    self_matches: bool


def find_ridge(entropy: Floats, r: Floats) -> tuple[Floats, Floats]:
    """Position and height of each curve's maximum; a curve that is never above 0 has no place."""
    entropy = np.where(np.isfinite(entropy), entropy, np.nan)
    place = first_maximum(entropy, r)
    height = pick(entropy, place)
    return np.where(height > 0, r[place], np.nan), height


def find_ledge(entropy: Floats, pair_counts: Integers, r: Floats) -> tuple[Floats, Floats]:
    """Position and height of each curve's ledge; NaN for none."""
    grid, order = np.unique(r, return_index=True)
    entropy = np.where(pair_counts * np.exp(-entropy) >= _MIN_PAIRS, entropy, np.nan)
    curves = entropy[..., order].reshape(-1, len(grid))
    ledges = np.array([_ledge(curve, grid) for curve in curves])
    return ledges[:, 0].reshape(entropy.shape[:-1]), ledges[:, 1].reshape(entropy.shape[:-1])


def _ledge(curve: Floats, r: Floats) -> tuple[float, float]:
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    usable = np.isfinite(curve) & (r > 0)
    if usable.sum() < 3:
        return np.nan, np.nan
    centres, heights = _treads(curve[usable], r[usable])
    centres, heights = centres[heights.argmax() :], heights[heights.argmax() :]
    axis = np.arange(np.log(centres[0]), np.log(centres[-1]), _LOG_STEP)
    if len(axis) < 3:
        return np.nan, np.nan
    profile = np.interp(axis, np.log(centres), heights)
    slope = gaussian_filter1d(np.gradient(profile, _LOG_STEP), _SMOOTHING / _LOG_STEP)

    pauses, found = find_peaks(slope, prominence=0)
    slowing = found["prominences"]
    gentler_side = slowing - slope[pauses]
    is_ledge = (gentler_side >= _MIN_DESCENT) & (slowing >= _MIN_SLOWING * gentler_side)
    if not is_ledge.any():
        return np.nan, np.nan
    place = pauses[is_ledge][slowing[is_ledge].argmax()]
    while slope[place] > 0:  # a second maximum: climb to its top
        place += 1
    return float(np.exp(axis[place])), float(profile[place])


def _treads(curve: Floats, r: Floats) -> tuple[Floats, Floats]:
    """Each level stretch of a quantised signal's staircase as one point, at its middle."""
    starts = np.flatnonzero(np.diff(curve, prepend=np.nan) != 0)
    ends = np.append(starts[1:], len(r)) - 1
    return (r[starts] + r[ends]) / 2, curve[starts]
