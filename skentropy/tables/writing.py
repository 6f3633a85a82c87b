"""Writing a table as its rows come, whole or not at all."""

import csv
import io
import json
import re
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._history import FORMAT
from .._utils.extras import require
from .._utils.files import replacing
from ..extract.rows import Columns

Write = Callable[[Columns], None]

ATTRS_KEY, NOTES_KEY = b"PANDAS_ATTRS", b"skentropy"

# These bound the memory of rows that wait to be written.
_VALUES_AT_ONCE = 1 << 20
_ROW_GROUP_FILES = 256
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}+"
# What a spreadsheet would run as a formula, or turn into a number, date, time or truth value.
# An empty text would be read as missing.
_NOT_READ_AS_TEXT = re.compile(
    rf"|\s*[=+\-@'\t\r＝＋－＠].*|\s*(true|false|#[a-z/0!?]+)\s*"  # noqa: RUF001
    rf"|(?=.*\d)([\W\d]|(?<=\d)[et](?=[-+\d])|{_MONTH}|(?<![a-z])[ap]m)+",
    re.IGNORECASE | re.DOTALL,
)
# A spreadsheet shows and saves such a number unchanged. From 12 digits on, it takes an exponent.
_KEPT_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,10}")


def suffix_of(path: Path) -> str:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise ValueError(f"A table's file must end in .csv or .parquet; got {path}.")
    return path.suffix.lower()


def notes_beside(path: Path) -> Path:
    """With both suffixes, so that it replaces no recording's own JSON file."""
    return path.with_name(f"{path.name}.json")


def checksum(path: Path) -> int:
    """Without the ends of lines, which git and some transfers change."""
    total = 0
    with path.open("rb") as file:
        while block := file.read(1 << 16):
            total = zlib.crc32(block.translate(None, b"\r\n"), total)
    return total


def parquet_metadata(notes: dict[str, Any]) -> dict[bytes, bytes]:
    """The history stands where `pandas.read_parquet` finds it too."""
    others = {key: value for key, value in notes.items() if key != "attrs"}
    return {ATTRS_KEY: json.dumps(notes["attrs"]).encode(), NOTES_KEY: json.dumps(others).encode()}


@contextmanager
def table_writer(output: Path | None, notes: Callable[[], dict[str, Any]]) -> Iterator[Write]:
    """A function that appends rows to the output, or to standard output.

    The first rows give the table its columns. `notes` is called at the end, when a run's log is
    complete, for what `load_table` needs beside the cells.
    """
    if output is None:
        yield _CsvWriter(_print)
    elif suffix_of(output) == ".parquet":
        with replacing(output) as partial, closing(_ParquetWriter(partial)) as write:
            yield write
            write.add_metadata(parquet_metadata({"format": FORMAT} | notes()))
    else:
        with replacing(notes_beside(output)) as beside, replacing(output) as partial:
            with partial.open("w", encoding="utf-8", newline="") as file:
                yield (writer := _CsvWriter(file.write))
            of_file = {"format": FORMAT, "crc32": checksum(partial), "columns": writer.types}
            beside.write_text(json.dumps(of_file | notes(), indent=1), "utf-8")
            with suppress(OSError):  # the log is as private as the table
                shutil.copymode(partial, beside)


def as_text(name: str) -> str:
    """A name that a spreadsheet leaves as it is: with an apostrophe before it, if need be."""
    is_safe = _KEPT_NUMBER.fullmatch(name) or not _NOT_READ_AS_TEXT.fullmatch(name)
    return name if is_safe else f"'{name}"


def from_text(cell: str) -> str:
    """Undo `as_text`, also as earlier releases applied it to every number."""
    return cell[1:] if cell[:1] == "'" and _NOT_READ_AS_TEXT.fullmatch(cell[1:]) else cell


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
        self._put = put
        self.types: dict[str, dict[str, Any]] = {}

    def __call__(self, columns: Columns) -> None:
        if not self.types:
            self._write([np.array([name], object) for name in columns])
            self.types = {name: {"dtype": str(each.dtype)} for name, each in columns.items()}
        at_once = max(_VALUES_AT_ONCE // len(columns), 1)
        for start in range(0, len(next(iter(columns.values()))), at_once):
            self._write([column[start : start + at_once] for column in columns.values()])

    def _write(self, columns: list[NDArray[Any]]) -> None:
        cells, is_plain = [], True
        for column in columns:
            values = column.tolist()
            if column.dtype.kind == "O":
                texts = {name: as_text(name) for name in set(values) if isinstance(name, str)}
                # Unquoted, a `;` or tab in a name would start a new cell in some spreadsheets.
                is_plain &= not re.search(r"[;\t\r]", "".join(texts.values()))
                values = [texts.get(name, name) for name in values]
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
        if not self._file:  # Arrow's own schema would hide the metadata that come at the end
            self._file = self._parquet.ParquetWriter(self._path, table.schema, store_schema=False)
        self._waiting.append(table)
        n_values = sum(map(len, self._waiting)) * len(columns)
        if n_values > _VALUES_AT_ONCE or len(self._waiting) > _ROW_GROUP_FILES:
            self._flush()

    def add_metadata(self, metadata: dict[bytes, bytes]) -> None:
        self._file.add_key_value_metadata(metadata)

    def _flush(self) -> None:
        if self._waiting:
            self._file.write_table(self._arrow.concat_tables(self._waiting))
            self._waiting.clear()

    def close(self) -> None:
        if self._file:
            with self._file:
                self._flush()
