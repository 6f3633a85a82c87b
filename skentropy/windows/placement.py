"""Where windows lie, in samples and in time, and how much of that time has data."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_integer, check_size
from ..recording import Track
from ..recording.timeline import Timeline
from ..recording.track import origin_of, timeline_of

Length: TypeAlias = int | str | timedelta

_SECONDS_IN = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600}
# Far beyond any recording, and still whole numbers in float64.
_LONGEST = 2**53
_SHORTEST_SECONDS = 1e-9  # no recorder samples faster, so a shorter length is a slip of the unit
# A sum of intervals misses a window's edge by less than this through rounding.
ROUNDING_SECONDS = 1e-6
# A window usually opens during an interval of the one before. If that lasts for more than this
# many of the window's own intervals, it is a pause, and the window has no data for that time.
_PAUSE_INTERVALS = 3
# At a step of one sample there are millions of windows, and the arrays on the way must stay small.
_WINDOWS_AT_ONCE = 1 << 16


class Span(NamedTuple):
    """A length in samples, or in seconds."""

    amount: float
    in_seconds: bool

    def __str__(self) -> str:
        return f"{self.amount:g} s" if self.in_seconds else f"{self.amount} samples"


class Places(NamedTuple):
    """A track's windows. Each is `samples[start:stop]`, and none is empty."""

    starts: Integers
    stops: Integers
    start_s: Floats  # since the first sample or beat that was read; NaN if the time is unknown
    stop_s: Floats
    is_broken: Mask  # a break lies in the window, or cuts it short
    middle_s: Floats  # on the recording's own clock, as its annotations are

    def only(self, chosen: Any) -> "Places":
        return Places._make([column[chosen] for column in self])

    def opens_on(self, timeline: Timeline, size: Span) -> Floats:
        """When windows in time open, in seconds since the first beat. A beat need not lie there."""
        return self.middle_s - timeline.origin - size.amount / 2


class NoClockError(ValueError):
    """Windows in time were asked of a signal whose time is unknown. Callers add their remedy."""


def parse_span(length: Any, name: str = "size") -> Span:
    """Read samples (300 or "300"), or a time ("250ms", "2.5s", "5min", "1h" or a timedelta)."""
    if isinstance(length, Span):
        return length
    if isinstance(length, timedelta):
        seconds = length.total_seconds()
    elif isinstance(length, np.timedelta64):
        seconds = float(length / np.timedelta64(1, "s"))
    elif not isinstance(length, str):
        try:
            return _checked(Span(check_integer(name, length), False), length)
        except TypeError as error:
            raise TypeError(f'{error} For a time, write its unit, as in "2.5s".') from None
    elif length.isdecimal() and int(length) > 0:
        return _checked(Span(int(length), False), length)
    else:
        seconds = _read_time(length.strip())
    if not 0 < seconds < math.inf:
        raise ValueError(
            f"{length!r} is no length. Give samples (300) or a time (250ms, 2.5s, 5min)."
        )
    return _checked(Span(seconds, True), length)


def _checked(span: Span, length: Any) -> Span:
    if not _SHORTEST_SECONDS <= span.amount <= _LONGEST:
        size = "longer than any recording" if span.amount > 1 else "shorter than any sample"
        raise ValueError(f"{length!r} is {size}. Check the number and its unit.")
    return span


