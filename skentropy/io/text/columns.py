"""From the columns of tables to the channels that a file offers."""

from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from ...tables.clock import NO_BREAKS
from ...tables.names import is_measured, is_unit, names_intervals, seconds_in_unit, split_unit
from .._channels import Channel, failing, without_trailing_gap
from .._recording import Signal
from .beats import (
    beat_clock,
    drop_rows_without_beat,
    lone_beat_times,
    looks_like_beat_times,
    take_differences,
)
from .counters import lost_rows
from .long_tables import find_key
from .roles import adds_up_to, doubt_about_first, find_roles, present
from .source import Options
from .table import SIGNAL, Column, Table
from .timing import Clock, Stamps, epoch_unit, find_clock, merge_breaks, unmeasured_breaks

_BEAT_TIMES = "beat times, whose differences beat_times=True takes"
_MANY_BEATS = 100


def to_channels(tables: list[Table], options: Options) -> list[Channel]:
    """Offer the columns of the first table and, for those who ask, the signals of the others."""
    channels = _channels_of(tables[0], options)
    for table in tables[1:]:
        others = _channels_of(table, Options(file_name=options.file_name))
        for channel in others:
            if not channel.left_out:
                if channel.name and any(channel.name == other.name for other in channels):
                    channel.name += f"#{len(channels)}"
                reason = f"in another table, from line {table.first_line}"
                channels.append(replace(channel, left_out=reason, aliases=()))
    return channels


def _channels_of(table: Table, options: Options) -> list[Channel]:
    columns = table.columns
    _drop_first_row_if_no_sample(table)
    roles = find_roles(columns)
    if {"time", "counter"} & set(roles):
        _drop_empty_rows(table)
    if key := find_key(columns, roles):
        options.warn(
            f"its rows belong to several signals, as column {key.name or columns.index(key)!r} "
            "shows, but are read as one. Load it with pandas and use io.split_frame(frame, by=...)."
        )
    if options.beat_times:
        drop_rows_without_beat(table)
        take_differences(table, roles, options.sampling_rate)
        roles = [column.role or role for column, role in zip_longest(columns, roles)]
    if (beats := lone_beat_times(columns, roles)) is not None:
        roles = ["marker" if role == SIGNAL else role for role in roles]
        if not beats.is_clock:
            roles[columns.index(beats)] = SIGNAL
    if beats is None and (shape := doubt_about_first(columns, roles)):
        options.warn(
            f"its first column has no name and is {shape}, so it is left out as a {roles[0]}. If "
            "it is a signal, select it as 'column0'. A line of column names settles it."
        )
    clocks = _Clocks(table, roles, options)
    may_be_beats = roles.count(SIGNAL) == 1 or table.n_rows >= 10

    channels = []
    for i, (column, role) in enumerate(zip(columns, roles, strict=True)):
        cause = f"column {column.name or i!r}: {column.fault or 'it holds no numbers'}"
        channel = Channel(column.name, failing(cause), left_out=None if role == SIGNAL else role)
        channel.unit, channel.aliases = _unit(column), (f"column{i}",)
        if column.alias:  # with its position too, as a name that occurs twice has
            channel.aliases += (column.alias, f"{column.alias}#{i}")
        if column.values is not None and not column.is_clock and role != "empty":
            channel.load = partial(without_trailing_gap, column.values)
            clocks.give_to(channel, i, column.values)
        is_known = column.role or is_measured(column.name, column.unit)
        is_suspect = role == SIGNAL and may_be_beats and not is_known and not clocks.is_steady()
        if column is beats and column.is_clock:
            channel.left_out = _BEAT_TIMES
        elif column is beats or (is_suspect and looks_like_beat_times(column.values)):
            channel.load = partial(_load_beat_times, column, options)
        channels.append(channel)
    return channels


