"""Find the names, units and rates of the columns in the lines above a table."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import TypeVar

from ..._columns.names import (
    is_unit,
    names_counter,
    names_intervals,
    names_marker,
    names_time,
    split_unit,
)
from .._recording import ReadError
from .cells import SPACES, Kind, is_comment, kind_of, split, split_quantity, to_number, uncomment
from .preamble import is_list, names_rate, rate_of
from .source import Line

_SETTING = re.compile(r"([^\W\d][^:=]*)[:=]\s*(\S.*)")
_IDENTIFIER = re.compile(r'[\s"]*(0\d{3,}|\d{6,9})[\s",;]*')
_SENTENCE = re.compile(
    r"(?i)\w (is|are|was|were|ha[sd]) \w"
    r"|\b(recorded|exported|created|generated|saved|acquired|collected) (at|by|from|in|on|with)\b"
)
# These open a clause more often than a name.
_JOINING_WORD = re.compile(
    r"(and|but|or|so|then|with(out)?|while|which|whe(re|n)|after|before|during|using|at|by|for|from"
    r"|in|on|the|all|each|no|not|it|we|please) \w"
)
_FEWEST_WORDS_OF_REMARK = 6  # a name such as "EMG of the left biceps" has fewer
_WORDS_OF_SENTENCES = {"and", "at", "by", "for", "from", "is", "of", "the", "was", "with"}

_MOST_SETTINGS = 8  # lines that look like rows, and may yet stand above the names
_NONE: tuple[list[Kind], ...] = ([], ["missing"])
_Item = TypeVar("_Item")
_NO_VALUES = {"text", "quantity"}

_AXIS = re.compile(r"(?i)([xyz])\d*")


@dataclass
class Header:
    """Each list has an entry for the first few columns, or none."""

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    rates: list[float | None] = field(default_factory=list)
    aliases: list[str] = field(default_factory=list)


class Shape:
    """What the rows have in common: the number of their cells, and the usual kind of each."""

    def __init__(self, delimiter: str, lines: list[str]) -> None:
        self.delimiter = delimiter
        # A short table may share the sample with its preamble, so later rows weigh more.
        counts = Counter(lines[len(lines) // 2 :])
        rows = [([*map(kind_of, split(line, delimiter))], n) for line, n in counts.items()]
        # Comments make some rows longer.
        shortest = min(len(row) for row, _ in rows)
        if all(row[shortest] in _NO_VALUES for row, _ in rows if len(row) > shortest):
            rows = [(row[:shortest], n) for row, n in rows]
        self.width = _commonest(((len(row), n) for row, n in reversed(rows)), 0)
        self.kinds: list[Kind] = [
            _commonest(((row[i], n) for row, n in rows if row[i : i + 1] not in _NONE), "missing")
            for i in range(self.width)
        ]

    def _compare(self, cells: list[str], *values: Kind) -> list[bool]:
        """Tell for each cell in a column of such values whether it is one too."""
        pairs = zip(map(kind_of, cells), self.kinds, strict=False)
        return [a == b for a, b in pairs if a != "missing" and b in values]

    def fits(self, line: str) -> bool:
        cells = split(line, self.delimiter)
        if is_comment(line) or len(cells) < self.width - (self.kinds[-1] == "missing"):
            return False
        if agreement := self._compare(cells, "number", "clock") or self._compare(cells, "quantity"):
            return all(agreement)
        # A row may be all gaps, but dashes and bare delimiters are decoration.
        return any(cell.strip("-.") for cell in cells) and not _NO_VALUES & {*map(kind_of, cells)}

    def fits_in_part(self, cells: list[str]) -> bool:
        return any(self._compare(cells, "number", "clock", "quantity"))

    def first_row(self, lines: list[str]) -> int | None:
        """Return the position of the line with which the table starts."""
        fitting = (i for i, line in enumerate(lines) if self.fits(line))
        unsure: list[int] = []
        for i in islice(fitting, _MOST_SETTINGS):
            if not self._may_be_setting(split(lines[i], self.delimiter)):
                if not unsure:
                    return i
                names = (k for k in range(i, -1, -1) if self._holds_only_words(lines[k]))
                last_names = next(names, -1)
                return next((k for k in unsure if k > last_names), i)
            unsure.append(i)
        return unsure[0] if unsure else None

    def _may_be_setting(self, cells: list[str]) -> bool:
        """Tell "2000,,," and, above rows whose first cell is empty, "Samples,100,100"."""
        if self.kinds[0] == "missing" and kind_of(cells[0]) == "text":
            return True
        return sum(map(bool, cells)) == 1 < self.kinds.count("number")

    def _holds_only_words(self, line: str) -> bool:
        kinds = {*map(kind_of, split(line, self.delimiter))}
        return "text" in kinds and "number" not in kinds and not is_comment(line)


def find_header(above: list[Line], shape: Shape, first_row: list[str]) -> Header:
    """Return what the lines above the first row say of each column."""
    if not above:
        return Header()
    width = max((i + 1 for i, cell in enumerate(first_row) if cell), default=1)
    # Above times in seconds and their labels, a whole number is no row that lacks its label.
    is_beat_list = shape.kinds[1:] == ["text"] and not first_row[0].isdecimal()
    above = [
        line
        for line in above
        if re.search(r"\w", line.text)
        and not re.match(r'"?sep=', line.text, re.IGNORECASE)
        and not is_identifier(line.text, " ".join(first_row))
        and not (is_beat_list and line.text.strip().isdecimal())
    ]
    plain = [line for line in above if not is_comment(line.text)]
    header = _header_in(plain[-6:], shape, first_row, width)
    # A comment names the columns, as numpy.savetxt has it, only if no other line does.
    if not header.names and above and is_comment(above[-1].text):
        comments = [line for line in above[-2:] if is_comment(line.text)]
        header = _header_in(comments, shape, first_row, width)
    return header


def is_identifier(line: str, next_line: str) -> bool:
    """Tell the number of a subject or device, such as 00012345, from a first sample."""
    if not (digits := _IDENTIFIER.fullmatch(line)):
        return False
    # Padded samples, and large ones, are followed by their like.
    following = re.match(r'[\s"]*[-+]?(\d*)', next_line)
    is_alone = re.fullmatch(r'[\s"]*[-+]?\d+[\s",;]*', next_line) and not digits[1].startswith("0")
    return not is_alone and following is not None and len(following[1]) < len(digits[1]) - 2


def _header_in(lines: list[Line], shape: Shape, first_row: list[str], width: int) -> Header:
    header = Header()
    while lines:
        cells = names_in(lines[-1].text, shape.delimiter, width)
        is_setting = is_list(lines[-1].text) or _holds_settings(cells, width)
        if shape.delimiter == "," and _is_sentence(lines[-1].text):
            lines.pop()
            continue
        if len(lines) > 1 and any(rates := _rates_in(cells, width)):
            header.rates = rates  # the upper of two such rows is in hertz, and more precise
        elif not (is_setting or _is_placeholder(cells, shape)):
            break
        header.aliases = header.aliases or cells
        lines.pop()
    if len(lines) > 1:
        rows = [names_in(line.text, shape.delimiter, width) for line in lines[-2:]]
        units = rows.pop() if len(lines) > 2 and holds_units(rows[-1]) else []
        upper = split(_with_double_quotes(lines[-2 - bool(units)].text), shape.delimiter)
        if grouped := name_axes([name.strip("'") for name in upper], rows[-1]):
            return Header(grouped[0], units or grouped[1], header.rates, aliases=rows[-1])
    names, header.units = _find_names(lines[-2:], shape, first_row, width)
    header.names = names or (header.aliases if header.rates else [])
    # PhysioBank counts the samples in a column whose unit is their period.
    for i, (name, unit) in enumerate(zip_longest(names, header.units[: len(names)])):
        rate = rate_of(unit or split_unit(name)[1])
        if rate and (names_counter(name) or (i == 0 and unit and len({*header.units}) > 1)):
            header.rates = [rate] * width
            header.units[i : i + 1] = [""] * bool(unit)
    return header


def _with_double_quotes(line: str) -> str:
    return re.sub(r"(?<!\S)'([^'\"]*)'(?!\S)", r'"\1"', line)


def without_doubled_tabs(names: list[str], shape: Shape, first_row: list[str]) -> list[str]:
    """Match names and columns where tabs were doubled to align them, in either of the two."""
    places = [i for i, name in enumerate(names) if name]
    has_values = [kind != "missing" for kind in shape.kinds[: 2 * len(places) - 1]]
    if len(places) == len(names) > 2 and has_values == [True, False] * (len(names) - 1) + [True]:
        return [cell for name in names for cell in (name, "")][:-1]
    if not places or places[-1] < len(places):
        return names
    is_filled = zip_longest(map(bool, first_row), (kind != "missing" for kind in shape.kinds))
    width = max((i + 1 for i, either in enumerate(is_filled) if any(either)), default=1)
    has_notes = names_marker(names[places[-1]])  # most rows lack their cell
    n_names = len(places) - (has_notes and len(places) > width)
    is_tabbed = shape.delimiter == "\t"  # a spreadsheet may have saved the same with commas
    has_doubled_tab = places[-1] - places[0] >= len(places)
    is_shifted = is_tabbed and places[0] > 0 and places[-1] >= len(first_row) and not has_notes
    if places[n_names - 1] < width or not (has_doubled_tab or is_shifted):
        return names
    if n_names == width:
        return [names[i] for i in places]
    if is_tabbed and has_doubled_tab and places[n_names - 1] >= len(first_row):
        raise ReadError(
            f"its {n_names} names, with doubled tabs between them, do not fit its {width} columns: "
            "put one tab between names, or pass header_line=0 to read without them"
        )
    return names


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
    if len(filled) == 2 and names_rate(filled[0]) and kind_of(filled[1]) in ("number", "quantity"):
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
        aligned = without_doubled_tabs(upper, shape, first_row)
        if len(aligned) < len(upper) and len(names) > len(aligned):
            names = [unit for unit, name in zip(names, upper, strict=False) if name]
        return aligned, names
    if _is_remark(names, shape.delimiter, width):
        return [], []
    names = without_doubled_tabs(names, shape, first_row)

    if is_comment(line.text):
        while len(names) > width and not names[-1]:
            names.pop()
        is_remark = width == 1 and " " in split_unit(names[0])[0]
        is_header = len(names) == width and not is_remark and not shape.fits_in_part(names)
        return (names if is_header else []), []
    if names[0].endswith("=") or (width == 1 and kind_of(names[0]) == "clock"):
        return [], []  # a setting, or a date
    if width == 1:
        if not _is_mistyped_value(names[0], first_row[0]):
            is_title = re.search(r"[:=]\s*\S", names[0]) and not names_intervals(names[0])
            return ([] if is_title else names), []
    elif len(names) == 1:
        if any(kind_of(word) == "text" for word in names[0].split()):
            return [], []  # a title
    elif len(names) >= width_of_values([*map(kind_of, first_row)]) and (
        not shape.fits_in_part(names) or (names_time(names[0]) and count_up(names[1:]))
    ):
        return names, []
    raise ReadError(
        f"line {line.number} ({line.text[:60]!r}) is neither a row of numbers nor a name for "
        f"each of the {width} column(s): correct it, or pass header_line={line.number} if it "
        "holds the names, or header_line=0 to skip it and read without names"
    )


def _is_sentence(line: str) -> bool:
    """Tell a sentence with commas from a row of names, even of names such as "Angle of knee"."""
    cells = [cell.strip() for cell in uncomment(line).rstrip(", ").split(", ")]
    n_words = [len(cell.split()) for cell in cells]
    if len(cells) < 2 or max(n_words) < 3 or any(re.search(r",\D|[\])]$", c) for c in cells):
        return False  # no space follows a comma, or a name ends in its unit
    if len(cells[0].split()) < 3 and (names_time(cells[0]) or names_counter(cells[0])):
        return False
    # Names are built alike, as "before the task" and "after the task" are.
    words = [cell.split() for cell in cells]
    if len({w[0] for w in words if w}) == 1 or len({w[-1] for w in words if w}) == 1:
        return False
    is_joined = any(map(_JOINING_WORD.match, cells[1:])) or _SENTENCE.search(line)
    # Each name has its own capital, where a sentence has one.
    capitals = [cell[:1].isupper() for cell in cells]
    runs_on = capitals[0] and n_words[0] > 3 and not any(capitals[1:])
    is_long = max(n_words) > _FEWEST_WORDS_OF_REMARK and not (all(capitals) and min(n_words) > 3)
    return bool(is_joined or runs_on or is_long or re.search(r"\w{2}[.!?]$", cells[-1]))


def _is_remark(cells: list[str], delimiter: str, width: int) -> bool:
    """Tell a sentence, or a title that a spreadsheet has padded with empty cells."""
    words = split_unit(cells[0])[0].split()
    if delimiter == SPACES and (cells[0].endswith(":") or _WORDS_OF_SENTENCES & {*cells}):
        return True
    is_sentence = _SENTENCE.search(cells[0]) and not names_time(cells[0])
    if (is_sentence and len(words) > 2) or re.match(r"\w[\w ]*:=", cells[0]):
        return True
    if any(cells[1:]) or not any(kind_of(word) == "text" for word in words):
        return False
    if width > 1:
        return len(words) > 1 or bool(re.search("[:=]", cells[0]))
    is_name = names_intervals(cells[0]) or is_unit(split_unit(cells[0])[1])
    return len(words) >= _FEWEST_WORDS_OF_REMARK and not is_name


def _is_mistyped_value(cell: str, next_value: str) -> bool:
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
        names = split(_with_double_quotes(line), SPACES)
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
    is_period = len(filled) > 1 and rate_of(filled[0]) and any(map(is_unit, filled))
    return 2 * (sum(map(is_unit, filled)) + bool(is_period)) >= len(filled) > 0


def count_up(cells: list[str]) -> bool:
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def is_numbered_header(line: Line, first: list[str], below: list[str], delimiter: str) -> bool:
    """Tell whether the first row is 0, 1, 2... because pandas named the columns so."""
    if first[0] not in ("", "0", "1"):
        return False
    rest = [split(text, delimiter) for text in below]
    if len(rest) > 1 and not first[0] and count_up(first[1:]) and rest[0][0] == "0":
        return True
    has_fractions = len(rest) >= 10 and all(re.search("[.,]", c) for row in rest for c in row if c)
    if has_fractions and count_up(first) and first != ["1"]:
        raise ReadError(
            f"line {line.number} ({line.text[:60]!r}) may be samples or the numbers of the "
            f"columns: pass header_line=0 for samples, or header_line={line.number} for names"
        )
    return False


def _commonest(counted: Iterable[tuple[_Item, int]], default: _Item) -> _Item:
    totals: dict[_Item, int] = {}
    for item, count in counted:
        totals[item] = totals.get(item, 0) + count
    return max(totals, key=totals.__getitem__, default=default)


def width_of_values(kinds: Sequence[Kind]) -> int:
    """Count the cells of a row up to its last value."""
    return max(
        (i + 1 for i, kind in enumerate(kinds) if kind not in ("text", "missing")), default=1
    )


def name_axes(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]] | None:
    """Return names such as "Hip X", and units, for "Time, Hip, Toe" above "s, X, Y, X, Y"."""
    axes = [match[1] if (match := _AXIS.fullmatch(cell)) else "" for cell in lower]
    if len({*filter(None, axes)}) < 2:
        return None
    first_axis = next(filter(None, axes))
    if axes.count(first_axis) == 1 and not (names_time(upper[0]) or names_counter(upper[0])):
        return None  # a title above X, Y and Z
    if len(upper) < len(lower) and all(upper):  # spaces leave no trace of the empty cells
        starts = [i for i, axis in enumerate(axes) if axis in ("", first_axis)]
        if len(starts) != len(upper):
            return None
        upper = [upper[starts.index(i)] if i in starts else "" for i in range(len(lower))]
    names, units, group = [], [], ""
    for above, cell, axis in zip(upper + [""] * len(lower), lower, axes, strict=False):
        group = above if axis == first_axis else group
        if axis and (kind_of(group) != "text" or above not in ("", group)):
            return None
        is_named_above = not axis and above and (not cell or is_unit(cell))
        names.append(f"{group} {axis}" if axis else above if is_named_above else cell)
        units.append(cell if is_named_above else "")
    return names, units
