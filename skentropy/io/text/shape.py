"""What the rows of a table have in common."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TypeVar

from .cells import Kind, is_comment, kind_of, split

_MOST_SETTINGS = 8
_NONE: tuple[list[Kind], ...] = ([], ["missing"])
_Item = TypeVar("_Item")
_WORDS = {"text", "quantity"}


class Shape:
    """The number of cells in a row, and the usual kind of each."""

    def __init__(self, delimiter: str, lines: list[str]) -> None:
        self.delimiter = delimiter
        # A short table may share the sample with its preamble, so later rows weigh more.
        counts = Counter(lines[len(lines) // 2 :])
        rows = [([*map(kind_of, split(line, delimiter))], n) for line, n in counts.items()]
        # Comments make some rows longer.
        shortest = min(len(row) for row, _ in rows)
        if all(row[shortest] in _WORDS for row, _ in rows if len(row) > shortest):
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
        return any(cell.strip("-.") for cell in cells) and not _WORDS & {*map(kind_of, cells)}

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