def place_windows(
    track: Track, size: Span | None, step: Span | None = None, least_share: float = 1
) -> Places:
    """The whole windows of a track; without a `size`, all of it as one.

    Windows in time start at every `step` on the clock, from the first sample or beat. At a steady
    rate both lengths are rounded to samples. Of intervals, a window takes those that begin in it.
    One more window follows the whole ones if the track fills `least_share` of it.
    """
    timeline, n_samples = timeline_of(track), len(track.samples)
    size = size or Span(max(n_samples, 1), False)
    step = step or size
    middle_s = None
    if not (size.in_seconds or step.in_seconds):
        count = _count_windows(n_samples, size.amount, step.amount, least_share)
        starts = np.arange(int(count)) * int(step.amount)
        stops = np.minimum(starts + int(size.amount), n_samples)
        is_cut = np.zeros(len(starts), bool)
    elif timeline is not None:
        starts, stops, is_cut, middle_s = _along_timeline(track, timeline, size, step, least_share)
    else:
        starts, stops, is_cut, middle_s = _at_rate(track, size, step, least_share)
    if timeline is not None:
        origin, start_s, stop_s = timeline.origin, timeline.begins[starts], timeline.ends[stops - 1]
        middle_s = (start_s + stop_s) / 2 if middle_s is None else middle_s
    else:
        origin = track.times[0] if track.times is not None and n_samples else 0.0
        first, after = _ticks_of(track, starts), _ticks_of(track, stops - 1) + 1
        rate = track.rate or math.nan
        start_s, stop_s = first / rate, after / rate
        middle_s = (first + after) / 2 / rate if middle_s is None else middle_s
    if len(track.breaks):
        is_cut |= track.breaks.searchsorted(starts, "right") < track.breaks.searchsorted(stops)
    return Places(starts, stops, start_s, stop_s, is_cut, origin + middle_s)


def coverage_of(
    track: Track, places: Places, size: Span | None, step: Span | None, samples: Floats
) -> Floats:
    """The share of each window's time that has data: not NaN, a break or a removed beat.

    `track` placed the windows, and `samples` are its own or those of a channel that shares them.
    A last window's time ends with the recording. Where nothing is missing the share is exactly 1.
    """
    is_gap = np.isnan(samples[: len(track.samples)])
    if (timeline := timeline_of(track)) is not None:
        return in_parts(_covered_seconds(track, timeline, is_gap, size), places)
    in_time = size if size and (size.in_seconds or (step and step.in_seconds)) else None
    return in_parts(partial(_covered_samples, track, np.flatnonzero(is_gap), in_time), places)


def runs_on(track: Track) -> bool:
    """Whether a quick look shows that it has no break, no removed beat and no pause."""
    if len(track.breaks) or track.rate:
        return not len(track.breaks)
    if (timeline := timeline_of(track)) is None:
        return True
    if timeline.positions[-1] >= len(track.samples):
        return False
    lengths = timeline.ends - timeline.begins
    return bool(
        abs(timeline.duration - lengths.sum()) <= ROUNDING_SECONDS
        and lengths.max() <= _PAUSE_INTERVALS * lengths.min()
    )


def in_parts(function: Callable[[Places], Any], places: Places) -> Any:
    """A value for each window, from a function that is given a bounded number at a time."""
    if len(places.starts) <= _WINDOWS_AT_ONCE:
        return function(places)
    firsts = range(0, len(places.starts), _WINDOWS_AT_ONCE)
    return np.concatenate([function(places.only(slice(k, k + _WINDOWS_AT_ONCE))) for k in firsts])


def length_within(begins: Any, ends: Any, starts: Any, stops: Any) -> Any:
    """How much of each `[start, stop)` lies in ranges that are apart and in order."""
    edges = np.array([starts, stops])
    n_begun = begins.searchsorted(edges)
    unreached = np.maximum(np.append(0, ends)[n_begun] - edges, 0)
    before_start, before_stop = np.append(0, np.cumsum(ends - begins))[n_begun] - unreached
    return before_stop - before_start


def in_samples(track: Track, span: Span) -> int:
    """A length at the track's rate."""
    if not span.in_seconds:
        return int(span.amount)
    if (n_samples := round(min(span.amount * _rate_of(track), _LONGEST))) < 1:
        raise ValueError(f"{span} is less than one sample of {track.name}.")
    return n_samples


def join_ranges(firsts: Integers, stops: Integers) -> Integers:
    """All the numbers of each range, one range after the other."""
    counts = np.maximum(stops - firsts, 0)
    return np.arange(counts.sum()) + np.repeat(firsts - counts.cumsum() + counts, counts)


