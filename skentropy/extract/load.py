"""One recording, read and put through the steps: whole, or a few channels at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

from .._core.artefacts import common_samples
from .._core.batch import checked_tracks
from .._core.inputs import SignalError, read_rows
from .._core.transformer import Preprocessor, is_channelwise
from .._utils.issues import warn
from ..exceptions import LayoutWarning
from ..io.options import Options
from ..io.reader import open_recording
from ..recording import Recording, Track, tracks_of, with_tracks
from ..recording.channels import ChannelError, ChannelName, choose_channels
from ..recording.container import states_breaks
from ..recording.timing import is_intervals, with_rate, with_stated_time
from ..recording.tracing import carry_clock, with_values
from ..recording.track import share_clock
from .job import Job, is_step

# Channels are loaded until they hold this many samples, and measured before the next ones are.
_PART_SAMPLES = 1 << 22
_NEGLIGIBLE_SHARE = 0.02  # of a window, which a short filter may trim without saying where


class Prepared(NamedTuple):
    """Some or all of a recording's channels, after the steps."""

    recording: Recording  # for what the channels share, such as the annotations
    tracks: list[Track]
    # What each one's positions are counted in: the channel as read, unless a step made it anew.
    originals: list[Track]
    band: str | None = None
    dropped: tuple[int, int] = (0, 0)  # the samples that DropArtefacts took, and of how many
    is_partial: bool = False  # the recording has further channels

    def only(self, indices: Sequence[int]) -> "Prepared":
        if indices == [*range(len(self.tracks))]:
            return self
        tracks = [self.tracks[k] for k in indices]
        originals = (
            tracks if self.originals is self.tracks else [self.originals[k] for k in indices]
        )
        return self._replace(tracks=tracks, originals=originals)

    def count_removed(self) -> tuple[int, int]:
        """The intervals that the steps took out, and how many there were before."""
        n_removed = n_intervals = 0
        for track, original in zip(self.tracks, self.originals, strict=True):
            if track.timeline and track is not original:
                if not (n_left := int(np.count_nonzero(~np.isnan(track.samples)))):
                    raise ValueError(
                        f"cleaning leaves no interval of {track.name}. Check its unit, and for "
                        "infants or animals give limits=(shortest, longest) in seconds."
                    )
                n_removed += max(len(original.samples) - n_left, 0)
                n_intervals += len(original.samples)
        return n_removed, n_intervals


def apply_step(step: Any, before: Prepared, job: Job) -> Prepared:
    if isinstance(step, FunctionTransformer):
        tracks = [_map(step, track) for track in before.tracks]
        return before._replace(recording=with_tracks(before.recording, tracks), tracks=tracks)
    result = _without_stale_times(_call(step, before.recording), before.recording)
    marks = before.recording.annotations
    keeps_annotations = result.annotations is marks or result.annotations.equals(marks)
    tracks, originals = [], []
    for track in tracks_of(result):
        earlier, original = _predecessor(track, before)
        carried: Track | None = None
        if earlier and isinstance(step, Preprocessor):
            stated = getattr(step, "sampling_rate", None)
            if original and stated and not earlier.rate and track.rate in (stated, None):
                # The step was told the rate that the channel lacked.
                earlier, original = (replace(t, rate=float(stated)) for t in (earlier, original))
            carried = track if (track.rate is None) == (earlier.rate is None) else None
        elif earlier:
            carried = carry_clock(
                earlier,
                track,
                states_breaks=states_breaks(result),
                may_shift=keeps_annotations or not len(result.annotations),
                slack=(slack := _slack(earlier, job)),
            )
            if carried is None and _has_lost_its_place(earlier, track, slack):
                _report_lost_place(step, earlier, track, job, keeps_annotations)
        tracks.append(carried or track)
        originals.append(original if carried and original else track)
    dropped = before.dropped
    if is_step(step, "DropArtefacts"):
        # In samples as read, whatever an earlier step made of the rate.
        n_dropped = sum(
            (len(old.samples) - len(new.samples)) * (as_read.rate or 1) / (new.rate or 1)
            for old, new, as_read in zip(before.tracks, tracks, originals, strict=True)
        )
        dropped = dropped[0] + round(n_dropped), sum(len(each.samples) for each in originals)
    result = with_tracks(result, tracks)
    return before._replace(recording=result, tracks=tracks, originals=originals, dropped=dropped)


def _predecessor(track: Track, before: Prepared) -> tuple[Track | None, Track | None]:
    """The channel that it was before the step, and as read.

    One with a new name, such as the difference of two leads, comes from those that it resembles.
    """
    pairs = list(zip(before.tracks, before.originals, strict=True))
    if named := [pair for pair in pairs if pair[0].name == track.name]:
        return named[0]
    shape = track.rate, len(track.samples)
    alike = [pair for pair in pairs if (pair[0].rate, len(pair[0].samples)) == shape] or pairs
    first = alike[0][0]
    if all(share_clock(first, other) for other, _ in alike[1:]):
        return alike[0]
    beats = [pair for pair in alike if is_intervals(pair[0])]
    return beats[0] if len(beats) == 1 and track.rate is None else (None, None)


def _slack(track: Track, job: Job) -> int:
    """How many samples a step may trim, as a short filter does, and hardly move a window."""
    size = job.windows.size
    if track.rate is None:
        return 1
    n_samples = size.amount * (track.rate if size.in_seconds else 1) if size else len(track.samples)
    return max(int(n_samples * _NEGLIGIBLE_SHARE), 1)


def _has_lost_its_place(earlier: Track, track: Track, slack: int) -> bool:
    """Beats that were found in an ECG are a new signal, and have positions of their own."""
    is_new = (earlier.rate is None) != (track.rate is None) or (
        is_intervals(track) and not (earlier.timeline or is_intervals(earlier))
    )
    return not is_new and abs(len(earlier.samples) - len(track.samples)) > slack


