"""One recording, read and put through the steps."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

from .._core.inputs import SignalError, read_rows
from ..io import read_recording
from ..recording import Recording, Track, tracks_of, with_tracks
from ..recording.timing import as_intervals, with_rate
from ..tables.names import split_unit
from ._job import Job


class Prepared(NamedTuple):
    recording: Recording
    tracks: list[Track]
    as_read: dict[str, Track]  # each channel before the steps, if they did not make it
    n_removed: dict[str, int]  # intervals that cleaning took out

    def used(self) -> str:
        """Which columns were used, and which were not."""
        used = self.recording.channels
        ignored = [f"{name} ({reason})" for name, reason in self.recording.ignored.items()]
        return f"used {', '.join(used)}" + (f"; left out {', '.join(ignored)}" if ignored else "")


def prepare(content: Any, job: Job) -> Prepared:
    if isinstance(content, Path):
        recording = read_recording(content, **job.reading)
    else:
        recording = _from_memory(content, job.reading)
    if job.intervals:
        recording = with_tracks(recording, map(_as_intervals, tracks_of(recording)))
    as_read = {track.name: track for track in tracks_of(recording)}
    for step in job.steps:
        recording = _apply(step, recording)
    if job.order:
        recording = with_tracks(recording, _choose(tracks_of(recording), list(job.order)))
    tracks = tracks_of(recording)
    for track in tracks:
        if track.name not in as_read or not _can_be_traced(track, as_read[track.name]):
            as_read[track.name] = track
    n_removed = {
        track.name: _count_removed(track, as_read[track.name])
        for track in tracks
        if job.steps and track.timeline
    }
    return Prepared(recording, tracks, as_read, n_removed)


def _can_be_traced(track: Track, as_read: Track) -> bool:
    """Beats found in an ECG, or a part that a function cut out, have positions of their own."""
    if track.rate != as_read.rate:
        return None not in (track.rate, as_read.rate)
    return len(track.samples) == len(as_read.samples) or track.timeline is not None


def _count_removed(track: Track, as_read: Track) -> int:
    n_left = int(np.count_nonzero(~np.isnan(track.samples)))
    if not n_left:
        raise ValueError(f"cleaning leaves no interval of {track.name}.")
    return max(len(as_read.samples) - n_left, 0)


def _from_memory(content: Any, reading: dict[str, Any]) -> Recording:
    """A Recording or signals, with the two reading options that apply to those."""
    try:
        batch = read_rows([content])
    except SignalError as error:
        raise ValueError(f"it {error.problem}") from None
    tracks = [batch.track(0, index) for index in range(len(batch.channels))]
    if (wanted := reading.get("channels")) is not None:
        tracks = _choose(tracks, wanted if isinstance(wanted, list) else [wanted])
    tracks = [with_rate(track, reading.get("sampling_rate")) for track in tracks]
    return with_tracks(batch.recordings[0] if batch.recordings else Recording((), (), ()), tracks)


def find_channel(names: list[str], wanted: Any) -> int | None:
    """By name, in any case and with or without its unit, or else by position."""
    bare = [split_unit(name)[0].casefold() for name in names]
    if wanted in names:
        return names.index(wanted)
    for spelling in ([name.casefold() for name in names], bare, [*map(str, range(len(names)))]):
        if isinstance(wanted, str) and wanted.casefold() in spelling:
            return spelling.index(wanted.casefold())
    return int(wanted) if wanted in range(len(names)) else None


def _choose(tracks: list[Track], wanted: list[Any]) -> list[Track]:
    names, chosen = [track.name for track in tracks], []
    for key in wanted:
        if (index := find_channel(names, key)) is None:
            raise ValueError(f"it has no channel {key!r}. Choose from {', '.join(names)}.")
        chosen.append(index)
    return [tracks[index] for index in dict.fromkeys(chosen)]


def _as_intervals(track: Track) -> Track:
    try:
        return as_intervals(track)
    except ValueError:
        raise ValueError(
            f"{track.name} does not hold RR intervals in seconds or milliseconds. Choose the "
            "intervals with channels=..."
        ) from None


def _apply(step: Any, recording: Recording) -> Recording:
    name = getattr(step, "__name__", type(step).__name__)
    if isinstance(step, FunctionTransformer):
        return with_tracks(recording, [_map(step, track) for track in tracks_of(recording)])
    remedy = "A step takes a Recording and returns one; FunctionTransformer(f) gives f each signal."
    try:
        if hasattr(step, "fit"):
            result = clone(step).fit([recording]).transform([recording])
            result = next(iter(result.to_numpy().flat if hasattr(result, "iloc") else result))
        else:
            result = step(recording)
    except SignalError as error:
        raise ValueError(f"for {name}, it {error.problem}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {str(error).removeprefix('Row 0 of X: ')}") from error
    except TypeError as error:
        if "Recording" not in str(error):
            raise
        raise TypeError(f"{name} failed ({error}). {remedy}") from error
    if not isinstance(result, Recording):
        raise TypeError(f"{name} returned {type(result).__name__}. {remedy}")
    return result


def _map(step: FunctionTransformer, track: Track) -> Track:
    """Each stretch between breaks goes in as a table of one row."""
    pieces = []
    for stretch in track.stretches():
        signal = track.samples[stretch]
        pieces.append(np.asarray(clone(step).fit_transform(signal[None].copy()), float).ravel())
        if len(pieces[-1]) != len(signal):
            raise ValueError(
                f"the FunctionTransformer made {len(pieces[-1])} samples of {len(signal)}, so "
                "their times are unknown. Use a function that returns a Recording."
            )
    return replace(track, samples=np.concatenate(pieces))
