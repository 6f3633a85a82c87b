"""The tables in a text or a sheet: by a device's rules, or else by the general ones.

Several tables may be blocks of one recording, or hold something else.
"""

import io
import re
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import islice, pairwise, zip_longest
from pathlib import Path
from typing import NamedTuple

from ..._columns.table import Table, join_blocks
from .._recording import ReadError
from ..contents import Channel, Contents
from ..from_table import MOST_CHANNELS, find_time_axis, to_channels
from ..options import Options
from .bids import describe_by_sidecar, read_sidecars
from .cells import ONE_COLUMN, decimal_or_thousands, evident_decimal, is_comment, kind_of, split
from .devices import LABELLERS, READERS
from .header import count_up
from .layout import Layout, find_layout
from .preamble import describe_by_preamble
from .rows import first_with_thousands, read_table
from .source import Source, load, unpacked

_FEW_COLUMNS = 8  # so few may be channels, however few the rows

_LINE_OF_WORDS = re.compile(r"""\n[ \t"',;|\[(<*=-]*(?!(?i:nan?|n/a|null|none|inf)\b)[^\W\d].*""")
_NUMBER_CELL = re.compile(r"""(?:^|[,;|\t])[ "]*[-+]?\.?\d[\d.,:eE+-]*[ "]*(?:[,;|\t]|$)""")
_IN_NUMBERS = b"0123456789+-.,;eE \t\n"
_MOST_LINES_OF_WORDS = 3000  # that are examined, since every row may start with a label
_LONGEST_HEADER = 300  # lines; some list the settings of each channel
_FEW_ROWS = 8  # of numbers, which may still be settings and no table


class _Heading(NamedTuple):
    """Lines that start with a word, and the few others between them."""

    start: int
    end: int
    lines: list[str]


def read_text(path: Path, options: Options) -> Contents:
    fields = read_sidecars(path)
    with path.open("rb", buffering=io.DEFAULT_BUFFER_SIZE) as file:  # spares a system call
        source = load(unpacked(file, path, options.truncated), options)
        if fields:  # BIDS has a sample in each row
            tables = [sniff_table(source, replace(options, time_axis=0))]
            describe_by_sidecar(tables[0], fields)
        else:
            tables = _tables_in(source, options)
    return Contents(to_channels(tables, options))


def read_grid(rows: list[tuple[object, ...]], options: Options) -> list[Channel]:
    """Read the cells of a sheet, from its first row on. An empty cell is None.

    A decimal mark concerns only numbers that were typed as text. Stored ones are spelled to match.
    """
    typed = [
        (number, cell.strip())
        for number, row in enumerate(rows, 1)
        for cell in row
        if isinstance(cell, str) and kind_of(cell.strip()) == "number"
    ]
    mark = options.decimal or evident_decimal(cell for _, cell in typed)
    for number, cell in [] if mark else typed:
        if "," in cell:
            raise decimal_or_thousands(number, cell)
    width, spelled = max(map(len, rows), default=0), partial(_spelled, mark=mark or ".")
    text = "".join(
        "\t".join(map(spelled, [*row, *[None] * (width - len(row))])) + "\n" for row in rows
    )
    tables = _tables_in(Source(text), replace(options, delimiter="\t", decimal=mark or "."))
    for column in tables[0].columns if options.decimal != "." else []:
        if column.values is not None and (row := first_with_thousands(column.values)) is not None:
            column.fault = (
                f"it holds {column.values[row]:.3f} among whole numbers in the hundreds, so a mark "
                'of thousands may have been misread: correct such cells, or pass decimal="." if '
                "they are right"
            )
            column.values = None
    return to_channels(tables, options)


def _tables_in(source: Source, options: Options) -> list[Table]:
    if options.header_line is not None or options.time_axis == 1:
        return [sniff_table(source, options)]
    if source.text[:1].isspace():
        source = source.part(source.text.rfind("\n", 0, -len(source.text.lstrip())) + 1)
    for read in READERS:
        if tables := read(source, options):
            return tables
    return read_tables(source, options)


def _spelled(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return str(cell).replace(".", mark)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())


def sniff_table(source: Source, options: Options) -> Table:
    layout = find_layout(source, options)
    preamble, delimiter = source.text[: layout.first_row.start], layout.delimiter
    if options.time_axis == 1 or (options.time_axis is None and _time_runs_along(source, layout)):
        source = _transposed(source, layout)
        first = source.take(1, skip_blank=False)[0][0].split(ONE_COLUMN)
        line = 1 if _is_index(first, layout.header.names) else None
        options = replace(options, delimiter=ONE_COLUMN, header_line=line, blank_lines="gap")
        layout = find_layout(source, options)
    table = read_table(source, layout, options)
    if preamble:
        for label in LABELLERS:
            label(table.columns, preamble)
        describe_by_preamble(table, preamble, delimiter)
    return table


def _time_runs_along(source: Source, layout: Layout) -> bool:
    """Tell whether each line is a channel."""
    names = layout.header.names
    if layout.width == 1 or (names and not count_up(names[1:])):
        return False
    n_rows = source.count_line_ends(layout.first_row.start, len(source.text.rstrip())) + 1
    if names:  # pandas numbers the columns, be they channels or samples
        return layout.width > MOST_CHANNELS >= n_rows and layout.width >= 4 * n_rows
    is_wide = layout.width > max(n_rows, _FEW_COLUMNS) or (n_rows == 1 and layout.width > 2)
    return is_wide and find_time_axis((n_rows, layout.width)) == 1


