"""Find the names, units and rates of the columns in the lines above a table."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest

from ...tables.names import is_unit, names_intervals, names_marker, names_time, split_unit
from .._recording import ReadError
from .cells import SPACES, is_comment, kind_of, split, split_quantity, to_number, uncomment
from .preamble import rate_of
from .shape import Shape, width_of_values
from .source import Line

_SETTING = re.compile(r"([^\W\d][^:=]*)[:=]\s*(\S.*)")


@dataclass
class Header:
    """Each list has an entry for the first few columns, or none."""

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    rates: list[float | None] = field(default_factory=list)
    aliases: list[str] = field(default_factory=list)


def find_header(above: list[Line], shape: Shape, first_row: list[str]) -> Header:
    """Return what the lines above the first row say of each column."""
    width = max((i + 1 for i, cell in enumerate(first_row) if cell), default=1)
    above = [line for line in above if re.search(r"\w", line.text)]
    # A comment names the columns, as numpy.savetxt has it, only if no other line does.
    lines = [line for line in above if not is_comment(line.text)][-6:] or above[-2:]
    lines = [line for line in lines if not re.match(r'"?sep=', line.text, re.IGNORECASE)]
    header = Header()
    while lines:
        cells = names_in(lines[-1].text, shape.delimiter, width)
        if len(lines) > 1 and any(rates := _rates_in(cells, width)):
            header.rates = rates  # the upper of two such rows is in hertz, and more precise
        elif not (_holds_settings(cells, width) or _is_placeholder(cells, shape)):
            break
        header.aliases = header.aliases or cells
        lines.pop()
    names, header.units = _find_names(lines[-2:], shape, first_row, width)
    header.names = names or (header.aliases if header.rates else [])
    return header


def qualified(names: list[str], groups: list[str]) -> list[str]:
    """Put before each name that occurs twice its group, which stands above its first column."""
    counts, group, result = Counter(names), "", []
    for name, above in zip_longest(names, groups[: len(names)]):
        group = above or group
        result.append(f"{group}: {name}" if name and group and counts[name] > 1 else name)
    return result


def _rates_in(cells: list[str], width: int) -> list[float | None]:
    """Read a row such as "2000 Hz, 1000 Hz" or "0.0005 s, 0.001 s"."""
    if len(cells) < width or not all(split_quantity(cell) for cell in cells if cell):
        return []
    # In a single column, "812 ms" is more likely a sample than a period.
    return [*map(rate_of, cells)] if width > 1 or cells[0].casefold().endswith("hz") else []


def _holds_settings(cells: list[str], width: int) -> bool:
    """Tell "fs:1000, gain:24" and "Rate:, 1000" from names such as "EMG:Biceps, EMG:Triceps"."""
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and filled[0].endswith((":", "=")) and not filled[1].endswith((":", "=")):
        return True
    pairs = [match for cell in filled if (match := _SETTING.fullmatch(cell))]
    if len(pairs) < max(2, len(filled) - 1):
        return False
    has_numbers = any(kind_of(pair[2]) != "text" for pair in pairs)
    return len(cells) < width or (has_numbers and len({pair[1] for pair in pairs}) == len(pairs))


def _is_placeholder(cells: list[str], shape: Shape) -> bool:
    """Tell the row of zeros that some programs write first, with a zero even for the time."""
    return "clock" in shape.kinds and {to_number(cell) for cell in cells if cell} == {0}


def _find_names(
    lines: list[Line], shape: Shape, first_row: list[str], width: int
) -> tuple[list[str], list[str]]:
    """Return the names and the units in up to two lines."""
    if not lines:
        return [], []
    line = lines[-1]
    names = names_in(line.text, shape.delimiter, width)
    upper = names_in(lines[0].text, shape.delimiter, width) if len(lines) == 2 else []
    if len(upper) >= width and holds_units(names) and not shape.fits_in_part(upper):
        return upper, names

    if is_comment(line.text):
        is_remark = width == 1 and " " in split_unit(names[0])[0]
        is_header = len(names) == width and not is_remark and not shape.fits_in_part(names)
        return (names if is_header else []), []
    if names[0].endswith("=") or (width == 1 and kind_of(names[0]) == "clock"):
        return [], []  # a setting, or a date
    if width == 1:
        if not _is_spoilt_value(names[0], first_row[0]):
            is_title = re.search(r"[:=]\s*\S", names[0]) and not names_intervals(names[0])
            return ([] if is_title else names), []
    elif len(names) == 1:
        if any(kind_of(word) == "text" for word in names[0].split()):
            return [], []  # a title
    elif len(names) >= width_of_values([*map(kind_of, first_row)]) and (
        not shape.fits_in_part(names) or (names_time(names[0]) and _count_up(names[1:]))
    ):
        return names, []
    raise ReadError(
        f"line {line.number} ({line.text[:60]!r}) is neither a row of numbers nor a name for "
        f"each of the {width} column(s): correct it, or pass header_line={line.number} if it "
        "holds the names, or header_line=0 to skip it and read without names"
    )


def _is_spoilt_value(cell: str, next_value: str) -> bool:
    """Tell "766 ms", "ca. 766" and "#DIV/0!" from the name of a column, such as "EMG 2"."""
    if re.fullmatch(r"#.*|\W*\d[\d\W]*[a-z]{0,3}|.*\s-?\d+[.,]\d\d+", cell):
        return True
    if remarked := re.match(r"(-?\d+(\.\d+)?)[\t;,]\s*[^\W\d]", cell):
        return bool(remarked[2]) or len(remarked[1]) == len(next_value)
    last_word = cell.rpartition(" ")[2]
    are_integers = len(last_word) > 2 and last_word.isdecimal() and next_value.isdecimal()
    return are_integers and int(next_value) / 1.5 < int(last_word) < int(next_value) * 1.5


def names_in(line: str, delimiter: str, width: int) -> list[str]:
    line = uncomment(line)
    if delimiter == SPACES or (delimiter == "\t" and "\t" not in line and width > 1):
        names = split(line, SPACES)
        # Names may hold spaces themselves: try wide gaps, then units that follow a name.
        for pattern in (r"\s{2,}|\t", r"\s+(?![\s(\[])"):
            if len(names) != width:
                names = re.split(pattern, line.strip())
        # Most rows lack the cell of a last column of comments.
        has_comments = len(names) == width + 1 > 2 and names_marker(names[-1])
        return names if len(names) == width or has_comments else [line.strip()]
    return [name.strip("'") for name in split(line, delimiter)]


def holds_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(map(is_unit, filled)) >= len(filled) > 0


def _count_up(cells: list[str]) -> bool:
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def is_numbered_header(line: Line, rows: list[list[str]]) -> bool:
    """Tell whether the first row is 0, 1, 2... because pandas named the columns so."""
    first, *rest = rows
    if len(rest) > 1 and not first[0] and _count_up(first[1:]) and rest[0][0] == "0":
        return True
    has_fractions = len(rest) >= 10 and all(re.search("[.,]", c) for row in rest for c in row if c)
    if has_fractions and _count_up(first) and first != ["1"]:
        raise ReadError(
            f"line {line.number} ({line.text[:60]!r}) may be samples or the numbers of the "
            f"columns: pass header_line=0 for samples, or header_line={line.number} for names"
        )
    return False
