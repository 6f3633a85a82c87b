"""Rows of channels: the one form that every kind of input takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._utils.issues import warn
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
    order: list[str] | None = None  # names that only tell the channels' order
    doubt: str | None = None  # why time may not run along the last axis
    array: NDArray[Any] | None = None  # all channels, where the input is (row, channel, time)

    @classmethod
    def of_array(cls, array: NDArray[Any], **fields: Any) -> "Batch":
        return cls([array[:, index] for index in range(array.shape[1])], array=array, **fields)

    @classmethod
    def of_recordings(cls, recordings: list[Recording]) -> "Batch":
        """Channels are matched by name, to those of the first. A lone one may have any name."""
        names = list(recordings[0].channels)
        if not names or len(set(names)) < len(names):
            raise SignalError(0, f"needs channels with distinct names; it has {names}.")
        rows = [
            _with_channels(each, names, row, "row 0 has") for row, each in enumerate(recordings)
        ]
        tracks = [tracks_of(recording) for recording in rows]
        for row, of_row in enumerate(tracks):
            for track in of_row:
                if track.samples.ndim != 1 or not track.samples.size:
                    problem = f"has no signal in {track.name!r}, of shape {track.samples.shape}."
                    raise SignalError(row, f"{problem} Leave that recording out.")
        columns = zip(*tracks, strict=True)
        return cls([[track.samples for track in column] for column in columns], names, False, rows)

    @classmethod
    def of_columns(cls, columns: Sequence["Batch"], names: list[str]) -> "Batch":
        """Batches of one channel each, side by side."""
        if not any(column.recordings for column in columns):
            return cls([column.channels[0] for column in columns], names)
        rows = []
        for row in range(columns[0].n_rows):
            source = next(column.recordings[row] for column in columns if column.recordings)
            named = zip(columns, names, strict=True)
            tracks = [replace(column.track(row, 0), name=name) for column, name in named]
            rows.append(with_tracks(source, tracks))
        return cls.of_recordings(rows)

    @property
    def n_rows(self) -> int:
        return len(self.channels[0])

    def track(self, row: int, index: int) -> Track:
        """One signal, with whatever is known of its clock."""
        if self.recordings:
            return tracks_of(self.recordings[row])[index]
        return Track(self.names[index] if self.names else f"ch{index}", self.channels[index][row])

    def as_column(self) -> "Batch":
        """Every signal in a row of its own."""
        places = list(np.ndindex(self.n_rows, len(self.channels)))
        if not self.recordings:
            return Batch([[self.channels[index][row] for row, index in places]])
        rows = self.recordings
        return Batch.of_recordings([with_tracks(rows[r], [self.track(r, i)]) for r, i in places])

    def in_order(self, names: list[str], owner: str) -> "Batch":
        """The recordings with their channels in the order of `names`, which `owner` has."""
        if not self.recordings or self.names == names:
            return self
        first = _with_channels(self.recordings[0], names, 0, owner)
        return Batch.of_recordings([first, *self.recordings[1:]])

    def with_gaps_at_breaks(self) -> list[Channel]:
        """The channels with one NaN for each break, which no template crosses."""
        if not self.recordings:
            return self.channels
        return [
            [
                np.insert(signal, at, np.nan) if len(at := recording.breaks[index]) else signal
                for signal, recording in zip(channel, self.recordings, strict=True)
            ]
            for index, channel in enumerate(self.channels)
        ]

    def of_channel(self, index: int) -> str:
        """Words that place a problem in a channel, where there are several."""
        if len(self.channels) == 1:
            return ""
        return f" in channel {self.names[index] if self.names else index!r}"

    def warn_if_transposed(self) -> None:
        if self.doubt:
            warn(self.doubt, LayoutWarning)


def _with_channels(recording: Recording, names: list[str], row: int, owner: str) -> Recording:
    own = list(recording.channels)
    if own == names or len(own) == len(names) == 1:
        return recording
    if sorted(own) != sorted(names):
        raise SignalError(
            row,
            f"is a recording with the channels {own}, where {owner} {names}. Choose the same "
            "channels in all, as with read_recording(path, channels=...) or raw.pick(...).",
        )
    tracks = tracks_of(recording)
    return with_tracks(recording, [tracks[own.index(name)] for name in names])
