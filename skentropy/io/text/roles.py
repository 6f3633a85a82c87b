"""Tell the signals of a table from its time, counter and marker columns."""

import numpy as np

from ...tables.names import (
    SECONDS_IN,
    is_measured,
    names_bookkeeping,
    names_counter,
    names_frequency,
    names_intervals,
    names_marker,
    names_power,
    names_time,
    names_time_part,
    seconds_in_unit,
    split_unit,
)
from .._channels import without_trailing_gap
from .._recording import Signal
from .counters import counts_plainly, follow_count
from .table import SIGNAL, Column
from .timing import epoch_unit

# With fewer values than this, a signal may well rise or hold only 0 and 1 by chance.
_ENOUGH_VALUES = 8
_GLANCE = 500  # values that rule out most roles, and spare a look at the rest


def find_roles(columns: list[Column]) -> list[str]:
    """Return for each column SIGNAL, or why it is none."""
    named = [column.role or _role_by_name(column) for column in columns]
    _mark_spectra(columns, named)
    roles = [role or _role_by_values(c, columns) for c, role in zip(columns, named, strict=True)]
    if None not in roles:  # values alone never rule out every column
        return [role or SIGNAL for role in named]
    others = [i for i, role in enumerate(roles) if not role]
    books: list[int] = []
    for n_before, i in enumerate(others):
        if _is_metadata_column(columns[i], is_before_signals=n_before == len(books)):
            books.append(i)
    for i in books if books != others else []:
        roles[i] = "marker"
    return [role or SIGNAL for role in roles]


def doubt_about_first(columns: list[Column], roles: list[str]) -> str | None:
    """Return the shape of an unnamed first column that is left out, but may be a signal."""
    if not columns or columns[0].name or columns[0].role or columns[0].is_clock:
        return None
    # Beside a clock or a counter of the table's own, it plainly keeps books.
    if columns[0].values is None or {"time", "counter"} & set(roles[1:]):
        return None
    values = present(columns[0].values)
    if roles[0] == "marker" and not np.ptp(values):
        return "constant"
    is_sawtooth = roles[0] == "time" and np.sum(np.diff(values) < 0) > 1 and _ticks(values)
    return "a sawtooth" if is_sawtooth and not epoch_unit(values) else None


def adds_up_to(intervals: Column, time: Column) -> bool:
    """Tell whether a column holds the steps of a time column, in seconds or milliseconds."""
    if intervals is time or intervals.values is None or time.values is None:
        return False
    n_rows = min(len(without_trailing_gap(v[:1000])) for v in (intervals.values, time.values))
    values, steps = intervals.values[:n_rows], np.diff(time.values[:n_rows])
    return len(steps) > 1 and any(
        np.mean(np.abs(steps * scale - shifted) < 3e-3 * np.abs(shifted)) > 0.8
        for shifted in (values[1:], values[:-1])
        for scale in (1, 1e3, 1e-3)
    )


def present(values: Signal) -> Signal:
    is_finite = np.isfinite(values)
    return values if is_finite.all() else values[is_finite]


def _is_whole(values: Signal) -> bool:
    return bool((values == values.round()).all())


def _is_ordered(values: Signal) -> bool:
    steps = np.diff(values)
    return bool(min(np.sum(steps < 0), np.sum(steps > 0)) <= len(steps) / 10)


def _may_count(values: Signal) -> bool:
    return _is_ordered(values) or (len(values) >= _ENOUGH_VALUES and bool(follow_count(values)))


def _is_metadata_column(column: Column, is_before_signals: bool) -> bool:
    """Tell a column such as the number of a device, a block or a gesture."""
    is_candidate = names_bookkeeping(column.name) if column.name else is_before_signals
    if not is_candidate or column.values is None:
        return False
    values = present(column.values)
    changes = (steps := np.diff(values))[steps != 0]
    if len(values) < _ENOUGH_VALUES or len(changes) > len(values) / 4 or not _is_whole(values):
        return False
    counts_up = not len(changes) or (values[0] <= 1 and (changes == 1).all())
    return bool(counts_up or (column.name and len(changes) <= max(1, len(values) / 50)))


