"""The text to read, and how the user asked for it to be read."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..._utils.issues import warn
from ...exceptions import ReadWarning

_HEAD_CHARACTERS = 100_000


@dataclass(frozen=True)
class Options:
    """Those of `read_recording`, and the file's name for warnings."""

    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    blank_lines: str | None = None
    time_axis: int | None = None
    sampling_rate: float | None = None
    beat_times: bool = False
    file_name: str = ""

    def warn(self, message: str) -> None:
        warn(f"{self.file_name}: {message}" if self.file_name else message, ReadWarning)


class Line(NamedTuple):
    number: int  # from 1, as in an editor
    start: int
    text: str


class StoredRows(NamedTuple):
    """Rows from the middle of a long table, which stay in the file until they are parsed."""

    position: int  # in the text, from which they are missing
    n_lines: int
    read: Callable[[], bytes]  # without the last line end


class Source(NamedTuple):
    """A file's text, or whole lines of it."""

    text: str
    first_line: int = 1
    stored: tuple[StoredRows, ...] = ()

    @property
    def head(self) -> str:
        """Enough of the start to recognise a device by."""
        return self.text[:_HEAD_CHARACTERS]

    def count_line_ends(self, start: int, end: int) -> int:
        count = self.text.count("\n", start, end)
        for rows in self.stored:
            count += rows.n_lines * (start < rows.position <= end)
        return count

    def part(self, start: int, end: int | None = None) -> "Source":
        end = len(self.text) if end is None else end
        return self._part(start, end, self.first_line + self.count_line_ends(0, start))

    def cut(self, starts: list[int]) -> list["Source"]:
        """The parts from each of these rising positions to the next."""
        parts, line = [], self.first_line + self.count_line_ends(0, starts[0])
        for start, end in zip(starts, [*starts[1:], len(self.text)], strict=True):
            parts.append(self._part(start, end, line))
            line += self.count_line_ends(start, end)
        return parts

    def _part(self, start: int, end: int, first_line: int) -> "Source":
        inside = (rows for rows in self.stored if start < rows.position <= end)
        moved = tuple(rows._replace(position=rows.position - start) for rows in inside)
        return Source(self.text[start:end], first_line, moved)

    def take(self, n_lines: int, skip_blank: bool = True) -> tuple[list[str], "Source"]:
        """The first lines, empty past the end, and what follows them."""
        pattern = r"(?m)^([^\S\n]*\S.*)\n?" if skip_blank else r"(.*)\n?"
        taken = [*islice(re.finditer(pattern, self.text), n_lines)]
        lines = [line[1] for line in taken] + [""] * (n_lines - len(taken))
        return lines, self.part(taken[-1].end() if taken else 0)

    def pieces(self) -> Iterator[tuple[bytes, int]]:
        """All lines, stored ones too: each piece without its last line end, and its length."""
        start = 0
        for rows in self.stored:
            if rows.position > start:
                yield _piece(self.text[start : rows.position - 1])
            yield rows.read(), rows.n_lines
            start = rows.position
        yield _piece(self.text[start:])


def _piece(lines: str) -> tuple[bytes, int]:
    return lines.encode(), lines.count("\n") + 1
