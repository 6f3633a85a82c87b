"""Rows of channels: the one form that every kind of input takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._utils.gaps import stack_padded
from .._utils.issues import warn
from .._utils.types import Floats, Integers
from ..exceptions import LayoutWarning
from ..recording import Recording, Track, tracks_of, with_tracks
from ..recording.track import timeline_of

# One channel of all rows: a 2-D array, or a list of signals whose lengths may differ.
Channel: TypeAlias = NDArray[Any] | list[NDArray[Any]]


class SignalError(ValueError):
    """Something is wrong with one row; callers that cut rows from recordings can say which."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem

    def __str__(self) -> str:
        return f"Row {self.row} {self.problem}"


class KeptIntervals(np.ndarray):
    """What cleaning leaves of a plain array of intervals. It knows the times of their beats.

    Without them, the time of the removed beats would close up, and move power from LF to HF. A
    part of it keeps its times, and what is computed from it is a plain array.
    """

    beat_times: Floats | None = None

    @classmethod
    def of(cls, kept: Floats, beat_times: Floats) -> Floats:
        intervals = kept.view(cls)
        intervals.beat_times = beat_times
        return intervals

    def __array_finalize__(self, source: Any) -> None:
        times = beat_times_of(source)
        if times is not None and times.size == self.size:  # a copy, or all of it in another shape
            self.beat_times = times.reshape(self.shape)

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if isinstance(part, KeptIntervals) and (times := beat_times_of(self)) is not None:
            part.beat_times = times[key]
        return part

    def __reduce__(self) -> Any:
        return KeptIntervals.of, (np.asarray(self), self.beat_times)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def lacks_beats(track: Track) -> bool:
    """Whether cleaning has taken intervals out of it."""
    if track.timeline is None or not len(positions := track.timeline.positions):
        return beat_times_of(track.samples) is not None
    return bool(positions[-1] - positions[0] >= len(positions) or np.isnan(track.samples).any())


def beat_times_of(signal: Any) -> Floats | None:
    times = signal.beat_times if isinstance(signal, KeptIntervals) else None
    return times if times is not None and times.shape == signal.shape else None


class Origins(NamedTuple):
    """Where the rows of a batch come from: whole recordings, or windows of them."""

    tracks: list[list[Track]]  # each recording's channels
    recordings: Integers  # of each row, in ascending order
    starts: Integers  # each row's first sample

    def used(self) -> list[list[Track]]:
        return self.tracks[self.recordings[0] : self.recordings[-1] + 1]


