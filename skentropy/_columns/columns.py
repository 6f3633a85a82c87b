"""What each column of a table is: its role, its unit and its clock."""

import math
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from .._clock import StartTime, real_start
from .._utils.types import Floats
from .beats import (
    drop_rows_without_beat,
    take_differences,
)
from .intervals import guess_interval_scale
from .names import (
    is_measured,
    is_unit,
    names_intervals,
    names_quantity,
    seconds_in_unit,
    split_unit,
)
from .roles import (
    adds_up_to,
    ambiguous_first_column,
    find_key,
    find_names_column,
    find_roles,
    looks_like_beat_times,
)
from .table import SIGNAL, Column, Table, present, without_trailing_gap
from .timing import (
    Clock,
    Stamps,
    beat_clock,
    epoch_unit,
    find_clock,
    find_start,
    lost_rows,
    merge_breaks,
    read_days_as_dates,
    unmeasured_breaks,
)

_BEAT_TIMES = "beat times; pass beat_times=True for the intervals between them"
_ASSUMED_SECONDS = "time, assumed to be in seconds"
_SPLIT = "use io.split_frame(frame, by=...)"
_MANY_BEATS = 100  # so many are evenly spaced only if they were resampled
_LONGEST_WAIT = 3  # seconds by which the stamp of a beat may be late
_FASTEST_STAMPS_OF_BEATS = 1.5  # hertz; faster, even stamps are those of a resampled series

_FLAG_VALUES = 4  # a beat's flag is 0 for normal, or one of a few small codes


@dataclass
class Reading:
    """What the rules make of a column."""

    column: Column
    left_out: str | None  # why it is no signal
    unit: str | None
    clock: Clock | None = None  # None if it holds no samples
    is_intervals: bool = False
    fault: str | None = None  # why its samples cannot be used
    may_be_beat_times: bool = False
    start_time: StartTime | None = None


