"""One recording's rows of a long or a wide table. This is what runs on a worker."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.fit_checks import unit_of
from .._core.measure import (
    Measure,
    channel_groups,
    checked_names,
    feature_prefix,
    inputs_of,
)
from .._feature_table import POSITIONS, QUALITY
from .._utils.issues import IssueMasks, Issues
from .._utils.types import Floats, Integers
from .._utils.validation import check_size
from ..recording import Track
from ..recording.track import NO_BREAKS, group_by_clock, share_clock
from ..windows.container import windows_of_channels
from ..windows.spec import has_gaps
from .job import Job
from .load import Prepared, in_common
from .measure import check_same_features, measure_channels
from .pooling import with_sd_of
from .quality import quality_of
from .windows import (
    Placed,
    TableWindows,
    count_within,
    find_artefacts,
    missing_samples,
    place_and_label,
)

Columns: TypeAlias = dict[str, NDArray[Any]]
Names: TypeAlias = list[list[str] | None]

# The intervals that cleaning removed, and of how many; the same for DropArtefacts' samples.
_OF_SAMPLES = ("removed", "intervals", "dropped", "samples")
# The rows that were placed, those of them that min_coverage left out, and all channels' windows.
_COUNTED = (*_OF_SAMPLES, "placed", "uncovered", "measured")


class Measured(NamedTuple):
    """The results of channels that share their windows: each alone, or a group that is joined."""

    groups: list[tuple[int, ...]]
    band: str | None
    windows: TableWindows
    missing: list[Integers]  # of each group, as positions in the samples that were read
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
    pairs: tuple[str, ...]  # the names of joined channels, in a long table
    counts: dict[str, int]  # of `_COUNTED`
    issues: Issues

    @property
    def n_rows(self) -> int:
        return len(self.columns["window"])

    @property
    def n_removed(self) -> int:
        return self.counts["removed"]

    @property
    def has_all_features(self) -> bool:
        return bool(self.n_rows) and None not in self.measure_names


class _NeedsAllChannelsError(Exception):
    """A wide table's windows cannot be placed by the first few channels."""


def measure_recording(
    prepare: Callable[..., Iterator[Prepared]], labels: Any, job: Job, n_jobs: int | None
) -> Rows:
    """`labels` has one for each sample, or is None."""
    joins_channels = any(inputs_of(measure) != "channel" for measure in job.measures)
    # What one channel of a wide table lacks, all lose.
    together = joins_channels or (job.is_wide and bool(job.drops or job.windows.min_coverage))
    with suppress(_NeedsAllChannelsError):
        measuring = _Measuring(labels, job, n_jobs)
        for part in prepare(in_parts=not together, by_band=True):
            measuring.add([part])
            del part  # before the next channels are loaded
        return measuring.rows()
    measuring = _Measuring(labels, job, n_jobs)
    measuring.add([*prepare(by_band=True)])
    return measuring.rows()


