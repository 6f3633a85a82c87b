"""One channel of a recording, with all that says when its samples were taken."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._clock import Positions, breaks_at_rate, breaks_between_beats
from .._columns.intervals import UNITS_PER_SECOND, guess_interval_scale
from .._columns.names import names_intervals
from .timeline import Timeline

Signal: TypeAlias = NDArray[np.float64]
_SHORTEST_INTERVAL = 0.1  # seconds
NO_BREAKS = np.empty(0, np.int64)  # shared by all tracks, so read-only
NO_BREAKS.flags.writeable = False


@dataclass(slots=True, eq=False)
class Track:
    """The fields are those of `Recording`, for one channel. Change one only with `replace`."""

    name: str
    samples: Signal
    rate: float | None = None
    unit: str | None = None
    times: Signal | None = None
    breaks: Positions = field(default_factory=lambda: NO_BREAKS)
    timeline: Timeline | None = None  # of the series as recorded, where steps have changed it
    kind: str | None = None  # MNE's channel type, such as "eeg"
    hidden_flats: Signal | None = None  # first and last time of those that a filter has smoothed

    def stretches(self) -> list[slice]:
        """The parts between breaks."""
        edges = [0, *self.breaks.tolist(), len(self.samples)]
        return list(map(slice, edges[:-1], edges[1:]))

    def interval_scale(self) -> float | None:
        """If the samples are intervals between beats, how many of their unit make a second."""
        if self.rate is not None:
            return None
        if self.unit in UNITS_PER_SECOND:
            return UNITS_PER_SECOND[self.unit]
        if self.times is None and not names_intervals(self.name):
            return None
        scale = guess_interval_scale(self.samples)
        if scale is None or names_intervals(self.name):
            return scale
        if self.times is None or len(self.times) < 2:
            return None
        keeps_time = np.isclose(np.diff(self.times), self.samples[1:] / scale, rtol=0.01)
        return scale if keeps_time.mean() > 0.5 else None

    def with_breaks_from_times(self) -> "Track":
        if self.times is not None and self.rate is not None:
            return replace(self, breaks=breaks_at_rate(self.times, self.rate))
        if self.times is not None and (scale := self.interval_scale()):
            return replace(self, breaks=breaks_between_beats(self.times, self.samples / scale))
        return self


def group_by_clock(tracks: Sequence[Track]) -> list[list[int]]:
    """The positions of the tracks whose samples were taken at the same moments."""
    groups: list[list[int]] = []
    for index, track in enumerate(tracks):
        for group in groups:
            if share_clock(tracks[group[0]], track):
                group.append(index)
                break
        else:
            groups.append([index])
    return groups


def share_clock(first: Track, second: Track) -> bool:
    """Intervals are their own clock, so they share it with no other track."""
    return (
        first.rate == second.rate
        and len(first.samples) == len(second.samples)
        and (first.breaks is second.breaks or first.breaks.tolist() == second.breaks.tolist())
        and (first.times is second.times or np.array_equal(first.times, second.times))  # type: ignore[arg-type]
        and (first.rate is not None or not (_has_own_clock(first) or _has_own_clock(second)))
    )


def _has_own_clock(track: Track) -> bool:
    return track.timeline is not None or track.interval_scale() is not None


def origin_of(track: Track) -> float:
    """The time of the first sample or beat, on the recording's own clock."""
    if timeline := timeline_of(track):
        return timeline.origin
    return track.times[0] if track.times is not None and len(track.times) else 0.0


def start_apart(first: Track, second: Track) -> bool:
    """Whether two signals at a steady rate start more than a sample apart, as XDF's streams may."""
    if not (first.rate and second.rate):
        return False
    return abs(origin_of(first) - origin_of(second)) > 1 / min(first.rate, second.rate)


def timeline_of(track: Track) -> Timeline | None:
    """None for a steady rate, or where nothing tells the time."""
    if track.timeline is not None:
        return track.timeline
    if not len(track.samples):
        return None
    if scale := track.interval_scale():
        return _of_intervals(track, scale)
    if track.rate is not None or track.times is None:
        return None
    since = track.times - track.times[0]
    return Timeline(track.times[0], since[-1], since, since, np.arange(len(since)))


def _of_intervals(track: Track, scale: float) -> Timeline:
    """The running sum, which is finer than most time stamps, set by those where it misses time."""
    beats = np.append(0, np.nancumsum(track.samples, dtype=np.float64)) / scale
    begins, ends, positions = beats[:-1], beats[1:], np.arange(len(track.samples))
    if track.times is None:
        return Timeline(0.0, ends[-1], begins, ends, positions)
    origin, is_missing = track.times[0] - ends[0], np.isnan(track.samples)
    is_set = is_missing | np.append(False, is_missing[:-1])
    is_set[track.breaks] = True
    steps = np.diff(ends)
    dropped = np.minimum(_SHORTEST_INTERVAL, steps / 2)  # the least that a dropped beat takes
    is_set[1:] |= np.diff(track.times) - steps > dropped
    missed = np.append(0, (track.times - origin - ends)[is_set])[is_set.cumsum()]
    ends = np.maximum.accumulate(ends + missed) if is_set.any() else ends
    begins = np.where(is_missing, np.append(0, ends[:-1]), begins + missed)
    begins = np.maximum.accumulate(begins) if is_set.any() else begins
    return Timeline(origin, ends[-1], begins, ends, positions)
