"""Have pandas parse the rows of a text table."""

import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from ...tables.table import Column, Table
from .._recording import ReadError
from .cells import COMMENT, MISSING, SPACES, kind_of, split, without_remarks
from .header import Header
from .layout import Layout, bare_layout
from .shape import width_of_values
from .source import Options, Source, find_odd_lines
from .values import fill, repeated_unit

# From 3.1, pandas always parses floats exactly and warns of this option.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|summe|gesamt", re.IGNORECASE)


def read_rows(source: Source, delimiter: str, header: Header, options: Options) -> Table:
    """Read a text that holds nothing but rows, given what its device says of them."""
    layout = bare_layout(source, options.delimiter or delimiter, options.decimal, header)
    return read_table(source.text, layout, options)


def read_table(text: str, layout: Layout, options: Options) -> Table:
    frame = _parse(text, layout, options.blank_lines)
    _refuse_summary_row(frame)
    columns: list[Column] = []
    header = layout.header
    names, units = dict(enumerate(header.names)), dict(enumerate(header.units))
    rates, aliases = dict(enumerate(header.rates)), dict(enumerate(header.aliases))
    for i in frame.columns:
        column = Column(names.get(i, ""), unit=units.get(i, ""), rate=rates.get(i))
        column.alias = aliases.get(i, "")
        try:
            fill(column, frame[i], options.decimal, layout.decimal)
        except ReadError as error:
            column.fault = str(error)
        if columns and column.values is None and not columns[-1].unit:
            columns[-1].unit = repeated_unit(frame[i])
        columns.append(column)
    # A delimiter at the end of each line makes no column.
    while len(columns) > 1 and not columns[-1].name and frame[len(columns) - 1].isna().all():
        columns.pop()
    return Table(columns, layout.first_row.number)


def _parse(text: str, layout: Layout, blank_lines: str | None) -> pd.DataFrame:
    """Return the rows, indexed by their line numbers."""
    end = _end_of_rows(text)
    if end == len(text):
        _refuse_cut_line(text, layout)
    body, numbers = _rows_only(text[layout.first_row.start : end], layout, blank_lines)
    with suppress(ReadError):
        return _frame(body, numbers, layout)
    return _frame(_without_remarks(body, layout), numbers, layout)


def _without_remarks(body: bytes, layout: Layout) -> bytes:
    """Cut off the comments whose own delimiters make a row too long."""
    delimiter, width = layout.delimiter, layout.width
    lines = body.decode().split("\n")
    for i, line in enumerate(lines):
        cells = line.split(None if delimiter == SPACES else delimiter, width + 1)
        if len(cells) > width and '"' not in delimiter.join(cells[:width]):
            lines[i] = delimiter.join(
                cells[: len(without_remarks([*map(str.strip, cells)], width))]
            )
    return "\n".join(lines).encode()


def _frame(body: bytes, numbers: np.ndarray, layout: Layout) -> pd.DataFrame:
    # One spare column shows the rows that are too long, which pandas might otherwise cut.
    spare = layout.width
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
            decimal="," if layout.decimal == "," and layout.delimiter != "," else ".",
            header=None,
            names=range(spare + 1),
            na_values=list(MISSING),
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except pd.errors.ParserError as error:
        if row := re.search(r"fields in line (\d+)", str(error)):
            raise _uneven_row(numbers[int(row[1]) - 1], "more") from None
        frame = None
    if frame is None or len(frame) != len(numbers):
        raise ReadError("a quotation mark in the table is not closed on its line")
    if not isinstance(frame.index, pd.RangeIndex):
        raise _uneven_row(numbers[0], "more")
    frame.index = numbers

    extra = frame.pop(spare).dropna()
    if any(kind_of(str(cell).strip()) in ("number", "clock") for cell in extra.head(100)):
        raise _uneven_row(extra.index[0], "more")
    if layout.delimiter == SPACES and layout.width > 1:
        # Spaces leave no trace of an empty cell, so the cells after it would change columns.
        n_cells = width_of_values([*map(kind_of, split(layout.first_row.text, SPACES)[:spare])])
        suspects = np.flatnonzero(frame[n_cells - 1].isna())
        lines = body.split(b"\n") if len(suspects) else []
        for row_number in suspects:
            if len(lines[row_number].split()) < n_cells:
                raise _uneven_row(numbers[row_number], "fewer")
    return frame


def _uneven_row(line_number: int, comparison: str) -> ReadError:
    return ReadError(
        f"line {line_number} has {comparison} cells than the first row: correct it, or pass "
        "header_line=N if the names of the table stand on a later line N"
    )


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
    lines = text[max(layout.first_row.start, len(text) - 20_000) :].split("\n")[1:][-100:]
    rows = [split(line, layout.delimiter) for line in lines if line.strip()]
    if len(rows) < 2:
        return
    *others, last = rows
    lengths = {len(row[-1].lstrip("-")) for row in others}
    usual = kind_of(others[-1][-1])
    is_fixed = len(lengths) == 1 and len(others) >= {"number": 20, "clock": 5}.get(usual, np.inf)
    is_shorter = is_fixed and 0 < len(last[-1].lstrip("-")) < min(lengths)
    is_spoilt = usual == "number" and re.fullmatch(r"\+|[-+\d.,]+[eE][-+]?", last[-1])
    if len(last) < min(map(len, others[-3:])) or is_shorter or is_spoilt:
        raise ReadError(
            f"the last line ({lines[-1][:60]!r}) seems cut short: pass truncated=True to read the "
            "rest, or add a line end if it is whole"
        )


def _rows_only(body: str, layout: Layout, blank_lines: str | None) -> tuple[bytes, np.ndarray]:
    """Drop comments and blank lines. Return the rest, and the number of each line kept."""
    numbers = np.arange(body.count("\n") + 1) + layout.first_row.number
    space = "[ ]" if layout.delimiter == "\t" and layout.width > 1 else "[ \t]"
    skipped = re.compile(rf"\n{space}*(?:({COMMENT}).*)?(?=\n)")
    comments: list[int] = []
    blanks: list[int] = []
    row = position = 0
    for match in find_odd_lines(skipped, body):
        row += body.count("\n", position, match.start() + 1)
        position = match.start() + 1
        (comments if match[1] else blanks).append(row)

    if blanks and layout.width == 1 and blank_lines != "skip":
        is_double_spaced = len(blanks) > 1 and blanks == list(range(1, len(numbers), 2))
        if blank_lines == "gap":
            skipped, blanks = re.compile(rf"\n{space}*{COMMENT}.*"), []
        elif not is_double_spaced:
            raise ReadError(
                f"line {numbers[blanks[0]]} is blank, which in a single column may be a missing "
                'sample: pass blank_lines="gap" if so, or blank_lines="skip" if not'
            )
    if comments or blanks:
        body = skipped.sub("", body)
    return body.encode(), np.delete(numbers, comments + blanks)


def _refuse_summary_row(frame: pd.DataFrame) -> None:
    for number, row in frame.tail(3).iterrows():
        for i, cell in row.items():
            is_label = isinstance(cell, str) and _SUMMARY.fullmatch(cell.strip(" :"))
            if is_label and (frame[i] == cell).sum() == 1:
                raise ReadError(f"line {number} ({cell!r}) sums up the table: delete it")
