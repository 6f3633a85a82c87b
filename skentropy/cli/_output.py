"""Writing results: whole or not at all, and never over an input."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.extras import require
from .._utils.files import replacing
from ..extract.rows import Columns

Write = Callable[[Columns], None]

_VALUES_AT_ONCE = 1 << 20
_ROW_GROUP_FILES = 256
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}+"
# What a spreadsheet would run as a formula, or turn into a number, date, time or truth value.
_NOT_READ_AS_TEXT = re.compile(
    rf"\s*[=+\-@'\t\r＝＋－＠].*|\s*(true|false|#[a-z/0!?]+)\s*"  # noqa: RUF001
    rf"|(?=.*\d)([\W\d]|(?<=\d)[et](?=[-+\d])|{_MONTH}|(?<![a-z])[ap]m)+",
    re.IGNORECASE | re.DOTALL,
)


def check_destination(output: Path, inputs: Iterable[Path]) -> None:
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist.")
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Give the output a file name.")
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise ValueError(f"{output} is one of the inputs. Choose another output.")


@contextmanager
def table_writer(output: Path | None) -> Iterator[Write]:
    """A function that appends rows to the output, or to standard output.

    The first rows give the table its columns.
    """
    if output is None:
        yield _CsvWriter(_print)
        return
    with replacing(output) as partial:
        if output.suffix.lower() == ".parquet":
            with closing(_ParquetWriter(partial)) as write:
                yield write
        else:
            with partial.open("w", encoding="utf-8", newline="") as file:
                yield _CsvWriter(file.write)


def as_text(name: str) -> str:
    """A name that a spreadsheet leaves as text: with an apostrophe before it, if need be."""
    return f"'{name}" if _NOT_READ_AS_TEXT.fullmatch(name) else name


def _print(text: str) -> None:
    """A pipe or file gets UTF-8, whatever the code page. A terminal gets what it can show."""
    if not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(text)
        return
    encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode(encoding, "backslashreplace"))
    sys.stdout.buffer.flush()


class _CsvWriter:
    def __init__(self, put: Callable[[str], Any]) -> None:
        self._put, self._has_header = put, False

    def __call__(self, columns: Columns) -> None:
        if not self._has_header:
            self._write([np.array([name], object) for name in columns])
            self._has_header = True
        at_once = max(_VALUES_AT_ONCE // len(columns), 1)
        for start in range(0, len(columns["window"]), at_once):
            self._write([column[start : start + at_once] for column in columns.values()])

    def _write(self, columns: list[NDArray[Any]]) -> None:
        cells, is_plain = [], True
        for column in columns:
            values = column.tolist()
            if column.dtype.kind == "O":
                texts = {name: as_text(str(name)) for name in set(values)}
                # Unquoted, a `;` or tab in a name would start a new cell in some spreadsheets.
                is_plain &= not re.search(r"[;\t\r]", "".join(texts.values()))
                values = [texts[name] for name in values]
            elif np.isnan(column).any():
                values = np.where(np.isnan(column), "", column.astype(object)).tolist()
            cells.append(values)
        text = io.StringIO()
        quoting: Any = csv.QUOTE_MINIMAL if is_plain else csv.QUOTE_NONNUMERIC
        csv.writer(text, lineterminator="\n", quoting=quoting).writerows(zip(*cells, strict=True))
        self._put(text.getvalue())


class _ParquetWriter:
    def __init__(self, path: Path) -> None:
        self._arrow, self._parquet = require("pyarrow", "io"), require("pyarrow.parquet", "io")
        self._path, self._waiting = path, list[Any]()
        self._file: Any = None

    def __call__(self, columns: Columns) -> None:
        arrays = {
            name: self._arrow.array(
                column, self._arrow.string() if column.dtype.kind == "O" else None, from_pandas=True
            )
            for name, column in columns.items()
        }
        table = self._arrow.table(arrays)
        self._file = self._file or self._parquet.ParquetWriter(self._path, table.schema)
        self._waiting.append(table)
        n_values = sum(map(len, self._waiting)) * len(columns)
        if n_values > _VALUES_AT_ONCE or len(self._waiting) > _ROW_GROUP_FILES:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            self._file.write_table(self._arrow.concat_tables(self._waiting))
            self._waiting.clear()

    def close(self) -> None:
        if self._file:
            with self._file:
                self._flush()
