"""Carrying a channel's clock through a step that a user wrote, which may not have kept it."""

import math
from dataclasses import replace

import numpy as np

from .._columns.intervals import guess_interval_scale
from .._utils.types import Floats, Integers
from .timeline import Timeline
from .timing import is_intervals, with_timeline
from .track import Track, timeline_of

_SAME_MOMENT = 1e-6  # seconds


def with_values(track: Track, samples: Floats) -> Track:
    """Other values at the same moments. Intervals may have become milliseconds or heart rates."""
    if not is_intervals(track):
        return replace(with_timeline(track), samples=samples)
    scale = guess_interval_scale(samples)
    unit = None if scale is None else "s" if scale == 1 else "ms"
    return replace(with_timeline(track), samples=samples, unit=unit)


def carry_clock(
    before: Track, after: Track, *, states_breaks: bool, may_shift: bool, slack: int
) -> Track | None:
    """`after` on the clock of `before`, or None if nothing says where its samples lie on it.

    A part that was cut out is not given its times unless `may_shift`, since the step may have
    moved the annotations to a clock of its own. Up to `slack` samples are taken to be missing
    from the end, as after `np.diff`.
    """
    if after.rate != before.rate:
        return _at_another_rate(before, after)
    n_lost = len(before.samples) - len(after.samples)
    if not n_lost:
        return _with_same_clock(before, after, states_breaks)
    part = None
    if may_shift and (before.rate is not None or timeline_of(before) is not None):
        part = _slice_of(before.samples, after.samples)
        part = part or (slice(0, len(after.samples)) if 0 < n_lost <= slack else None)
    if after.times is None and part:
        breaks = before.breaks[(before.breaks > part.start) & (before.breaks < part.stop)]
        after = replace(after, times=_times_of(before)[part], breaks=breaks - part.start)
    if after.times is None or not len(after.times):
        return None
    return after if after.rate else _with_positions(before, after)


def _with_same_clock(before: Track, after: Track, states_breaks: bool) -> Track | None:
    if after.timeline:  # it was one of this package's steps after all
        return after
    if after.times is not None and not np.array_equal(after.times, _times_of(before)):
        return None
    carried = with_values(before, after.samples)
    unit = carried.unit if after.unit in (before.unit, None) and carried.timeline else after.unit
    breaks = after.breaks if states_breaks else before.breaks
    return replace(carried, name=after.name, unit=unit, breaks=breaks)


def _at_another_rate(before: Track, after: Track) -> Track | None:
    """Samples that last as long as the earlier ones are taken to be spread evenly over them."""
    if before.rate is None or after.rate is None:
        return None
    if after.times is not None:
        return after
    durations = len(before.samples) / before.rate, len(after.samples) / after.rate
    if not math.isclose(*durations, abs_tol=2 / min(before.rate, after.rate)):
        return None
    among_old = np.arange(len(after.samples)) * (before.rate / after.rate)
    previous = np.minimum(among_old + 1e-9, len(before.samples) - 1).astype(np.int64)
    breaks = np.unique(previous.searchsorted(before.breaks))
    after = replace(after, breaks=breaks[(breaks > 0) & (breaks < len(previous))])
    if before.times is None:
        return after
    times = before.times[previous] + (among_old - previous) / before.rate
    return replace(after, times=np.maximum.accumulate(times))


def _slice_of(whole: Floats, part: Floats) -> slice | None:
    """Where `part` lies in `whole`, if it is its beginning or a view such as `whole[500:]`."""
    start, rest = divmod(part.ctypes.data - whole.ctypes.data, whole.strides[0] or 1)
    is_view = part.strides == whole.strides and not rest and 0 <= start <= len(whole) - len(part)
    if not is_view and np.array_equal(whole[: len(part)], part, equal_nan=True):
        return slice(0, len(part))
    return slice(start, start + len(part)) if is_view else None


def _times_of(track: Track) -> Floats:
    if track.times is not None:
        return track.times
    timeline = timeline_of(track)
    return timeline.ends if timeline else np.arange(len(track.samples)) / (track.rate or math.nan)


def _with_positions(before: Track, after: Track) -> Track | None:
    """Beats or samples that a step kept, found by their times."""
    if after.timeline:
        return after
    if (earlier := timeline_of(before)) is None or after.times is None:
        return None
    times = _times_of(before)
    kept: Integers = times.searchsorted(after.times - _SAME_MOMENT).clip(max=len(times) - 1)
    if not np.allclose(times[kept], after.times, rtol=0, atol=_SAME_MOMENT):
        return None
    # Windows count from the first beat that is kept, whatever the step made of the values.
    timeline, shift = earlier.keeping(kept), earlier.begins[kept[0]]
    begins, ends = timeline.begins - shift, timeline.ends - shift
    moved = Timeline(earlier.origin + shift, ends[-1], begins, ends, timeline.positions)
    return replace(after, timeline=moved)
