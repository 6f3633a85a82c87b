"""Removal of slow trends."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.linalg import solveh_banded

from .._columns.intervals import UNITS_PER_SECOND
from .._utils.types import Floats
from .._utils.validation import check_choice, check_number
from ..recording import Track
from ..recording.timing import as_intervals, is_intervals, with_timeline
from ._base import SignalStep, apply_step, change_parts
from ._forms import check_positive_intervals
from ._lines import subtract_line, zero_if_rounding

Method = Literal["linear", "smoothness"]
Intervals = bool | Literal["auto"]

_INTERPOLATION_RATE = 4  # Hz, as in Kubios HRV, so that `smoothing` means the same
_MAX_SMOOTHING = 1e6  # its inverse square must not vanish beside 6 in float64


def detrend(
    x: Any, method: Method = "linear", smoothing: float = 500, intervals: Intervals = False
) -> Any:
    """Subtract a slow trend, and with it the mean.

    A trend increases a signal's SD, and so the tolerance, which lowers the entropy. Each run of
    samples between gaps and breaks has a trend of its own.

    Parameters
    ----------
    x : array-like of shape (..., n_times), Recording or Raw
        Or a list, Series or DataFrame of them. NaN marks a gap.
    method : {"linear", "smoothness"}, default="linear"
        The trend is the line of least squares, or that of smoothness priors [1]_, which minimises
        the squared residuals plus ``smoothing**2`` times its own squared second differences.
    smoothing : float, default=500
        For "smoothness": the larger, the stiffer the trend. The cutoff, where half the amplitude is
        removed, lies at about ``1 / (2 pi sqrt(smoothing))`` cycles per sample.
    intervals : bool or "auto", default=False
        True for RR intervals, in seconds or milliseconds: the trend is then found in time, on a
        cubic interpolation at 4 Hz, as Kubios HRV finds it. The result has a value for each beat.
        "auto" does so for the channels of a Recording that hold intervals.

    Returns
    -------
    detrended : array, Recording, list, Series or DataFrame
        In the form and unit of `x`.

    See Also
    --------
    Detrend : The same as a Pipeline step.

    References
    ----------
    .. [1] Tarvainen, Ranta-aho and Karjalainen, "An advanced detrending method with application to
       HRV analysis", 2002. doi:10.1109/10.979357

    Examples
    --------
    >>> from skentropy.preprocessing import detrend
    >>> detrend([1, 1, 2, 4]).round(2)
    array([ 0.5, -0.5, -0.5,  0.5])
    """
    return apply_step(Detrend(method, smoothing, intervals), x)


class Detrend(SignalStep):
    """Subtract a slow trend: `detrend` as a stateless Pipeline step.

    A recording of intervals keeps the times of its beats. Clean it before this step: detrended
    values lie around zero, so `RRCleaner` cannot judge them. Detrending RR intervals also lowers
    DFA's long-term exponent, alpha 2.

    Parameters
    ----------
    method, smoothing, intervals
        As in `detrend`.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy.preprocessing import Detrend
    >>> rr = np.linspace(700, 900, 300) + np.random.default_rng(0).normal(0, 10, 300)  # simulated
    >>> (detrended,) = Detrend("smoothness", intervals=True).fit_transform([rr])
    >>> round(rr.std()), round(detrended.std())
    (58, 10)
    """

    def __init__(
        self, method: Method = "linear", smoothing: float = 500, intervals: Intervals = False
    ) -> None:
        self.method = method
        self.smoothing = smoothing
        self.intervals = intervals

    def _check_parameters(self) -> None:
        check_choice("method", self.method, ("linear", "smoothness"))
        check_choice("intervals", self.intervals, (False, True, "auto"))
        if check_number("smoothing", self.smoothing) > _MAX_SMOOTHING:
            raise ValueError(
                f"smoothing must be at most {_MAX_SMOOTHING:g}; got {self.smoothing:g}. For "
                "slower trends, use BandPass."
            )

    def _change(self, track: Track) -> Track:
        in_time = is_intervals(track) if self.intervals == "auto" else self.intervals
        if track.samples.ndim > 1 and in_time:
            rows = [self._change(replace(track, samples=row)).samples for row in track.samples]
            return replace(track, samples=np.array(rows))
        if not in_time:
            return change_parts(
                with_timeline(track) if track.samples.ndim == 1 else track, self._residual
            )
        check_positive_intervals(track)
        track = with_timeline(as_intervals(track))
        return change_parts(track, partial(self._residual_in_time, unit=str(track.unit)))

    def _residual(self, x: Floats) -> Floats:
        if x.shape[-1] < 3:
            return np.zeros(x.shape)
        return (
            subtract_line(x)
            if self.method == "linear"
            else _subtract_smooth_trend(x, self.smoothing)
        )

    def _residual_in_time(self, rr: Floats, unit: str) -> Floats:
        from scipy.interpolate import CubicSpline

        beats, shifted = np.cumsum(rr) / UNITS_PER_SECOND[unit], rr - rr[0]
        n_steps = round((beats[-1] - beats[0]) * _INTERPOLATION_RATE)
        if len(rr) < 3 or n_steps < 2:
            return self._residual(rr)
        grid = beats[0] + np.arange(n_steps + 1) / _INTERPOLATION_RATE
        even = CubicSpline(beats, shifted)(grid)
        return zero_if_rounding(shifted - CubicSpline(grid, even - self._residual(even))(beats), rr)


def _subtract_smooth_trend(x: Floats, smoothing: float) -> Floats:
    """With D the second difference, `x - inv(I + s² D'D) x` is `D' inv(I / s² + D D') D x`.

    That matrix has five constant diagonals, and the level of `x` never enters the solve.
    """
    curvature = np.diff(x, 2)
    diagonals = np.outer([6 + float(smoothing) ** -2, -4, 1], np.ones(curvature.shape[-1]))
    weights = solveh_banded(diagonals, curvature.T, lower=True).T
    return zero_if_rounding(np.diff(np.pad(weights, [(0, 0)] * (x.ndim - 1) + [(2, 2)]), 2), x)
