"""Signals as the steps take them, and results with the index and column names of the input."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.batch import SignalError
from .._core.inputs import (
    as_numbers,
)
from .._utils.types import Floats
from ..recording import Recording, Track
from ..recording.timing import is_intervals, with_rate


class StepError(SignalError):
    """A step cannot take one row. `reason` says why, for callers that know the row's file."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(row, f"cannot be preprocessed: {reason}")
        self.reason, self.args = reason, (row, reason)  # pickle rebuilds it from `args`

    def __str__(self) -> str:
        return f"Row {self.row} of X: {self.reason}"


@contextmanager
def naming(where: int | str) -> Iterator[None]:
    """Say which row an error is about, or in words which column or channel."""
    try:
        yield
    except ValueError as error:
        if isinstance(where, int):
            raise StepError(where, str(error)) from None
        raise ValueError(f"{where}: {error}") from None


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


def map_columns(changes: Mapping[str, Callable[[Any], Sequence[Any]]], frame: Any) -> Any:
    """A DataFrame of signals with each column changed in each way, whose key ends its name.

    Only pandas holds Recordings as they are.
    """
    if len(set(frame.columns)) < frame.shape[1]:
        raise ValueError(
            f"The columns of X name its channels, and must differ: {[*frame.columns]}."
        )
    columns, is_pandas = {}, isinstance(frame, pd.DataFrame)
    for label, (ending, change) in product(frame.columns, changes.items()):
        with naming(f"In the column {label!r}"):
            changed = list(change(frame[label] if is_pandas else list(frame[label])))
        columns[f"{label}{ending}" if ending else label] = changed
    if not is_pandas and not any(isinstance(rows[0], Recording) for rows in columns.values()):
        return type(frame)(columns)
    cells = np.column_stack([_as_cells(rows) for rows in columns.values()])
    labels = frame.columns if "" in changes else list(columns)
    return pd.DataFrame(cells, frame.index if is_pandas else None, labels)


def with_index(rows: list[Any], X: Any, kind: type[pd.Series] = pd.Series) -> Any:
    """The rows as they are, or in a Series if `X` has an index."""
    if not isinstance(X, pd.Series | pd.DataFrame):
        return rows
    return kind(_as_cells(rows), X.index, name=X.name if isinstance(X, pd.Series) else None)


def _as_cells(rows: list[Floats | Recording]) -> Any:
    return np.fromiter(rows, object, len(rows))


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return `values` as float64, with NaN for what is missing. The result may be a view."""
    if isinstance(values, Recording):
        raise TypeError(
            f"{name} must be an array, not a Recording. Give one of its signals, such as "
            "recording.signals[0]. The steps ECGToRR and RRCleaner take a list of Recordings."
        )
    array = as_numbers(values, name).astype(np.float64, copy=False)
    if np.isinf(array).any():
        raise ValueError(f"{name} holds infinity: remove or replace those samples.")
    return array


def as_signal(values: ArrayLike, name: str) -> Floats:
    """Return one signal, which may be empty or have gaps."""
    array = as_floats(values, name)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one signal of shape (n,); got shape {array.shape}. "
            "Pick one channel of one recording."
        )
    return array


def as_complete_signals(values: ArrayLike, name: str) -> Floats:
    """Return signals without gaps along the last axis."""
    array = as_floats(values, name)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} needs samples along its last axis; got shape {array.shape}.")
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN: drop or fill the gaps, or use windows without any.")
    return array


def check_positive_intervals(track: Track) -> None:
    if (track.samples <= 0).any():
        raise ValueError(
            f"{track.name} holds values of 0 or less, but no intervals can be that short."
        )


def at_known_rate(
    track: Track, sampling_rate: float | None, for_intervals: str = "Detrend"
) -> tuple[Track, float]:
    """Return the track with its own rate or the one given, and that rate."""
    track = with_rate(track, sampling_rate)
    if track.rate is not None:
        return track, track.rate
    if track.timeline or is_intervals(track):
        raise ValueError(
            f"{track.name} holds intervals, which have no steady rate. Use {for_intervals}()."
        )
    raise ValueError(
        f"the sampling rate of {track.name} is unknown. Give sampling_rate=..., in Hz."
    )