class Sampling:
    """The rate and the unit of some signals, and their times, which are found only if asked for."""

    def __init__(
        self,
        rate: float | None = None,
        unit: str | None = None,
        find_times: Callable[[], Floats | None] | None = None,
    ) -> None:
        self.rate, self.unit, self._find_times = rate, unit, find_times
        self._times: Floats | None = None

    @property
    def times(self) -> Floats | None:
        if self._find_times:
            self._times, self._find_times = self._find_times(), None
        return self._times

    def changed(self, change: Callable[[Floats], Floats], slowing: int = 1) -> "Sampling":
        """That of signals which were made from these by `change`, at a rate so much lower."""
        return Sampling(
            self.rate and self.rate / slowing,
            self.unit,
            lambda: None if self.times is None else change(self.times),
        )

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the times, and not the whole recordings that they are found in."""
        return {"_times": self.times} | vars(self)


@dataclass(slots=True)
class Batch:
    channels: list[Channel]
    names: list[str] | None = None  # of the channels, where they go into the features' names
    is_table: bool = False  # a 2-D array or DataFrame whose columns are points in time
    recordings: list[Recording] | None = None  # the rows, with their channels in this order
    rates: list[tuple[float | None, ...]] | None = None  # of each row's channels
    breaks: list[Sequence[Integers]] | None = None  # likewise; None if there is none at all
    order: list[str] | None = None  # names that only tell the channels' order
    warning: str | None = None  # that the input may be transposed, or may hold more than signals
    array: NDArray[Any] | None = None  # all channels, where the input is (row, channel, time)
    origins: Origins | None = None
    is_checked: bool = False  # windows of recordings whose unit, size and rate were checked whole

    @classmethod
    def of_array(cls, array: NDArray[Any], **fields: Any) -> "Batch":
        return cls([array[:, index] for index in range(array.shape[1])], array=array, **fields)

    @classmethod
    def of_recordings(cls, recordings: list[Recording]) -> "Batch":
        """Channels are matched by name, to those of the first. A lone one may have any name."""
        names = list(recordings[0].channels)
        tracks, rows = [checked_tracks(recordings[0])], recordings[:1]
        for row, each in enumerate(recordings[1:], 1):
            rows.append(_with_channels(each, names, row, "row 0 has"))
            tracks.append(checked_tracks(rows[-1], row))
        columns = zip(*tracks, strict=True)
        breaks: Any = [[track.breaks for track in of_row] for of_row in tracks]
        return cls(
            [[track.samples for track in column] for column in columns],
            names,
            recordings=rows,
            rates=[tuple(recording.sampling_rates) for recording in rows],
            breaks=breaks if any(len(at) for of_row in breaks for at in of_row) else None,
            origins=Origins(tracks, np.arange(len(rows)), np.zeros(len(rows), np.int64)),
        )

    def with_beat_times(self, times: Floats | None) -> "Batch":
        """Give a table of intervals their times, which have its shape."""
        if times is None:
            return self
        rows, size = np.arange(self.n_rows), times.shape[1]
        end_to_end = Track("ch0", KeptIntervals.of(np.ravel(self.channels[0]), times.ravel()))
        return replace(self, origins=Origins([[end_to_end]], 0 * rows, size * rows))

    @classmethod
    def of_signals(cls, channels: list[Any], names: list[str] | None = None) -> "Batch":
        """Plain signals, a list of them for each channel."""
        batch = cls(channels, names)
        if any(beat_times_of(signal) is not None for channel in channels for signal in channel):
            rows = np.arange(batch.n_rows)
            batch.origins = Origins([*map(batch.tracks, rows.tolist())], rows, 0 * rows)
        return batch

    @classmethod
    def of_columns(cls, columns: Sequence["Batch"], names: list[str]) -> "Batch":
        """Batches of one channel each, side by side."""
        if not any(column.recordings for column in columns):
            return cls.of_signals([column.channels[0] for column in columns], names)
        rows = []
        for row in range(columns[0].n_rows):
            source = next(column.recordings[row] for column in columns if column.recordings)
            named = zip(columns, names, strict=True)
            tracks = [replace(column.tracks(row)[0], name=name) for column, name in named]
            rows.append(with_tracks(source, tracks))
        return cls.of_recordings(rows)

    @property
    def n_rows(self) -> int:
        return len(self.channels[0])

    def tracks(self, row: int) -> list[Track]:
        """One row's signals, with whatever is known of their clock."""
        if self.recordings:
            return tracks_of(self.recordings[row])
        rates = self.rates[row] if self.rates else [None] * len(self.channels)
        names = self.names or [f"ch{index}" for index in range(len(self.channels))]
        return list(map(Track, names, [channel[row] for channel in self.channels], rates))

    def stated_rates(self) -> set[float]:
        return {rate for of_row in set(self.rates or ()) for rate in of_row if rate}

    def is_sampled_alike(self) -> bool:
        """Whether all signals have one rate, one unit and one kind of clock."""
        used = self.origins.used() if self.origins else ()
        return len({_kind_of(track) for tracks in used for track in tracks}) < 2

    def holds_intervals(self) -> bool:
        """Whether all its signals are known to be intervals between beats."""
        return self.origins is not None and all(
            track.interval_scale() for tracks in self.origins.used() for track in tracks
        )

    def split_by_sampling(self, rows: Integers, channels: Sequence[int]) -> list[Integers]:
        """The rows in groups, within which each of these channels is sampled alike."""
        if not self.origins or self.is_sampled_alike():
            return [rows]
        kinds: dict[Any, int] = {}
        numbers = [
            kinds.setdefault(tuple(_kind_of(tracks[index]) for index in channels), len(kinds))
            for tracks in self.origins.used()
        ]
        of_rows = np.take(numbers, self.origins.recordings[rows] - self.origins.recordings[0])
        return [rows[of_rows == number] for number in np.unique(of_rows)]

    def sampling(self, rows: Any, channels: Sequence[int], rate: float | None = None) -> Sampling:
        """Of these rows' channels, a row after a row. What differs between them is unknown."""
        if not self.origins:
            return Sampling(rate or (self.rates[0][channels[0]] if self.rates else None))
        recordings = set(self.origins.recordings[rows].tolist())
        tracks = [self.origins.tracks[each][index] for each in recordings for index in channels]
        rates, units = {track.rate for track in tracks}, {track.unit for track in tracks}
        return Sampling(
            rate or (rates.pop() if len(rates) == 1 else None),
            units.pop() if len(units) == 1 else None,
            partial(self._times, self.origins, rows, channels),
        )

    def _times(self, origins: Origins, rows: Any, channels: Sequence[int]) -> Floats | None:
        """Laid out as `with_gaps_at_breaks` lays out the samples."""
        stamps_of, found = cache(_stamps_of), []
        for row in np.arange(self.n_rows)[rows].tolist():
            for index in channels:
                track = origins.tracks[origins.recordings[row]][index]
                places = origins.starts[row] + np.arange(len(self.channels[index][row]))
                if (stamps := stamps_of(track)) is not None:
                    times = stamps[places]
                elif track.rate:  # without stamps, nothing tells how long a break lasts
                    is_known = places < track.breaks.min(initial=len(track.samples))
                    times = np.where(is_known, places / track.rate, np.nan)
                else:
                    return None
                found.append(
                    np.insert(times, self.breaks[row][index], np.nan) if self.breaks else times
                )
        return stack_padded(found)

    def as_column(self) -> "Batch":
        """Every signal in a row of its own."""
        if not self.recordings:
            return Batch(
                [[channel[row] for row in range(self.n_rows) for channel in self.channels]]
            )
        return Batch.of_recordings(
            [with_tracks(each, [track]) for each in self.recordings for track in tracks_of(each)]
        )

    def in_order(self, names: list[str], owner: str) -> "Batch":
        """The channels in the order of `names`, which `owner` has."""
        if not self.names or self.names == names:
            return self
        if self.recordings:
            first = _with_channels(self.recordings[0], names, 0, owner)
            return Batch.of_recordings([first, *self.recordings[1:]])
        order = _find_order(self.names, names, 0, owner)
        return Batch(
            [self.channels[index] for index in order],
            names,
            rates=self.rates and [tuple(row[index] for index in order) for row in self.rates],
            breaks=self.breaks and [[row[index] for index in order] for row in self.breaks],
            origins=self.origins
            and self.origins._replace(
                tracks=[[row[index] for index in order] for row in self.origins.tracks]
            ),
            is_checked=self.is_checked,
        )

    def with_gaps_at_breaks(self) -> list[Channel]:
        """The channels with one NaN for each break, which no template crosses."""
        if not self.breaks:
            return self.channels
        return [
            [
                np.insert(signal, at, np.nan) if len(at := breaks[index]) else signal
                for signal, breaks in zip(channel, self.breaks, strict=True)
            ]
            for index, channel in enumerate(self.channels)
        ]

    def of_channel(self, index: int) -> str:
        """Words that place a problem in a channel, where there are several."""
        if len(self.channels) == 1:
            return ""
        return f" in channel {self.names[index] if self.names else index!r}"

    def warn_about_layout(self) -> None:
        if self.warning:
            warn(self.warning, LayoutWarning)


