"""Every accepted form of input, as rows of channels. Arrays of numbers are not copied."""

import math
import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._columns.names import names_time
from .._kernels.sd import all_finite
from .._utils.issues import warn
from .._utils.words import listed
from ..exceptions import LayoutWarning
from ..recording import Recording
from ..recording.foreign import (
    is_epochs,
    is_raw,
    names_in_data_array,
    read_epochs,
    unusable_channels,
)
from .batch import Batch, Channel, SignalError, beat_times_of

__all__ = [
    "Batch",
    "Channel",
    "SignalError",
    "as_numbers",
    "as_recording_objects",
    "check_finite",
    "incomplete_rows",
    "read_rows",
    "read_signals",
]


def read_rows(X: Any, name: str = "X") -> Batch:
    """Read what a transformer takes. Windows come as a `Batch`, and are not read again."""
    if isinstance(X, Batch):
        return X
    if is_epochs(X):
        return _of_epochs(X, name)
    if recordings := as_recording_objects(X):
        return Batch.of_recordings(recordings)
    if holds_signals_in_cells(X):
        names = [str(label) for label in X.columns]
        if len(set(names)) < len(names):
            raise ValueError(f"The columns of {name} name its channels, and must differ: {names}.")
        return Batch.of_columns([_read_column(X[label], label) for label in X.columns], names)
    if (recordings := _as_recordings(X)) is not None:
        return _read_recordings(recordings)
    array, warning = _read_array(X, name)
    if array.ndim not in (2, 3):
        raise ValueError(
            f"{name} must have a signal in each row, with shape (n_samples, n_times) or "
            f"(n_samples, n_channels, n_times); got shape {array.shape}. Reshape your data: "
            "a single signal x is [x], and make_windows([x], size=...) cuts it into windows."
        )
    if array.size == 0:
        lacking = "feature(s)" if len(array) else "sample(s)"
        raise ValueError(
            f"{name} is empty: 0 {lacking} (shape={array.shape}) while a minimum of 1 is required."
        )
    if array.ndim == 2:
        batch = Batch.of_array(array[:, None], is_table=True, warning=warning)
        return batch.with_beat_times(beat_times_of(X))
    return Batch.of_array(array, order=names_in_data_array(X), warning=warning)


def read_signals(x: Any, name: str = "x") -> tuple[Batch, tuple[int, ...]]:
    """Read what a function takes: signals along the last axis, and the shape before it."""
    if type(x) is np.ndarray and x.ndim == 1 and x.size and x.dtype.kind in "fiub":
        return Batch([x[None]], array=x[None, None]), ()
    if is_epochs(x):
        batch = _of_epochs(x, name)
        batch.warn_about_layout()
        return batch, (batch.n_rows, len(batch.channels))
    x = _without_counts(x)
    if beat_times_of(x) is not None and x.size and x.ndim in (1, 2):
        return read_rows(x if x.ndim == 2 else x[None]), x.shape[:-1]
    if objects := as_recording_objects(x):
        batch = Batch.of_recordings(objects)
        rows = () if _is_recording_object(x) else (batch.n_rows,)
        return batch, (*rows, len(batch.channels)) if len(batch.channels) > 1 else rows
    if (recordings := _as_recordings(x)) is not None:
        batch = _read_recordings(recordings)
        first_is_flat = not _is_signal(next(iter(_without_counts(recordings[0]))))
        return batch, (batch.n_rows,) if first_is_flat else (batch.n_rows, len(batch.channels))
    if holds_signals_in_cells(x):
        batch = read_rows(x, name)
        return batch, (batch.n_rows, len(batch.channels))
    array, warning = _read_array(x, name)
    if warning:
        warn(warning, LayoutWarning)
    if array.ndim == 0:
        raise ValueError(f"{name} must be a signal, or an array of them; got {x!r}.")
    if array.size == 0:
        raise ValueError(f"{name} is empty, with shape {array.shape}. Give at least one sample.")
    if array.ndim == 3 and array.shape[1] <= array.shape[0]:  # may be a view that will not reshape
        return Batch.of_array(array), array.shape[:-1]
    return Batch.of_array(array.reshape(-1, 1, array.shape[-1])), array.shape[:-1]