def _is_index(column: list[str], names: list[str]) -> bool:
    """Tell a first column that numbers the rows, and so names the channels, from first samples."""
    if not names:  # the header is a row of times, with an empty cell above the index
        return len(column) > 2 and not column[0] and count_up(column[1:])
    return count_up(column) and (len(column) > 2 or not names[0] or count_up(names[1:]))


def _transposed(source: Source, layout: Layout) -> Source:
    pieces = source.part(layout.first_row.start).pieces()
    lines = (line for piece, _ in pieces for line in piece.decode().split("\n"))
    rows = [split(line, layout.delimiter) for line in lines if not is_comment(line)]
    columns = zip_longest(*filter(any, rows), fillvalue="")
    return Source("".join(ONE_COLUMN.join(cells) + "\n" for cells in columns))


def read_tables(source: Source, options: Options) -> list[Table]:
    """Return the tables of a text, the recording first."""
    headings = _later_headings(source.text)
    refusal = None
    if headings:
        try:
            if tables := _read_sections(source, headings, options):
                return tables
        except ReadError as error:
            refusal = error
    try:
        table = sniff_table(source, options)
    except ReadError as error:
        raise refusal or error from None
    if refusal and any(column.fault for column in table.columns):
        raise refusal
    return [table]


def _later_headings(text: str) -> list[_Heading]:
    """Return the headings that stand below rows of numbers."""
    # Most files have no letter below their first line, which is quick to see.
    if not text[text.find("\n") + 1 :].encode().translate(None, _IN_NUMBERS):
        return []
    headings = [_Heading(0, 0, [])]
    for match in islice(_LINE_OF_WORDS.finditer("\n" + text), _MOST_LINES_OF_WORDS):
        start, end, last = match.start(), match.end() - 1, headings[-1]
        if _count_rows(text, last.end, start, 2) == 2:
            headings.append(_Heading(start, end, [match[0][1:]]))
        elif len(last.lines) < _LONGEST_HEADER:
            last.lines.append(match[0][1:])
            headings[-1] = last._replace(end=end)
        else:
            break  # these are rows that start with a label
    first, *later = headings
    later = [heading for heading in later if not all(map(_NUMBER_CELL.search, heading.lines))]
    if later and not _count_rows(text, later[-1].end, len(text), 1):
        # Words at the end are rows with a label, unless they stand apart under a title.
        start, _, lines = later[-1]
        is_apart = _follows_blank_line(text, start) and not _NUMBER_CELL.search(lines[0])
        if not is_apart or not re.search(r"\d", "".join(lines)):
            later.pop()
    # A few rows above a longer table are part of its preamble.
    while later:
        n_rows = _count_rows(text, first.end, later[0].start, _FEW_ROWS)
        n_next = text.count("\n", later[0].end, later[0].end + 10_000) + len(later[0].lines) - 2
        if n_rows == _FEW_ROWS or n_rows > n_next or first.lines[-1:] == later[0].lines[-1:]:
            break
        first = later.pop(0)
    return later


def _count_rows(text: str, start: int, end: int, most: int) -> int:
    lines = (match[0] for match in re.compile(r".+").finditer(text, start, end))
    rows = (line for line in lines if re.search(r"\d", line) and not is_comment(line))
    return len([*islice(rows, most)])


def _follows_blank_line(text: str, start: int) -> bool:
    line_before = text[text.rfind("\n", 0, max(start - 1, 0)) + 1 : start]
    return not line_before.strip(' \t\n,;"=*-')


def _read_sections(source: Source, headings: list[_Heading], options: Options) -> list[Table]:
    """Return the tables, or none if a heading is more likely a spoilt row."""
    parts = source.cut([0, *(heading.start for heading in headings)])
    tables = [sniff_table(part, options) for part in parts[:-1]]
    is_footer = not _count_rows(source.text, headings[-1].end, len(source.text), 1)
    with suppress(*[ReadError] * is_footer):
        tables.append(sniff_table(parts[-1], options))
    for (above, below), heading in zip(pairwise(tables), headings, strict=False):
        is_named = any(column.name for column in below.columns)
        is_apart = _follows_blank_line(source.text, heading.start)
        if above.is_continued_by(below):
            title = re.escape(re.sub(r"\d+", "0", heading.lines[-1]))
            opening = re.sub(r"\d+", "0", parts[0].head[:5000])
            is_heading = is_named or bool(re.search(rf"(?m)^{title}$", opening))
        else:
            is_other_width = len(above.columns) != len(below.columns)
            is_heading = (is_apart + is_named + is_other_width) >= 2
        if not is_heading:
            return []
    tables = join_blocks(tables)
    main = max(tables, key=lambda table: table.n_rows)
    others = [table for table in tables if table is not main]
    for table in others:
        is_alike = (
            table.first_line > main.first_line and len(table.columns) == len(main.columns) == 1
        )
        if is_alike or table.n_rows >= max(20, main.n_rows / 4):
            options.warn(
                f"it holds several tables. That from line {main.first_line} is read, and that from "
                f"line {table.first_line} left out, unless channels=NAME chooses its columns."
            )
            break
    return [main, *others]
