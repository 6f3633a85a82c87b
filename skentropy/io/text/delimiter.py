"""Find what separates the cells of a text table."""

import re
from collections import Counter
from itertools import filterfalse, pairwise

from ..._columns.names import is_unit, names_intervals, names_marker
from .._recording import ReadError
from .cells import (
    ONE_COLUMN,
    SPACES,
    UNIT_AFTER_NUMBER,
    is_comment,
    kind_of,
    outlines,
    split,
    uncomment,
)

# The earlier a character stands here, the less likely it is to occur inside a cell.
_DELIMITERS = ["\t", ";", "|", ",", SPACES]
_DECLARED = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_ONE_NUMBER_OR_TWO = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?|[+-]?\d{1,3},\d{3}\.\d+")
_NO_TWO_INTEGERS = re.compile(r"-0,\d+|[+-]?(0|[1-9]\d*),(0\d+|\d+[eE].+)")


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
