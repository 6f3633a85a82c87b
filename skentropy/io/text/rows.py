"""From the rows of a text table to its columns, a piece of the file at a time.

pandas can parse any rows. NumPy and a kernel give the same sooner, for rows of nothing but numbers.
"""

import io
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from ..._columns.names import is_unit, names_marker
from ..._columns.table import Column, Table, clock_seconds, iso_dates, seconds_since_first
from ..._kernels.csv_numbers import parse_rows
from ..._utils.types import Floats, Integers
from .._recording import ReadError, Signal
from ..checks import BYTES_PER_VALUE, check_growth
from ..options import Options
from .cells import (
    COMMENT,
    MISSING,
    NUMBER,
    SPACES,
    THOUSANDS,
    decimal_or_thousands,
    evident_decimal,
    kind_of,
    split,
    split_quantity,
    without_remarks,
)
from .header import Header, width_of_values
from .layout import Layout, bare_layout
from .source import Source

_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|summe|gesamt", re.IGNORECASE)

# From 3.1, pandas always parses floats exactly and warns of this option.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_FEWEST_PIECES_FOR_KERNEL = 3  # shorter files are parsed before the kernel has loaded

# Below this size, starting pandas takes longer than NumPy's slower parsing.
_MOST_BYTES_FOR_NUMPY = 100_000

_REMARK = r"(?<=\d)\s*(#|//|[\t;,]\s*[^\W\d]).*"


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


def read_rows(source: Source, delimiter: str, header: Header, options: Options) -> Table:
    """Read a text that holds nothing but rows, given what its device says of them."""
    layout = bare_layout(source, options.delimiter or delimiter, options.decimal, header)
    return read_table(source, layout, options)


def read_table(source: Source, layout: Layout, options: Options) -> Table:
    end = _end_of_rows(source.text)
    if end == len(source.text):
        _refuse_cut_line(source.text, layout)
    rows = Rows(source.part(layout.first_row.start, end), layout, options.blank_lines)
    _refuse_summary_row(rows)
    columns: list[Column] = []
    header = layout.header
    names, units = dict(enumerate(header.names)), dict(enumerate(header.units))
    rates, aliases = dict(enumerate(header.rates)), dict(enumerate(header.aliases))
    for i, cells in enumerate(rows.columns):
        column = Column(names.get(i, ""), unit=units.get(i, ""), rate=rates.get(i))
        column.alias = aliases.get(i, "")
        try:
            if cells.dtype.kind == "M":
                first_cell = "".join(split(layout.first_row.text, layout.delimiter)[i : i + 1])
                column.set_clock(*seconds_since_first(np.asarray(cells)), first_cell)
            elif isinstance(cells, np.ndarray):
                check_numbers(cells, rows.line_number, options.decimal, layout.decimal)
                column.values = cells
            else:
                fill(column, cells, options.decimal, layout.decimal)
                if columns and column.values is None and not columns[-1].unit:
                    columns[-1].unit = repeated_unit(cells)
        except ReadError as error:
            column.fault = str(error)
        columns.append(column)
    # A delimiter at the end of each line makes no column.
    while len(columns) > 1 and not columns[-1].name and _is_empty(columns[-1]):
        columns.pop()
    return Table(columns, layout.first_row.number)


def _is_empty(column: Column) -> bool:
    return column.values is not None and bool(np.isnan(column.values).all())


def _end_of_rows(text: str) -> int:
    """Return where the last line with a number ends. What follows is a footer, or padding."""
    end = len(text)
    while end > 0:
        start = text.rfind("\n", 0, end) + 1
        if re.search(r"\d|\binf", text[start:end]) and not re.match(COMMENT, text[start:end]):
            break
        end = start - 1
    return end


def _refuse_cut_line(text: str, layout: Layout) -> None:
    """Refuse a last line that lacks both its line end and part of what the others have."""
    lines = text[max(layout.first_row.start, len(text) - 20_000) :].rsplit("\n", 30)[1:]
    rows = [split(line, layout.delimiter) for line in lines if line.strip()]
    if len(rows) < 2:
        return
    *others, last = rows
    lengths = {len(row[-1].lstrip("-")) for row in others}
    usual = kind_of(others[-1][-1])
    is_fixed = len(lengths) == 1 and len(others) >= {"number": 20, "clock": 5}.get(usual, np.inf)
    is_shorter = is_fixed and 0 < len(last[-1].lstrip("-")) < min(lengths)
    is_unfinished = usual == "number" and re.fullmatch(r"\+|[-+\d.,]+[eE][-+]?", last[-1])
    if len(last) < min(map(len, others[-3:])) or is_shorter or is_unfinished:
        raise ReadError(
            f"the last line ({lines[-1][:60]!r}) seems cut short: pass truncated=True to read the "
            "rest, or add a line end if it is whole"
        )


def _refuse_summary_row(rows: Rows) -> None:
    for cells in rows.columns:
        for number, cell in () if isinstance(cells, np.ndarray) else cells.tail(3).items():
            is_label = isinstance(cell, str) and _SUMMARY.fullmatch(cell.strip(" :"))
            if is_label and (cells == cell).sum() == 1:
                raise ReadError(
                    f"line {number} ({cell!r}) sums up the table, and is not a sample: delete it"
                )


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


def by_numpy(rows: bytes, shape: tuple[int, int], delimiter: str, decimal: str) -> Floats | None:
    """Return the columns of a short table. `shape` counts its columns and rows."""
    allowed = f"0123456789+-eE \n{decimal}{delimiter}".encode()
    if len(rows) > _MOST_BYTES_FOR_NUMPY or rows.translate(None, allowed) or not rows.strip():
        return None
    lines = rows.decode().replace(decimal, ".").split("\n")
    with suppress(ValueError):
        if shape[0] == 1 and len(lines) - (not lines[-1]) == shape[1]:  # loadtxt is slow to start
            return np.fromiter(map(float, lines), np.float64, shape[1])[None]
    with suppress(ValueError):
        mark = None if delimiter == SPACES else delimiter
        columns = np.loadtxt(lines, delimiter=mark, comments=None, ndmin=2, unpack=True)
        return columns if columns.shape == shape else None
    return None


