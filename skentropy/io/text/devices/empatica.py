"""The Empatica E4 wristband.

Line 1 holds the start time, for each column. Line 2 holds the rate, except in IBI.csv, whose rows
are the seconds since the start and the interval that ended then.
"""

import re

from ...._columns.table import SIGNAL, Table
from ..cells import delimiter_in, split, to_number
from ..header import Header
from ..rows import read_rows
from ..source import Options, Source

_START = re.compile(r"1\d{9}([.,]\d*)?|1[.,]\d+[eE]\+0?9|\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?")
_RATES = {2.0**power for power in range(9)}  # any other number may be the first sample


def read(source: Source, options: Options) -> list[Table]:
    if not _START.match(source.text[:50].lstrip('" ')):
        return []
    (first, second), rows = source.take(2)
    delimiter = options.delimiter or (";" if _START.fullmatch(first) else delimiter_in(first))
    starts, rates = ([*filter(None, split(line, delimiter))] for line in (first, second))
    if starts[1:] == ["IBI"]:
        header = Header(["Time", "IBI"], ["s", "s"])
        return [read_rows(source.take(1)[1], delimiter, header, options)]
    is_header = len(set(starts)) == len(set(rates)) == 1 and len(starts) == len(rates)
    if not (is_header and _START.fullmatch(starts[0]) and to_number(rates[0]) in _RATES):
        return []
    table = read_rows(rows, delimiter, Header(), options)
    for column in table.columns[: len(rates)]:
        column.role, column.rate = SIGNAL, to_number(rates[0])
    return [table]
