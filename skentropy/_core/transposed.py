"""Signs that a table has time down its rows, where a signal is expected in each row."""

import re
from typing import Any

import numpy as np

from .._columns.names import names_time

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
