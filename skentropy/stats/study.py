"""A table's features, with the class, subject and channel of each row."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._core.inputs import as_numbers
from .._feature_table import feature_columns, recording_columns, subject_columns
from .._utils.issues import warn
from .._utils.types import Floats, Integers, Mask
from ..measures.separation import number_classes
from ._keys import (
    as_one_column,
    describe_columns,
    get_column,
    has_column,
    is_key,
    number_keys,
    read_key,
)


class DesignError(ValueError):
    """The table is valid, but its subjects and classes do not allow the comparison."""


@dataclass(frozen=True)
class Study:
    """Classes and subjects are numbered from 0, and each array has an entry for each row."""

    values: Floats  # a column for each feature; NaN where undefined
    features: list[Any]
    classes: Integers
    class_names: list[Any]
    subjects: Integers
    subject_names: list[Any]
    recordings: Integers  # the row's own number, if the table does not name recordings
    channels: Any  # None unless the table is long and has several
    unit: str  # what counts as a subject: "subject", "recording" or "row"
    warning: str = ""  # if no subjects were given, and the rows or recordings seem to share some

    def only(self, rows: Mask) -> "Study":
        """These rows, which are of one channel."""
        arrays = ("values", "classes", "subjects", "recordings")
        return replace(self, channels=None, **{name: getattr(self, name)[rows] for name in arrays})

    def by_channel(self) -> Iterator[tuple[Any, "Study"]]:
        for channel in [None] if self.channels is None else pd.unique(self.channels):
            yield channel, self if channel is None else self.only(self.channels == channel)

    def results_by_feature(self, of_part: Callable[["Study"], Iterable[Any]]) -> dict[Any, Any]:
        """`of_part` gives a result for each feature of one channel. Keys are as in `index_of`."""
        if self.channels is None:
            return dict(zip(self.features, of_part(self), strict=True))
        parts = dict(self.by_channel())
        has_values = np.array([~np.isnan(part.values).all(axis=0) for part in parts.values()])
        return {
            (channel, feature): result
            for (channel, part), applies in zip(parts.items(), _applies(has_values), strict=True)
            for feature, result in compress(zip(self.features, of_part(part), strict=True), applies)
        }

    def means_by_class(self) -> dict[Any, Floats]:
        """Each feature's means, with a row for each class and a column for each subject."""

        def of_part(part: Study) -> Floats:
            means, classes, subjects = average(part.values, part.classes, part.subjects)
            grid = np.full(
                (len(self.features), len(self.class_names), len(self.subject_names)), np.nan
            )
            grid[:, classes, subjects] = means.T
            return grid

        return self.results_by_feature(of_part)

    def index_of(self, keys: Iterable[Any]) -> pd.Index:
        """Features, or pairs of channel and feature, as the index of a result."""
        if self.channels is None:
            return pd.Index(list(keys), name="feature")
        return pd.MultiIndex.from_tuples(list(keys), names=["channel", "feature"])

    def membership(self) -> Mask:
        """Whether each class (row) has each subject (column)."""
        has = np.zeros((len(self.class_names), len(self.subject_names)), bool)
        has[self.classes, self.subjects] = True
        return has

    def is_paired(self) -> bool:
        """Whether every subject has every one of several classes."""
        return len(self.class_names) > 1 and bool(self.membership().all())

    def warn_if_not_independent(self) -> None:
        if self.warning:
            warn(self.warning, UserWarning)

    def require_two_of_each(self) -> None:
        """Refuse a single class, and a class with a single subject."""
        if len(self.class_names) < 2:
            raise DesignError(
                f"A comparison needs at least two classes, but y has only {self.class_names[0]!r}."
            )
        if (counts := self.membership().sum(axis=1)).min() < 2:
            raise DesignError(
                f"The class {self.class_names[counts.argmin()]!r} has only one {self.unit}. Each "
                "class needs at least two, however many windows they have. Add subjects, or leave "
                "that class out."
            )


def _applies(has_values: Mask) -> Mask:
    """Which features (columns) were measured in each channel (row), even if with no result.

    Measures of one channel and of a pair fill different rows of a long table. Channels that share
    a feature are of one kind, whatever they are called, and so were given the same measures.
    """
    applies = has_values @ (has_values.T @ has_values)
    # Where there are no values at all the kind is unknown, and the result should show the gap.
    return applies | ~has_values.any(axis=0) | ~has_values.any(axis=1, keepdims=True)


