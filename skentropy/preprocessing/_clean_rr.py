"""Removal of ectopic beats and artefacts from RR series."""

import warnings
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._batch.parameters import check_choice, check_integer, check_number
from .._ncm import Floats
from ._base import RecordingTransformer, iterate_recordings, name_rows
from ._checks import as_recording

PLAUSIBLE_SECONDS = (0.3, 2.0)

_UNITS_PER_SECOND = {"s": 1.0, "ms": 1000.0}
# Wide enough for any human heart, yet it excludes most series of beats per minute.
_MEDIAN_SECONDS = (0.2, 3.0)
_NOTHING_LEFT = "Check unit, limits and the labels."


class CleanedRR(NamedTuple):
    """The result of `clean_rr`. An interval counts under the first rule that removes it."""

    intervals: Floats
    n_removed: int
    n_missing: int
    n_by_label: int
    n_by_limits: int
    n_by_jump: int


def clean_rr(
    rr: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    normal: ArrayLike = "N",
    limits: tuple[float, float] | None = PLAUSIBLE_SECONDS,
    max_jump: float | None = 0.2,
    window: int = 11,
    action: Literal["drop", "gap"] = "drop",
    unit: Literal["auto", "s", "ms"] = "auto",
) -> CleanedRR:
    """Remove the RR intervals that are not between two normal beats.

    Three rules apply in turn: beat labels, plausible limits, and jumps from the local median.
    Nothing is interpolated, since made-up intervals would lower the entropy.

    Parameters
    ----------
    rr : array-like of shape (n_intervals,)
        Intervals in seconds or milliseconds. NaN marks a missing one.
    labels : array-like of shape (n_intervals + 1,) or (n_intervals,), default=None
        A label for each beat, or for the beat that ends each interval. Both intervals that touch
        an abnormal beat are removed. In a Boolean array True means normal. None skips this rule.
    normal : label or list of labels, default="N"
        The labels of normal beats.
    limits : (float, float) or None, default=(0.3, 2.0)
        The shortest and longest interval to keep, in seconds whatever `unit` is. None skips this
        rule.
    max_jump : float or None, default=0.2
        The largest distance from the local median to keep, as a fraction of that median. None
        skips this rule.
    window : int, default=11
        The odd number of intervals in the local median. It is centred, shorter at the ends, and
        taken over what the other rules kept.
    action : {"drop", "gap"}, default="drop"
        Leave the removed intervals out, which joins their neighbours, or put NaN in their place.
    unit : {"auto", "s", "ms"}, default="auto"
        The unit of `rr`. "auto" needs a median of 0.2 to 3, or of 200 to 3,000.

    Returns
    -------
    result : named tuple
        ``intervals`` is a new float64 array in the unit of `rr`. ``n_removed`` is the sum of
        ``n_missing`` (NaN in `rr`), ``n_by_label``, ``n_by_limits`` and ``n_by_jump``.

    See Also
    --------
    RRCleaner : The same as a Pipeline step.

    Examples
    --------
    >>> from skentropy.preprocessing import clean_rr
    >>> result = clean_rr([800, 810, 4000, 790, 500, 805], action="gap")
    >>> result.intervals
    array([800., 810.,  nan, 790.,  nan, 805.])
    >>> result.n_removed, result.n_by_limits, result.n_by_jump
    (2, 1, 1)
    """
    _check_options(limits, max_jump, window, action, unit)
    intervals = as_recording(rr, "rr")
    abnormal = None if labels is None else _touches_abnormal_beat(labels, normal, intervals.size)
    result = _apply_rules(intervals, abnormal, limits, max_jump, window, action, unit)
    if _lost_everything(result, intervals):
        warnings.warn(f"Every interval was removed. {_NOTHING_LEFT}", stacklevel=2)
    return result


class RRCleaner(RecordingTransformer):
    """Clean RR series in a Pipeline: a list of recordings in, a list of recordings out.

    The step is stateless and applies `clean_rr` to each recording, without beat labels.

    Parameters
    ----------
    limits : (float, float) or None, default=(0.3, 2.0)
        The shortest and longest interval to keep, in seconds. None skips this rule.
    max_jump : float or None, default=0.2
        The largest distance from the local median, as a fraction of it. None skips this rule.
    window : int, default=11
        The odd number of intervals in the local median.
    action : {"drop", "gap"}, default="drop"
        Leave the removed intervals out, or put NaN in their place.
    unit : {"auto", "s", "ms"}, default="auto"
        The unit of the intervals, which the output keeps. "auto" decides for each recording.

    Examples
    --------
    >>> from skentropy.preprocessing import RRCleaner
    >>> RRCleaner().fit_transform([[0.8, 0.82, 5.0, 0.81], [0.6, 0.61]])
    [array([0.8 , 0.82, 0.81]), array([0.6 , 0.61])]
    """

    def __init__(
        self,
        *,
        limits: tuple[float, float] | None = PLAUSIBLE_SECONDS,
        max_jump: float | None = 0.2,
        window: int = 11,
        action: Literal["drop", "gap"] = "drop",
        unit: Literal["auto", "s", "ms"] = "auto",
    ) -> None:
        self.limits = limits
        self.max_jump = max_jump
        self.window = window
        self.action = action
        self.unit = unit

    def _check_parameters(self) -> None:
        _check_options(self.limits, self.max_jump, self.window, self.action, self.unit)

    def transform(self, X: Any) -> list[Floats]:
        """Clean each recording.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_intervals), or list or Series of recordings
            RR series, which may differ in length.

        Returns
        -------
        recordings : list of n_samples arrays
            The cleaned series. One warning names the rows of which nothing is left.
        """
        self._check_parameters()
        recordings, lost = [], []
        for row, rr in enumerate(iterate_recordings(X)):
            try:
                result = _apply_rules(
                    rr, None, self.limits, self.max_jump, self.window, self.action, self.unit
                )
            except ValueError as error:
                raise ValueError(f"Row {row} of X: {error}") from error
            recordings.append(result.intervals)
            if _lost_everything(result, rr):
                lost.append(row)
        if lost:
            warnings.warn(
                f"Every interval was removed from {name_rows(lost)}. {_NOTHING_LEFT}", stacklevel=2
            )
        return recordings


