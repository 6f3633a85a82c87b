"""A recording's results as the columns of a long or a wide table."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.measures import feature_names, feature_prefix, is_measure
from .._feature_table import POSITIONS, QUALITY
from .._utils.types import Floats, Integers
from .job import Job
from .labelling import TableWindows
from .measure import channel_groups
from .positions import count_within

Columns: TypeAlias = dict[str, NDArray[Any]]
Names: TypeAlias = list[list[str] | None]


class Measured(NamedTuple):
    """The results of channels that share their windows: each alone, or a group that is joined."""

    groups: list[tuple[int, ...]]
    windows: TableWindows
    quality: Floats | None  # (group, window, quality)
    features: dict[int, Floats]  # by the measure's number: (group, window, feature)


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
