"""Split the rows of a text table into columns, a piece of the file at a time."""

import io
import re
from collections import defaultdict
from contextlib import suppress

import numpy as np
import pandas as pd

from ..._columns.stamps import iso_dates
from ..._utils.types import Integers
from .._limits import BYTES_PER_VALUE, check_growth
from .._recording import ReadError
from .cells import COMMENT, MISSING, SPACES, kind_of, split, without_remarks
from .layout import Layout
from .numbers import by_kernel, by_numpy
from .shape import width_of_values
from .source import Source

# From 3.1, pandas always parses floats exactly and warns of this option.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_FEWEST_PIECES_FOR_KERNEL = 3


class Rows:
    """The cells of each column: floats, dates, or else text that is indexed by its line numbers."""

    def __init__(self, body: Source, layout: Layout, blank_lines: str | None) -> None:
        self.body, self.layout, self.blank_lines = body, layout, blank_lines
        self.decimal = "," if layout.decimal == "," and layout.delimiter != "," else "."
        self.n_lines = body.count_line_ends(0, len(body.text)) + 1
        self.columns: list[np.ndarray | pd.Series] = []
        if mixed := self._read(as_text=set()):
            self._read(as_text=mixed)

    def line_number(self, row: int) -> int:
        return int(np.delete(np.arange(self.n_lines), self.skipped)[row]) + self.body.first_line

    def _read(self, as_text: set[int]) -> set[int]:
        """Return the columns whose type differs between pieces, which must be read as text."""
        layout, self.columns = self.layout, []
        parse = by_kernel if len(self.body.stored) >= _FEWEST_PIECES_FOR_KERNEL else by_numpy
        arrays: dict[int, np.ndarray] = {}
        texts: dict[int, list[pd.Series]] = defaultdict(list)
        mixed: set[int] = set()
        self.skipped: list[int] = []
        n_rows = 0
        for piece, n_lines in self.body.pieces():
            shape = layout.width, n_lines
            check_growth([BYTES_PER_VALUE * layout.width * n_lines], len(piece))  # of short rows
            plain = None if as_text else parse(piece, shape, layout.delimiter, self.decimal)
            n_before = n_rows + len(self.skipped)
            columns = self._by_pandas(piece, n_before, n_lines, as_text) if plain is None else plain
            for i, cells in enumerate(columns):
                if not isinstance(cells, np.ndarray):
                    texts[i].append(cells)
                    continue
                if i not in arrays:
                    arrays[i] = np.empty(self.n_lines, cells.dtype)
                if arrays[i].dtype == cells.dtype:
                    arrays[i][n_rows : n_rows + len(cells)] = cells
                else:
                    mixed.add(i)
            n_rows += len(columns[0])
        if mixed or arrays.keys() & texts.keys():
            return mixed | texts.keys()
        self.columns = [
            pd.concat(texts[i]) if i in texts else arrays[i][:n_rows] for i in range(layout.width)
        ]
        return set()

    def _by_pandas(
        self, piece: bytes, n_before: int, n_lines: int, as_text: set[int]
    ) -> list[np.ndarray | pd.Series]:
        first_line = self.body.first_line + n_before
        piece, skipped = _rows_only(piece, first_line, n_lines, self.layout, self.blank_lines)
        self.skipped += [n_before + row for row in skipped]
        lines = np.delete(np.arange(n_lines), skipped) + first_line
        frame = None
        with suppress(ReadError):
            frame = _frame(piece, lines, self.layout, self.decimal, as_text)
        if frame is None:
            piece = _without_remarks(piece, self.layout)
            frame = _frame(piece, lines, self.layout, self.decimal, as_text)
        return [cells if i in as_text else _compact(cells) for i, cells in frame.items()]


def _compact(cells: pd.Series) -> np.ndarray | pd.Series:
    """Return numbers and dates as arrays. As text, dates take several times the memory."""
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(np.float64)
    dates = iso_dates(cells) if len(cells) else None
    return cells if dates is None else dates


def _rows_only(
    body: bytes, first_line: int, n_lines: int, layout: Layout, blank_lines: str | None
) -> tuple[bytes, list[int]]:
    """Drop comments and blank lines. Return the rest, and the positions of the dropped lines."""
    space = "[ ]" if layout.delimiter == "\t" and layout.width > 1 else "[ \t]"
    skipped = re.compile(rf"\n{space}*(?:({COMMENT}).*)?(?=\n)".encode())
    comments: list[int] = []
    blanks: list[int] = []
    row = position = 0
    for match in skipped.finditer(body):
        row += body.count(b"\n", position, match.start() + 1)
        position = match.start() + 1
        (comments if match[1] else blanks).append(row)

    if blanks and layout.width == 1 and blank_lines != "skip":
        is_double_spaced = len(blanks) > 1 and blanks == list(range(1, n_lines, 2))
        if blank_lines == "gap":
            skipped, blanks = re.compile(rf"\n{space}*{COMMENT}.*".encode()), []
        elif not is_double_spaced:
            raise ReadError(
                f"line {first_line + blanks[0]} is blank, which in a single column may be a "
                'missing sample: pass blank_lines="gap" if so, or blank_lines="skip" if not'
            )
    return (skipped.sub(b"", body) if comments or blanks else body), sorted(comments + blanks)


def _without_remarks(body: bytes, layout: Layout) -> bytes:
    """Cut off the comments whose own delimiters make a row too long."""
    delimiter, width = layout.delimiter, layout.width
    lines = body.decode().split("\n")
    for i, line in enumerate(lines):
        cells = line.split(None if delimiter == SPACES else delimiter, width + 1)
        if len(cells) > width and '"' not in delimiter.join(cells[:width]):
            lines[i] = delimiter.join(
                cells[: len(without_remarks([*map(str.strip, cells)], width))]
            )
    return "\n".join(lines).encode()


def _frame(
    body: bytes, numbers: Integers, layout: Layout, decimal: str, as_text: set[int]
) -> pd.DataFrame:
    # One spare column shows the rows that are too long, which pandas might otherwise cut.
    spare = layout.width
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
            decimal=decimal,
            dtype=dict.fromkeys(as_text, str),
            header=None,
            names=range(spare + 1),
            na_values=list(MISSING),
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except pd.errors.ParserError as error:
        if row := re.search(r"fields in line (\d+)", str(error)):
            raise _uneven_row(numbers[int(row[1]) - 1], "more") from None
        frame = None
    if frame is None or len(frame) != len(numbers):
        raise ReadError("a quotation mark in the table is not closed on its line")
    if not isinstance(frame.index, pd.RangeIndex):
        raise _uneven_row(numbers[0], "more")
    frame.index = numbers

    extra = frame.pop(spare).dropna()
    if any(kind_of(str(cell).strip()) in ("number", "clock") for cell in extra.head(100)):
        raise _uneven_row(extra.index[0], "more")
    if layout.delimiter == SPACES and layout.width > 1:
        # Spaces leave no trace of an empty cell, so the cells after it would change columns.
        n_cells = width_of_values([*map(kind_of, split(layout.first_row.text, SPACES)[:spare])])
        suspects = np.flatnonzero(frame[n_cells - 1].isna())
        lines = body.split(b"\n") if len(suspects) else []
        for row_number in suspects:
            if len(lines[row_number].split()) < n_cells:
                raise _uneven_row(numbers[row_number], "fewer")
    return frame


def _uneven_row(line_number: int, comparison: str) -> ReadError:
    return ReadError(
        f"line {line_number} has {comparison} cells than the first row: correct it, or pass "
        "header_line=N if the names of the table stand on a later line N"
    )
