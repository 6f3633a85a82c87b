"""ADInstruments LabChart's text export, with its block headers.

Each block of the recording starts with lines such as ``Interval=`` and ``ChannelTitle=``. A row
holds the date and the time if they were asked for, the channels, and perhaps a comment.
"""

import re

import numpy as np

from ...._columns.table import Table, join_blocks
from ..cells import delimiter_in, kind_of, split, to_number
from ..header import Header
from ..preamble import rate_of
from ..rows import read_rows
from ..shape import width_of_values
from ..source import Options, Source

_START = re.compile(r'\n"?Interval="?[\t,;]')
_SETTINGS = re.compile(r'(?:"?[A-Za-z]+=.*\n\n*)*')
_VOLTS = {"V": 1.0, "mV": 1e-3, "\xb5V": 1e-6, "\u03bcV": 1e-6, "uV": 1e-6}


def read(source: Source, options: Options) -> list[Table]:
    if "ChannelTitle=" not in source.head or not _START.search("\n" + source.head):
        return []
    starts = [match.start() for match in _START.finditer("\n" + source.text)]
    blocks = [_read_block(part, options) for part in source.cut(starts)]
    first, first_start = blocks[0]
    for table, start in blocks[1:]:
        for column, model in zip(table.columns, first.columns, strict=False):
            if column.values is None:
                continue
            if column.role == "time" and column.unit and start and first_start:
                column.origin += start - first_start
            elif column.unit in _VOLTS and model.unit in _VOLTS:  # the range was changed
                column.values = column.values * (_VOLTS[column.unit] / _VOLTS[model.unit])
                column.unit = model.unit
    tables = join_blocks([table for table, _ in blocks])
    if len(tables) > 1:
        options.warn(
            f"the block from line {tables[1].first_line} has other channels or another rate than "
            "the first, and is left out unless channels=NAME chooses its columns."
        )
    return tables


def _read_block(block: Source, options: Options) -> tuple[Table, float | None]:
    """Return the table and, if its time starts anew, the second of its start."""
    lines = match[0] if (match := _SETTINGS.match(block.text)) else ""
    delimiter = options.delimiter or delimiter_in(lines.partition("\n")[0][:11])
    settings = {
        key: cells for key, *cells in (split(line, delimiter) for line in lines.split("\n"))
    }
    titles = [title for title in settings.get("ChannelTitle=", []) if title]
    units = [range_.partition(" ")[2] for range_ in settings.get("Range=", [])]
    # The range is in volts, even where the values were converted to a unit with no name.
    for key in ("TopValue=", "UnitName="):
        for i, cell in enumerate(settings.get(key, [])[: len(units)]):
            if cell not in ("*", ""):
                units[i] = cell if key == "UnitName=" else ""

    rows = block.part(len(lines))
    cells = [cell for cell in split(rows.take(1)[0][0], delimiter) if cell]
    kinds = ["number" if kind == "missing" else kind for kind in map(kind_of, cells)]
    leading = [""] * (width_of_values(kinds) - len(titles))
    table = read_rows(rows, delimiter, Header(leading + titles, leading + units), options)
    rate = rate_of("".join(settings.get("Interval=", [])[:1]))
    table.state_rate(rate)
    for column in table.columns[: len(leading)]:
        steps = np.diff([] if column.values is None else column.values[:100])
        if column.is_clock or (len(steps) and steps.min() >= 0 and steps.max() > 0):
            column.role = "time"
            is_seconds = rate and not column.is_clock and 0.9 < steps.mean() * rate < 999
            column.unit = "s" if is_seconds else ""
        else:
            column.role = "marker"
    days = to_number("".join(settings.get("ExcelDateTime=", [])[:1]))
    starts_anew = settings.get("TimeFormat=", [])[:1] == ["StartOfBlock"]
    return table, days * 86400 if days and starts_anew else None