def _role_by_name(column: Column) -> str | None:
    """Return the role that the name gives a column, provided that its values agree."""
    name = column.name
    if column.is_clock:
        return "time"
    if column.values is None:
        if not column.fault and (names_time(name) or seconds_in_unit(name)):
            return "time"  # in a spelling that gives no rate
        return "marker" if names_marker(name) else None if column.fault else "text"
    if np.isnan(column.values).all():
        return "empty"
    values = present(column.values)
    if not names_intervals(name):
        if names_time(name) and (_is_ordered(values) or epoch_unit(values) or _ticks(values)):
            return "time"
        has_time_unit = split_unit(name)[1].casefold() in SECONDS_IN and not is_measured(name, "")
        if has_time_unit and _is_ramp(values):
            return "time"
        if names_counter(name) and _is_whole(values) and _may_count(values):
            return "counter"
    if names_marker(name) and _is_whole(values):
        return "marker"
    return None


def _role_by_values(column: Column, columns: list[Column]) -> str | None:
    if column.values is None:
        return None
    values = present(column.values)
    if is_measured(column.name, column.unit):  # a temperature may rise all along
        return "marker" if _switches(values, column.name) else None
    if len(values) >= _ENOUGH_VALUES and epoch_unit(values):
        return "time"
    glance = np.diff(values[:_GLANCE])
    if np.sum((glance < 0) & (glance != -1)) > _GLANCE / 3 + 1:
        return None
    steps = np.diff(values)
    if len(values) > 2 and (steps > 0).all() and any(adds_up_to(c, column) for c in columns):
        return "time"
    if len(values) < _ENOUGH_VALUES:
        return None
    if counts_plainly(values) and not seconds_in_unit(f"{column.name} {column.unit}"):
        return "counter"
    if (steps >= 0).all() and np.count_nonzero(steps) >= _ENOUGH_VALUES - 1:
        return "time"
    # Under a name of its own, a sawtooth is more likely an angle or a phase.
    is_timely = not column.name or seconds_in_unit(f"{column.name} {column.unit}")
    if column is columns[0] and is_timely and _ticks(values):
        return "time"
    if names_time_part(column.name) and _is_whole(values) and _is_ordered(values):
        return "part of a time"
    return "marker" if _switches(values, column.name) else None


def _switches(values: Signal, name: str) -> bool:
    if len(values) < _ENOUGH_VALUES or not ((values == 0) | (values == 1)).all():
        return False
    # A flat column that has a name is more likely a dead electrode than a switch never pressed.
    return bool(np.ptp(values) or not name)


def _ticks(values: Signal) -> bool:
    """Tell an even clock that now and then starts anew, or steps back."""
    steps = np.diff(values[:100_000])
    if len(steps) < _ENOUGH_VALUES or np.mean(steps > 0) < 0.8:
        return False
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < 1e-3 * usual) >= 0.8)


def _mark_spectra(columns: list[Column], roles: list[str | None]) -> None:
    """Mark each axis of frequencies, and the columns that it is the axis of."""
    has_time = "time" in roles
    axis = None
    for i, column in enumerate(columns):
        title = f"{column.name} {column.unit}"
        if roles[i] or column.values is None:
            axis = None if roles[i] == "time" else axis
        elif names_frequency(column.name) and _rises_evenly(present(column.values)):
            axis = i
        elif axis is not None and (names_power(title) or not has_time):
            roles[axis], roles[i] = "frequency", "spectrum"
        else:
            axis = None


def _is_ramp(values: Signal) -> bool:
    steps = np.diff(values[:_GLANCE])
    return len(steps) > 1 and np.ptp(steps) < 1e-3 * steps.min() and _is_ordered(values)


def _rises_evenly(values: Signal) -> bool:
    """Tell steps that differ by no more than one in the last of few digits."""
    steps = np.diff(values)
    return len(steps) > 2 and values[0] >= 0 and 0 < steps.max() <= 2.01 * steps.min()
