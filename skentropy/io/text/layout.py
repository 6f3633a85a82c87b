"""Find the table in a text: its delimiter, its names and its first row."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, filterfalse, islice, pairwise

from ..._columns.names import is_unit, names_intervals, names_marker
from .._recording import ReadError
from ..options import Options
from .cells import (
    ONE_COLUMN,
    SPACES,
    UNIT_AFTER_NUMBER,
    evident_decimal,
    is_comment,
    kind_of,
    outlines,
    split,
    uncomment,
    without_remarks,
)
from .header import (
    Header,
    Shape,
    find_header,
    holds_units,
    is_identifier,
    is_numbered_header,
    names_in,
    without_doubled_tabs,
)
from .source import Line, Source

# The table must start within the head. The tail shows what its rows look like.
_HEAD_LINES = 1000
_TAIL_LINES = 100
_SAMPLE_CHARACTERS = 200_000  # of the tail, as one line may hold a whole signal
_DIGIT = re.compile(r"\d")
_LINE = re.compile(r".*\n|.+")
_VALUES = {"number", "quantity"}

# The earlier a character stands here, the less likely it is to occur inside a cell.
_DELIMITERS = ["\t", ";", "|", ",", SPACES]
_DECLARED = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_ONE_NUMBER_OR_TWO = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?|[+-]?\d{1,3},\d{3}\.\d+")
_NO_TWO_INTEGERS = re.compile(r"-0,\d+|[+-]?(0|[1-9]\d*),(0\d+|\d+[eE].+)")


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


def find_delimiter(
    head: list[str], tail: list[str], counts: Counter[str], decimal: str | None
) -> str:
    """Return the delimiter, given the first and last lines. `counts` has the latter's outlines."""
    for line in head[:1]:
        if declared := _DECLARED.fullmatch(line):
            return declared[1]
    if all(is_comment(line) or _without_units(line) != line for line in tail[len(tail) // 2 :]):
        head, tail = ([*map(_without_units, lines)] for lines in (head, tail))
        counts = Counter(outlines(tail))
    rows = {line: n for line, n in counts.items() if not is_comment(line)}
    sample = "".join(head) + "".join(rows)
    marks = [mark for mark in _DELIMITERS[:-1] if mark in sample]
    scores = {
        mark: sum(n for line, n in rows.items() if _is_row(line, mark))
        for mark in marks + [SPACES] * (" " in sample or "\t" in marks)
    }
    n_single = sum(n for line, n in rows.items() if kind_of(split(line, ONE_COLUMN)[0]) == "number")
    best = max([n_single, *scores.values()])
    if not best:
        raise ReadError(
            "it holds no table of plain numbers (if an unusual character separates its cells, "
            'name it, as in delimiter=":")'
        )
    if 2 * n_single > best and "," in marks:
        with_comma = [line.strip() for line in head + tail if re.match(r" *[+-]?\d+,", line)]
        if with_comma and all(map(_ONE_NUMBER_OR_TWO.fullmatch, with_comma)):
            return ONE_COLUMN if decimal == "," else _comma_or_one_column(head, with_comma)
    # A mark must split most rows to count, since a few may hold it in a remark.
    likely = [mark for mark in scores if 2 * scores[mark] > best]
    if "\t" in likely and _tabs_only_align([*rows]):
        likely.remove("\t")
    if likely == [",", SPACES] and _commas_are_decimal(head, [*filterfalse(is_comment, tail)]):
        return SPACES
    if likely == [","]:
        _refuse_commas_in_both_roles([*filterfalse(is_comment, tail)])
    if likely:
        return likely[0]
    # Where all channels but the first end early, only the first lines show the delimiter.
    for mark in marks:
        cells = (split(line, mark) for line in head if mark in line)
        if sum({*map(kind_of, row)} == {"number"} for row in cells) > 1:
            return mark
    return _before_comments(head, marks) or ONE_COLUMN


def _without_units(line: str) -> str:
    # After a space, N is the label of a normal beat more often than it is newtons.
    return UNIT_AFTER_NUMBER.sub(lambda m: m[0] * (m[1] == "N" or not is_unit(m[1])), line)


def _before_comments(lines: list[str], marks: list[str]) -> str | None:
    """Return the delimiter between a single column and the comments on a few of its rows."""
    first = next((i for i, line in enumerate(lines) if kind_of(line.strip()) == "number"), 0)
    for mark in marks:
        names = split(lines[first - 1], mark) if first else []
        rows = (split(line, mark)[:2] for line in lines[first:] if mark in line)
        if (len(names) == 2 and names_marker(names[1]) and kind_of(names[0]) == "text") or any(
            [*map(kind_of, row)] == ["number", "text"] for row in rows
        ):
            return mark
    return None


def _is_row(line: str, delimiter: str) -> bool:
    cells = split(line, delimiter)
    if delimiter == SPACES and sum(kind_of(cell) == "text" for cell in cells) > len(cells) / 2:
        return False  # a sentence
    return len(cells) > 1 and any(kind_of(cell) == "number" for cell in cells)


def _tabs_only_align(rows: list[str]) -> bool:
    """Tell whether spaces separate numbers between the tabs."""
    cells = (cell for row in rows if _is_row(row, "\t") for cell in split(row, "\t"))
    return any(
        " " in cell and {*map(kind_of, cell.split())} == {"number"} and kind_of(cell) == "text"
        for cell in cells
    )


def _commas_are_decimal(head: list[str], rows: list[str]) -> bool:
    """Tell "0,5 1,25", which is two numbers, from "0, 5" and from "Trial 1,25" under a header."""
    words = [word for row in rows[len(rows) // 2 :] for word in row.split()]
    if any(kind_of(word) != "number" or word.endswith(",") for word in words if "," in word):
        return False
    has_header = any("," in line and not _is_row(line, ",") for line in head)
    return not (has_header and "text" in map(kind_of, words))


def _refuse_commas_in_both_roles(rows: list[str]) -> None:
    """Refuse lines such as 0,25,-1,047, in which every other comma is a decimal one."""
    number = r"-?(0|[1-9]\d*),\d+"
    if all(re.fullmatch(rf"{number}(,{number})+", row) for row in rows):
        for row in rows:
            if re.search(r",0\d", row):
                raise ReadError(
                    f'in "{row[:60]}", commas seem to mark decimals as well as columns: save it '
                    'with semicolons, or pass delimiter="," if these are whole numbers'
                )


def _comma_or_one_column(head: list[str], with_comma: list[str]) -> str:
    """Decide whether lines such as 0,766 hold one number or two."""
    if any(map(_NO_TWO_INTEGERS.fullmatch, with_comma)):
        return ONE_COLUMN
    first = next((i for i, line in enumerate(head) if kind_of(line.strip()) == "number"), 0)
    names = split(uncomment(head[first - 1]), ",") if first else []
    before_comma = [int(line.partition(",")[0]) for line in dict.fromkeys(with_comma)][:20]
    is_counted = len(before_comma) >= 8 and all(a < b for a, b in pairwise(before_comma))
    if is_counted or (len(names) == 2 and not is_unit(names[1])):
        return ","
    # One name stands above one column, unless it is a title above two columns of ADC counts.
    is_name = bool(names) and not re.search(r"\s\d|:", names[0])
    if is_name and (names_intervals(names[0]) or max(map(abs, before_comma)) < 100):
        return ONE_COLUMN
    raise ReadError(
        f'a line such as "{with_comma[0]}" may hold one number or two: pass decimal="," for a '
        'decimal comma, delimiter="," for two columns, or delimiter=";" and decimal="." for '
        "thousands"
    )