def _report_lost_place(
    step: Any, earlier: Track, track: Track, job: Job, keeps_annotations: bool
) -> None:
    cause = (
        f"{_name_of(step)} made {len(track.samples):,} samples of the {len(earlier.samples):,} in "
        f"{track.name}, and does not say which they are"
    )
    advice = "Let it return a Recording with times=..., the time of each sample that it keeps."
    if job.by_annotations and keeps_annotations:
        raise ValueError(f"{cause}, so the annotations no longer fit. {advice}")
    if job.windows.size:
        message = f"{cause}. The windows' positions and times count in its result. {advice}"
        warn(message, LayoutWarning)


def _without_stale_times(result: Recording, before: Recording) -> Recording:
    """`replace(recording, signals=...)` keeps the old times, however many samples it is given."""
    is_stale = result.times is before.times and any(
        times is not None and len(times) != len(signal)
        for times, signal in zip(result.times, result.signals, strict=False)
    )
    return replace(result, times=(), breaks=()) if is_stale else result


def _call(step: Any, recording: Recording) -> Recording:
    name = _name_of(step)
    advice = "A step takes a Recording and returns one; FunctionTransformer(f) gives f each signal."
    try:
        if hasattr(step, "fit"):
            result = clone(step).fit([recording]).transform([recording])
            result = next(iter(result.to_numpy().flat if hasattr(result, "iloc") else result))
        else:
            result = step(recording)
    except ValueError as error:
        from ..preprocessing import StepError  # not at the top, as it imports pandas

        if isinstance(error, SignalError) and not isinstance(error, StepError):
            raise ValueError(f"for {name}, it {error.problem}") from None
        reason = error.reason if isinstance(error, StepError) else error
        raise ValueError(f"{name}: {reason}") from error
    except TypeError as error:
        if "Recording" not in str(error):
            raise
        raise TypeError(f"{name} failed ({error}). {advice}") from error
    if not isinstance(result, Recording):
        raise TypeError(f"{name} returned {type(result).__name__}. {advice}")
    return result


def _name_of(step: Any) -> str:
    name = getattr(step, "__name__", type(step).__name__)
    return "FilterBank" if name == "BandFilter" else name  # users know only the whole bank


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
    return with_values(track, np.concatenate(pieces))


def prepare(
    content: Any, job: Job, *, in_parts: bool = False, by_band: bool = False
) -> Iterator[Prepared]:
    """All channels at once or, if the steps allow it and there is much data, a few at a time.

    With `by_band`, a `FilterBank` gives one band at a time, under the channels' own names.
    """
    bank = job.bank if by_band else None
    branches: dict[str | None, list[Any]] = {None: []}
    if bank is not None:
        bands = job.steps[bank].band_steps().items()
        branches = {band: [step, *job.steps[bank + 1 :]] for band, step in bands}
    in_parts &= not job.order and all(
        is_channelwise(step) or isinstance(step, FunctionTransformer) for step in job.steps
    )
    recording, n_channels, parts = _read(
        content, job.reading, _PART_SAMPLES if in_parts else np.inf
    )
    for tracks in parts:
        if job.intervals:
            tracks = [with_stated_time(track, None, intervals=True) for track in tracks]
        # Only steps look at the recording's own signals.
        prepared = Prepared(
            with_tracks(recording, tracks) if job.steps else recording,
            tracks,
            tracks,
            is_partial=len(tracks) < n_channels,
        )
        for step in job.steps[:bank]:
            prepared = apply_step(step, prepared, job)
        for band, steps in branches.items():
            part = prepared._replace(band=band) if band else prepared
            for step in steps:
                part = apply_step(step, part, job)
            yield _in_order(part, job.order) if job.order else part
            del part  # before the next band is filtered
        del prepared, tracks  # before the next channels are loaded


def describe_channels(used: tuple[str, ...], ignored: dict[str, str]) -> str:
    """Which columns were used, and which were not."""
    return f"used {', '.join(used)}{_say_left_out(ignored)}"


def _say_left_out(ignored: dict[str, str]) -> str:
    left_out = ", ".join(f"{name} ({reason})" for name, reason in ignored.items())
    return f"; left out {left_out}" if ignored else ""


def _read(
    content: Any, options: Options, limit: float
) -> tuple[Recording, int, Iterator[list[Track]]]:
    """What all channels share, such as the annotations; how many they are; and their parts."""
    if isinstance(content, Path):
        opened = open_recording(content, options)
        return opened.empty, len(opened.loaders), _load_in_parts(opened.loaders, limit)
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
    parts = (tracks[start : start + at_once] for start in range(0, len(tracks), at_once))
    return recording, len(tracks), parts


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
    as_floats = [Track(track.name, np.asanyarray(track.samples, np.float64)) for track in tracks]
    return Recording((), (), ()), as_floats


def _in_order(prepared: Prepared, names: tuple[str, ...]) -> Prepared:
    own = [track.name for track in prepared.tracks]
    ordered = prepared.only([own.index(name) for name in names])
    return ordered._replace(recording=with_tracks(prepared.recording, ordered.tracks))


def in_common(parts: list[Prepared]) -> list[Prepared]:
    """Channels that must share windows, cut to the moments that all of them have."""
    tracks = [track for part in parts for track in part.tracks]
    if empty := [track for track in tracks if not len(track.samples)]:
        cut = [replace(empty[0], name=track.name, unit=track.unit) for track in tracks]
    elif (cut := common_samples(tracks)) is tracks:
        return parts
    rest = iter(cut)
    return [part._replace(tracks=[*islice(rest, len(part.tracks))]) for part in parts]