def _kind_of(track: Track) -> tuple[Any, ...]:
    """Signals with no rate have times if they state them, or if their name says "RR"."""
    has_times = track.rate or track.times is not None or track.timeline
    has_times = has_times or beat_times_of(track.samples) is not None
    return track.rate, track.unit, None if has_times else track.name


def _stamps_of(track: Track) -> Floats | None:
    """An interval's time is that of the beat that ends it."""
    if (times := beat_times_of(track.samples)) is not None and track.times is None:
        return times
    timeline = timeline_of(track)
    return timeline.origin + timeline.ends if timeline else track.times


def checked_tracks(recording: Recording, row: int = 0) -> list[Track]:
    """Its channels, if they can be measured."""
    names = list(recording.channels)
    if not names or len(set(names)) < len(names):
        raise SignalError(row, f"needs channels with distinct names; it has {names}.")
    tracks = tracks_of(recording)
    for track in tracks:
        if track.samples.ndim != 1 or not track.samples.size:
            problem = f"has no signal in {track.name!r}, of shape {track.samples.shape}."
            raise SignalError(row, f"{problem} Leave that recording out.")
    return tracks


def _with_channels(recording: Recording, names: list[str], row: int, owner: str) -> Recording:
    own = list(recording.channels)
    if own == names or len(own) == len(names) == 1:
        return recording
    tracks = tracks_of(recording)
    return with_tracks(recording, [tracks[index] for index in _find_order(own, names, row, owner)])


def _find_order(own: list[str], names: list[str], row: int, owner: str) -> list[int]:
    if len(own) == len(names) == 1:
        return [0]
    if sorted(own) != sorted(names):
        raise SignalError(
            row,
            f"is a recording with the channels {own}, where {owner} {names}. Choose the same "
            "channels in all, as with read_recording(path, channels=...) or raw.pick(...).",
        )
    return [own.index(name) for name in names]