class _Clocks:
    """The clock of each column, found once for those that share their time columns."""

    def __init__(self, table: Table, roles: list[str], sampling_rate: float | None) -> None:
        self.columns, self.roles, self.sampling_rate = table.columns, roles, sampling_rate
        self.unit, self.start = table.unit, table.start
        self.times = {
            i: Stamps(column, i == 0, table.block_starts)
            for i, column in enumerate(table.columns)
            if roles[i] == "time" and table.time in (None, column)
        }
        skips = [
            lost_rows(column.values)
            for column, role in zip(table.columns, roles, strict=True)
            if role == "counter" and column.values is not None
        ]
        self.skips = merge_breaks(*skips, unmeasured_breaks(table.block_starts))
        self.own_times = [_time_columns_of(i, [*self.times], len(roles)) for i in range(len(roles))]
        self._of_samples: dict[tuple, Clock] = {}
        self.of_intervals = {i: clock for i in range(len(roles)) if (clock := self._of_beats(i))}

    def is_steady(self) -> bool:
        return any(stamps.pace.rate for stamps in self.times.values())

    def of_column(self, i: int) -> Clock:
        """Beside intervals in nearly every row, a column such as the heart rate has their clock."""
        if i in self.of_intervals or self.columns[i].rate:
            return self.of_intervals.get(i) or self._steady(i)
        for k, clock in self.of_intervals.items():
            values = self.columns[k].values
            is_shared = self.own_times[k] == self.own_times[i] and clock.times is not None
            if is_shared and values is not None and np.mean(values > 0) > 0.5:
                is_resampled = len(values) > _MANY_BEATS and self._is_even(i)
                return self._steady(i) if is_resampled and not self._adds_up(k) else clock
        return self._steady(i)

    def start_of(self, i: int) -> StartTime | None:
        """A row of intervals is stamped when its interval ends, and the first beat came before."""
        start = find_start([*self._stamps(i), *self.times.values()])
        values, is_stamp = self.columns[i].values, start is not None
        if not (start := start or self.start):
            return None
        if is_stamp and i in self.of_intervals and values is not None and values[0] > 0:
            return real_start(
                start, -values[0] / (guess_interval_scale(values) or np.inf), is_stamp=True
            )
        return real_start(start, is_stamp=is_stamp)

    def _steady(self, i: int) -> Clock:
        key = (*self.own_times[i], stated := self.columns[i].rate)
        if key not in self._of_samples:
            clock = find_clock(self._stamps(i), self.skips, stated, self.sampling_rate)
            self._of_samples[key] = clock
        return self._of_samples[key]

    def _stamps(self, i: int) -> list[Stamps]:
        return [self.times[k] for k in self.own_times[i]]

    def _is_even(self, i: int) -> bool:
        return any(s.unit_or_guess and s.pace.is_exact and s.is_unbroken for s in self._stamps(i))

    def _adds_up(self, i: int) -> bool:
        return any(adds_up_to(self.columns[i], self.columns[k]) for k in self.own_times[i])

    def _of_unnamed_beats(self, values: Floats, stamps: list[Stamps]) -> Clock | None:
        """A flag or an EEG may be near 1 or 1,000 too, but hardly adds up to the stamps' span."""
        if any(names_intervals(c.name) for c in self.columns) or len(np.unique(values)) < 2:
            return None
        clock = beat_clock(values, stamps, self.skips)
        # Breaks would make up for whatever the sum lacks.
        if (
            clock is None
            or clock.times is None
            or len(clock.breaks.positions) > 2 + len(values) / 50
        ):
            return None
        passed = np.ptp(stamps[0].values[: len(clock.times)])
        return clock if abs(np.ptp(clock.times) - passed) < _LONGEST_WAIT + 0.02 * passed else None

    def _of_beats(self, i: int) -> Clock | None:
        """Return the clock of a column if it holds intervals."""
        column, times = self.columns[i], self._stamps(i)
        if self.roles[i] != SIGNAL or column.values is None:
            return None
        is_named = names_intervals(column.name)
        if not times:
            # With no name, a unit of time is enough. A stated rate is then that of the ECG.
            has_time_unit = not column.name and (_unit(column) or self.unit) in ("s", "ms")
            return Clock(None, self.skips) if is_named or has_time_unit else None
        adds_up = self._adds_up(i)
        # Some beats look evenly spaced by chance, but many only if they were resampled.
        is_many = len(without_trailing_gap(column.values)) > _MANY_BEATS
        if not adds_up and (is_many or not is_named) and self._is_even(i):
            return None
        if not adds_up and not is_named:
            wall = [s for s in times if s.is_wall_clock and not column.rate and not s.pace.is_exact]
            return self._of_unnamed_beats(column.values, wall) if wall else None
        if clock := beat_clock(column.values, times, self.skips):
            return clock
        clock = find_clock(times, self.skips, None, None)
        if clock.rate and not adds_up and (is_many or clock.rate > _FASTEST_STAMPS_OF_BEATS):
            return None
        return replace(clock, rate=None, assumed_seconds=None) if clock.rate else clock


def read_columns(
    table: Table, sampling_rate: float | None = None, beat_times: bool = False
) -> tuple[list[Reading], list[str]]:
    """Return a reading of each column, and the warnings for a reader of files to give."""
    with np.errstate(all="ignore"):  # a table may hold infinities
        columns = table.columns
        _drop_first_row_if_no_sample(table)
        warnings = [*filter(None, map(read_days_as_dates, columns))]
        roles = find_roles(columns)
        if {"time", "counter", "text", "marker"}.intersection(roles):
            _drop_rows_without_sample(table, roles)
        if key := find_key(columns, roles):
            warnings.append(
                f"its rows belong to several signals, as column {table.name_of(key)!r} shows, but "
                f"are read as one. Load it with pandas and {_SPLIT}."
            )
        names = None if key else find_names_column(columns, roles)
        if beat_times:
            drop_rows_without_beat(table)
            take_differences(table, roles, sampling_rate)
            roles = [column.role or role for column, role in zip_longest(columns, roles)]
        if (beats := lone_beat_times(columns, roles)) is not None:
            roles = ["marker" if role == SIGNAL else role for role in roles]
            roles[columns.index(beats)] = "time" if beats.is_clock else SIGNAL
        elif shape := ambiguous_first_column(columns, roles):
            warnings.append(
                f"its first column has no name and is {shape}, so it is left out as a {roles[0]}. "
                "If it is a signal, select it as 'column0'. Or add a line of column names."
            )
        clocks = _Clocks(table, roles, sampling_rate)
        readings = [_reading(table, i, role, clocks, beats) for i, role in enumerate(roles)]
    for reading in readings:
        if names and not reading.left_out:
            reading.left_out = (
                f"a mixture of the signals that {table.name_of(names)!r} names; to separate them, "
                f"load the table with pandas and {_SPLIT}"
            )
        if (clock := reading.clock) and not reading.left_out:
            if clock.assumed_seconds:
                readings[columns.index(clock.assumed_seconds)].left_out = _ASSUMED_SECONDS
            if clock.warning and clock.warning not in warnings:
                warnings.append(clock.warning)
    return readings, warnings


