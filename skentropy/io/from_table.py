"""From the columns of any table, be it text or arrays, to the channels that its file offers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from .._columns.columns import Reading, read_columns
from .._columns.table import Table, column_of, without_trailing_gap
from .._utils.words import counted
from ._recording import ReadError, Signal
from .contents import Channel
from .options import Options

MOST_CHANNELS = 64  # that an array's shape alone can show to be channels, and not samples


def read_arrays(
    arrays: Iterable[tuple[str, np.ndarray]],
    options: Options,
    rate: float | None = None,
    units: Mapping[str, str] | None = None,
) -> list[Channel]:
    """Return a channel for each name and its array. `rate` and `units` are what the file states."""
    columns = [column_of(name, values, (units or {}).get(name, "")) for name, values in arrays]
    table = Table(columns)
    table.state_rate(rate)
    return to_channels([table], options)


def find_time_axis(shape: tuple[int, ...]) -> int:
    """Return the longer of two axes, if the other is so short that it must hold the channels."""
    short, long = sorted(shape)
    if short == 1 or (short <= MOST_CHANNELS and long >= 4 * short):
        return shape.index(long)
    raise ReadError(
        f"its table has {shape[0]} rows and {shape[1]} columns: pass time_axis=0 if each column "
        "is a channel, or time_axis=1 if each row is"
    )


def to_channels(tables: list[Table], options: Options) -> list[Channel]:
    """Offer the columns of the first table and, for those who ask, the signals of the others."""
    channels = _channels_of(tables[0], options)
    n_signals, n_rows = sum(not channel.left_out for channel in channels), tables[0].n_rows
    has_time = any(c.name and (c.left_out or "").startswith("time") for c in channels)
    is_settled = options.time_axis is not None or has_time
    if n_signals > max(n_rows, MOST_CHANNELS) and not is_settled:
        options.warn(
            f"it is read as {n_signals:,} channels of only {counted(n_rows, 'sample')}. Pass "
            "time_axis=1 if each row is a channel, or time_axis=0 if this is right."
        )
    for table in tables[1:]:
        for channel in _channels_of(table, Options(file_name=options.file_name)):
            if not channel.left_out:
                if channel.name and any(channel.name == other.name for other in channels):
                    channel.name += f"#{len(channels)}"
                reason = f"in another table, from line {table.first_line}"
                channels.append(replace(channel, left_out=reason, aliases=()))
    return channels


def _channels_of(table: Table, options: Options) -> list[Channel]:
    readings, warnings = read_columns(table, options.sampling_rate, options.beat_times)
    for message in warnings:
        options.warn(message)
    return [_channel(reading, i, options) for i, reading in enumerate(readings)]


def _channel(reading: Reading, position: int, options: Options) -> Channel:
    column, clock = reading.column, reading.clock
    # An alias selects with its position too, as a name that occurs twice does.
    aliases = (column.alias, f"{column.alias}#{position}") if column.alias else ()
    return Channel(
        column.name,
        partial(_load, reading, options),
        rate=clock.rate if clock else None,
        left_out=reading.left_out,
        is_intervals=reading.is_intervals,
        unit=reading.unit,
        clock=clock.of if clock else None,
        aliases=(f"column{position}", *aliases),
        start_time=reading.start_time,
    )


def _load(reading: Reading, options: Options) -> Signal:
    column = reading.column
    if reading.fault or column.values is None:
        raise ReadError(reading.fault)
    if reading.may_be_beat_times:
        options.warn(
            f"{repr(column.name) if column.name else 'its column'} only rises, as the times of "
            "beats do, so its entropy means little. Pass beat_times=True for the intervals between "
            "them."
        )
    return without_trailing_gap(column.values)
