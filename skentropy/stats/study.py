"""A table's features, with the class, subject and channel of each row."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._core.inputs import as_numbers
from .._feature_table import SIGNAL_KEYS, recording_columns, subject_columns
from .._history import History, read_history
from .._utils.issues import warn
from .._utils.keys import get_column, has_column
from .._utils.types import Floats, Integers, Mask
from .._utils.words import listed
from ..exceptions import StudyWarning
from ..measures.separation import number_classes
from ._keys import as_one_column, describe_columns, is_key, number_keys, read_key

_CHOOSE = " To choose the columns yourself, give features=[...]."
_NOT_MEASURED = "Columns that were added to the table are not taken for features: {}." + _CHOOSE
_SAME_IN_ALL_ROWS = (
    "Columns that are the same in all of a subject's rows are not taken for features: {}." + _CHOOSE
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
    rows: Integers  # where each lies in the table
    levels: list[str]  # "channel" and "band", where a long table has several
    channels: Any  # each row's values of the levels, as a tuple; None without levels
    unit: str  # what counts as a subject: "subject", "recording" or "row"
    warning: str = ""  # if no subjects were given, and the rows or recordings seem to share some
    unlike: str = ""  # a warning, if rows that are compared were made with different settings
    unused: str = ""  # a warning, if columns that were left out may be features
    outcome: Floats | None = None  # a continuous y, which leaves all rows in one class

    @property
    def targets(self) -> Any:
        """What a model predicts."""
        return self.classes if self.outcome is None else self.outcome

    def only(self, rows: Mask) -> "Study":
        """These rows, which are of one channel and band."""
        arrays = ("values", "classes", "subjects", "recordings", "rows")
        kept = {name: getattr(self, name)[rows] for name in arrays}
        outcome = None if self.outcome is None else self.outcome[rows]
        return replace(self, levels=[], channels=None, outcome=outcome, **kept)

    def by_channel(self) -> Iterator[tuple[tuple[str, ...], "Study"]]:
        """The rows of each channel and band, after their values of `levels`."""
        if self.channels is None:
            yield (), self
            return
        numbers, channels = pd.factorize(self.channels)
        for number, channel in enumerate(channels):
            yield channel, self.only(numbers == number)

    def results_by_feature(self, of_part: Callable[["Study"], Iterable[Any]]) -> dict[Any, Any]:
        """`of_part` gives a result for each feature of one channel. Keys are as in `index_of`."""
        if self.channels is None:
            return dict(zip(self.features, of_part(self), strict=True))
        parts = dict(self.by_channel())
        has_values = np.array([~np.isnan(part.values).all(axis=0) for part in parts.values()])
        return {
            (*channel, feature): result
            for (channel, part), applies in zip(parts.items(), _applies(has_values), strict=True)
            for feature, result in compress(zip(self.features, of_part(part), strict=True), applies)
        }

    def means_of(self, values: Floats, rows: Any = slice(None)) -> Floats:
        """The means of these rows of `values`, of shape (column, class, subject)."""
        means, classes, subjects = average(values[rows], self.classes[rows], self.subjects[rows])
        grid = np.full((values.shape[1], len(self.class_names), len(self.subject_names)), np.nan)
        grid[:, classes, subjects] = means.T
        return grid

    def means_by_class(self) -> dict[Any, Floats]:
        """Each feature's means, with a row for each class and a column for each subject."""
        return self.results_by_feature(lambda part: part.means_of(part.values))

    def index_of(self, keys: Iterable[Any]) -> pd.Index:
        """Features, each after its channel and band if there are several, as a result's index."""
        if self.channels is None:
            return pd.Index(list(keys), name="feature")
        return pd.MultiIndex.from_tuples(list(keys), names=[*self.levels, "feature"])

    def membership(self) -> Mask:
        """Whether each class (row) has each subject (column)."""
        has = np.zeros((len(self.class_names), len(self.subject_names)), bool)
        has[self.classes, self.subjects] = True
        return has

    def is_paired(self) -> bool:
        """Whether subjects as a rule have every one of several classes, though some may not."""
        counts = self.membership().sum(axis=0)
        n_complete = np.count_nonzero(counts == len(self.class_names))
        return bool(n_complete >= min(2, len(counts)) and np.mean(counts > 1) >= 0.5)

    def cautions(self) -> list[str]:
        return list(filter(None, [self.warning, self.unlike, self.unused]))

    def describe_undefined(self, rows: Any = slice(None)) -> list[str]:
        """A note for each feature."""
        counts, n_rows = np.isnan(self.values[rows]).sum(axis=0), len(self.rows[rows])
        return [f"undefined in {count:,} of {n_rows:,} rows" if count else "" for count in counts]

    def describe_left_out(self, count: int, total: int, undefined: str = "") -> str:
        """A note, unless the one about undefined rows says the same."""
        is_said = self.unit == "row" and undefined.startswith(f"undefined in {count:,} ")
        return f"{count:,} of {total:,} {self.unit}s left out" if count and not is_said else ""

    def require_features(self) -> None:
        if not self.features:
            raise ValueError("features is empty. Name at least one, or leave it out to use all.")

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


def give_warnings(cautions: Iterable[str]) -> None:
    for caution in filter(None, cautions):
        warn(caution, StudyWarning)


def average(values: Floats, *keys: Any) -> tuple[Any, ...]:
    """The mean of the defined values for each set of keys, as they appear, and those keys."""
    grouped = pd.DataFrame(values).groupby(list(keys), sort=False)
    means = grouped.mean()
    # Rounding would make the means of a constant differ with the number of windows.
    exact = np.clip(means.to_numpy(), grouped.min().to_numpy(), grouped.max().to_numpy())
    return exact, *(means.index.get_level_values(level).to_numpy() for level in range(len(keys)))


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


