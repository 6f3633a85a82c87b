"""The text to read, and how the user asked for it to be read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._utils.issues import warn
from ...exceptions import ReadWarning

_HEAD_CHARACTERS = 100_000
_IS_DIGIT = np.isin(np.arange(256), list(b"0123456789"))
_MAY_PRECEDE_DIGIT = np.isin(np.arange(256), list(b' \t,;"+-.'))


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


class Source(NamedTuple):
    """A file's text, or whole lines of it."""

    text: str
    first_line: int = 1

    @property
    def head(self) -> str:
        """Enough of the start to recognise a device by."""
        return self.text[:_HEAD_CHARACTERS]

    def part(self, start: int, end: int | None = None) -> "Source":
        return Source(self.text[start:end], self.first_line + self.text.count("\n", 0, start))

    def cut(self, starts: list[int]) -> list["Source"]:
        """The parts from each of these rising positions to the next."""
        parts, line = [], self.first_line + self.text.count("\n", 0, starts[0])
        for start, end in zip(starts, [*starts[1:], None], strict=True):
            parts.append(Source(self.text[start:end], line))
            if end:
                line += self.text.count("\n", start, end)
        return parts

    def take(self, n_lines: int, skip_blank: bool = True) -> tuple[list[str], "Source"]:
        """The first lines, empty past the end, and what follows them."""
        pattern = r"(?m)^([^\S\n]*\S.*)\n?" if skip_blank else r"(.*)\n?"
        taken = [*islice(re.finditer(pattern, self.text), n_lines)]
        lines = [line[1] for line in taken] + [""] * (n_lines - len(taken))
        return lines, self.part(taken[-1].end() if taken else 0)


def find_odd_lines(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """Do as `finditer` for a line end and then a line that does not start with a number.

    Trying the pattern on those lines alone is several times quicker.
    """
    characters = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    line_ends = np.flatnonzero(characters == ord("\n"))
    is_odd = np.zeros(len(line_ends), bool)
    open_lines = np.arange(len(line_ends))
    for offset in range(1, 50):
        found = characters.take(line_ends[open_lines] + offset, mode="clip")
        is_odd[open_lines] = ~_IS_DIGIT[found]
        if not len(open_lines := open_lines[_MAY_PRECEDE_DIGIT[found]]):
            break
    if np.count_nonzero(is_odd) > len(is_odd) / 10:
        return pattern.finditer(text)
    return filter(None, (pattern.match(text, start) for start in line_ends[is_odd].tolist()))