class _Clocks:
    """The clock of each column, found once for those that share their time columns."""

    def __init__(self, table: Table, roles: list[str], options: Options) -> None:
        self.columns, self.roles, self.options = table.columns, roles, options
        self.times = {
            i: Stamps(column, i == 0, table.block_starts)
            for i, column in enumerate(table.columns)
            if roles[i] == "time"
        }
        counters = [
            c.values for c, role in zip(table.columns, roles, strict=True) if role == "counter"
        ]
        skips = [NO_BREAKS if values is None else lost_rows(values) for values in counters]
        self.skips = merge_breaks(*skips, unmeasured_breaks(table.block_starts))
        # A named total, such as a distance, must not stand between a signal and its clock.
        totals = {i for i, s in self.times.items() if self.columns[i].name and not s.is_surely_time}
        if totals != set(self.times):
            roles = ["total" if i in totals else role for i, role in enumerate(roles)]
        self.own_times = [_time_columns_of(i, roles) for i in range(len(roles))]
        self._of_samples: dict[tuple, Clock] = {}
        self.of_intervals = {i: clock for i in range(len(roles)) if (clock := self._of_beats(i))}

    def is_steady(self) -> bool:
        return any(stamps.pace.rate for stamps in self.times.values())

    def give_to(self, channel: Channel, i: int, values: Signal) -> None:
        own_times = self.own_times[i]
        first_time = self.columns[own_times[0]].values if own_times else None
        if self.roles[i] == SIGNAL and (end := _end_without_time(values, first_time)):
            channel.load = failing(
                f"its {end} row has values but no time, so it may count or sum up the samples: "
                "delete it" + (", or name its line as header_line=N" if end == "first" else "")
            )
        clock = self.of_intervals.get(i) or self._of_other_column(i)
        channel.is_intervals = i in self.of_intervals
        channel.rate, channel.clock = clock.rate, clock.of
        if channel.is_intervals:
            unit = seconds_in_unit(f"{channel.name} {channel.unit or ''}")
            channel.unit = {1.0: "s", 1e-3: "ms"}.get(unit or 0, channel.unit)

    def _of_other_column(self, i: int) -> Clock:
        """Beside intervals in nearly every row, a column such as the heart rate has their clock."""
        if self.columns[i].rate:
            return self._steady(i)
        for k, clock in self.of_intervals.items():
            values = self.columns[k].values
            is_shared = self.own_times[k] == self.own_times[i] and clock.times is not None
            if is_shared and values is not None and np.mean(values > 0) > 0.5:
                return self._steady(i) if len(values) > _MANY_BEATS and self._is_even(i) else clock
        return self._steady(i)

    def _steady(self, i: int) -> Clock:
        key = (*self.own_times[i], self.columns[i].rate)
        if key not in self._of_samples:
            self._of_samples[key] = find_clock(self._stamps(i), self.skips, key[-1], self.options)
        return self._of_samples[key]

    def _stamps(self, i: int) -> list[Stamps]:
        return [self.times[k] for k in self.own_times[i]]

    def _is_even(self, i: int) -> bool:
        return any(stamps.is_firm and stamps.is_unbroken for stamps in self._stamps(i))

    def _of_beats(self, i: int) -> Clock | None:
        """Return the clock of a column if it holds intervals."""
        column, times = self.columns[i], self._stamps(i)
        if self.roles[i] != SIGNAL or column.values is None:
            return None
        adds_up = any(adds_up_to(column, self.columns[k]) for k in self.own_times[i])
        is_named = names_intervals(column.name)
        # Some beats look evenly spaced by chance, but many only if they were resampled.
        is_many = len(without_trailing_gap(column.values)) > _MANY_BEATS
        if not adds_up and (is_many or not is_named) and self._is_even(i):
            return None
        if not adds_up and not is_named:
            wall = [s for s in times if s.is_wall_clock and not column.rate and not s.pace.is_exact]
            return beat_clock(column.values, wall, self.skips) if wall else None
        if clock := times and beat_clock(column.values, times, self.skips):
            return clock
        clock = find_clock(times, self.skips, None, Options())
        if clock.rate and is_many and not adds_up:
            return None
        return replace(clock, rate=None)


def _unit(column: Column) -> str | None:
    """Return the unit from the row of units, or from the end of the name."""
    unit = column.unit.strip()
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1]
    if not unit and (is_unit(bracketed := split_unit(column.name)[1]) or column.name.endswith("]")):
        unit = bracketed if not bracketed.isdecimal() else ""
    return None if unit in ("", "-", "*", "no_units") else unit


def _load_beat_times(column: Column, options: Options) -> Signal:
    assert column.values is not None
    options.warn(
        f"{repr(column.name) if column.name else 'its column'} only rises, as the times of beats "
        "do, and is no signal. Pass beat_times=True for the intervals between them."
    )
    return without_trailing_gap(column.values)


def _drop_first_row_if_no_sample(table: Table) -> None:
    """Drop a row that counts the samples below it, or holds zeros where a Unix time belongs."""
    numbers = [c.values for c in table.columns if c.values is not None and not c.is_clock]
    numbers = [values for values in numbers if len(values) > 8 and np.isfinite(values[0])]
    if not numbers or len({len(values) for values in numbers}) > 1:
        return
    if any(values[0] for values in numbers):
        is_no_sample = all(_counts_the_rest(values) for values in numbers)
    else:
        is_no_sample = any(epoch_unit(present(values[1:])) for values in numbers)
    table.drop_rows(np.arange(table.n_rows) < is_no_sample)


def _counts_the_rest(values: Signal) -> bool:
    if values[0] != len(values) - 1 or not len(rest := present(values[1:])):
        return False
    return bool(abs(values[0] - np.median(rest)) > 2 * np.ptp(rest))


def _drop_empty_rows(table: Table) -> None:
    """Drop rows of bare delimiters: a missing sample would still have its time."""
    if any(column.is_clock and column.values is None for column in table.columns):
        return
    is_empty = np.ones(table.n_rows, bool)
    for column in table.columns:
        if column.values is not None:
            is_empty[: len(column.values)] &= np.isnan(column.values)
    table.drop_rows(is_empty)


def _time_columns_of(position: int, roles: list[str]) -> list[int]:
    """Return the nearest run of time columns: on the left, unless the table ends with one."""
    if "time" not in roles:
        return []
    left, right = range(position - 1, -1, -1), range(position + 1, len(roles))
    times_follow = roles[-1] == "time" and roles[0] != "time"
    found: list[int] = []
    for side in (right, left) if times_follow else (left, right):
        for i in side:
            if roles[i] == "time":
                found.append(i)
            elif found:
                break
        if found:
            break
    return found


def _end_without_time(values: Signal, times: Signal | None) -> str | None:
    """Return "first" or "last" if that row alone has a value and no time."""
    if times is None or len(times) != len(values):
        return None
    untimed = np.flatnonzero(np.isnan(times) & ~np.isnan(values))
    return {0: "first", len(values) - 1: "last"}.get(untimed[0]) if len(untimed) == 1 else None