def by_kernel(rows: bytes, shape: tuple[int, int], delimiter: str, decimal: str) -> Floats | None:
    """Do the same for a table so long that it pays to load, or even to compile, a kernel."""
    text, columns = np.frombuffer(rows + b"\n", np.uint8), np.empty(shape)
    is_read = parse_rows(text, ord(delimiter), ord(decimal), columns)
    return columns if is_read else None


def fill(column: Column, cells: pd.Series, given: str | None, seen: str | None) -> None:
    """Put the numbers or the clock times of `cells` into `column`. Text leaves it unfilled."""
    filled = cells.dropna()
    sample = filled.iloc[:: len(filled) // 500 + 1].astype(str).str.strip().tolist()
    kinds = Counter(map(kind_of, sample))
    if kinds["text"] and _holds_comments(column.name, cells, filled, kinds["text"] / len(sample)):
        column.labels = cells.array
    elif kinds["clock"] > max(kinds["number"], kinds["text"]):
        for number, cell in filled.tail(3).items():
            if kind_of(cell.strip()) == "text":
                raise ReadError(f"line {number} holds {cell[:40]!r} for a time: delete the line")
        column.set_clock(*clock_seconds(cells), sample[0])
    elif kinds["quantity"] > kinds["number"] + kinds["text"]:
        unit = Counter(q[1] for q in map(split_quantity, sample) if q).most_common(1)[0][0]
        texts = filled.to_numpy(object)
        if np.count_nonzero(texts[1:] != texts[:-1]) >= len(texts) // 4:  # else labels, as "10 s"
            bare = filled.str.strip().str.removesuffix(unit)
            column.values = _numbers(bare, given, seen).reindex(cells.index).to_numpy(np.float64)
            column.unit = unit
    elif kinds["number"] >= kinds["text"] + kinds["quantity"]:
        column.values = _numbers(filled, given, seen).reindex(cells.index).to_numpy(np.float64)
    else:
        column.labels = cells.array  # as they are, for few are ever looked at


def check_numbers(
    values: Signal, line_number: Callable[[int], int], given: str | None, seen: str | None
) -> None:
    """Refuse numbers that were parsed, but hardly mean what they seem to."""
    if not given and (row := first_with_thousands(values)) is not None:
        raise decimal_or_thousands(line_number(row), f"{values[row]:.3f}".replace(".", seen or "."))
    # Some wristbands write the Unix time, the rate, and only then the samples.
    if len(values) > 2 and 1e9 < values[0] < 1e10 and not (np.abs(values[1:]) > 1e6).any():
        raise ReadError(
            f"line {line_number(0)} holds a time stamp, not a sample: pass header_line=N, the "
            "last line above the samples"
        )


def repeated_unit(cells: pd.Series) -> str:
    """Return the unit that a column holds in every row, for the column before it."""
    unit = cells.iloc[0]
    is_repeated = isinstance(unit, str) and is_unit(unit) and (cells.iloc[:1000] == unit).all()
    return unit if is_repeated and unit != "N" else ""


def _holds_comments(name: str, cells: pd.Series, filled: pd.Series, share_of_text: float) -> bool:
    """Tell remarks, some of which may be numbers, from a channel with a spoilt value."""
    is_scattered = 2 * len(filled) < cells.index.get_loc(filled.index[-1]) + 1
    return is_scattered and (share_of_text > 0.1 or names_marker(name))


def _numbers(cells: pd.Series, given: str | None, seen: str | None) -> pd.Series:
    """Convert the cells that pandas left as text: thousands, quoted commas, padded gaps."""
    cells = cells.astype(str).astype(object).str.strip()
    cells = cells[~cells.isin(MISSING)]
    mark = given or evident_decimal(cells) or seen
    if not mark:
        for number, cell in cells[cells.str.contains(",")].items():
            if kind_of(cell) == "number":
                raise decimal_or_thousands(number, cell)
    mark = mark or "."
    odd = cells[~cells.str.fullmatch(NUMBER[mark]).astype(bool)]
    bare = odd.str.replace(_REMARK, "", regex=True)
    for number, cell in odd[~bare.str.fullmatch(NUMBER[mark]).astype(bool)].items():
        raise ReadError(
            f"line {number} holds {cell[:40]!r} among numbers: correct it, write NaN for a gap, "
            f"or pass header_line={number} if the table only starts there"
        )
    cells.loc[bare.index] = bare
    plain = str.maketrans(mark, ".", THOUSANDS[mark])
    return cells.map(lambda cell: float(cell.translate(plain)))


def first_with_thousands(values: Signal) -> int | None:
    """Find the 1.012 in a column such as 987, 1.012, 995, whose point hardly marks decimals."""
    if any(value % 1 > 0 and not 1 < abs(value) < 100 for value in values[:8].tolist()):
        return None  # most columns show it at once
    is_fraction = values > np.floor(values)
    fractions = np.abs(values[is_fraction])
    if not len(fractions) or not 1 < fractions.min() <= fractions.max() < 100:
        return None
    if not np.array_equal(fractions, fractions.round(3)):
        return None
    wholes = np.abs(values[values == np.floor(values)])
    is_suspect = len(wholes) and 100 <= np.median(wholes) <= wholes.max() < 1000
    return int(is_fraction.argmax()) if is_suspect else None
