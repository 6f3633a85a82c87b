"""One recording's rows of a long or a wide table. This is what runs on a worker."""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.fit_checks import skip_fit_checks, unit_of
from .._core.measures import channels_joined, feature_names, feature_prefix, is_measure
from .._feature_table import POSITIONS, QUALITY
from .._utils.issues import IssueMasks, Issues
from .._utils.types import Floats, Integers
from .._utils.validation import check_size
from ..recording import Track
from ..recording.track import group_by_clock, share_clock
from ..windows.container import windows_of_channels
from .job import Job
from .load import Prepared
from .measure import channel_groups, check_same_features, measure_channels
from .quality import quality_of
from .windows import TableWindows, count_within, missing_samples, place_and_label

Columns: TypeAlias = dict[str, NDArray[Any]]
Names: TypeAlias = list[list[str] | None]


class Measured(NamedTuple):
    """The results of channels that share their windows: each alone, or a group that is joined."""

    groups: list[tuple[int, ...]]
    windows: TableWindows
    quality: Floats | None  # (group, window, quality)
    features: dict[int, Floats]  # by the measure's number: (group, window, feature)


class Rows(NamedTuple):
    """Plain arrays and text, so that a cache of them opens with any version of pandas."""

    columns: Columns  # the windows' positions and labels
    quality: Columns
    features: Columns
    measure_names: list[list[str] | None]  # None for a function that gave no value at all
    channels: tuple[str, ...]
    units: tuple[str | None, ...]
    rates: tuple[float | None, ...]  # as read
    ignored: dict[str, str]
    n_placed: int  # rows, with those that were left out
    n_measured: int  # windows, of all channels
    n_removed: int
    n_intervals: int  # before cleaning
    issues: Issues

    @property
    def n_rows(self) -> int:
        return len(self.columns["window"])

    @property
    def has_all_features(self) -> bool:
        return bool(self.n_rows) and None not in self.measure_names


class _NeedsAllChannelsError(Exception):
    """A wide table's windows cannot be placed by the first few channels."""


def measure_recording(
    prepare: Callable[..., Iterator[Prepared]], labels: Any, job: Job, n_jobs: int | None
) -> Rows:
    """`labels` has one for each sample, or is None."""
    joins_channels = any(channels_joined(measure) != "one" for measure in job.measures)
    with skip_fit_checks():
        try:
            return _Measuring(labels, job, n_jobs).rows(prepare(in_parts=not joins_channels))
        except _NeedsAllChannelsError:
            return _Measuring(labels, job, n_jobs).rows(prepare(in_parts=False))