def _read_time(text: str) -> float:
    """Seconds, from a number or a fraction with its unit; NaN from anything else."""
    for unit, seconds in _SECONDS_IN.items():
        if text.endswith(unit):
            above, is_fraction, below = text.removesuffix(unit).partition("/")
            with suppress(ValueError, ZeroDivisionError):
                return float(above) / float(below if is_fraction else 1) * seconds
    return math.nan


def _rate_of(track: Track) -> float:
    if track.rate is None:
        raise NoClockError(
            f"the sampling rate of {track.name} is unknown, so it has no windows in seconds."
        )
    return track.rate


def _stretches_in_ticks(track: Track) -> tuple[Integers, Integers, Integers]:
    """Each stretch's first sample, its length, and the periods of the clock before it."""
    firsts = np.append(0, track.breaks)
    missed = np.zeros(len(firsts), np.int64)
    if track.times is not None and track.rate is not None and len(track.breaks):
        on_clock = np.rint((track.times[firsts] - track.times[0]) * track.rate).astype(np.int64)
        missed = np.maximum.accumulate(on_clock - firsts)
    return firsts, np.diff(firsts, append=len(track.samples)), firsts + missed


def _ticks_of(track: Track, positions: Integers) -> Integers:
    if not len(track.breaks):
        return positions
    firsts, _, ticks = _stretches_in_ticks(track)
    return positions + (ticks - firsts)[track.breaks.searchsorted(positions, "right")]


def _at_rate(
    track: Track, length: Span, stride: Span, least_share: float
) -> tuple[Integers, Integers, Mask, Floats]:
    size, step = in_samples(track, length), in_samples(track, stride)
    firsts, lengths, ticks = _stretches_in_ticks(track)
    end = ticks[-1] + lengths[-1]
    count = _count_windows(end, size, step, least_share)
    opens = _openings(ticks, ticks + lengths, count, size, step)
    if not len(track.breaks):  # the same, in a third of the memory for millions of windows
        is_cut = np.zeros(len(opens), bool)
        return opens, np.minimum(opens + size, end), is_cut, (opens + size / 2) / _rate_of(track)
    edges = np.array([opens, opens + size])
    stretch = ticks.searchsorted(edges, "right") - 1
    starts, stops = firsts[stretch] + np.minimum(edges - ticks[stretch], lengths[stretch])
    filled = starts < stops
    opens, starts, stops = opens[filled], starts[filled], stops[filled]
    is_cut = stops - starts < np.minimum(size, end - opens)
    return starts, stops, is_cut, (opens + size / 2) / _rate_of(track)


def _along_timeline(
    track: Track, timeline: Timeline, size: Span, step: Span, least_share: float
) -> tuple[Integers, Integers, Mask, Floats]:
    if not (size.in_seconds and step.in_seconds):
        raise ValueError(
            f"{track.name} has no steady rate, so give the window and its step both in time or "
            "both in beats."
        )
    begins, ends, breaks = timeline.begins, timeline.ends, track.breaks
    firsts, lasts = np.append(0, breaks), np.append(breaks, len(begins)) - 1
    duration = timeline.duration + ROUNDING_SECONDS
    count = _count_windows(duration, size.amount, step.amount, least_share)
    opens = _openings(begins[firsts], ends[lasts], count, size.amount, step.amount)
    starts, stops = begins.searchsorted(np.array([opens, opens + size.amount]) - ROUNDING_SECONDS)
    filled = starts < stops
    opens, starts, stops = opens[filled], starts[filled], stops[filled]
    opens_in_break = np.isin(starts, breaks) & (opens < begins[starts] - ROUNDING_SECONDS)
    closes_in_break = np.isin(stops, breaks) & (
        opens + size.amount > ends[stops - 1] + ROUNDING_SECONDS
    )
    return starts, stops, opens_in_break | closes_in_break, opens + size.amount / 2


