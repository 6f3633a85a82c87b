"""The windows that some channels share: placed, labelled, and found in the recording as read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._feature_table import POSITIONS
from .._utils.issues import Issue, Issues
from .._utils.types import Integers
from ..exceptions import DroppedWindowWarning, ShortRecordingWarning
from ..recording import Recording, Track
from ..recording.track import NO_BREAKS, origin_of, share_clock
from ..windows.labelling import Labelled, label_by_annotations, label_windows, runs_of_labels
from ..windows.placement import NoClockError, Places
from ..windows.spec import SHORT_ADVICE
from .job import Job

_FEW_SAMPLES = 1 << 16  # of a channel that may stay in memory for the next recording
_SHORT = f"shorter than one window, so it has no rows. {SHORT_ADVICE}"
_LEFT_OUT = "Such windows are left out."
_MIXED = Issue(
    DroppedWindowWarning,
    "more than one label, or a label for only a part",
    f'{_LEFT_OUT} To keep them, use mixed="majority".',
)
_UNLABELLED = Issue(DroppedWindowWarning, "no label", _LEFT_OUT)


@dataclass
class TableWindows:
    """The windows that get a row."""

    places: Places  # in the samples that are measured
    as_read: Places  # the same, in the samples that were read
    numbers: Integers
    labels: NDArray[Any] | None
    n_placed: int  # with those that were left out
    issues: Issues
    _repeats: dict[int, Any] = field(default_factory=dict)

    def repeated(self, count: int) -> tuple[Integers, Integers, Places, dict[str, NDArray[Any]]]:
        """For that many channels in turn: each window's channel, number, place and columns."""
        if count not in self._repeats:
            rows, each = np.divmod(np.arange(count * len(self.numbers)), max(len(self.numbers), 1))
            positions = self.numbers, *self.as_read[:4], np.zeros(len(self.numbers), np.int64)
            columns = {
                name: column[each] for name, column in zip(POSITIONS, positions, strict=True)
            }
            if self.labels is not None:
                columns["label"] = self.labels[each]
            self._repeats[count] = rows, columns["window"], self.places.only(each), columns
        return self._repeats[count]


def place_and_label(
    clock_channel: Track, original: Track, recording: Recording, labels: Any, job: Job
) -> TableWindows:
    """`labels` has one for each sample, or is None. Epochs all get the same windows."""
    if labels is not None or job.by_annotations or len(original.samples) > _FEW_SAMPLES:
        return _place_and_label(clock_channel, original, recording, labels, job)
    last = job.reused.get("windows")
    if not (last and share_clock(last[0], clock_channel) and share_clock(last[1], original)):
        last = (
            clock_channel,
            original,
            _place_and_label(clock_channel, original, recording, None, job),
        )
        job.reused["windows"] = last
    return last[2]


def _place_and_label(
    clock_channel: Track, original: Track, recording: Recording, labels: Any, job: Job
) -> TableWindows:
    issues, spec = Issues(), job.windows
    try:
        places = spec.place(clock_channel)
        as_read, numbers = (
            in_original(places, clock_channel, original),
            np.arange(len(places.starts)),
        )
        if not len(numbers):
            issues.add(ShortRecordingWarning, _SHORT)
        if job.by_annotations:
            _require_annotations(recording)
            found = label_by_annotations(
                recording.annotations, clock_channel, places, spec.size, job.mixed
            )
        elif labels is not None:
            found = _by_samples(labels, clock_channel, original, places, as_read, job.mixed)
        else:
            return TableWindows(places, as_read, numbers, None, len(numbers), issues)
    except NoClockError as error:
        advice = "Give sampling_rate=..., or intervals=True for intervals, or lengths in samples."
        raise ValueError(f"{error} {advice}") from None
    kept = found.is_kept
    dropped = {_MIXED: found.is_mixed, _UNLABELLED: ~kept & ~found.is_mixed}
    issues.add_windows(dropped, "", numbers if spec.size else None)
    return TableWindows(
        places.only(kept), as_read.only(kept), numbers[kept], found.labels, len(numbers), issues
    )


def _require_annotations(recording: Recording) -> None:
    durations = recording.annotations["duration"].to_numpy()
    if not (durations > 0).any():
        raise ValueError(
            f"it has no annotations{' with a duration' * (len(durations) > 0)}, so its windows "
            "have no labels. Leave it out, or annotate it."
        )


def _by_samples(
    labels: NDArray[Any],
    clock_channel: Track,
    original: Track,
    places: Places,
    as_read: Places,
    mixed: str,
) -> Labelled:
    """The labels are those of the samples as read, or else of what the steps left of them."""
    if labels.shape == original.samples.shape:
        places = among_samples_of(original, as_read)
    elif labels.shape != clock_channel.samples.shape:
        raise ValueError(
            f"its labels have shape {labels.shape}, and {original.name} has "
            f"{len(original.samples)} samples. Give one label for the recording, or one for each "
            "of its samples. A step that cuts samples out must give the times of those it keeps."
        )
    return label_windows(runs_of_labels(labels), places, mixed)


def in_original(places: Places, track: Track, original: Track) -> Places:
    """The track's windows in the samples and seconds of `original`, which steps turned into it."""
    starts, stops, start_s, stop_s = places[:4]
    if was_moved := _was_moved(track, original):
        shift = origin_of(track) - origin_of(original)
        start_s, stop_s = start_s + shift, stop_s + shift
    if track.timeline:
        starts, stops = track.timeline.positions[starts], track.timeline.positions[stops - 1] + 1
    elif was_moved:
        starts, stops = _samples_before(original, np.array([start_s, stop_s]))
        stops = np.maximum(stops, np.minimum(starts + 1, len(original.samples)))
    return Places(starts, stops, start_s, stop_s, *places[4:])


def missing_samples(tracks: list[Track], originals: list[Track]) -> list[Integers]:
    """For each track, the positions in its original that are gaps, or that the steps removed."""
    if tracks is originals and len(tracks) > 1 and not any(track.timeline for track in tracks):
        together = np.concatenate([track.samples for track in tracks])  # as a look at each is slow
        if not np.isnan(together.min()):
            return [NO_BREAKS] * len(tracks)
    return list(map(_missing_samples, tracks, originals))


def _missing_samples(track: Track, original: Track) -> Integers:
    if track.timeline and len(kept := track.timeline.positions):
        is_missing = np.ones(max(kept[-1] + 1, len(original.samples)), bool)
        is_missing[kept] = np.isnan(track.samples)
        return np.flatnonzero(is_missing)
    is_gap = np.isnan((original if _was_moved(track, original) else track).samples)
    return np.flatnonzero(is_gap) if np.count_nonzero(is_gap) else NO_BREAKS


def count_within(positions: Integers, places: Places) -> Integers:
    return positions.searchsorted(places.stops) - positions.searchsorted(places.starts)


def among_samples_of(original: Track, places: Places) -> Places:
    """A recording that came cleaned holds only some of the samples that its positions count."""
    if original.timeline is None:
        return places
    starts, stops = original.timeline.positions.searchsorted([places.starts, places.stops])
    return places._replace(starts=starts, stops=stops)


def _was_moved(track: Track, original: Track) -> bool:
    return track.rate != original.rate or len(track.samples) != len(original.samples)


def _samples_before(track: Track, seconds: NDArray[np.float64]) -> Integers:
    """Of a track with a steady rate, with the seconds counted from its first sample."""
    assert track.rate is not None
    if track.times is not None:
        return track.times.searchsorted(track.times[0] + seconds - 0.5 / track.rate)
    return np.minimum(np.rint(seconds * track.rate).astype(np.int64), len(track.samples))