class _Measuring:
    """Gathers one recording's results, while its channels come and go."""

    def __init__(self, labels: Any, job: Job, n_jobs: int | None) -> None:
        self.labels, self.job, self.n_jobs = labels, job, n_jobs
        self.channels: list[str] = []
        self.missing: list[Integers] = []  # the positions as read, in each channel
        self.measured: list[Measured] = []
        self.issues = Issues()
        # Some transformers know their features only once they are fitted on a channel.
        self.names: dict[int, tuple[str, list[str]]] = {}
        self.wide: tuple[Track, Track, TableWindows] | None = None

    def rows(self, parts: Iterable[Prepared]) -> Rows:
        units: list[str | None] = []
        rates: list[float | None] = []
        n_removed = n_intervals = 0
        for part in parts:
            removed, before = part.count_removed()
            n_removed, n_intervals = n_removed + removed, n_intervals + before
            self._measure_part(part)
            units += map(unit_of, part.tracks)
            rates += [original.rate for original in part.originals]
            ignored = part.recording.ignored
            del part  # before the next channels are loaded
        names = [self.names.get(number, ("", None))[1] for number in range(len(self.job.measures))]
        layout = wide_columns if self.job.is_wide else long_columns
        sizes = [(len(each.groups), each.windows) for each in self.measured]
        return Rows(
            *layout(self.measured, self.channels, self.missing, self.job, names),
            names,
            tuple(self.channels),
            tuple(units),
            tuple(rates),
            ignored,
            self.wide[2].n_placed if self.wide else sum(n * each.n_placed for n, each in sizes),
            sum(n * len(each.numbers) for n, each in sizes),
            n_removed,
            n_intervals,
            self.issues,
        )

    def _measure_part(self, part: Prepared) -> None:
        first, names = len(self.channels), [track.name for track in part.tracks]
        self.channels += names
        self.missing += missing_samples(part.tracks, part.originals)
        if self.job.is_wide:
            self._place_wide(part)
        single: list[int] = []
        joined: dict[tuple[int, ...], list[int]] = {}
        for number, measure in enumerate(self.job.measures):
            if channels_joined(measure) == "one":
                single.append(number)
                continue
            for group in channel_groups(measure, names):
                joined.setdefault(group, []).append(number)
        if single or self.wide:
            for alike in [list(range(len(names)))] if self.wide else _alike(part):
                self._measure(part, [(index,) for index in alike], single, first)
        for group in sorted(joined, key=len):
            self._measure(part, [group], joined[group], first)

    def _place_wide(self, part: Prepared) -> None:
        if self.wide is None:
            purpose = "share the rows of a wide table"
            self.wide = self._place(
                part, range(len(part.tracks)), purpose, ' Or use layout="long".'
            )
            self.issues += self.wide[2].issues
            return
        clock_channel, original, _ = self.wide
        for track, as_read in zip(part.tracks, part.originals, strict=True):
            if not (share_clock(clock_channel, track) and share_clock(original, as_read)):
                raise _NeedsAllChannelsError

    def _place(
        self, part: Prepared, indices: Iterable[int], purpose: str, hint: str = ""
    ) -> tuple[Track, Track, TableWindows]:
        clock_channel = self.job.windows.clock_channel(
            [part.tracks[index] for index in indices], purpose, hint
        )
        original = part.originals[part.tracks.index(clock_channel)]
        return (
            clock_channel,
            original,
            place_and_label(clock_channel, original, part.recording, self.labels, self.job),
        )

    def _measure(
        self, part: Prepared, groups: list[tuple[int, ...]], numbers: list[int], first: int
    ) -> None:
        """Groups of channels that share their windows, with the measures of these numbers."""
        job, missing = self.job, self.missing[first:]
        clock_channel, _, placed = self.wide or self._place(part, groups[0], "be measured together")
        n_values = len(groups) * len(placed.numbers) * len(POSITIONS)
        check_size("The table", n_values, "Use a larger step.")
        rows = [[part.tracks[index] for index in group] for group in groups]
        where = placed.repeated(len(groups))[:3]
        windows = windows_of_channels(job.windows, part.recording, clock_channel, rows, where)
        findings: IssueMasks = {}
        features: dict[int, Any] = {}
        for number in numbers if len(windows) else ():
            results = measure_channels(job, number, windows, self.n_jobs, findings)
            for chosen, names, values in results:
                place = windows.names[chosen.start]
                check_same_features(place, names, *self.names.setdefault(number, (place, names)))
                if len(values) == len(groups):
                    features[number] = values
                    continue
                if number not in features:
                    features[number] = np.full((len(groups), *values.shape[1:]), np.nan)
                features[number][chosen] = values
        if findings or (placed.issues and not self.wide):
            self._note(windows.names, placed, findings)
        quality = None
        if job.quality:
            used = {index for group in groups for index in group}
            each = {
                k: quality_of(part.originals[k], missing[k], placed.as_read, job.windows.size)
                for k in used
            }
            quality = np.array([np.fmax.reduce([each[k] for k in group]) for group in groups])
        self.measured.append(
            Measured(
                [tuple([first + index for index in group]) for group in groups]
                if first
                else groups,
                placed,
                quality,
                features,
            )
        )

    def _note(self, channels: Iterable[str], placed: TableWindows, findings: IssueMasks) -> None:
        n_windows = len(placed.numbers)
        for row, channel in enumerate(channels):
            if not self.wide:
                self.issues += [each._replace(channel=channel) for each in placed.issues]
            own = slice(row * n_windows, (row + 1) * n_windows)
            found = {issue: where[own] for issue, where in findings.items()}
            self.issues.add_windows(
                found, channel, placed.numbers if self.job.windows.size else None
            )


def _alike(part: Prepared) -> list[list[int]]:
    """The channels whose windows are the same, both after the steps and as read."""
    groups = group_by_clock(part.tracks)
    if part.originals is part.tracks:
        return groups
    return [
        [group[index] for index in alike]
        for group in groups
        for alike in group_by_clock([part.originals[index] for index in group])
    ]