def as_recording_objects(X: Any) -> list[Recording] | None:
    """One `Recording` or MNE `Raw`, or a list, Series or column of them; None for other input."""
    if type(X) is np.ndarray and X.dtype.kind != "O":
        return None
    if _is_recording_object(X):
        items = [X]
    elif isinstance(X, list | tuple):
        items = list(X) if X and not np.isscalar(X[0]) else []
    elif hasattr(X, "iloc") or isinstance(X, np.ndarray):
        cells = np.asarray(X) if X.shape[1:] in ((), (1,)) else np.empty(0)
        items = list(cells.flat) if cells.dtype.kind == "O" else []
    else:
        return None
    is_object = [_is_recording_object(item) for item in items]
    if not any(is_object):
        return None
    if not all(is_object):
        problem = "is no Recording or Raw, as other rows are. Give all rows in one form."
        raise SignalError(is_object.index(False), problem)
    return [item if isinstance(item, Recording) else Recording.from_mne(item) for item in items]


def as_numbers(values: Any, name: str) -> NDArray[Any]:
    """An array of real numbers, of any type; masked and missing entries become NaN."""
    if type(values) is np.ndarray and values.dtype.kind in "fiub":
        return values
    values = _without_counts(values)
    if hasattr(values, "tocsr"):
        raise TypeError(f"{name} is sparse, and signals must be dense. Use {name}.toarray().")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must hold numbers, in signals of one length: {error}") from None
    if array.dtype.kind == "O":
        array = _objects_as_numbers(array, name)
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} is complex. Take its real part.")
    if array.dtype.kind not in "fiub":
        found = "text" if array.dtype.kind in "SUT" else array.dtype
        raise TypeError(f"{name} holds {found}, not numbers. Convert it, or leave it out.")
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, array.astype(np.float64))
    return array


def check_finite(batch: Batch, *, allow_nan: bool) -> None:
    """Refuse infinity, and NaN unless it is allowed, naming the first row that has it."""
    if batch.array is not None and is_finite(batch.array):
        return
    for index, channel in enumerate(batch.channels):
        for row in incomplete_rows(channel):
            signal = channel[row]
            if np.isinf(signal).any():
                found, remedy = np.isinf(signal), "Remove it, or set it to NaN to mark a gap."
            elif not allow_nan:
                found = np.isnan(signal)
                remedy = 'Use nan_policy="omit" to skip gaps, or "propagate" to get NaN.'
            else:
                continue
            position = found.argmax()
            value = "NaN" if np.isnan(signal[position]) else "infinity"
            problem = f"contains {value}{batch.of_channel(index)} at sample {position}. {remedy}"
            raise SignalError(int(row), problem)


def incomplete_rows(channel: Channel) -> Sequence[int] | NDArray[np.intp]:
    """Rows that are not all finite."""
    if isinstance(channel, list):
        return [row for row, signal in enumerate(channel) if not is_finite(signal)]
    if is_finite(channel):
        return ()
    return np.flatnonzero(~(np.isfinite(channel.min(axis=1)) & np.isfinite(channel.max(axis=1))))


def is_finite(array: NDArray[Any]) -> bool:
    if type(array) is np.ndarray and array.dtype == np.float64 and array.flags.carray:
        return all_finite(array.ravel())  # in a third of NumPy's time
    if array.size < 1 << 18:
        return bool(np.isfinite(array).all())
    return math.isfinite(array.min()) and math.isfinite(array.max())  # with no copy


def _read_array(X: Any, name: str) -> tuple[NDArray[Any], str | None]:
    """Numbers, and what suggests that time does not run along their last axis."""
    if isinstance(X, dict) and not hasattr(X, "tocsr"):
        raise TypeError(
            f"{name} is a dict. Give pandas.Series({name}), whose index keeps its keys."
        )
    warning = None if type(X) is np.ndarray else transposition_warning(X, name)
    try:
        return as_numbers(X, name), warning
    except TypeError as error:
        raise TypeError(f"{error} {warning}" if warning else str(error)) from None


