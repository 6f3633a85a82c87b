"""A text with several tables: blocks of one recording, or tables of something else."""

import re
from contextlib import suppress
from itertools import islice, pairwise
from typing import NamedTuple

from ..._columns.table import Table, join_blocks
from .._recording import ReadError
from .cells import is_comment
from .sniff import sniff_table
from .source import Options, Source

_WORDS = re.compile(r"""\n[ \t"',;|\[(<*=-]*(?!(?i:nan?|n/a|null|none|inf)\b)[^\W\d].*""")
_NUMBER_CELL = re.compile(r"""(?:^|[,;|\t])[ "]*[-+]?\.?\d[\d.,:eE+-]*[ "]*(?:[,;|\t]|$)""")
_IN_NUMBERS = b"0123456789+-.,;eE \t\n"
_MOST_LINES_OF_WORDS = 3000
_LONGEST_HEADER = 300
_FEW_ROWS = 8


class _Heading(NamedTuple):
    """Lines that start with a word, and the few others between them."""

    start: int
    end: int
    lines: list[str]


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
    for match in islice(_WORDS.finditer("\n" + text), _MOST_LINES_OF_WORDS):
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
