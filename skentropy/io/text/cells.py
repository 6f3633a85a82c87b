"""The cells of a line of text, and how their numbers are spelled."""

import csv
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice, pairwise
from typing import Literal

from ..._columns.names import is_unit
from ..._columns.table import is_stamp
from .._recording import ReadError

Kind = Literal["missing", "number", "quantity", "clock", "text"]  # a quantity: 812 ms

SPACES = " "  # as a delimiter: any run of spaces and tabs
ONE_COLUMN = "\x1f"  # as a delimiter: a character that no decoded text holds
MISSING = frozenset(
    ["", "-", "--", ".", "#N/A", "<NA>", "-nan", "NaN"]
    + [spell(word) for word in ("nan", "na", "n/a", "null", "none")
       for spell in (str.lower, str.upper, str.title)]
)  # fmt: skip
# A cell such as #N/A or #DIV/0! does not start a comment.
COMMENT = r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//)"
THOUSANDS = {".": ",' \xa0\u202f", ",": ".' \xa0\u202f"}  # by decimal mark
NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{THOUSANDS[mark]}][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?|(?i:inf|infinity))"
    )
    for mark in ".,"
}
UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?((?:[^\W\d]|[%°])[^\s,;|\"]*)")
_REMARK = re.compile(r"(?<=\d)\s*(#|//).*")
_DIGITS_AS_ONES = str.maketrans("023456789\0", "1111111110")
_OPEN_QUOTE = re.compile(r'(?:^|([,;|\t]) *)"(?:[^"]|"")*$')
_MOST_NOTES = 100_000  # so that a file full of stray quotes is still read in time
_LONGEST_NOTE = 50  # lines
_COMMENT_START = re.compile(rf"\s*{COMMENT}+")


def outlines(lines: list[str]) -> list[str]:
    """Return the lines with each digit as 1, so that few distinct ones are left to examine.

    A zero before a point or comma stays, since no group of thousands follows it.
    """
    text = "\n".join(lines).replace("0.", "\0.").replace("0,", "\0,")
    return text.translate(_DIGITS_AS_ONES).split("\n") if lines else []


def join_quoted_lines(text: str) -> str:
    """Put each quoted cell on one line. Empty comments keep the later lines' numbers."""
    if '"' not in text:
        return text
    lines = text.split("\n")
    unpaired = [*islice((i for i, line in enumerate(lines) if line.count('"') % 2), _MOST_NOTES)]
    for first, last in pairwise(unpaired):
        if last - first > _LONGEST_NOTE or not (opening := _OPEN_QUOTE.search(lines[first])):
            continue
        # A quotation mark that was left open must not swallow rows.
        mark, rest = opening[1] or "\n", lines[first + 1 : last + 1]
        n_before = lines[first].count(mark, 0, opening.start() + 1)
        quoted = (line.partition('"')[0].split(mark) for line in rest)
        if not any(
            len(c) > n_before and kind_of(c[0].strip()) in ("number", "clock") for c in quoted
        ):
            lines[first : last + 1] = [" ".join([lines[first], *rest]), *["#"] * len(rest)]
    return "\n".join(lines)


def is_comment(line: str) -> bool:
    return bool(_COMMENT_START.match(line))


def uncomment(line: str) -> str:
    return _COMMENT_START.sub("", line, count=1) if is_comment(line) else line


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without their quotes and padding."""
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:  # the csv module limits the length of a cell, and a line may hold a whole signal
        cells = line.split() if delimiter == SPACES else line.split(delimiter)
    if "#" in line or "//" in line:
        for i, cell in enumerate(cells):
            bare = _REMARK.sub("", cell) if " #" in cell or i == len(cells) - 1 else cell
            if bare != cell and kind_of(bare.strip()) == "number":
                cells[i:] = [bare]
                break
    return [cell.strip() for cell in cells] or [""]


def delimiter_in(line: str) -> str:
    """Return the delimiter of a line in a device's header."""
    return next((mark for mark in "\t;," if mark in line), SPACES)


def without_remarks(cells: list[str], width: int) -> list[str]:
    """Drop a comment that follows the `width` cells of a row, with any delimiters it holds."""
    kinds = [*map(kind_of, cells[width - 1 : width + 1])]
    return cells[:width] if "text" in kinds or kinds[1:] == ["quantity"] else cells


def kind_of(cell: str) -> Kind:
    return _kind_of_short(cell) if len(cell) < 50 else _kind_of(cell)  # a long one may be a line


def _kind_of(cell: str) -> Kind:
    if cell in MISSING:
        return "missing"
    if NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell):
        return "number"
    return "clock" if is_stamp(cell) else "quantity" if split_quantity(cell) else "text"


_kind_of_short = lru_cache(4096)(_kind_of)


def split_quantity(cell: str) -> tuple[str, str] | None:
    """Split "812 ms" into its number and its unit."""
    if cell[-1:].isdigit() and "/" not in cell:
        return None
    for mark in ".,":
        if (number := NUMBER[mark].match(cell)) and cell[number.end() :]:
            unit = cell[number.end() :].lstrip()
            if is_unit(unit) and unit[0] not in "([-":
                return number[0], unit
    return None


def to_number(cell: str) -> float | None:
    """Return the number that a cell of a header holds, with either decimal mark."""
    is_number = re.fullmatch(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", cell, re.ASCII)
    return float(cell.replace(",", ".")) if is_number else None


def evident_decimal(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, number in NUMBER.items() if number.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def decimal_or_thousands(line_number: int, cell: str) -> ReadError:
    """Return the error for a number such as 1,234."""
    mark, other = ",." if "," in cell else ".,"
    return ReadError(
        f'line {line_number} holds "{cell}": pass decimal="{mark}" if that is a fraction, or '
        f'decimal="{other}" if it is {cell.replace(mark, "")}'
    )
