"""Where windows lie, in samples and in time."""

import math
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_integer, check_size
from ..recording import Track
from ..recording.timeline import Timeline
from ..recording.track import timeline_of

Length: TypeAlias = int | str | timedelta

_SECONDS_IN = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600}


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

    def only(self, chosen: Mask) -> "Places":
        return Places._make(column[chosen] for column in self)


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
            return Span(check_integer(name, length), False)
        except TypeError as error:
            raise TypeError(f'{error} For a time, write its unit, as in "2.5s".') from None
    elif length.isdecimal() and int(length) > 0:
        return Span(int(length), False)
    else:
        seconds = _read_time(length.strip())
    if not 0 < seconds < math.inf:
        raise ValueError(
            f"{length!r} is no length. Give samples (300) or a time (250ms, 2.5s, 5min)."
        )
    return Span(seconds, True)


def place_windows(track: Track, size: Span | None, step: Span | None = None) -> Places:
    """The whole windows of a track; without a `size`, all of it as one.

    Windows in time start at every `step` on the clock, from the first sample or beat. At a steady
    rate both lengths are rounded to samples. Of intervals, a window takes those that begin in it.
    """
    timeline, n_samples = timeline_of(track), len(track.samples)
    size = size or Span(max(n_samples, 1), False)
    step = step or size
    middle_s = None
    if not (size.in_seconds or step.in_seconds):
        starts = np.arange(0, n_samples - int(size.amount) + 1, int(step.amount))
        stops, is_cut = starts + int(size.amount), np.zeros(len(starts), bool)
    elif timeline is not None:
        starts, stops, is_cut, middle_s = _along_timeline(track, timeline, size, step)
    else:
        starts, stops, is_cut, middle_s = _at_rate(track, size, step)
    if timeline is not None:
        origin, start_s, stop_s = timeline.origin, timeline.begins[starts], timeline.ends[stops - 1]
        middle_s = (start_s + stop_s) / 2 if middle_s is None else middle_s
    else:
        origin = track.times[0] if track.times is not None and n_samples else 0.0
        first, after = _ticks_of(track, starts), _ticks_of(track, stops - 1) + 1
        rate = track.rate or math.nan
        start_s, stop_s = first / rate, after / rate
        middle_s = (first + after) / 2 / rate if middle_s is None else middle_s
    holds_break = track.breaks.searchsorted(starts, "right") < track.breaks.searchsorted(stops)
    return Places(starts, stops, start_s, stop_s, is_cut | holds_break, origin + middle_s)


def in_samples(track: Track, span: Span) -> int:
    """A length at the track's rate."""
    if not span.in_seconds:
        return int(span.amount)
    if (n_samples := round(span.amount * _rate_of(track))) < 1:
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


def _at_rate(track: Track, length: Span, stride: Span) -> tuple[Integers, Integers, Mask, Floats]:
    size, step = in_samples(track, length), in_samples(track, stride)
    firsts, lengths, ticks = _stretches_in_ticks(track)
    opens = _openings(ticks, ticks + lengths, ticks[-1] + lengths[-1], size, step)
    edges = np.array([opens, opens + size])
    stretch = ticks.searchsorted(edges, "right") - 1
    starts, stops = firsts[stretch] + np.minimum(edges - ticks[stretch], lengths[stretch])
    filled = starts < stops
    opens, starts, stops = opens[filled], starts[filled], stops[filled]
    return starts, stops, stops - starts < size, (opens + size / 2) / _rate_of(track)


def _along_timeline(
    track: Track, timeline: Timeline, size: Span, step: Span
) -> tuple[Integers, Integers, Mask, Floats]:
    if not (size.in_seconds and step.in_seconds):
        raise ValueError(
            f"{track.name} has no steady rate, so give the window and its step both in time or "
            "both in beats."
        )
    begins, ends, breaks = timeline.begins, timeline.ends, track.breaks
    firsts, lasts = np.append(0, breaks), np.append(breaks, len(begins)) - 1
    opens = _openings(begins[firsts], ends[lasts], timeline.duration, size.amount, step.amount)
    starts, stops = begins.searchsorted([opens, opens + size.amount])
    filled = starts < stops
    opens, starts, stops = opens[filled], starts[filled], stops[filled]
    opens_in_break = np.isin(starts, breaks) & (opens < begins[starts])
    closes_in_break = np.isin(stops, breaks) & (opens + size.amount > ends[stops - 1])
    return starts, stops, opens_in_break | closes_in_break, opens + size.amount / 2


def _openings(begins: Any, ends: Any, duration: float, size: float, step: float) -> Any:
    """When the windows near each stretch open. A long pause costs nothing."""
    stops = np.minimum(ends // step + 2, max((duration - size) // step + 1, 0))
    firsts = np.maximum((begins - size) // step, np.append(0, stops[:-1]))
    check_size("The windows", int(np.maximum(stops - firsts, 0).sum()), "Use a larger step.")
    return join_ranges(firsts.astype(np.int64), stops.astype(np.int64)) * step