def _count_windows(duration: float, size: float, step: float, least_share: float) -> float:
    n_whole = max((duration - size) // step + 1, 0)
    is_covered = n_whole and (n_whole - 1) * step + size >= duration - 2 * ROUNDING_SECONDS
    fills_last = duration - n_whole * step >= least_share * size * (1 - 1e-12)
    return n_whole + bool(least_share < 1 and fills_last and not is_covered)


def _openings(begins: Any, ends: Any, count: float, size: float, step: float) -> Any:
    """When the windows near each stretch open. A long pause costs nothing."""
    stops = np.minimum(ends // step + 2, count)
    firsts = np.maximum((begins - size) // step, np.append(0, stops[:-1]))
    check_size("The windows", int(np.maximum(stops - firsts, 0).sum()), "Use a larger step.")
    return join_ranges(firsts.astype(np.int64), stops.astype(np.int64)) * step


def _covered_samples(track: Track, gaps: Integers, in_time: Span | None, places: Places) -> Floats:
    """`in_time` is the size of windows that follow the clock, and so may open during a break."""
    starts, stops = places.starts, places.stops
    n_present = stops - starts - (gaps.searchsorted(stops) - gaps.searchsorted(starts))
    if in_time is None:
        return n_present / (_ticks_of(track, stops - 1) + 1 - _ticks_of(track, starts))
    size, end = in_samples(track, in_time), _ticks_of(track, np.array([len(track.samples)]))
    opens = np.rint((places.middle_s - origin_of(track)) * _rate_of(track) - size / 2)
    return n_present / np.minimum(size, end - opens)


def _covered_seconds(
    track: Track, timeline: Timeline, is_gap: Mask, size: Span | None
) -> Callable[[Places], Floats]:
    """The time between one value's end and the next one's beginning is a hole in the data."""
    begins, ends, positions = timeline.begins, timeline.ends, timeline.positions
    # Values at moments, unlike intervals, have no length. Each holds until the next.
    if begins[-1] == ends[-1] and np.array_equal(begins, ends):
        ends = np.append(begins[1:], begins[-1])
        ends[track.breaks - 1] = begins[track.breaks - 1]
    kept = ~is_gap if is_gap.any() else slice(None)
    begun, ended, present = begins[kept], ends[kept], positions[kept]
    # Nearly every value follows on from the one before, and needs no further look.
    at = np.flatnonzero((begun[1:] != ended[:-1]) | (np.diff(present) > 1))
    since = np.concatenate([[0], ended[at], ended[-1:]])
    until = np.concatenate([begun[:1], begun[at + 1], [timeline.duration]])
    is_hole = until - since > ROUNDING_SECONDS
    holes = since[is_hole], until[is_hole]
    # With no beat times, a missing interval took no time on the clock. It counts as a typical one.
    last = np.concatenate([[-1], present[at], present[-1:]])
    following = np.concatenate([present[:1], present[at + 1], positions[-1:] + 1])
    untimed = last[~is_hole] + 1, following[~is_hole]

    def covered(places: Places) -> Floats:
        opens, closes = places.start_s, places.stop_s
        starts, stops = positions[places.starts], positions[places.stops - 1] + 1
        pause: Any = 0
        if size is None:
            opens, closes = np.zeros(1), np.full(1, timeline.duration)
        elif size.in_seconds:
            opens = places.opens_on(timeline, size)
            closes = np.minimum(opens + size.amount, timeline.duration)
            overhang = np.where(places.starts > 0, ends[places.starts - 1] - opens, 0)
            typical = (ends[places.stops - 1] - places.start_s) / (stops - starts)
            pause = np.where((overhang > _PAUSE_INTERVALS * typical) & (typical > 0), overhang, 0)
        lost = pause + length_within(*holes, opens + pause, closes)
        lost[lost < 2 * ROUNDING_SECONDS] = 0
        of_time = 1 - lost / np.maximum(closes - opens, ROUNDING_SECONDS)
        of_values = 1 - length_within(*untimed, starts, stops) / (stops - starts)
        return of_time.clip(0, 1) * of_values

    return covered
