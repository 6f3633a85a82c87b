"""Read one table whose layout must be found from the text itself."""

from dataclasses import replace
from itertools import zip_longest

from ..._columns.table import Table
from .arrays import find_time_axis
from .cells import ONE_COLUMN, is_comment, split
from .devices import LABELLERS
from .layout import Layout, find_layout
from .preamble import describe_by_preamble
from .rows import read_table
from .source import Options, Source

_FEW_COLUMNS = 8


def sniff_table(source: Source, options: Options) -> Table:
    layout = find_layout(source, options)
    preamble, delimiter = source.text[: layout.first_row.start], layout.delimiter
    if options.time_axis == 1 or (options.time_axis is None and _time_runs_along(source, layout)):
        source = _transposed(source, layout)
        options = replace(options, delimiter=ONE_COLUMN, header_line=None, blank_lines="gap")
        layout = find_layout(source, options)
    table = read_table(source, layout, options)
    if preamble:
        for label in LABELLERS:
            label(table.columns, preamble)
        describe_by_preamble(table, preamble, delimiter)
    return table


def _time_runs_along(source: Source, layout: Layout) -> bool:
    """Tell whether each line is a channel."""
    if layout.width == 1 or layout.header.names:
        return False
    n_rows = source.count_line_ends(layout.first_row.start, len(source.text.rstrip())) + 1
    is_wide = layout.width > max(n_rows, _FEW_COLUMNS) or (n_rows == 1 and layout.width > 2)
    return is_wide and find_time_axis((n_rows, layout.width)) == 1


def _transposed(source: Source, layout: Layout) -> Source:
    pieces = source.part(layout.first_row.start).pieces()
    lines = (line for piece, _ in pieces for line in piece.decode().split("\n"))
    rows = [split(line, layout.delimiter) for line in lines if not is_comment(line)]
    columns = zip_longest(*filter(any, rows), fillvalue="")
    return Source("".join(ONE_COLUMN.join(cells) + "\n" for cells in columns))