class _Measuring:
    """Gathers one recording's results, while its channels and bands come and go."""

    def __init__(self, labels: Any, job: Job, n_jobs: int | None) -> None:
        self.labels, self.job, self.n_jobs = labels, job, n_jobs
        # In each band, the channels' names, units, and rates as read.
        self.channels: dict[str | None, list[tuple[str, str | None, float | None]]] = {}
        self.ignored: dict[str, str] = {}
        self.measured: list[Measured] = []
        self.issues = Issues()
        self.counts = dict.fromkeys(_COUNTED, 0)
        # Some transformers know their features only once they are fitted on a channel.
        self.names: dict[int, tuple[str, list[str]]] = {}
        self.wide: Placed | None = None

    def add(self, parts: list[Prepared]) -> None:
        for part in parts:
            for name, count in zip(_OF_SAMPLES, part.count_removed() + part.dropped, strict=True):
                self.counts[name] += count
        if self.job.is_wide:
            self._place_wide(parts := in_common(parts))
        for part in parts:
            self._measure_part(part)

    def rows(self) -> Rows:
        first, *others = self.channels.values()
        channels, units, rates = zip(*first, strict=True)
        if any(tuple(name for name, _, _ in other) != channels for other in others):
            raise ValueError("the steps after FilterBank must leave each band the same channels.")
        for name in _OF_SAMPLES if others else ():  # each band has counted them
            self.counts[name] //= len(self.channels)
        names = [self.names.get(number, ("", None))[1] for number in range(len(self.job.measures))]
        layout = wide_columns if self.job.is_wide else long_columns
        groups = (each.groups[0] for each in self.measured)  # joined channels come one by one
        pairs = {_joined(group, channels) for group in groups if group[1:]}
        return Rows(
            *layout(self.measured, [*channels], self.job, names),
            names,
            channels,
            units,
            rates,
            self.ignored,
            () if self.job.is_wide else tuple(sorted(pairs)),
            self.counts,
            self.issues,
        )

    def _measure_part(self, part: Prepared) -> None:
        known = self.channels.setdefault(part.band, [])
        first, names = len(known), [track.name for track in part.tracks]
        rates = [original.rate for original in part.originals]
        known += zip(names, map(unit_of, part.tracks), rates, strict=True)
        self.ignored = part.recording.ignored
        job = with_sd_of(part, self.job) if self.job.sd else self.job
        single: list[int] = []
        joined: dict[tuple[int, ...], list[int]] = {}
        for number, measure in enumerate(job.measures):
            inputs = inputs_of(measure)
            if inputs == "channel" or (inputs == "all" and len(names) == 1):
                single.append(number)
                continue
            for group in channel_groups(measure, names):
                joined.setdefault(group, []).append(number)
        if single or self.wide:
            for alike in [list(range(len(names)))] if self.wide else _alike(part, job):
                self._measure(part.only(alike), [(first + k,) for k in alike], single, job)
        for group in sorted(joined, key=len):
            self._measure(in_common([part.only(group)])[0], [group], joined[group], job)

    def _place_wide(self, parts: list[Prepared]) -> None:
        tracks = [track for part in parts for track in part.tracks]
        originals = [original for part in parts for original in part.originals]
        if self.wide is None:
            every = Prepared(parts[0].recording, tracks, originals)
            purpose, hint = "share the rows of a wide table", ' Or use layout="long".'
            self.wide = self._place(every, tracks, purpose, hint)
            self._count(self.wide.windows, 1)
            self.issues += self.wide.windows.issues
            return
        clock_channel, original, _ = self.wide
        for track, as_read in zip(tracks, originals, strict=True):
            if not (share_clock(clock_channel, track) and share_clock(original, as_read)):
                raise _NeedsAllChannelsError
        if self.wide.covered_in(tracks, self.job) is not self.wide:
            raise _NeedsAllChannelsError

    def _place(self, part: Prepared, tracks: list[Track], purpose: str, hint: str = "") -> Placed:
        clock_channel = self.job.windows.clock_channel(tracks, purpose, hint)
        original = part.originals[part.tracks.index(clock_channel)]
        placed = place_and_label(clock_channel, original, part.recording, self.labels, self.job)
        return placed.covered_in(tracks, self.job)

    def _count(self, windows: TableWindows, n_groups: int) -> None:
        self.counts["placed"] += n_groups * windows.n_placed
        self.counts["uncovered"] += n_groups * windows.n_uncovered

    def _measure(
        self, part: Prepared, groups: list[tuple[int, ...]], numbers: list[int], job: Job
    ) -> None:
        """With the measures of these numbers: each of the part's channels, or all as one group."""
        members: list[Any] = [*zip(range(len(groups)))] if groups[1:] else [range(len(part.tracks))]
        rows = [*map(list, zip(part.tracks))] if groups[1:] else [part.tracks]
        placed = self.wide or self._place(part, rows[0], "be measured together")
        kept = placed.windows
        n_values = len(groups) * len(kept.numbers) * len(POSITIONS)
        check_size("The table", n_values, "Use a larger step.")
        where = kept.repeated(len(groups))[:3]
        windows = windows_of_channels(job.windows, part.recording, placed[0], rows, where)
        missing = missing_samples(part.tracks, part.originals)
        findings = find_artefacts(part, members, missing, placed, job) if len(windows) else {}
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
        if findings or (kept.issues and not self.wide):
            band = f" ({part.band})" if part.band else ""
            self._note([name + band for name in windows.names], kept, findings)
        self.counts["measured"] += len(windows)
        if not self.wide:
            self._count(kept, len(groups))
        quality = None
        if job.quality:
            each = [
                quality_of(original, gaps, kept.as_read, placed.coverage([track], job))
                for track, original, gaps in zip(part.tracks, part.originals, missing, strict=True)
            ]
            quality = np.array([np.fmax.reduce([each[k] for k in own]) for own in members])
        missing = missing if groups[1:] else [reduce(np.union1d, missing)]
        self.measured.append(Measured(groups, part.band, kept, missing, quality, features))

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


def _alike(part: Prepared, job: Job) -> list[list[int]]:
    """The channels whose windows are the same, both after the steps and as read."""
    groups = group_by_clock(part.tracks)
    if part.originals is not part.tracks:
        groups = [
            [group[index] for index in alike]
            for group in groups
            for alike in group_by_clock([part.originals[index] for index in group])
        ]
    if not job.windows.min_coverage:
        return groups
    # A channel with gaps may lose windows that the others keep.
    alone = [k for k, track in enumerate(part.tracks) if has_gaps(track.samples)]
    whole = ([k for k in group if k not in alone] for group in groups)
    return [*filter(None, whole), *([k] for k in alone)]


