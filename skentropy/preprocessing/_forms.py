"""A step's output keeps the index and the column names of its input."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.inputs import as_recording_objects, holds_signals_in_cells, transposition_warning
from .._utils.issues import list_rows, warn
from .._utils.types import Floats
from ..exceptions import LayoutWarning
from ..recording import Recording
from ._base import naming
from ._checks import as_signal


class IndexedRows(pd.Series):
    """A Series of signals in which `[]` and `+` work as in a list, and `.loc` takes labels.

    scikit-learn carries an index to the next step only from a Series or a DataFrame.
    """

    def __getitem__(self, key: Any) -> Any:
        return self.iloc[key] if isinstance(key, int | np.integer) else super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, int | np.integer):
            self.array[key] = value
        else:
            super().__setitem__(key, value)

    def __add__(self, other: Any) -> Any:
        return [*self, *other] if isinstance(other, list | IndexedRows) else super().__add__(other)

    def __radd__(self, other: Any) -> Any:
        return [*other, *self] if isinstance(other, list) else super().__radd__(other)


def map_single_signals(change: Callable[[Any, int], Any], X: Any) -> Any:
    """Apply `change` to each signal or Recording and its row. It may change the length."""
    if holds_signals_in_cells(X) and X.shape[1] > 1:
        return map_columns(lambda column: list(map_single_signals(change, column)), X)
    recordings, rows = as_recording_objects(X), []
    for row, given in enumerate(recordings or _iterate_signals(X)):
        with naming(f"Row {row} of X"):
            rows.append(change(given, row))
    return with_index(rows, X, pd.Series if recordings else IndexedRows)


def map_columns(change: Callable[[Any], Sequence[Any]], frame: Any) -> Any:
    """A DataFrame of signals with each column changed. Only pandas holds Recordings as they are."""
    if len(set(frame.columns)) < frame.shape[1]:
        raise ValueError(
            f"The columns of X name its channels, and must differ: {[*frame.columns]}."
        )
    columns, is_pandas = {}, isinstance(frame, pd.DataFrame)
    for label in frame.columns:
        with naming(f"In the column {label!r}"):
            columns[label] = list(change(frame[label] if is_pandas else list(frame[label])))
    if not is_pandas and not any(isinstance(rows[0], Recording) for rows in columns.values()):
        return type(frame)(columns)
    cells = np.column_stack([_as_cells(rows) for rows in columns.values()])
    return pd.DataFrame(cells, frame.index if is_pandas else None, frame.columns)


def with_index(rows: list[Any], X: Any, kind: type[pd.Series] = pd.Series) -> Any:
    """The rows as they are, or in a Series if `X` has an index."""
    if not isinstance(X, pd.Series | pd.DataFrame):
        return rows
    return kind(_as_cells(rows), X.index, name=X.name if isinstance(X, pd.Series) else None)


def name_rows(rows: list[int]) -> str:
    """List the first few row numbers for a message."""
    return f"{len(rows)} recording(s) (row {list_rows(rows)})"


def _as_cells(rows: list[Floats | Recording]) -> Any:
    return np.fromiter(rows, object, len(rows))


def _iterate_signals(X: Any) -> Iterator[Floats]:
    """Yield the rows of a 2-D array or table, or the signals in a list, Series or one column."""
    if holds_signals_in_cells(X):
        X = X[X.columns[0]]
    elif hasattr(X, "columns"):
        if message := transposition_warning(X, "X"):
            warn(message, LayoutWarning)
        X = X.to_numpy()
    if isinstance(X, str | bytes | dict) or not np.iterable(X):
        raise TypeError(
            f"X must be a 2-D array, a list or a Series of recordings; got {type(X).__name__}."
        )
    row = -1
    for row, recording in enumerate(X):
        if np.isscalar(recording):
            raise ValueError(
                f"Row {row} of X is the single value {recording!r}, not a recording. "
                "For one recording, pass [X]."
            )
        yield as_signal(recording, f"Row {row} of X")
    if row < 0:
        raise ValueError("X is empty: pass at least one recording.")
