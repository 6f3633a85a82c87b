"""Delsys EMGworks's CSV export, whose preamble has a line of settings for each channel."""

import re

from ...._columns.table import Column
from ..cells import to_number
from ..preamble import as_rate

_CHANNEL = re.compile(r"(?m)^Label: (.*?) Sampling frequency: (\S+) .* Unit: (\S*) Domain Unit")


def label(columns: list[Column], preamble: str) -> None:
    stated = {name: (rate, unit) for name, rate, unit in _CHANNEL.findall(preamble)}
    has_times = any(column.name.startswith("X[") for column in columns)
    for column in columns:
        if column.name in stated:
            rate, column.unit = stated[column.name]
            if not has_times:
                column.rate = as_rate(to_number(rate))