def _reading(table: Table, i: int, role: str, clocks: "_Clocks", beats: Column | None) -> Reading:
    column, is_signal = table.columns[i], role == SIGNAL
    unit = _unit(column) or (table.unit if is_signal else None)
    reading = Reading(column, None if is_signal else role, unit)
    if column.values is None or column.is_clock or role == "empty":
        reading.fault = f"column {column.name or i!r}: {column.fault or 'it holds no numbers'}"
        reading.left_out = _BEAT_TIMES if column is beats else reading.left_out
        return reading
    reading.clock, reading.is_intervals = clocks.of_column(i), i in clocks.of_intervals
    if reading.is_intervals:
        seconds = seconds_in_unit(f"{column.name} {unit or ''}")
        if not seconds and not unit and reading.clock.times is not None:
            seconds = 1 / (guess_interval_scale(column.values) or np.inf)
        reading.unit = {1.0: "s", 1e-3: "ms"}.get(seconds or 0, unit)
    reading.start_time = clocks.start_of(i)
    if is_signal:
        own_times = clocks.own_times[i]
        if own_times and (end := _end_without_time(column, table.columns[own_times[0]])):
            reading.fault = (
                f"its {end} row has values but no time, so it may be a count or a total: "
                "delete it" + (", or name its line as header_line=N" if end == "first" else "")
            )
        reading.may_be_beat_times = column is beats or (
            looks_like_beat_times(column.values)
            and not (column.role or is_measured(column.name, unit or "") or clocks.is_steady())
            and (clocks.roles.count(SIGNAL) == 1 or table.n_rows >= 10)
            and not (names_quantity(column.name) and len(table.columns) > 1)
        )
    return reading


def _unit(column: Column) -> str | None:
    """Return the unit from the row of units, or from the end of the name."""
    unit = column.unit.strip()
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1]
    if not unit and (is_unit(bracketed := split_unit(column.name)[1]) or column.name.endswith("]")):
        is_label = bracketed.isdecimal() or bracketed.casefold() in ("left", "right")
        unit = "" if is_label else bracketed
    return None if unit in ("", "-", "*", "no_units") else unit


def _drop_first_row_if_no_sample(table: Table) -> None:
    """Drop a row that counts the samples below it, or holds zeros where a Unix time belongs."""
    numbers = [c.values for c in table.columns if c.values is not None and not c.is_clock]
    numbers = [values for values in numbers if len(values) > 8 and math.isfinite(values[0])]
    if not numbers or len({len(values) for values in numbers}) > 1:
        return
    if any(values[0] for values in numbers):
        is_no_sample = all(_counts_the_rest(values) for values in numbers)
    else:
        is_no_sample = any(epoch_unit(present(values[1:])) for values in numbers)
    if is_no_sample:
        table.drop_rows(np.arange(table.n_rows) == 0)


def _counts_the_rest(values: Floats) -> bool:
    if values[0] != len(values) - 1 or not len(rest := present(values[1:])):
        return False
    return bool(abs(values[0] - np.median(rest)) > 2 * np.ptp(rest))


