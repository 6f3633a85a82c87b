"""Rows of channels: the one form that every kind of input takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._utils.issues import warn
from .._utils.types import Integers
from ..exceptions import LayoutWarning
from ..recording import Recording, Track, tracks_of, with_tracks

# One channel of all rows: a 2-D array, or a list of signals whose lengths may differ.
Channel: TypeAlias = NDArray[Any] | list[NDArray[Any]]


class SignalError(ValueError):
    """Something is wrong with one row; callers that cut rows from recordings can say which."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem

    def __str__(self) -> str:
        return f"Row {self.row} {self.problem}"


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
        )

    @classmethod
    def of_columns(cls, columns: Sequence["Batch"], names: list[str]) -> "Batch":
        """Batches of one channel each, side by side."""
        if not any(column.recordings for column in columns):
            return cls([column.channels[0] for column in columns], names)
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