def read_study(
    table: Any, y: Any, groups: Any, features: Any = None, others: Sequence[Any] = ()
) -> Study:
    """Without `y` there is one class, named "all". Without `groups`, a recording is a subject.

    `others` are further results of `read_key`, such as covariates, which are no features either.
    """
    table = as_table(table)
    labels = None if y is None else read_key(table, y, "y")
    owners = None if groups is None else read_key(table, groups, "groups")
    keys = [each for each in (labels, owners, *others) if each is not None]
    if labels is None:
        classes, class_names = np.zeros(len(table), np.int64), ["all"]
    else:
        classes, class_names = number_classes(as_one_column(labels))
    named_by = recording_columns(table)
    columns = {name: get_column(table, name).array for name in named_by}
    recordings = pd.DataFrame(columns or {"row": range(len(table))})
    has_windows = has_column(table, "stop") and _varies(table, "start")
    if keys and owners is None and not named_by and has_windows:
        raise ValueError(
            "The rows of table are windows, and no column says which recording they come from. "
            "Give groups, the subject of each row."
        )
    subjects, subject_names = number_keys(recordings if owners is None else owners)
    # Channels that are compared with each other, or are the repeats, must not be split up.
    levels = [
        name for name in SIGNAL_KEYS if _varies(table, name) and not is_key(table, name, keys)
    ]
    channels = [get_column(table, name).map(str).to_numpy(object) for name in levels]
    history, unused = read_history(table), ""
    if features is None:
        features, unused = _choose_features(table, history, keys, subjects)
    features = [features] if isinstance(features, str) else list(dict.fromkeys(features))
    study = Study(
        read_values(table, features),
        features,
        classes,
        class_names,
        subjects,
        subject_names,
        number_keys(recordings)[0],
        np.arange(len(table)),
        levels,
        pd.MultiIndex.from_arrays(channels).to_numpy() if levels else None,
        "subject" if owners is not None else "recording" if named_by else "row",
        unused=unused,
    )
    # Channels and bands are never compared with each other, so each may have its own settings.
    parts = (np.isin(study.rows, part.rows) for _, part in study.by_channel())
    return replace(
        study,
        warning=_shared_subjects(table, study, history) if owners is None else "",
        unlike=history.caution() and next(filter(None, map(history.caution, parts)), ""),
    )


def _choose_features(
    table: pd.DataFrame, history: History, keys: list[pd.DataFrame], subjects: Integers
) -> tuple[list[Any], str]:
    """The features, and a warning about columns that were left out but may be features too."""
    features, added = (
        [name for name in names if not is_key(table, name, keys)]
        for names in (history.features, history.added)
    )
    if not features:
        raise ValueError(f"table has no features: {describe_columns(table)}.")

    def describing_subjects(names: list[Any]) -> list[Any]:
        """As an age does: each subject's rows have one value, and not all subjects the same."""
        if not names or len(set(subjects)) == len(subjects):
            return []
        counts = table[names].groupby(subjects).nunique(dropna=False).max()
        return [name for name in names if counts[name] == 1 and table[name].nunique() > 1]

    # A table of windows that has lost its history may have been merged with the subjects' data.
    is_guessed = not history.runs and "features" not in table.attrs and has_column(table, "stop")
    suspects = describing_subjects(features) if is_guessed else []
    if 0 < len(suspects) < len(features):
        features, reason = [name for name in features if name not in suspects], _SAME_IN_ALL_ROWS
    else:
        known = describing_subjects(added)
        suspects, reason = [name for name in added if name not in known], _NOT_MEASURED
    return features, reason.format(listed(list(map(str, suspects)))) if suspects else ""


def _shared_subjects(table: pd.DataFrame, study: Study, history: History) -> str:
    """A warning, if the table shows that what counts as several subjects is one person."""
    channels = "" if study.channels is None else study.channels
    units = pd.DataFrame({"channel": channels, "class": study.classes, "unit": study.subjects})
    harm = f"Each {study.unit} was counted as a subject, so the results may look too certain."
    for name in subject_columns(table):
        by_person = units.assign(person=get_column(table, name).array).dropna().drop_duplicates()
        is_class = by_person["person"].nunique() <= len(study.class_names)  # as patient: yes or no
        if not is_class and by_person.duplicated(["channel", "class", "person"]).any():
            return f'Several {study.unit}s have the same {name}. {harm} Give groups="{name}".'
    n_recordings = sum(run.log.get("n_recordings", len(table)) for run in history.runs) or len(
        table
    )
    has_more_rows = units["channel"].value_counts().max() > n_recordings
    if study.unit == "row" and (has_more_rows or _varies(table, "window")):
        return f"Several rows come from one recording. {harm} Give groups, the subject of each row."
    return ""


def _varies(table: pd.DataFrame, name: str) -> bool:
    return has_column(table, name) and get_column(table, name).nunique(dropna=False) > 1


def read_values(table: pd.DataFrame, names: Sequence[Any]) -> Floats:
    """These columns as numbers, with NaN in place of infinity."""
    if unknown := [name for name in names if name not in table.columns]:
        raise ValueError(f"table has no column {unknown[0]!r}: {describe_columns(table)}.")
    values = as_numbers(table[list(names)], "A feature").astype(np.float64)
    return np.where(np.isinf(values), np.nan, values)
