"""Rounding to a coarser recorder's step."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.quantisation import find_resolution
from .._utils.issues import warn
from .._utils.types import Floats
from .._utils.validation import check_choice, check_number
from ..recording import Track
from ..recording.timing import with_timeline
from ._base import SignalStep, apply_step, change_parts
from ._forms import check_positive_intervals

# A real clock ticks this often in one beat. A step in the wrong unit of time falls outside.
_TICKS_IN_A_BEAT = (2, 8000)
_SAME_STEP = 0.015  # relative: a step that is found from rounded intervals is not exact


def quantize(x: Any, step: float, intervals: bool = False) -> Any:
    """Round a signal to whole steps, as a coarser recorder would have.

    Use it to put all recordings on the coarsest one's step, for the measures that cannot correct
    for it, such as permutation entropy. See :doc:`/recorders`.

    Parameters
    ----------
    x : array-like of shape (..., n_times), Recording or Raw
        Or a list, Series or DataFrame of them. NaN marks a gap.
    step : float
        In the unit of `x`. For a clock of 128 Hz, that is ``1 / 128`` if the intervals are in
        seconds, and ``1000 / 128`` if they are in milliseconds.
    intervals : bool, default=False
        True for RR intervals. The times of the beats are then rounded, as a recorder's clock
        rounds them, so the errors do not add up. The clock restarts after each gap or break.
        Intervals that were recorded with this step already are rounded one by one.

    Returns
    -------
    rounded : array, Recording, list, Series or DataFrame
        In the form and unit of `x`. Halves are rounded up.

    See Also
    --------
    Quantize : The same as a Pipeline step.

    Examples
    --------
    >>> from skentropy.preprocessing import quantize
    >>> quantize([806, 806, 806, 806], 20)
    array([800., 800., 800., 800.])
    >>> quantize([806, 806, 806, 806], 20, intervals=True)
    array([800., 820., 800., 800.])
    """
    return apply_step(Quantize(step, intervals), x)


class Quantize(SignalStep):
    """Round to a coarser recorder's step: `quantize` as a stateless Pipeline step.

    A recording keeps its beat labels, and the times that place its windows. Put this step after
    `RRCleaner`, and before any filter or `Detrend`.

    Parameters
    ----------
    step, intervals
        As in `quantize`.

    Examples
    --------
    >>> from skentropy.preprocessing import Quantize
    >>> Quantize(1 / 50, intervals=True).fit_transform([[0.806, 0.812, 0.795]])
    [array([0.8 , 0.82, 0.8 ])]
    """

    def __init__(self, step: float, intervals: bool = False) -> None:
        self.step = step
        self.intervals = intervals

    def _check_parameters(self) -> None:
        check_number("step", self.step)
        check_choice("intervals", self.intervals, (False, True))

    def _change(self, track: Track) -> Track:
        if track.samples.ndim == 1:
            track = with_timeline(track)
        rounded = self.step * _round_half_up(track.samples / self.step)
        if np.isnan(rounded).all():
            return replace(track, samples=rounded)
        if not self.intervals:
            if not np.nan_to_num(rounded).any() and np.nan_to_num(track.samples).any():
                warn(
                    f"A step of {self.step:g} rounds every sample of a signal to 0. Give it in "
                    "the signal's own unit.",
                    UserWarning,
                )
            return replace(track, samples=rounded)
        self._check_intervals(track)
        # Intervals written in whole milliseconds would drift off their own clock when added up.
        own_steps = find_resolution(np.atleast_2d(track.samples)).reshape(*rounded.shape[:-1], 1)
        is_on_clock = np.abs(own_steps / self.step - 1) < _SAME_STEP
        on_clock = change_parts(track, self._round_beats).samples
        return replace(track, samples=np.where(is_on_clock, rounded, on_clock))

    def _round_beats(self, rr: Floats) -> Floats:
        return self.step * np.diff(_round_half_up(rr.cumsum(axis=-1) / self.step), prepend=0)

    def _check_intervals(self, track: Track) -> None:
        check_positive_intervals(track)
        fewest, most = _TICKS_IN_A_BEAT
        for median in np.nanmedian(track.samples, axis=-1).reshape(-1):
            if not fewest <= median / self.step <= most:
                raise ValueError(
                    f"A step of {self.step:g} does not fit intervals of about {median:g}. Give it "
                    "in their unit: a clock of 128 Hz is 1 / 128 in seconds, and 1000 / 128 in "
                    "milliseconds."
                )


def _round_half_up(steps: Floats) -> Floats:
    """Rounding halves to even would fill every other level more. The margin suits any unit."""
    return np.floor(steps + (0.5 + 1e-6))
