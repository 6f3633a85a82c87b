"""Parquet tables, through pyarrow."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.extras import require
from .._recording import ReadError
from ..checks import BYTES_PER_VALUE, check_expansion
from ..contents import Contents
from ..from_table import read_arrays
from ..options import Options

_PANDAS_INDEX = "__index_level_"
_LONGEST_TEXT = 100  # characters; enough for a label or a date


def read_parquet(path: Path, options: Options) -> Contents:
    arrow, parquet = require("pyarrow", "io"), require("pyarrow.parquet", "io")
    with path.open("rb") as stream, parquet.ParquetFile(stream) as file:
        fields, metadata = list(file.schema_arrow), file.metadata
        if not metadata.num_rows:
            raise ReadError("its table has no rows")
        groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
        n_rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
        check_expansion([BYTES_PER_VALUE * n_rows * len(fields)], path)
        check_expansion((group.total_byte_size for group in groups), path)
        # Lists are left packed, as nothing states how large they would become.
        wanted = [field.name for field in fields if _is_numeric(arrow, field.type)]
        table = file.read(list(dict.fromkeys(wanted)), use_threads=False)
        texts = [f.name for f in fields if _is_text(arrow, f.type)]
        labels = _read_texts(arrow, parquet, stream, texts)
    arrays = []
    for field in fields:
        if field.name in wanted:
            values = _as_array(arrow, table.column(field.name))
        else:
            values = labels.get(field.name, np.empty((n_rows, 0)))
        arrays.append((_name(field.name, values), values))
    units = {f.name: f.metadata[b"unit"].decode() for f in fields if b"unit" in (f.metadata or {})}
    channels = read_arrays(arrays, options, units=units)
    zone = next((f.type.tz for f in fields if arrow.types.is_timestamp(f.type)), None)
    for channel in channels:
        if channel.name == "index" and not channel.left_out and "index" not in wanted:
            channel.left_out = "index"
        if zone and isinstance(start := channel.start_time, datetime) and not start.tzinfo:
            in_zone = arrow.scalar(start, arrow.timestamp("us", zone))  # NumPy had it in UTC
            channel.start_time = in_zone.as_py()
    return Contents(channels)


def _is_numeric(arrow: Any, kind: Any) -> bool:
    tests = ("is_integer", "is_floating", "is_decimal", "is_boolean", "is_temporal")
    return any(getattr(arrow.types, test)(kind) for test in tests)


def _is_text(arrow: Any, kind: Any) -> bool:
    kind = kind.value_type if arrow.types.is_dictionary(kind) else kind
    return bool(arrow.types.is_string(kind) or arrow.types.is_large_string(kind))


def _read_texts(arrow: Any, parquet: Any, stream: Any, names: list[str]) -> dict[str, np.ndarray]:
    """Read each distinct text once, so that one which is repeated cannot fill the memory."""
    file, columns = parquet.ParquetFile(stream, read_dictionary=names), {}
    for name in names:
        with suppress(arrow.ArrowException, OSError):  # pyarrow cannot read some encodings so
            parts = []
            for chunk in file.read([name], use_threads=False).column(0).chunks:
                texts = [text[:_LONGEST_TEXT] for text in chunk.dictionary.to_pylist()]
                indices = chunk.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
                parts.append(np.array([*texts, None], object)[indices])
            columns[name] = np.concatenate(parts)
    return columns


def _as_array(arrow: Any, column: Any) -> np.ndarray:
    if arrow.types.is_time(column.type):  # of day
        column = column.cast(arrow.time64("ns")).cast(arrow.int64()).cast(arrow.duration("ns"))
    elif arrow.types.is_decimal(column.type) or arrow.types.is_boolean(column.type):
        column = column.cast(arrow.float64())
    return column.to_numpy()


def _name(stored: str, values: np.ndarray) -> str:
    """pandas stores an index without a name as a column."""
    if not stored.startswith(_PANDAS_INDEX):
        return stored
    return "time" if values.dtype.kind in "mM" else "index"
