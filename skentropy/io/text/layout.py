"""Find the table in a text: its delimiter, its names and its first row."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice

from .._recording import ReadError
from .cells import evident_decimal, is_comment, kind_of, outlines, split, without_remarks
from .delimiter import find_delimiter
from .header import (
    Header,
    find_header,
    holds_units,
    is_identifier,
    is_numbered_header,
    names_in,
    without_doubled_tabs,
)
from .shape import Shape
from .source import Line, Options, Source

# The table must start within the head. The tail shows what its rows look like.
_HEAD_LINES = 1000
_TAIL_LINES = 100
_SAMPLE_CHARACTERS = 200_000
_DIGIT = re.compile(r"\d")
_LINE = re.compile(r".*\n|.+")
_VALUES = {"number", "quantity"}


@dataclass
class Layout:
    delimiter: str
    decimal: str | None  # None if the sampled rows do not show it
    first_row: Line
    width: int
    header: Header


def find_layout(source: Source, options: Options) -> Layout:
    """Return the layout of the table. Options that are not None are taken as given."""
    header_line, n_characters = options.header_line, len(source.text)
    if header_line:
        above, source = source.take(min(header_line, n_characters + 1), skip_blank=False)
        names = above[-1]
        if not names.strip():
            raise ReadError(f"header_line={header_line} is blank, or past the end of the file")
    head, (tail, patterns) = _first_lines(source.text, _HEAD_LINES), _last_lines(source.text)
    counts = Counter(patterns)
    top = [names, *head] if header_line else head
    delimiter = options.delimiter or find_delimiter(top, tail, counts, options.decimal)

    cells = {line: split(line, delimiter) for line in counts if not is_comment(line)}
    rows = {line: row for line, row in cells.items() if _VALUES & {*map(kind_of, row)}}
    if not rows:
        raise ReadError("it holds no table of numbers")
    shape = Shape(delimiter, [*filter(rows.__contains__, patterns)])
    first = shape.first_row(head)
    if first is None:
        raise ReadError(
            "no table starts near the top: pass header_line=N, the line of the column names"
        )
    first += len(head) > first + 1 and is_identifier(head[first], head[first + 1])
    first_row, *next_rows = (split(line, delimiter) for line in head[first : first + 2])
    if next_rows and len(first_row) > len(next_rows[0]):
        first_row = without_remarks(first_row, max(shape.width, len(next_rows[0])))
    width = len(first_row)
    sample = head[first : first + _TAIL_LINES]
    lines = _numbered(source, first + 2)

    header = Header()
    if header_line:
        header.names = without_doubled_tabs(names_in(names, delimiter, width), shape, first_row)
        first = int(first > 0 and holds_units(split(head[0], delimiter)))
        header.units = split(head[0], delimiter) if first else []
    elif header_line is None:
        header = find_header(lines[:first], shape, first_row)
        if not header.names and is_numbered_header(lines[first], first_row, sample[1:], delimiter):
            header.names, first = first_row, first + 1
    decimal = options.decimal or evident_decimal(chain(*rows.values()))
    if not decimal and "," in "".join(sample):
        decimal = _decimal_of(sample, delimiter)
    start = lines[first]._replace(start=lines[first].start + n_characters - len(source.text))
    return Layout(delimiter, decimal, start, max(width, len(header.names)), header)


def bare_layout(source: Source, delimiter: str, decimal: str | None, header: Header) -> Layout:
    """Return the layout of rows that a device's header has already described."""
    head = _first_lines(source.text, _TAIL_LINES)
    if not head or not re.search(r"\d", source.text):
        raise ReadError("it holds a header, but no samples")
    width = max(len(header.names), *(len(split(line, delimiter)) for line in head[:2]))
    decimal = decimal or _decimal_of(head, delimiter)
    return Layout(delimiter, decimal, _numbered(source, 1)[0], width, header)


def _decimal_of(lines: list[str], delimiter: str) -> str | None:
    rows = (split(line, delimiter) for line in dict.fromkeys(outlines(lines)))
    return evident_decimal(chain.from_iterable(rows))


def _first_lines(text: str, n_lines: int) -> list[str]:
    """Return the first lines that are not blank, of which every other one may be."""
    lines = text.strip("\n").split("\n", 2 * n_lines)[: 2 * n_lines]
    may_be_blank = not all(lines) or " " in text or "\t" in text
    return ([*filter(str.strip, lines)] if may_be_blank else lines)[:n_lines]


def _numbered(source: Source, n_lines: int) -> list[Line]:
    """Return as many of the first lines that are not blank, with their places."""
    lines: list[Line] = []
    for number, match in enumerate(_LINE.finditer(source.text), start=source.first_line):
        if match[0].strip():
            lines.append(Line(number, match.start(), match[0].rstrip("\n")))
            if len(lines) == n_lines:
                break
    return lines


def _last_lines(text: str) -> tuple[list[str], list[str]]:
    """Return the last lines that hold a digit, and their outlines."""
    end = len(text)
    if not _DIGIT.search(text, end - 3):
        end = max(map(text.rfind, "0123456789")) + 1
        end += len(text[end:].partition("\n")[0])
    text = text[text.rfind("\n", 0, max(end - _SAMPLE_CHARACTERS, 0)) + 1 : end].rstrip("\n")
    lines = text.rsplit("\n", _TAIL_LINES)[-_TAIL_LINES:]
    patterns = outlines(lines)
    if all(map(_DIGIT.search, set(patterns))):
        return lines, patterns
    lines = [*islice(filter(_DIGIT.search, reversed(text.split("\n"))), _TAIL_LINES)][::-1]
    return lines, outlines(lines)
