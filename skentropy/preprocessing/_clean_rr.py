"""Removal of ectopic beats and artefacts from RR series."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._columns.intervals import UNITS_PER_SECOND
from .._core.batch import KeptIntervals
from .._utils.issues import Issue
from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_choice, check_integer, check_number
from ..recording import Recording, Track, tracks_of, with_tracks
from ..recording.timing import as_intervals, units_per_second, with_timeline
from ._beat_step import BeatStep, Emptied, Verdict, warn_of_rows
from ._forms import as_signal, naming
from ._median import local_median
from .limits import PLAUSIBLE_SECONDS, check_limits

# Of 101 Holter records, healthy and with heart failure, none loses over 44 % of its intervals with
# its beat labels. Without them, none loses over 20 % to limits and jumps.
_MAX_REMOVED = 0.5
_MAX_BY_VALUE = 0.25
_MIN_REMOVED = 5  # in a short series, one or two ectopic beats are already a large share

_RULES_AND_REMEDIES = (
    (
        "the beat labels",
        'Check that normal= lists every label of a normal beat, as in normal=["N", "L", "R"].',
    ),
    (
        "the limits",
        "Check the unit. For infants, exercise or animals, give limits=(shortest, longest) in "
        "seconds.",
    ),
    (
        "the rule for jumps",
        "Check the beats for artefacts. If the rhythm is irregular by nature, as in atrial "
        "fibrillation, use max_jump=None.",
    ),
)


class Removals(NamedTuple):
    """Counts of intervals. Each counts under the first rule that removes it."""

    missing: int
    by_label: int
    by_limits: int
    by_jump: int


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
    Nothing is interpolated, since made-up intervals would lower the entropy. A warning says if
    over half of the intervals are removed, or over a quarter by limits and jumps alone.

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
        rule. The default suits human adults; (0.06, 0.25) suits a mouse.
    max_jump : float or None, default=0.2
        The largest distance from the local median to keep, as a fraction of that median. None
        skips this rule.
    window : int, default=11
        The odd number of intervals in the local median. It is centred, shorter at the ends, and
        taken over what the other rules kept.
    action : {"drop", "gap"}, default="drop"
        Leave the removed intervals out, which joins their neighbours, or put NaN in their place.
    unit : {"auto", "s", "ms"}, default="auto"
        The unit of `rr`. "auto" takes a median of 0.05 to 3 for seconds, and one of 200 to 3,000
        for milliseconds.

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
    intervals = as_signal(rr, "rr")
    abnormal = None if labels is None else _touches_abnormal_beat(labels, normal, intervals.size)
    seconds = intervals / units_per_second(intervals, unit)
    keep, removals = _apply_rules(Track("", seconds), abnormal, limits, max_jump, window)
    warn_of_rows([(0, _judge_removals(removals, int(keep.sum())))], 1)
    kept = intervals[keep] if action == "drop" else np.where(keep, intervals, np.nan)
    return CleanedRR(_with_beat_times(kept, seconds, keep), sum(removals), *removals)


class RRCleaner(BeatStep):
    """Clean RR series in a Pipeline: recordings in, recordings out.

    The step is stateless and applies `clean_rr` to each row. The beat labels of a
    :class:`~skentropy.Recording` are used. It keeps its breaks and the time of each beat, so
    cleaning does not move windows that are given in seconds.

    Parameters
    ----------
    limits, max_jump, window, action
        As in `clean_rr`.
    unit : {"auto", "s", "ms"}, default="auto"
        The unit of the intervals, which the output keeps. "auto" decides for each recording.
    normal : label, list of labels or None, default="N"
        The labels of normal beats, for recordings with ``beat_labels``. None skips this rule.

    Examples
    --------
    >>> from skentropy.preprocessing import RRCleaner
    >>> RRCleaner().fit_transform([[0.8, 0.82, 5.0, 0.81], [0.6, 0.61]])
    [array([0.8 , 0.82, 0.81]), array([0.6 , 0.61])]
    """

    normal: ArrayLike | None = "N"

    def __init__(
        self,
        *,
        limits: tuple[float, float] | None = PLAUSIBLE_SECONDS,
        max_jump: float | None = 0.2,
        window: int = 11,
        action: Literal["drop", "gap"] = "drop",
        unit: Literal["auto", "s", "ms"] = "auto",
        normal: ArrayLike | None = "N",
    ) -> None:
        self.limits = limits
        self.max_jump = max_jump
        self.window = window
        self.action = action
        self.unit = unit
        self.normal = normal

    def _check_parameters(self) -> None:
        _check_options(self.limits, self.max_jump, self.window, self.action, self.unit)

    def _change(self, given: Floats | Recording) -> tuple[Floats | Recording, list[Verdict]]:
        if isinstance(given, Recording):
            return self._clean_recording(given)
        track, keep, issue = self._clean(Track("", given), None)
        seconds = given / units_per_second(given, self.unit)
        return _with_beat_times(track.samples, seconds, keep), [issue]

    def _clean_recording(self, recording: Recording) -> tuple[Recording, list[Verdict]]:
        tracks, labels, issues = [], recording.beat_labels, []
        for track in tracks_of(recording):
            with naming(f"the channel {track.name!r}"):
                as_signal(track.samples, "It")
                timed = with_timeline(as_intervals(track, self.unit))
                cleaned, keep, issue = self._clean(timed, recording.beat_labels)
            tracks.append(cleaned)
            issues.append(issue)
            if labels is not None and self.action == "drop":
                labels = _labels_of_kept(labels, keep) if len(recording.signals) == 1 else None
        return with_tracks(recording, tracks, beat_labels=labels), issues

    def _clean(self, track: Track, labels: ArrayLike | None) -> tuple[Track, Mask, Verdict]:
        rr, abnormal = track.samples, None
        if labels is not None and self.normal is not None:
            abnormal = _touches_abnormal_beat(labels, self.normal, len(rr))
        seconds = replace(track, samples=rr / units_per_second(rr, track.unit or self.unit))
        keep, removals = _apply_rules(seconds, abnormal, self.limits, self.max_jump, self.window)
        issue = _judge_removals(removals, int(keep.sum()))
        if self.action == "gap":
            return replace(track, samples=np.where(keep, rr, np.nan)), keep, issue
        return _keeping(track, np.flatnonzero(keep)), keep, issue


def _check_options(limits: Any, max_jump: Any, window: Any, action: Any, unit: Any) -> None:
    check_limits(limits)
    if max_jump is not None:
        check_number("max_jump", max_jump)
    check_integer("window", window, minimum=3)
    if window % 2 == 0:
        raise ValueError(f"window must be odd, so that it can be centred; got {window}.")
    check_choice("action", action, ("drop", "gap"))
    check_choice("unit", unit, ("auto", *UNITS_PER_SECOND))


def _apply_rules(
    seconds: Track,
    abnormal: Mask | None,
    limits: tuple[float, float] | None,
    max_jump: float | None,
    window: int,
) -> tuple[Mask, Removals]:
    """Which intervals stay, and how many were missing or were removed by each rule."""
    rr = seconds.samples
    keep = ~np.isnan(rr)
    n_left = [rr.size, int(keep.sum())]
    if abnormal is not None:
        keep &= ~abnormal
    n_left.append(int(keep.sum()))
    if limits is not None:
        keep &= (limits[0] <= rr) & (rr <= limits[1])
    n_left.append(int(keep.sum()))
    if max_jump is not None:
        kept = np.flatnonzero(keep)
        median = local_median(rr[kept], window, _breaks_among(kept, seconds.breaks))
        # Quantised intervals often lie exactly on the bound: rounding must not decide those.
        keep[kept] = np.abs(rr[kept] - median) <= max_jump * median * (1 + 1e-9)
    n_left.append(int(keep.sum()))
    return keep, Removals._make((-np.diff(n_left)).tolist())


def _keeping(track: Track, kept: Integers) -> Track:
    return replace(
        track,
        samples=track.samples[kept],
        times=None if track.times is None else track.times[kept],
        breaks=_breaks_among(kept, track.breaks),
        timeline=track.timeline and track.timeline.keeping(kept),
    )


def _breaks_among(kept: Integers, breaks: Integers) -> Integers:
    moved = np.unique(kept.searchsorted(breaks))
    return moved[(moved > 0) & (moved < len(kept))]


def _with_beat_times(cleaned: Floats, seconds: Floats, keep: Mask) -> Floats:
    if keep.all():
        return cleaned
    times = np.nancumsum(np.fmax(seconds, 0))
    return KeptIntervals.of(cleaned, times if len(cleaned) == len(times) else times[keep])


def _labels_of_kept(labels: ArrayLike, keep: Mask) -> NDArray[Any]:
    """The label of the beat that ends each kept interval, after the first beat's if it had one."""
    beats, kept = np.asarray(labels), np.flatnonzero(keep)
    return beats[kept if len(beats) == len(keep) else np.append(kept[:1], kept + 1)]