def long_columns(
    measured: list[Measured], channels: list[str], job: Job, found: Names
) -> tuple[Columns, Columns, Columns]:
    """Each channel's rows in turn and then each group's, empty where a measure does not apply."""
    names = column_names(found, job)
    parts = [_long_part(each, channels, names) for each in measured]
    columns = parts[0]
    if len(parts) > 1:
        in_order = [*zip(range(len(channels))), *(g for each in measured for g in each.groups)]
        rank = {group: number for number, group in enumerate(dict.fromkeys(in_order))}
        ranks = [
            np.repeat([rank[group] for group in each.groups], len(each.windows.numbers))
            for each in measured
        ]
        order = np.concatenate(ranks).argsort(kind="stable")  # which keeps the bands' order
        columns = {name: np.concatenate([part[name] for part in parts])[order] for name in columns}
    features = {name: columns.pop(name) for of_measure in names for name in of_measure}
    quality = {name: columns.pop(name) for name in QUALITY} if job.quality else {}
    return columns, quality, features


def wide_columns(
    measured: list[Measured], channels: list[str], job: Job, found: Names
) -> tuple[Columns, Columns, Columns]:
    """A row for each window, with the names and the order that each measure gives its features."""
    windows, bands = measured[0].windows, {band: f"{band}_" if band else "" for band in job.bands}
    where = {(g, each.band): (each, row) for each in measured for row, g in enumerate(each.groups)}
    prefixed: list[str] = []
    values: list[Floats] = []
    for number, names in enumerate(column_names(found, job)):
        measure = job.measures[number]
        undefined = np.full((len(names), len(windows.numbers)), np.nan)
        for group, band in product(channel_groups(measure, channels), bands):
            each, row = where[group, band]
            prefix = feature_prefix(measure, channels, group) + bands[band]
            prefixed += [prefix + name for name in names]
            values.extend(each.features[number][row].T if number in each.features else undefined)
    quality: Columns = {}
    for index, channel in enumerate(channels) if job.quality else ():
        prefix = f"{channel}_" if len(channels) > 1 else ""
        # The samples as read are the same in every band, but a later step may drop some.
        of_bands = (where[(index,), band] for band in bands)
        worst = np.fmax.reduce([each.quality[row] for each, row in of_bands])  # type: ignore[index]
        quality |= dict(zip([prefix + name for name in QUALITY], worst.T, strict=True))
    (distinct,) = _distinct([prefixed], quality)
    missing = [gaps for each in measured for gaps in each.missing if len(gaps)]
    columns = _describe(windows, [reduce(np.union1d, missing, NO_BREAKS)])
    return columns, quality, dict(zip(distinct, values, strict=True))


def column_names(found: Names, job: Job) -> list[list[str]]:
    """Of each measure's features. One that measured nothing has those that it knows beforehand."""
    names = (
        names or (checked_names(measure) if isinstance(measure, Measure) else [])
        for names, measure in zip(found, job.measures, strict=True)
    )
    taken = [*(QUALITY if job.quality else ()), *(() if job.bank is None else ["band"])]
    return _distinct(names, taken)


def _joined(group: tuple[int, ...], channels: Sequence[str]) -> str:
    return "+".join([channels[k] for k in group])


def _long_part(measured: Measured, channels: list[str], names: list[list[str]]) -> Columns:
    groups, n_windows = measured.groups, len(measured.windows.numbers)
    joined = [_joined(group, channels) if group[1:] else channels[group[0]] for group in groups]
    columns: Columns = {"channel": np.array(joined, object).repeat(n_windows)}
    if measured.band is not None:
        columns["band"] = np.full(len(groups) * n_windows, measured.band, object)
    columns |= _describe(measured.windows, measured.missing)
    if measured.quality is not None:
        columns.update(zip(QUALITY, measured.quality.reshape(-1, len(QUALITY)).T, strict=True))
    for number, of_measure in enumerate(names):
        shape = len(groups) * n_windows, len(of_measure)
        values = measured.features.get(number)
        table = np.full(shape, np.nan) if values is None else values.reshape(shape)
        columns.update(zip(of_measure, table.T, strict=True))
    return columns


def _describe(windows: TableWindows, missing: list[Integers]) -> Columns:
    """The windows' positions and labels, once for each group of channels."""
    columns = windows.repeated(len(missing))[3]
    if not any(map(len, missing)):
        return dict(columns)
    counts = [count_within(positions, windows.as_read) for positions in missing]
    return columns | {"n_missing": np.concatenate(counts)}


def _distinct(names: Iterable[list[str]], taken: Iterable[str]) -> list[list[str]]:
    """A name that an earlier column took gets `_2`, `_3` and so on."""
    uses = dict.fromkeys(["channel", "label", *POSITIONS, *taken], 1)

    def take(name: str) -> str:
        uses[name] = uses.get(name, 0) + 1
        return name if uses[name] == 1 else take(f"{name}_{uses[name]}")

    return [[take(name) for name in of_measure] for of_measure in names]