def long_columns(
    measured: list[Measured], channels: list[str], missing: list[Integers], job: Job, found: Names
) -> tuple[Columns, Columns, Columns]:
    """Each channel's rows in turn and then each group's, empty where a measure does not apply."""
    names = column_names(found, job)
    parts = [_long_part(each, channels, missing, names) for each in measured]
    columns = parts[0]
    if len(parts) > 1:
        ranks = [
            np.repeat(
                [g[0] if len(g) == 1 else len(channels) for g in each.groups],
                len(each.windows.numbers),
            )
            for each in measured
        ]
        order = np.concatenate(ranks).argsort(kind="stable")
        columns = {name: np.concatenate([part[name] for part in parts])[order] for name in columns}
    features = {name: columns.pop(name) for of_measure in names for name in of_measure}
    quality = {name: columns.pop(name) for name in QUALITY} if job.quality else {}
    return columns, quality, features


def wide_columns(
    measured: list[Measured], channels: list[str], missing: list[Integers], job: Job, found: Names
) -> tuple[Columns, Columns, Columns]:
    """A row for each window, with the names and the order that each measure gives its features."""
    windows = measured[0].windows
    where = {group: (each, row) for each in measured for row, group in enumerate(each.groups)}
    prefixed: list[str] = []
    values: list[Floats] = []
    for number, names in enumerate(column_names(found, job)):
        measure, undefined = (
            job.measures[number],
            np.full((len(names), len(windows.numbers)), np.nan),
        )
        for group in channel_groups(measure, channels):
            (each, row), prefix = where[group], feature_prefix(measure, channels, group)
            prefixed += [prefix + name for name in names]
            values.extend(each.features[number][row].T if number in each.features else undefined)
    quality: Columns = {}
    for index, channel in enumerate(channels) if job.quality else ():
        (each, row), prefix = where[index,], f"{channel}_" * (len(channels) > 1)
        assert each.quality is not None
        quality |= dict(zip([prefix + name for name in QUALITY], each.quality[row].T, strict=True))
    (distinct,) = _distinct([prefixed], quality)
    return (
        _describe(windows, [tuple(range(len(channels)))], missing),
        quality,
        dict(zip(distinct, values, strict=True)),
    )


def column_names(found: Names, job: Job) -> list[list[str]]:
    """Of each measure's features. One that measured nothing has those that it knows beforehand."""
    names = (
        names or (feature_names(measure) if is_measure(measure) else [])
        for names, measure in zip(found, job.measures, strict=True)
    )
    return _distinct(names, QUALITY if job.quality else ())


def _long_part(
    measured: Measured, channels: list[str], missing: list[Integers], names: list[list[str]]
) -> Columns:
    groups, n_windows = measured.groups, len(measured.windows.numbers)
    joined = [channels[g[0]] if len(g) == 1 else "+".join(channels[k] for k in g) for g in groups]
    columns: Columns = {"channel": np.array(joined, object).repeat(n_windows)}
    columns |= _describe(measured.windows, groups, missing)
    if measured.quality is not None:
        columns.update(zip(QUALITY, measured.quality.reshape(-1, len(QUALITY)).T, strict=True))
    for number, of_measure in enumerate(names):
        shape = len(groups) * n_windows, len(of_measure)
        values = measured.features.get(number)
        table = np.full(shape, np.nan) if values is None else values.reshape(shape)
        columns.update(zip(of_measure, table.T, strict=True))
    return columns


def _describe(
    windows: TableWindows, groups: list[tuple[int, ...]], missing: list[Integers]
) -> Columns:
    """The windows' positions and labels, once for each group of channels."""
    columns = windows.repeated(len(groups))[3]
    if not any(map(len, missing)):
        return dict(columns)
    joined = (reduce(np.union1d, [missing[index] for index in group]) for group in groups)
    counts = [count_within(positions, windows.as_read) for positions in joined]
    return columns | {"n_missing": np.concatenate(counts)}


def _distinct(names: Iterable[list[str]], taken: Iterable[str]) -> list[list[str]]:
    """A name that an earlier column took gets `_2`, `_3` and so on."""
    uses = dict.fromkeys(["channel", "label", *POSITIONS, *taken], 1)

    def take(name: str) -> str:
        uses[name] = uses.get(name, 0) + 1
        return name if uses[name] == 1 else take(f"{name}_{uses[name]}")

    return [[take(name) for name in of_measure] for of_measure in names]
