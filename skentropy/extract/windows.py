"""The windows that some channels share: placed, labelled, and found in the recording as read."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.artefacts import flat_stretches
from .._feature_table import POSITIONS
from .._utils.issues import Issue, IssueMasks, Issues, mark
from .._utils.types import Floats, Integers, Mask
from ..exceptions import DroppedWindowWarning, ShortRecordingWarning
from ..recording import Recording, Track
from ..recording.track import NO_BREAKS, origin_of, share_clock
from ..windows.labelling import Labelled, label_by_annotations, label_windows, runs_of_labels
from ..windows.placement import NoClockError, Places, join_ranges
from ..windows.spec import FLAT, LITTLE_DATA, SHORT_ADVICE, mostly_flat
from .job import Job
from .load import Prepared

_FEW_SAMPLES = 1 << 16  # of a channel that may stay in memory for the next recording
_SHORT = f"shorter than one window, so it has no rows. {SHORT_ADVICE}"
_EMPTY = "the steps left no samples, or none that all channels have, so it has no rows."
_UNCOVERED = "no window has data for min_coverage={:g} of its time, so it has no rows."
_LEFT_OUT = "Such windows are left out."
_MIXED = Issue(
    DroppedWindowWarning,
    "more than one label, or a label for only a part",
    f'{_LEFT_OUT} To keep them, use mixed="majority", or mixed="mean" for a measurement such as '
    "force.",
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
    n_uncovered: int = 0  # left out by min_coverage
    _repeats: dict[int, Any] = field(default_factory=dict)

    def repeated(self, count: int) -> tuple[Integers, Integers, Places, dict[str, NDArray[Any]]]:
        """For that many channels in turn: each window's channel, number, place and columns."""
        if count not in self._repeats:
            rows = np.arange(count).repeat(len(self.numbers))
            # One channel needs no copies, which at a step of one sample would double the memory.
            each = slice(None) if count == 1 else np.tile(np.arange(len(self.numbers)), count)
            positions = self.numbers, *self.as_read[:4], np.zeros(len(self.numbers), np.int64)
            columns = {
                name: column[each] for name, column in zip(POSITIONS, positions, strict=True)
            }
            if self.labels is not None:
                columns["label"] = self.labels[each]
            self._repeats[count] = rows, columns["window"], self.places.only(each), columns
        return self._repeats[count]


class Placed(NamedTuple):
    """Windows, and the channel that placed them: after the steps, and as read."""

    clock_channel: Track
    original: Track
    windows: TableWindows

    def coverage(self, channels: list[Track], job: Job) -> Floats:
        """The share of each window's time that has data in all of these channels."""
        shares = job.windows.coverage(self.clock_channel, self.windows.places, channels)
        if job.windows.size is None and job.drops and self.clock_channel.rate:
            # The whole recording includes what was dropped at its ends.
            as_read = self.windows.as_read
            return shares * (as_read.stops - as_read.starts) / len(self.original.samples)
        return shares

    def uncovered(self, channels: list[Track], job: Job) -> Mask:
        return job.windows.lacks_data(self.coverage(channels, job))

    def covered_in(self, channels: list[Track], job: Job) -> "Placed":
        """Without the windows that `min_coverage` leaves out. The others keep their numbers."""
        if not job.windows.min_coverage or (kept := ~self.uncovered(channels, job)).all():
            return self
        every, issues = self.windows, Issues(self.windows.issues)
        if not kept.any():
            issues.add(DroppedWindowWarning, _UNCOVERED.format(job.windows.min_coverage))
        labels = None if every.labels is None else every.labels[kept]
        places = every.places.only(kept), every.as_read.only(kept), every.numbers[kept]
        windows = TableWindows(*places, labels, every.n_placed, issues, int((~kept).sum()))
        return self._replace(windows=windows)