def average(values: Floats, first: Integers, second: Integers) -> tuple[Floats, Integers, Integers]:
    """The mean of the defined values for each pair of keys, as they appear, and those keys."""
    grouped = pd.DataFrame(values).groupby([first, second], sort=False)
    means = grouped.mean()
    # Rounding would make the means of a constant differ with the number of windows.
    exact = np.clip(means.to_numpy(), grouped.min().to_numpy(), grouped.max().to_numpy())
    return exact, *(means.index.get_level_values(level).to_numpy() for level in (0, 1))


def as_table(table: Any) -> pd.DataFrame:
    table = table.to_pandas() if hasattr(table, "to_pandas") else table
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be a DataFrame of features; got {type(table).__name__}. extract_features "
            'gives one, and so does a transformer after set_output(transform="pandas").'
        )
    if not len(table):
        raise ValueError("table has no rows.")
    if table.columns.nlevels > 1:  # as from groupby().agg(["mean", "std"])
        flat = ["_".join(filter(None, map(str, name))) for name in table.columns]
        table = table.set_axis(flat, axis=1)
    if len(repeated := table.columns[table.columns.duplicated()]):
        raise ValueError(f"table has the column {repeated[0]!r} twice. Remove or rename one.")
    return table


def read_study(table: Any, y: Any, groups: Any, features: Sequence[Any] | None = None) -> Study:
    """Without `y` there is one class, named "all". Without `groups`, a recording is a subject."""
    table = as_table(table)
    labels = None if y is None else read_key(table, y, "y")
    owners = None if groups is None else read_key(table, groups, "groups")
    keys = [each for each in (labels, owners) if each is not None]
    if labels is None:
        classes, class_names = np.zeros(len(table), np.int64), ["all"]
    else:
        classes, class_names = number_classes(as_one_column(labels))
    if features is None:
        features = [name for name in feature_columns(table) if not is_key(table, name, keys)]
        if not features:
            raise ValueError(f"table has no features: {describe_columns(table)}.")
    named_by = recording_columns(table)
    columns = {name: get_column(table, name).array for name in named_by}
    recordings = pd.DataFrame(columns or {"row": range(len(table))})
    has_windows = has_column(table, "stop") and _varies(table, "start")
    if labels is not None and owners is None and not named_by and has_windows:
        raise ValueError(
            "The rows of table are windows, and no column says which recording they come from. "
            "Give groups, the subject of each row."
        )
    subjects, subject_names = number_keys(recordings if owners is None else owners)
    # Channels that are compared with each other, or are the repeats, must not be split up.
    is_long = _varies(table, "channel") and not is_key(table, "channel", keys)
    study = Study(
        read_values(table, features),
        list(features),
        classes,
        class_names,
        subjects,
        subject_names,
        number_keys(recordings)[0],
        get_column(table, "channel").astype(str).to_numpy(object) if is_long else None,
        "subject" if owners is not None else "recording" if named_by else "row",
    )
    return study if owners is not None else replace(study, warning=_shared_subjects(table, study))


def _shared_subjects(table: pd.DataFrame, study: Study) -> str:
    """A warning, if the table shows that what counts as several subjects is one person."""
    channels = "" if study.channels is None else study.channels
    units = pd.DataFrame({"channel": channels, "class": study.classes, "unit": study.subjects})
    harm = f"Each {study.unit} was counted as a subject, so the results may look too certain."
    for name in subject_columns(table):
        by_person = units.assign(person=get_column(table, name).array).dropna().drop_duplicates()
        is_class = by_person["person"].nunique() <= len(study.class_names)  # as patient: yes or no
        if not is_class and by_person.duplicated(["channel", "class", "person"]).any():
            return f'Several {study.unit}s have the same {name}. {harm} Give groups="{name}".'
    n_recordings = table.attrs.get("log", {}).get("n_recordings", len(table))
    has_more_rows = units["channel"].value_counts().max() > n_recordings
    if study.unit == "row" and (has_more_rows or _varies(table, "window")):
        return f"Several rows come from one recording. {harm} Give groups, the subject of each row."
    return ""


def _varies(table: pd.DataFrame, name: str) -> bool:
    return has_column(table, name) and get_column(table, name).nunique() > 1


def read_values(table: pd.DataFrame, names: Sequence[Any]) -> Floats:
    """These columns as numbers, with NaN in place of infinity."""
    if unknown := [name for name in names if name not in table.columns]:
        raise ValueError(f"table has no column {unknown[0]!r}: {describe_columns(table)}.")
    values = as_numbers(table[list(names)], "A feature").astype(np.float64)
    return np.where(np.isinf(values), np.nan, values)
