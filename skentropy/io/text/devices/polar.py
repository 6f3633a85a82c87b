"""Polar's .hrm files.

The samples stand under [HRData]. ``Interval=238`` marks RR intervals in milliseconds, and 204 a
file of lap times alone. Any other interval is the seconds between rows, whose first column is the
heart rate.
"""

import re

from ...._columns.table import SIGNAL, Table
from ..._recording import ReadError
from ..header import Header
from ..rows import read_rows
from ..source import Options, Source


def read(source: Source, options: Options) -> list[Table]:
    if not source.text[:100].lstrip().lstrip('"').startswith("[Params]"):
        return []
    interval = re.search(r'(?m)^"?Interval=(\d{1,4})\b', source.head)
    data = re.search(r"\[HRData\].*\n?", source.text)
    if not interval or not data or int(interval[1]) in (0, 204):
        raise ReadError("it lacks the Interval= or the [HRData] of a Polar file with samples")
    end = source.text.find("\n[", data.end())
    rows = source.part(data.end(), end + 1 if end > 0 else None)
    is_beats = interval[1] == "238"
    header = Header(["RR"], ["ms"]) if is_beats else Header(["HR"], ["bpm"])
    header.aliases = ["[HRData]"]
    table = read_rows(rows, "\t", header, options)
    table.columns[0].role = SIGNAL
    table.state_rate(None if is_beats else 1 / int(interval[1]))
    return [table]
