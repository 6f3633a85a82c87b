"""From the tables in a file to the channels that it offers."""

from dataclasses import replace
from functools import partial

from ..._columns.columns import Reading, read_columns
from ..._columns.table import Table
from ..._columns.values import without_trailing_gap
from .._channels import Channel
from .._recording import ReadError, Signal
from .source import Options


def to_channels(tables: list[Table], options: Options) -> list[Channel]:
    """Offer the columns of the first table and, for those who ask, the signals of the others."""
    channels = _channels_of(tables[0], options)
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
