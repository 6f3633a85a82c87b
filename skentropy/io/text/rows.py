"""From the rows of a text table to its columns."""

import re

import numpy as np

from ..._columns.stamps import seconds_since_first
from ..._columns.table import Column, Table
from .._recording import ReadError
from .cells import COMMENT, kind_of, split
from .header import Header
from .layout import Layout, bare_layout
from .parsing import Rows
from .source import Options, Source
from .values import check_numbers, fill, repeated_unit

_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|summe|gesamt", re.IGNORECASE)


def read_rows(source: Source, delimiter: str, header: Header, options: Options) -> Table:
    """Read a text that holds nothing but rows, given what its device says of them."""
    layout = bare_layout(source, options.delimiter or delimiter, options.decimal, header)
    return read_table(source, layout, options)


def read_table(source: Source, layout: Layout, options: Options) -> Table:
    end = _end_of_rows(source.text)
    if end == len(source.text):
        _refuse_cut_line(source.text, layout)
    rows = Rows(source.part(layout.first_row.start, end), layout, options.blank_lines)
    _refuse_summary_row(rows)
    columns: list[Column] = []
    header = layout.header
    names, units = dict(enumerate(header.names)), dict(enumerate(header.units))
    rates, aliases = dict(enumerate(header.rates)), dict(enumerate(header.aliases))
    for i, cells in enumerate(rows.columns):
        column = Column(names.get(i, ""), unit=units.get(i, ""), rate=rates.get(i))
        column.alias = aliases.get(i, "")
        try:
            if cells.dtype.kind == "M":
                column.values, column.origin = seconds_since_first(np.asarray(cells))
                column.is_clock = True
            elif isinstance(cells, np.ndarray):
                check_numbers(cells, rows.line_number, options.decimal, layout.decimal)
                column.values = cells
            else:
                fill(column, cells, options.decimal, layout.decimal)
                if columns and column.values is None and not columns[-1].unit:
                    columns[-1].unit = repeated_unit(cells)
        except ReadError as error:
            column.fault = str(error)
        columns.append(column)
    # A delimiter at the end of each line makes no column.
    while len(columns) > 1 and not columns[-1].name and _is_empty(columns[-1]):
        columns.pop()
    return Table(columns, layout.first_row.number)


def _is_empty(column: Column) -> bool:
    return column.values is not None and bool(np.isnan(column.values).all())


def _end_of_rows(text: str) -> int:
    """Return where the last line with a number ends. What follows is a footer, or padding."""
    end = len(text)
    while end > 0:
        start = text.rfind("\n", 0, end) + 1
        if re.search(r"\d|\binf", text[start:end]) and not re.match(COMMENT, text[start:end]):
            break
        end = start - 1
    return end


def _refuse_cut_line(text: str, layout: Layout) -> None:
    """Refuse a last line that lacks both its line end and part of what the others have."""
    lines = text[max(layout.first_row.start, len(text) - 20_000) :].rsplit("\n", 30)[1:]
    rows = [split(line, layout.delimiter) for line in lines if line.strip()]
    if len(rows) < 2:
        return
    *others, last = rows
    lengths = {len(row[-1].lstrip("-")) for row in others}
    usual = kind_of(others[-1][-1])
    is_fixed = len(lengths) == 1 and len(others) >= {"number": 20, "clock": 5}.get(usual, np.inf)
    is_shorter = is_fixed and 0 < len(last[-1].lstrip("-")) < min(lengths)
    is_unfinished = usual == "number" and re.fullmatch(r"\+|[-+\d.,]+[eE][-+]?", last[-1])
    if len(last) < min(map(len, others[-3:])) or is_shorter or is_unfinished:
        raise ReadError(
            f"the last line ({lines[-1][:60]!r}) seems cut short: pass truncated=True to read the "
            "rest, or add a line end if it is whole"
        )


def _refuse_summary_row(rows: Rows) -> None:
    for cells in rows.columns:
        for number, cell in () if isinstance(cells, np.ndarray) else cells.tail(3).items():
            is_label = isinstance(cell, str) and _SUMMARY.fullmatch(cell.strip(" :"))
            if is_label and (cells == cell).sum() == 1:
                raise ReadError(
                    f"line {number} ({cell!r}) sums up the table, and is not a sample: delete it"
                )