def _touches_abnormal_beat(labels: ArrayLike, normal: ArrayLike, n_intervals: int) -> Mask:
    beats = np.asarray(labels)
    if beats.shape not in ((n_intervals,), (n_intervals + 1,)):
        raise ValueError(
            f"labels must be a sequence with one label for each beat ({n_intervals + 1}) or each "
            f"interval ({n_intervals}); got shape {beats.shape}. Leave out non-beat annotations."
        )
    if beats.dtype == bool:
        is_normal = beats
    elif beats.dtype.kind == np.asarray(normal).dtype.kind == "U":
        is_normal = np.isin(beats, normal)  # spares pandas a Python string for each beat
    else:
        is_normal = pd.Series(beats).isin(np.ravel(normal)).to_numpy()
    if beats.size == n_intervals:
        # Nothing is known against the beat that starts the first interval.
        is_normal = np.concatenate([[True], is_normal])
    return ~(is_normal[:-1] & is_normal[1:])


def _judge_removals(removals: Removals, n_kept: int) -> Verdict:
    """Intervals that were missing before cleaning do not count."""
    by_rule = removals[1:]
    n_removed, n_by_value = sum(by_rule), removals.by_limits + removals.by_jump
    n_given = n_kept + n_removed
    rule, remedy = _RULES_AND_REMEDIES[by_rule.index(max(by_rule))]
    if n_removed and not n_kept:
        return Emptied("Every interval was removed from", f"Most were lost to {rule}. {remedy}")
    is_many = n_removed > _MAX_REMOVED * n_given or n_by_value > _MAX_BY_VALUE * n_given
    if not is_many or n_removed < _MIN_REMOVED:
        return None
    return Issue(
        UserWarning,
        f"lost many intervals in cleaning, most of them to {rule}",
        f"Cleaning removed {n_removed:,} of {n_given:,} ({100 * n_removed / n_given:.0f} %), so "
        f"the rest may not represent the recording. {remedy}",
    )