def _of_epochs(epochs: Any, name: str) -> Batch:
    parts, samples = read_epochs(epochs)
    if not samples.size:
        raise ValueError(f"{name} is empty: all its epochs have been dropped.")
    info, warning = parts[0].info, None
    if unusable := unusable_channels(info):
        listing = listed([f"{channel} ({reason})" for channel, reason in unusable.items()])
        warning = (
            f"Every channel of {name} is measured, also {listing}. A stimulus channel gives the "
            'classes away. Use epochs.copy().pick("data", exclude="bads"), or '
            "skentropy.io.split_epochs(epochs), which leaves such channels out."
        )
    rates: Any = [(float(info["sfreq"]),) * samples.shape[1]] * len(samples)
    array = as_numbers(samples, name)
    return Batch.of_array(array, rates=rates, order=list(info["ch_names"]), warning=warning)


def _without_counts(values: Any) -> Any:
    """`clean_rr` returns its intervals in a named tuple, beside counts of what it removed."""
    return getattr(values, "intervals", values) if isinstance(values, tuple) else values


def _is_recording_object(value: Any) -> bool:
    return isinstance(value, Recording) or is_raw(value)


def _objects_as_numbers(array: NDArray[Any], name: str) -> NDArray[Any]:
    kinds = set(map(type, array.flat))
    if any(issubclass(kind, str | bytes) for kind in kinds):
        return array.astype(str)
    if any(issubclass(kind, complex | np.complexfloating) for kind in kinds):
        return np.zeros(array.shape, complex)
    if "pandas" in sys.modules:
        array = np.where(sys.modules["pandas"].isna(array), np.nan, array)
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers: {error}") from None


def _is_signal(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | dict | set)


def _cells(column: Any) -> list[Any]:
    return list(column.to_numpy() if hasattr(column, "to_numpy") else column)


def holds_signals_in_cells(X: Any) -> bool:
    if not hasattr(X, "columns") or not all(X.shape):
        return False
    first_row = X.iloc[0] if hasattr(X, "iloc") else X[:1].rows()[0] if hasattr(X, "rows") else ()
    return any(_is_signal(cell) or isinstance(cell, Recording) for cell in first_row)


def _as_recordings(X: Any) -> list[Any] | None:
    """The items of a list, Series or object array of recordings; None for anything else."""
    if isinstance(X, np.ndarray):
        if X.dtype.kind != "O" or not X.size or not _is_signal(X.flat[0]):
            return None
    elif not (isinstance(X, list | tuple) or (hasattr(X, "to_list") and len(X.shape) == 1)):
        return None
    first = next((item for item in X if item is not None and item is not np.nan), None)
    return _cells(X) if _is_signal(first) else None


def _read_column(column: Any, label: object) -> Batch:
    try:
        objects = as_recording_objects(_cells(column))
        batch = Batch.of_recordings(objects) if objects else _read_recordings(_cells(column))
    except SignalError as error:
        raise SignalError(error.row, f"of the column {label!r} {error.problem}") from None
    if len(batch.channels) > 1:
        raise ValueError(f"Each cell of {label!r} must hold one signal. Give a channel a column.")
    return batch


def _read_recordings(recordings: list[Any]) -> Batch:
    """Each recording is a signal, or has a signal for each channel."""
    rows = [_read_recording(recording, row) for row, recording in enumerate(recordings)]
    for row, signals in enumerate(rows):
        if len(signals) != len(rows[0]):
            raise SignalError(
                row,
                f"has {len(signals)} channels where row 0 has {len(rows[0])}. All recordings "
                "need the same channels, with shape (n_channels, n_times).",
            )
    return Batch.of_signals([list(channel) for channel in zip(*rows, strict=True)])


def _read_recording(recording: Any, row: int) -> list[NDArray[Any]]:
    recording = _without_counts(recording)
    if beat_times_of(recording) is not None and recording.size and recording.ndim == 1:
        return [recording]
    if hasattr(recording, "columns"):
        raise SignalError(row, "is a DataFrame. Convert it with Recording.from_frame(frame).")
    parts = None if getattr(recording, "ndim", 1) > 1 else _as_recordings(recording)
    signals = [as_numbers(part, f"Row {row}") for part in parts or [recording]]
    if not parts and signals[0].ndim == 2 and len(signals[0]):
        signals = list(signals[0])
    for signal in signals:
        if signal.size == 0:
            raise SignalError(row, "is empty. Leave that recording out.")
        if signal.ndim == 0:
            raise SignalError(row, "is a single value or missing, not a signal. Leave it out.")
        if signal.ndim != 1:
            raise SignalError(
                row, f"has shape {signal.shape}. Give (n_times,) or (n_channels, n_times)."
            )
    return signals