def place_and_label(
    clock_channel: Track, original: Track, recording: Recording, labels: Any, job: Job
) -> Placed:
    """`labels` has one for each sample, or is None. Epochs all get the same windows."""
    if labels is not None or job.by_annotations or len(original.samples) > _FEW_SAMPLES:
        windows = _place_and_label(clock_channel, original, recording, labels, job)
        return Placed(clock_channel, original, windows)
    last = job.reused.get("windows")
    if not (last and share_clock(last[0], clock_channel) and share_clock(last[1], original)):
        windows = _place_and_label(clock_channel, original, recording, None, job)
        last = job.reused["windows"] = clock_channel, original, windows
    return Placed(clock_channel, original, last[2])


def _place_and_label(
    clock_channel: Track, original: Track, recording: Recording, labels: Any, job: Job
) -> TableWindows:
    issues, spec = Issues(), job.windows
    try:
        places = spec.place(clock_channel)
        as_read = in_original(places, clock_channel, original)
        numbers = np.arange(len(places.starts))
        if not len(numbers):
            issues.add(ShortRecordingWarning, _SHORT if len(clock_channel.samples) else _EMPTY)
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


def find_artefacts(
    part: Prepared, members: list[list[int]], missing: list[Integers], placed: Placed, job: Job
) -> IssueMasks:
    """The windows that are mostly flat or mostly empty, for each group of channels in turn."""
    found: IssueMasks = {}
    spec, kept, clock_channel = job.windows, placed.windows, placed.clock_channel
    may_be_flat = _may_be_flat(part.originals)
    # Between beats, time may also pass in a pause that is no break.
    is_timed = clock_channel.times is not None or (spec.size and spec.size.in_seconds)
    may_lack_data = spec.min_coverage is None and (
        any(map(len, missing))
        or len(clock_channel.breaks)
        or job.drops
        or (is_timed and not clock_channel.rate)
    )
    n_windows = len(kept.numbers)
    for row, own in enumerate(members if may_be_flat or may_lack_data else ()):
        masks: list[tuple[Issue, Mask | None]] = []
        if may_lack_data:
            masks.append((LITTLE_DATA, placed.uncovered([part.tracks[k] for k in own], job)))
        for original in (part.originals[k] for k in own if may_be_flat):
            masks.append((FLAT, flat_as_read(original, kept.as_read, job)))
        for issue, mask in masks:
            if mask is not None and len(at := mask.nonzero()[0]):
                mark(found, issue, row * n_windows + at, len(members) * n_windows)
    return found


def flat_as_read(original: Track, as_read: Places, job: Job) -> Mask | None:
    """The windows that were mostly flat before any filter; None if there is nothing to warn of."""
    # A user who begins with DropArtefacts has said what is flat.
    if 0 in job.drops and job.steps[0].flat:
        return None
    return mostly_flat(original, among_samples_of(original, as_read))


def _may_be_flat(originals: list[Track]) -> bool:
    """Many short channels get one look together, as a look at each is slow."""
    joined, *others = originals
    if len(joined.samples) > _FEW_SAMPLES:
        return True
    if others:  # at the lowest of their rates, the shortest runs count
        rate = min([each.rate or 0 for each in originals]) or None
        joined = Track("", np.concatenate([each.samples for each in originals]), rate)
    return len(flat_stretches(joined)[0]) > 0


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
    was_moved = _was_moved(track, original)
    is_gap = np.isnan((original if was_moved else track).samples)
    if was_moved and track.rate and original.rate and track.times is not None:
        # What a step cut out lies in the breaks. Resampling blurs each edge by one period.
        edges = np.array(
            [track.times[track.breaks - 1] + 1 / track.rate, track.times[track.breaks]]
        )
        starts, stops = _samples_before(original, edges - origin_of(original))
        is_cut = stops - starts > (0 if track.rate == original.rate else original.rate / track.rate)
        is_gap[join_ranges(starts[is_cut], stops[is_cut])] = True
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
