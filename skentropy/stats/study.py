"""A table's features, with the class, subject and channel of each row."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._core.inputs import as_numbers
from .._utils.types import Floats, Integers, Mask
from ..measures.separation import number_classes
from ..tables.feature_table import feature_columns, recording_columns


class DesignError(ValueError):
    """The table is sound, but its subjects and classes do not allow the comparison."""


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
        # A measure of two channels has values only in rows such as "A+B", and the others never.
        is_joined = np.array(["+" in name for name in self.channels])
        of_one, of_two = (
            ~np.isnan(self.values[rows]).all(axis=0) for rows in (~is_joined, is_joined)
        )
        results = {}
        for channel, part in self.by_channel():
            applies = of_two | ~of_one if "+" in channel else of_one | ~of_two
            for feature, result in compress(
                zip(self.features, of_part(part), strict=True), applies
            ):
                results[channel, feature] = result
        return results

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
    labels = None if y is None else _read_key(table, y, "y")
    owners = None if groups is None else _read_key(table, groups, "groups")
    if features is None:
        keys = [each for each in (labels, owners) if each is not None]
        features = [name for name in feature_columns(table) if not _is_key(table, name, keys)]
        if not features:
            raise ValueError(f"table has no features: {_describe_columns(table)}.")
    named_by = recording_columns(table)
    recordings = table[named_by] if named_by else pd.DataFrame({"row": range(len(table))})
    if labels is not None and owners is None and not named_by and _has_windows(table):
        raise ValueError(
            "The rows of table are windows, and no column says which recording they come from. "
            "Give groups, the subject of each row."
        )
    if labels is None:
        classes, class_names = np.zeros(len(table), np.int64), ["all"]
    else:
        classes, class_names = number_classes(_as_one_column(labels))
    subjects, subject_names = _number(recordings if owners is None else owners)
    channels = _column(table, "channel") if _has_column(table, "channel") else None
    # Channels that are compared with each other, or are the repeats, must not be split up.
    is_long = channels is not None and channels.nunique() > 1
    is_long = is_long and all(each is None or "channel" not in each for each in (labels, owners))
    return Study(
        read_values(table, features),
        list(features),
        classes,
        class_names,
        subjects,
        subject_names,
        _number(recordings)[0],
        channels.astype(str).to_numpy(object) if is_long and channels is not None else None,
        "subject" if owners is not None else "recording" if named_by else "row",
    )


def read_values(table: pd.DataFrame, names: Sequence[Any]) -> Floats:
    """These columns as numbers. Infinity is undefined too."""
    if unknown := [name for name in names if name not in table.columns]:
        raise ValueError(f"table has no column {unknown[0]!r}: {_describe_columns(table)}.")
    values = as_numbers(table[list(names)], "A feature").astype(np.float64)
    return np.where(np.isinf(values), np.nan, values)


def align(given: Any, table: pd.DataFrame, argument: str) -> Any:
    """A Series or DataFrame in the order of the table's rows, matched by its index."""
    if given.index.equals(table.index) and given.index.names == table.index.names:
        return given
    keys = table.index
    if all(name is not None and _has_column(table, name) for name in given.index.names):
        columns = [_column(table, name) for name in given.index.names]
        keys = pd.MultiIndex.from_arrays(columns) if len(columns) > 1 else pd.Index(columns[0])
    elif given.index.equals(keys):
        return given
    if not given.index.is_unique or not keys.isin(given.index).all():
        raise ValueError(
            f"The index of {argument} does not match the rows of table. Give it the table's index, "
            "or an index that is named like a column of table. To match by position, give an array."
        )
    return given.reindex(keys)


def _read_key(table: pd.DataFrame, given: Any, argument: str) -> pd.DataFrame:
    """`y` or `groups`, as one or several columns with a row for each of the table's."""
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list) and names and all(_has_column(table, name) for name in names):
        key = pd.DataFrame({name: _column(table, name).array for name in names})
    elif isinstance(given, str):
        raise ValueError(
            f"{argument}={given!r} is not a column of table: {_describe_columns(table)}."
        )
    elif isinstance(given, pd.Series | pd.DataFrame):
        key = pd.DataFrame(align(given, table, argument)).reset_index(drop=True)
    elif np.shape(given) == (len(table),):
        key = pd.DataFrame({None: given if isinstance(given, pd.Categorical) else list(given)})
    else:
        raise ValueError(
            f"{argument} must be the name of a column, or have an entry for each of the table's "
            f"{len(table):,} rows; got {given!r:.60} with shape {np.shape(given)}."
        )
    if n_missing := key.isna().any(axis=1).sum():
        raise ValueError(
            f"{argument} is missing in {n_missing:,} of {len(table):,} rows. Fill it in, or leave "
            "those rows out."
        )
    return key


def _is_key(table: pd.DataFrame, name: Any, keys: list[pd.DataFrame]) -> bool:
    """Whether `y` or `groups` is this column, or was made from it, or is a bare copy of it."""
    if any(name in key for key in keys):
        return True
    if table[name].dtype.kind == "f":
        return False
    return any(np.array_equal(table[name], key.iloc[:, 0]) for key in keys)


def _has_windows(table: pd.DataFrame) -> bool:
    return "start" in table and "stop" in table and table["start"].nunique() > 1


def _has_column(table: pd.DataFrame, name: Any) -> bool:
    return isinstance(name, str) and (name in table.columns or name in table.index.names)


def _column(table: pd.DataFrame, name: Hashable) -> pd.Series:
    return table[name] if name in table.columns else table.index.get_level_values(name).to_series()


def _describe_columns(table: pd.DataFrame) -> str:
    names = ", ".join(map(str, table.columns[:15]))
    return f"its columns are {names}{', ...' if table.shape[1] > 15 else ''}"


def _as_one_column(key: pd.DataFrame) -> pd.Series:
    if key.shape[1] == 1:
        return key.iloc[:, 0]
    return pd.Series([", ".join(map(str, row)) for row in key.itertuples(index=False)])


def _number(key: pd.DataFrame) -> tuple[Integers, list[Any]]:
    codes, names = pd.factorize(_as_one_column(key), use_na_sentinel=False)
    return codes, names.tolist()
