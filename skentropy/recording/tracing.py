"""Carrying a channel's clock through a step that a user wrote, which may not have kept it."""

import math
from dataclasses import replace

import numpy as np

from .._utils.types import Floats, Integers
from ..tables.intervals import guess_interval_scale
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
    before: Track, after: Track, *, states_breaks: bool, may_shift: bool
) -> Track | None:
    """`after` on the clock of `before`, or None if nothing says where its samples lie on it.

    A part that was cut out is not given its times unless `may_shift`, since the step may have
    moved the annotations to a clock of its own.
    """
    if after.rate != before.rate:
        return after if _is_resampled(before, after) else None
    if len(after.samples) == len(before.samples):
        return _with_same_clock(before, after, states_breaks)
    has_clock = before.rate is not None or timeline_of(before) is not None
    part = _slice_of(before.samples, after.samples) if has_clock and may_shift else None
    if after.times is None and part:
        breaks = before.breaks[(before.breaks > part.start) & (before.breaks < part.stop)]
        after = replace(after, times=_times_of(before)[part], breaks=breaks - part.start)
    if after.times is None or not len(after.times):
        return None
    return after if after.rate else _with_positions(before, after)


def _with_same_clock(before: Track, after: Track, states_breaks: bool) -> Track | None:
    if after.timeline:  # it was one of this package's steps after all
        return after
    if after.times is None and before.times is not None and after.samples is before.samples:
        return None  # the step only took the clock away, so it meant to
    if after.times is not None and not np.array_equal(after.times, _times_of(before)):
        return None
    carried = with_values(before, after.samples)
    unit = carried.unit if after.unit in (before.unit, None) and carried.timeline else after.unit
    breaks = after.breaks if states_breaks else before.breaks
    return replace(carried, name=after.name, unit=unit, breaks=breaks)


def _is_resampled(before: Track, after: Track) -> bool:
    if before.rate is None or after.rate is None:
        return False
    if after.times is not None:
        return True
    durations = len(before.samples) / before.rate, len(after.samples) / after.rate
    slack = 2 / min(before.rate, after.rate)
    return before.times is None and math.isclose(*durations, abs_tol=slack)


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
    earlier, timeline = timeline_of(before), after.timeline or timeline_of(after)
    if after.timeline or earlier is None or timeline is None or after.times is None:
        return after if after.timeline else None
    times = _times_of(before)
    kept: Integers = times.searchsorted(after.times - _SAME_MOMENT).clip(max=len(times) - 1)
    if not np.allclose(times[kept], after.times, rtol=0, atol=_SAME_MOMENT):
        return None
    return replace(after, timeline=timeline._replace(positions=earlier.positions[kept]))
