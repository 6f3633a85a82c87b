"""Writing results: whole or not at all, and never over an input."""

import csv
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from .._extras import require
from .._files import replacing
from ._features import POSITION_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

Write = Callable[["pd.DataFrame"], None]

_ROW_GROUP_VALUES = 1 << 20
_ROW_GROUP_FILES = 256
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}+"
# What a spreadsheet would run as a formula, or turn into a number, date, time or truth value.
_NOT_READ_AS_TEXT = re.compile(
    rf"\s*[=+\-@'\t\r＝＋－＠].*|\s*(true|false|#[a-z/0!?]+)\s*"  # noqa: RUF001
    rf"|(?=.*\d)([\W\d]|(?<=\d)[et](?=[-+\d])|{_MONTH}|(?<![a-z])[ap]m)+",
    re.IGNORECASE | re.DOTALL,
)


def is_feature_table(path: Path) -> bool:
    """Whether this command wrote the file."""
    header = ",".join(POSITION_COLUMNS).encode()
    with suppress(OSError), path.open("rb") as file:  # reading it will report the error
        return file.read(len(header)) == header
    return False


def check_destination(output: Path, inputs: Iterable[Path]) -> None:
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist.")
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Give the output a file name.")
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise ValueError(f"{output} is one of the inputs. Choose another output.")


@contextmanager
def table_writer(output: Path | None, columns: list[str]) -> Iterator[Write]:
    """A function that appends rows to the output, or to standard output."""
    if output is None:
        yield _csv_writer(sys.stdout, columns)
        return
    with replacing(output) as partial:
        if output.suffix.lower() == ".parquet":
            with _parquet_writer(partial, columns) as write:
                yield write
        else:
            with partial.open("w", encoding="utf-8", newline="") as file:
                yield _csv_writer(file, columns)


def as_text(name: str) -> str:
    """A name that a spreadsheet leaves as text: with an apostrophe before it, if need be."""
    return f"'{name}" if _NOT_READ_AS_TEXT.fullmatch(name) else name


def _csv_writer(file: TextIO, columns: list[str]) -> Write:
    file.write(",".join(columns) + "\n")

    def write(rows: "pd.DataFrame") -> None:
        names = {}
        for column in ("file", "channel"):
            names[column] = rows[column].map(
                {name: as_text(name) for name in rows[column].unique()}
            )
        # Unquoted, a `;` or tab in a name would start a new cell in some spreadsheets.
        plain = not any(names[column].str.contains(r"[;\t\r]").any() for column in names)
        rows.assign(**names).to_csv(
            file,
            header=False,
            index=False,
            lineterminator="\n",
            quoting=csv.QUOTE_MINIMAL if plain else csv.QUOTE_NONNUMERIC,
        )
        file.flush()

    return write


@contextmanager
def _parquet_writer(path: Path, columns: list[str]) -> Iterator[Write]:
    arrow, parquet = require("pyarrow", "io"), require("pyarrow.parquet", "io")
    kinds = dict.fromkeys(columns, arrow.float64())
    kinds |= dict.fromkeys(["file", "channel"], arrow.string())
    kinds |= dict.fromkeys(["window", "start", "stop", "n_missing"], arrow.int64())
    schema = arrow.schema(kinds.items())
    waiting: list[Any] = []

    def flush() -> None:
        if waiting:
            writer.write_table(arrow.concat_tables(waiting))
            waiting.clear()

    def write(rows: "pd.DataFrame") -> None:
        waiting.append(arrow.Table.from_pandas(rows, schema, preserve_index=False))
        if (
            sum(map(len, waiting)) * len(columns) > _ROW_GROUP_VALUES
            or len(waiting) > _ROW_GROUP_FILES
        ):
            flush()

    with parquet.ParquetWriter(path, schema) as writer:
        yield write
        flush()
