"""Delsys Trigno Discover's CSV export.

Below a few settings stand rows of sensors, their modes, the channels, their rates and, in later
versions, their periods. Each channel may have a time column. Markers may follow on the right.
"""

import re

from ...._columns.table import Table
from ..cells import delimiter_in, split
from ..header import Header, qualified
from ..preamble import rate_of
from ..rows import read_rows
from ..source import Options, Source

_HEADER = re.compile(
    r"(?m)^(?P<sensors>.*)\n(?:.*sensor mode.*\n)(?P<names>.*)\n(?P<rates>.*\d Hz.*)\n"
    r"(?P<periods>.*\d s\b.*\n)?"
)


def read(source: Source, options: Options) -> list[Table]:
    application = re.match(r'\s*"?Application:.{0,5}Trigno Discover', source.head)
    if not application or not (lines := _HEADER.search(source.head)):
        return []
    delimiter = options.delimiter or delimiter_in(application[0])
    sensors, names, rates, periods = (split(line, delimiter) for line in lines.groups(""))
    while names and not names[-1]:
        names.pop()
    header = Header(qualified(names, sensors), rates=[*map(rate_of, rates)])
    header.aliases = periods if lines["periods"] else rates
    header.names += [""] * (len(periods) - len(names))
    table = read_rows(source.part(lines.end()), delimiter, header, options)
    del table.columns[max(len(names), 1) :]
    return [table]
