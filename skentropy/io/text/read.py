"""Delimited text, and grids of cells."""

import re
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

import numpy as np

from ...tables.table import Table
from .._channels import Channel
from .channels import to_channels
from .devices import READERS
from .encoding import decode
from .sections import read_tables
from .sniff import sniff_table
from .source import Options, Source


def read_text(
    path: Path,
    *,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    header_line: int | None,
    blank_lines: str | None,
    time_axis: int | None,
    sampling_rate: float | None = None,
    beat_times: bool = False,
    truncated: bool = False,
) -> list[Channel]:
    text = decode(path.read_bytes(), encoding, truncated)
    options = Options(
        delimiter,
        decimal,
        header_line,
        blank_lines,
        time_axis,
        sampling_rate,
        beat_times,
        str(path),
    )
    return _read(_without_cut_line(text) if truncated else text, options)


def read_grid(
    rows: Iterable[Iterable[object]],
    *,
    decimal: str | None = None,
    header_line: int | None = None,
    blank_lines: str | None = None,
    time_axis: int | None = None,
    sampling_rate: float | None = None,
    beat_times: bool = False,
    file_name: str = "",
) -> list[Channel]:
    """Read the cells of a sheet, from its first row on. An empty cell is None."""
    text = "".join("\t".join(map(_spelled, row)) + "\n" for row in rows)
    return _read(
        text,
        Options(
            "\t", decimal, header_line, blank_lines, time_axis, sampling_rate, beat_times, file_name
        ),
    )


def _read(text: str, options: Options) -> list[Channel]:
    with np.errstate(all="ignore"):  # a table may hold infinities
        return to_channels(_tables_in(Source(text), options), options)


def _tables_in(source: Source, options: Options) -> list[Table]:
    if options.header_line is not None or options.time_axis == 1:
        return [sniff_table(source, options)]
    source = source.part(
        source.head.rfind("\n", 0, len(source.head) - len(source.head.lstrip())) + 1
    )
    for read in READERS:
        if tables := read(source, options):
            return tables
    return read_tables(source, options)


def _without_cut_line(text: str) -> str:
    """Drop a last line that has no line end, or fewer cells than the one before it."""
    whole, _, cut = text.rpartition("\n")
    if cut.strip():
        return whole + "\n" if whole else text
    whole, _, last = text.rstrip("\n ").rpartition("\n")
    before = whole[whole.rfind("\n") + 1 :]
    n_before, n_last = (len(re.findall(r"[-+.\d]*\d|[,;|\t]", line)) for line in (before, last))
    return whole + "\n" if n_last < n_before else text


def _spelled(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
