"""One recording's rows of the table. This is what runs on a worker."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.units import unit_of
from .._utils.issues import Findings, Issue, gathering
from .._utils.types import Floats
from .._utils.validation import check_size
from ..exceptions import DroppedWindowWarning, ShortRecordingWarning
from ..recording import Track
from ..windows.labelling import label_windows, runs_of_annotations, runs_of_labels
from ..windows.placement import NoClockError, Places, place_windows
from ._columns import POSITIONS
from ._job import Job, is_measure
from ._measuring import ChannelWindows, channel_groups
from ._positions import describe_windows, lead_of
from ._prepare import Prepared
from ._remarks import Remark, listed, remarks_on

Columns: TypeAlias = dict[str, NDArray[Any]]
Group: TypeAlias = tuple[int, ...]

_SHORT = "shorter than one window, so it has no rows."
_LEFT_OUT = "Such windows are left out."
_MIXED = Issue(
    DroppedWindowWarning,
    "more than one label, or a label for only a part",
    f'{_LEFT_OUT} To keep them, use mixed="majority".',
)
_UNLABELLED = Issue(DroppedWindowWarning, "no label", _LEFT_OUT)


class Rows(NamedTuple):
    """Plain arrays and text, so that a cache of them opens with any version of pandas."""

    columns: Columns
    features: list[str]  # the names of the last columns
    channels: tuple[str, ...]
    units: tuple[str | None, ...]
    n_placed: int  # rows, with those that were left out
    n_measured: int  # windows, of all channels
    used: str
    n_removed: int
    n_intervals: int  # before cleaning
    remarks: list[Remark]

    @property
    def n_rows(self) -> int:
        return len(self.columns["window"])


class _Frame(NamedTuple):
    """The windows that some channels share, and the columns that describe them."""

    places: Places
    columns: Columns
    n_placed: int
    remarks: list[Remark]


def measure_recording(prepared: Prepared, labels: Any, job: Job, n_jobs: int | None) -> Rows:
    """`labels` has one for each sample, or is None."""
    channels = list(prepared.recording.channels)
    groups: dict[Group, list[int]] = {}
    for number, measure in enumerate(job.measures):
        for group in channel_groups(measure, channels):
            groups.setdefault(group, []).append(number)
    groups = dict(sorted(groups.items(), key=lambda item: len(item[0])))
    shared = _frame(prepared.tracks, prepared, labels, job) if job.is_wide else None

    n_features = sum(len(measure._feature_names()) for measure in filter(is_measure, job.measures))
    # Some transformers know their features only once they are fitted on a channel.
    learnt: dict[int, tuple[str, list[str]]] = {}
    frames, remarks = {}, list(shared.remarks if shared else [])
    values: dict[tuple[Group, int], Floats] = {}
    for group, numbers in groups.items():
        tracks = [prepared.tracks[index] for index in group]
        frame = frames[group] = shared or _frame(tracks, prepared, labels, job)
        windows = ChannelWindows.of(
            prepared.recording, tracks, frame.places, frame.columns["window"]
        )
        if not shared:
            remarks += [remark._replace(channel=windows.channel) for remark in frame.remarks]
        n_values = len(windows) * (len(POSITIONS) + n_features)
        check_size("The table", n_values, "Use a larger step.")
        sd = [job.sd.get(track.name, 1.0) for track in tracks] if job.sd else []
        findings: Findings = {}
        with gathering(findings, len(windows)):
            for number in numbers if len(windows) else ():
                found, values[group, number] = windows.measure(job.measures[number], sd, n_jobs)
                first, expected = learnt.setdefault(number, (windows.channel, found))
                check_same_features(windows.channel, found, first, expected)
        remarks += remarks_on(findings, windows.channel, job.window and windows.numbers)

    names = _distinct(
        learnt[number][1] if number in learnt else each._feature_names() if is_measure(each) else []
        for number, each in enumerate(job.measures)
    )
    if shared:
        described, features = shared.columns, _side_by_side(values, names, channels, job)
    else:
        described, features = _stacked(frames, values, names, channels)
    return Rows(
        described | features,
        list(features),
        tuple(channels),
        tuple(map(unit_of, prepared.tracks)),
        shared.n_placed if shared else sum(frame.n_placed for frame in frames.values()),
        sum(len(frame.places.starts) for frame in frames.values()),
        prepared.used(),
        sum(prepared.n_removed.values()),
        sum(len(prepared.as_read[name].samples) for name in prepared.n_removed),
        remarks,
    )


def check_same_features(place: str, names: list[str], first: str, expected: list[str]) -> None:
    if names != expected:
        raise ValueError(
            f"{place} gives the features {listed(names)}, where {first} gives {listed(expected)}. "
            "Use a transformer whose outputs are fixed, such as FunctionMeasure(func, names=[...])."
        )


def _frame(tracks: list[Track], prepared: Prepared, labels: Any, job: Job) -> _Frame:
    try:
        lead = lead_of(tracks, job.window, is_wide=job.is_wide)
        places = place_windows(lead, job.window, job.step)
        columns = describe_windows(lead, tracks, prepared.as_read, places)
        n_placed = len(places.starts)
        remarks = [] if n_placed else [Remark(ShortRecordingWarning, _SHORT)]
        if labels is None and not job.by_annotations:
            return _Frame(places, columns, n_placed, remarks)
        if job.by_annotations:
            runs, labelled = _annotated_runs(prepared, lead), places
        else:
            given = prepared.as_read[lead.name]
            _check_length(labels, given)
            runs, edges = runs_of_labels(labels), [columns["start"], columns["stop"]]
            # A recording that came cleaned has labels only for what is left of it.
            starts, stops = (
                given.timeline.positions.searchsorted(edges) if given.timeline else edges
            )
            labelled = places._replace(starts=starts, stops=stops)
    except NoClockError as error:
        remedy = "Give sampling_rate=..., or intervals=True for intervals, or lengths in samples."
        raise ValueError(f"{error} {remedy}") from None
    found, is_kept, is_mixed = label_windows(runs, labelled, job.mixed)
    dropped = {_MIXED: is_mixed, _UNLABELLED: ~is_kept & ~is_mixed}
    remarks += remarks_on(dropped, "", job.window and columns["window"])
    columns = {name: column[is_kept] for name, column in columns.items()} | {"label": found}
    return _Frame(places.only(is_kept), columns, n_placed, remarks)


def _annotated_runs(prepared: Prepared, track: Track) -> Any:
    annotations = prepared.recording.annotations
    if not (annotations["duration"] > 0).any():
        raise ValueError(
            f"it has no annotations{' with a duration' * (len(annotations) > 0)}, so its windows "
            "have no labels. Leave it out, or annotate it."
        )
    return runs_of_annotations(annotations, track)


def _check_length(labels: NDArray[Any], track: Track) -> None:
    if labels.shape != track.samples.shape:
        raise ValueError(
            f"its labels have shape {labels.shape}, and {track.name} has {len(track.samples)} "
            "samples. Give one label for the recording, or one for each of its samples."
        )


def _distinct(names: Iterable[list[str]]) -> list[list[str]]:
    """A name that an earlier column took gets `_2`, `_3` and so on."""
    uses = Counter(["channel", "label", *POSITIONS])

    def take(name: str) -> str:
        uses[name] += 1
        return name if uses[name] == 1 else take(f"{name}_{uses[name]}")

    return [[take(name) for name in of_measure] for of_measure in names]


def _stacked(
    frames: dict[Group, _Frame],
    values: dict[tuple[Group, int], Floats],
    names: list[list[str]],
    channels: list[str],
) -> tuple[Columns, Columns]:
    """The long layout: each group's rows in turn, empty where a measure does not apply."""
    counts = [len(frame.places.starts) for frame in frames.values()]
    joined = ["+".join(channels[index] for index in group) for group in frames]
    described = {"channel": np.array(joined, object).repeat(counts)}
    for name in next(iter(frames.values())).columns:
        described[name] = np.concatenate([frame.columns[name] for frame in frames.values()])
    features: Columns = {}
    for number, of_measure in enumerate(names):
        blocks = [
            values.get((group, number), np.broadcast_to(np.nan, (count, len(of_measure))))
            for group, count in zip(frames, counts, strict=True)
        ]
        features.update(zip(of_measure, np.concatenate(blocks).T, strict=True))
    return described, features


def _side_by_side(
    values: dict[tuple[Group, int], Floats],
    names: list[list[str]],
    channels: list[str],
    job: Job,
) -> Columns:
    """The wide layout, with the names and the order that each measure gives its features."""
    prefixed, columns = [], []
    for number, measure in enumerate(job.measures):
        for group in channel_groups(measure, channels):
            if is_measure(measure):
                prefix = measure._prefix(channels, group)
            else:
                prefix = f"{channels[group[0]]}_" if len(channels) > 1 else ""
            prefixed += [prefix + name for name in names[number]]
            columns += list(values.get((group, number), np.empty((0, len(names[number])))).T)
    return dict(zip(_distinct([prefixed])[0], columns, strict=True))