def check_limits(limits: Any) -> None:
    """Refuse anything but None or a range of RR intervals in seconds."""
    if limits is None:
        return
    if np.shape(limits) != (2,) or np.asarray(limits).dtype.kind not in "fiu":
        raise TypeError(f"limits must be (shortest, longest) in seconds, or None; got {limits!r}.")
    shortest, longest = limits
    if not 0 <= shortest < longest:
        raise ValueError(f"limits must satisfy 0 <= shortest < longest; got {limits!r}.")
    if shortest > _MEDIAN_SECONDS[1]:
        raise ValueError(f"limits are always in seconds: divide {limits!r} by 1,000.")


def _check_options(limits: Any, max_jump: Any, window: Any, action: Any, unit: Any) -> None:
    check_limits(limits)
    if max_jump is not None:
        check_number("max_jump", max_jump)
    check_integer("window", window, minimum=3)
    if window % 2 == 0:
        raise ValueError(f"window must be odd, so that it can be centred; got {window}.")
    check_choice("action", action, ("drop", "gap"))
    check_choice("unit", unit, ("auto", *_UNITS_PER_SECOND))


def _apply_rules(
    rr: Floats,
    abnormal: NDArray[np.bool_] | None,
    limits: tuple[float, float] | None,
    max_jump: float | None,
    window: int,
    action: str,
    unit: str,
) -> CleanedRR:
    keep = ~np.isnan(rr)
    seconds = rr / units_per_second(rr, unit)

    n_left = [rr.size, int(keep.sum())]
    if abnormal is not None:
        keep &= ~abnormal
    n_left.append(int(keep.sum()))
    if limits is not None:
        keep &= (limits[0] <= seconds) & (seconds <= limits[1])
    n_left.append(int(keep.sum()))
    if max_jump is not None:
        keep[np.flatnonzero(keep)] = _is_near_local_median(seconds[keep], max_jump, window)
    n_left.append(int(keep.sum()))

    intervals = rr[keep] if action == "drop" else np.where(keep, rr, np.nan)
    by_rule = (-np.diff(n_left)).tolist()
    return CleanedRR(intervals, sum(by_rule), *by_rule)


def _lost_everything(result: CleanedRR, rr: Floats) -> bool:
    return result.n_missing < result.n_removed == rr.size


def units_per_second(rr: Floats, unit: str = "auto") -> float:
    if unit != "auto":
        return _UNITS_PER_SECOND[unit]
    if np.isnan(rr).all():
        return 1.0
    median = np.nanmedian(rr)
    for factor in _UNITS_PER_SECOND.values():
        if _MEDIAN_SECONDS[0] <= median / factor <= _MEDIAN_SECONDS[1]:
            return factor
    raise ValueError(
        f"The median interval is {median:g}, which looks like neither seconds nor milliseconds. "
        "Divide sample counts by the sampling rate, take np.diff of beat times, "
        "or state unit='s' or unit='ms'."
    )


def _touches_abnormal_beat(
    labels: ArrayLike, normal: ArrayLike, n_intervals: int
) -> NDArray[np.bool_]:
    beats = np.asarray(labels)
    if beats.shape not in ((n_intervals,), (n_intervals + 1,)):
        raise ValueError(
            f"labels must be a sequence with one label for each beat ({n_intervals + 1}) or each "
            f"interval ({n_intervals}); got shape {beats.shape}. Leave out marks that are no beats."
        )
    is_normal = beats if beats.dtype == bool else pd.Series(beats).isin(np.ravel(normal)).to_numpy()
    if beats.size == n_intervals:
        # Nothing is known against the beat that starts the first interval.
        is_normal = np.concatenate([[True], is_normal])
    return ~(is_normal[:-1] & is_normal[1:])


def _is_near_local_median(rr: Floats, max_jump: float, window: int) -> NDArray[np.bool_]:
    median = pd.Series(rr).rolling(window, center=True, min_periods=1).median().to_numpy()
    # Quantised intervals often lie exactly on the bound: rounding must not decide those.
    return np.abs(rr - median) <= max_jump * median * (1 + 1e-9)