def _drop_rows_without_sample(table: Table, roles: list[str]) -> None:
    """Drop the rows that are no samples: bare delimiters, and rows that only note an event.

    A missing sample would still have its time, and that would be in step with the others.
    """
    if any(column.is_clock and column.values is None for column in table.columns):
        return
    columns = [*zip(table.columns, roles, strict=True)]
    is_bare = _lack_values([column for column, role in columns if role == SIGNAL], table.n_rows)
    if not is_bare.any():
        return
    is_empty = _lack_values(table.columns, table.n_rows)
    has_note = np.zeros(table.n_rows, bool)
    for column, role in columns:
        if role in ("text", "marker") and len(is_filled := _is_filled(column)) == table.n_rows:
            # The label of a task stands in the rows of samples too.
            has_note |= is_filled & (2 * is_filled[~is_bare].sum() < (~is_bare).sum())
    if "time" not in roles and "counter" not in roles:  # then an empty row may be a lost sample
        is_empty = is_bare & has_note & has_note[is_bare & ~is_empty].all()
    for times in (c.values for c, role in columns if role == "time" and c.values is not None):
        if len(times) == table.n_rows and len(rows := np.flatnonzero(is_bare[1:-1])):
            steps = np.diff(times)
            usual = np.median(present(steps)) if np.isfinite(steps).any() else np.nan
            around = np.array([steps[rows], steps[rows + 1]]) / usual
            if np.mean(np.abs(around.sum(axis=0) - 1) < 0.25) > 0.9:  # they take no sample's place
                is_empty |= is_bare
            elif np.mean(np.abs(around - 1) < 0.25) < 0.9:
                is_empty |= is_bare & has_note
    table.drop_rows(is_empty)


def _lack_values(columns: list[Column], n_rows: int) -> np.ndarray:
    is_empty = np.ones(n_rows, bool)
    for column in columns:
        if column.values is not None and is_empty.any():
            is_empty[: len(column.values)] &= np.isnan(column.values)
    return is_empty


def _is_filled(column: Column) -> np.ndarray:
    import pandas as pd

    if column.values is not None:
        return ~np.isnan(column.values)
    return pd.Series(column.labels, dtype=object).fillna("").to_numpy() != ""


def _time_columns_of(position: int, times: list[int], n_columns: int) -> list[int]:
    """Return the nearest run of time columns: on the left, unless the table ends with one."""
    if not times:
        return []
    left, right = [i for i in times[::-1] if i < position], [i for i in times if i > position]
    times_follow = n_columns - 1 in times and 0 not in times
    side = (right or left) if times_follow else (left or right)
    return [i for distance, i in enumerate(side) if abs(i - side[0]) == distance]


def _end_without_time(signal: Column, time: Column) -> str | None:
    """Return "first" or "last" if that row alone has a value and no time."""
    values, times = signal.values, time.values
    if values is None or times is None or len(times) != len(values):
        return None
    if not np.isnan(times[[0, -1]]).any():
        return None
    untimed = np.flatnonzero(np.isnan(times) & ~np.isnan(values))
    return {0: "first", len(values) - 1: "last"}.get(untimed[0]) if len(untimed) == 1 else None


def lone_beat_times(columns: list[Column], roles: list[str]) -> Column | None:
    """Return the times of beats, if beside them are only flags that are nearly all zero."""
    signals = [column for column, role in zip(columns, roles, strict=True) if role == SIGNAL]
    rising = [c for c in columns if c.role != "time" and looks_like_beat_times(c.values)]
    if not rising or not all(map(_is_flag, signals)):
        return None
    if signals and any(s.unit and s.pace.rate for s in (Stamps(c, True, []) for c in rising)):
        return None  # a clock, beside a signal that mostly rests
    return min(rising, key=lambda column: column.is_clock)


def _is_flag(column: Column) -> bool:
    if column.values is None or column.role or np.mean(column.values == 0) < 0.9:
        return False
    return bool(np.isin(present(column.values), range(_FLAG_VALUES)).all())