_ID = re.compile(
    r"(subject|subj|patient|participant|record(ing)?|session|trial|series|unique|user)?[ _-]?id"
    r"|subject|subj|patient|participant|record(ing)?|session|trial|epoch"
)
_CHANNEL_STEM = re.compile(r".*\b(ch|chan|channel|lead|electrode|sensor)")
# These number a few channels, or the many samples of one window.
_SIGNAL_STEM = re.compile(r".*\b(s?emg|eeg|ecg|ekg|mmg|eog|meg|exg|acc)")
_MOST_NUMBERED_SIGNALS = 32
_SENSOR = re.compile(r"[EM]EG ?\d{3,4}|E\d+")  # as MNE and EGI number them


def transposition_warning(X: Any, name: str) -> str | None:
    """A warning, if the labels of `X` suggest that time does not run along its last axis."""
    if hasattr(X, "dims") and hasattr(X, "coords"):
        times = [dim for dim in X.dims if names_time(str(dim)) and "epoch" not in str(dim)]
        if not times or times[-1] == X.dims[-1]:
            return None
        return (
            f"{name} is measured along its last dimension, {X.dims[-1]!r}. To measure along "
            f"{times[-1]!r}, use {name}.transpose(..., {times[-1]!r})."
        )
    if not hasattr(X, "columns") or X.shape[0] < 2 or not X.shape[1]:
        return None
    labels = [str(label) for label in X.columns]
    lead = f"Each row of {name} is measured as one signal, across its columns, but"
    if ids := [label for label in labels if _ID.fullmatch(label.casefold())]:
        return (
            f"{lead} it has the column {ids[0]!r}. For a long table, use "
            f"skentropy.io.split_frame({name}, by={ids[0]!r}); else leave that column out."
        )
    if sign := _sign_of_time_down_rows(X, labels):
        return (
            f"{lead} {sign}. If time runs down the rows, use skentropy.Recording.from_frame({name})"
            f"; if not, give {name}.to_numpy() with only the samples."
        )
    return None


def _sign_of_time_down_rows(X: Any, labels: list[str]) -> str | None:
    stems = [" ".join(re.findall(r"[^\W\d_]+", label.casefold())) for label in labels]
    times = [label for label in labels if names_time(label) and not re.search(r"\d", label)]
    if 0 < len(times) < 3:
        return f"it has the time column {times[0]!r}"
    if X.shape[0] <= X.shape[1]:
        return None
    index = getattr(X, "index", None)
    columns_are_times = any(names_time(stem) for stem in stems) or _holds_times(X.columns)
    if index is not None and not columns_are_times and _holds_times(index):
        return "its index holds times"
    if _name_channels(labels, stems):
        return f"its columns are named like channels ({', '.join(labels[:3])}, ...)"
    return None


def _holds_times(axis: Any) -> bool:
    if not hasattr(axis, "get_level_values"):
        return False
    last = axis.get_level_values(-1)
    name = str(last.name or "")
    if last.dtype.kind in "mM" or (names_time(name) and name.casefold() != "epoch"):
        return True
    steps = np.diff(last.to_numpy()) if last.dtype.kind == "f" else np.empty(0)
    return bool(len(steps) and steps[0] > 0 and np.allclose(steps, steps[0]) and steps[0] != 1)


def _name_channels(labels: list[str], stems: list[str]) -> bool:
    """Points in time are numbers with one stem, or a spreadsheet's letters."""
    if all(map(_SENSOR.fullmatch, labels)):
        return True
    distinct = set(stems) - {"", "e"}  # as in 1e-05
    if len(distinct) == 1:
        (stem,) = distinct
        is_few = len(labels) <= _MOST_NUMBERED_SIGNALS
        return bool(_CHANNEL_STEM.fullmatch(stem) or (is_few and _SIGNAL_STEM.fullmatch(stem)))
    return len(distinct) > 1 and [label.casefold() for label in labels[:3]] != ["a", "b", "c"]
