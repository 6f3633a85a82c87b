"""One recording, read and put through the steps: whole, or a few channels at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.preprocessing import FunctionTransformer

from .._core.batch import checked_tracks
from .._core.inputs import SignalError, read_rows
from .._core.preprocessor import is_channelwise
from ..io.opening import open_recording
from ..io.options import Options
from ..recording import Recording, Track, with_tracks
from ..recording.channels import ChannelError, ChannelName, choose_channels
from ..recording.timing import with_rate, with_stated_time
from .job import Job
from .steps import Prepared, apply_step

# Channels are loaded until they hold this many samples, and measured before the next ones are.
_PART_SAMPLES = 1 << 22


def prepare(content: Any, job: Job, *, in_parts: bool = False) -> Iterator[Prepared]:
    """All channels at once or, if the steps allow it and there is much data, a few at a time."""
    in_parts &= not job.order and all(
        is_channelwise(step) or isinstance(step, FunctionTransformer) for step in job.steps
    )
    recording, parts = _read(content, job.reading, _PART_SAMPLES if in_parts else np.inf)
    for tracks in parts:
        if job.intervals:
            tracks = [with_stated_time(track, None, intervals=True) for track in tracks]
        # Only steps look at the recording's own signals.
        prepared = Prepared(
            with_tracks(recording, tracks) if job.steps else recording, tracks, tracks
        )
        for step in job.steps:
            prepared = apply_step(step, prepared, job)
        yield _in_order(prepared, job.order) if job.order else prepared
        del prepared, tracks  # before the next channels are loaded


def describe_channels(used: tuple[str, ...], ignored: dict[str, str]) -> str:
    """Which columns were used, and which were not."""
    return f"used {', '.join(used)}{_say_left_out(ignored)}"


def _say_left_out(ignored: dict[str, str]) -> str:
    left_out = ", ".join(f"{name} ({reason})" for name, reason in ignored.items())
    return f"; left out {left_out}" if ignored else ""


def _read(content: Any, options: Options, limit: float) -> tuple[Recording, Iterator[list[Track]]]:
    """What all channels share, such as the annotations, and the channels in parts."""
    if isinstance(content, Path):
        opened = open_recording(content, options)
        return opened.empty, _load_in_parts(opened.loaders, limit)
    recording, tracks = _from_memory(content)
    if options.channels is not None:
        known = [ChannelName(track.name, kind=track.kind) for track in tracks]
        try:
            tracks = [tracks[index] for index in choose_channels(known, options.channels)]
        except ChannelError as error:
            raise ValueError(f"{error}{_say_left_out(recording.ignored)}") from None
    if options.sampling_rate is not None:
        tracks = [with_rate(track, options.sampling_rate) for track in tracks]
    at_once = int(min(max(limit / len(tracks[0].samples), 1), len(tracks)))
    return recording, (tracks[start : start + at_once] for start in range(0, len(tracks), at_once))


def _load_in_parts(loaders: list[Callable[[], Track]], limit: float) -> Iterator[list[Track]]:
    part, n_samples = [], 0
    for number, load in enumerate(loaders, 1):
        part.append(load())
        n_samples += len(part[-1].samples)
        if n_samples >= limit or number == len(loaders):
            yield part
            part, n_samples = [], 0


def _from_memory(content: Any) -> tuple[Recording, list[Track]]:
    try:
        if isinstance(content, Recording):
            return content, checked_tracks(content)
        tracks = read_rows([content]).tracks(0)
    except SignalError as error:
        raise ValueError(f"it {error.problem}") from None
    as_floats = [Track(track.name, np.asarray(track.samples, np.float64)) for track in tracks]
    return Recording((), (), ()), as_floats


def _in_order(prepared: Prepared, names: tuple[str, ...]) -> Prepared:
    own = [track.name for track in prepared.tracks]
    order = [own.index(name) for name in names]
    tracks, originals = ([each[index] for index in order] for each in prepared[1:])
    return Prepared(with_tracks(prepared.recording, tracks), tracks, originals)
