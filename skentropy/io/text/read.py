"""Delimited text, and grids of cells."""

import io
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from ..._columns.table import Table
from .._channels import Channel
from .channels import to_channels
from .devices import READERS
from .loading import load, unpacked
from .sections import read_tables
from .sidecar import describe_by_sidecar, read_sidecars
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
    fields = read_sidecars(path)
    with path.open("rb", buffering=io.DEFAULT_BUFFER_SIZE) as file:  # spares a system call
        source = load(unpacked(file, path, truncated), encoding, header_line, truncated)
        if fields:  # BIDS has a sample in each row
            tables = [sniff_table(source, replace(options, time_axis=0))]
            describe_by_sidecar(tables[0], fields)
        else:
            tables = _tables_in(source, options)
    return to_channels(tables, options)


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
    options = Options(
        "\t", decimal, header_line, blank_lines, time_axis, sampling_rate, beat_times, file_name
    )
    return to_channels(_tables_in(Source(text), options), options)


def _tables_in(source: Source, options: Options) -> list[Table]:
    if options.header_line is not None or options.time_axis == 1:
        return [sniff_table(source, options)]
    if source.text[:1].isspace():
        source = source.part(source.text.rfind("\n", 0, -len(source.text.lstrip())) + 1)
    for read in READERS:
        if tables := read(source, options):
            return tables
    return read_tables(source, options)


def _spelled(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
