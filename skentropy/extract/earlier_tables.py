"""Telling an earlier table of features from a recording, by the columns that every table has."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..tables.feature_table import POSITIONS

_HEADER_BYTES = 4096
# Also as pandas or a spreadsheet saves the table again: with other delimiters, quotes or columns.
_WORD = re.compile(rb"\w+")


def is_feature_table(path: Path) -> bool:
    """Whether a file, long or wide, CSV or Parquet, is an earlier result and so no recording."""
    if not path.is_file():
        return False
    with (
        suppress(OSError),
        path.open("rb", buffering=0) as file,
    ):  # reading it will report the error
        start = file.read(_HEADER_BYTES)
        if not start.startswith(b"PAR1"):
            return {*map(str.encode, POSITIONS)} <= {*_WORD.findall(start.partition(b"\n")[0])}
        # Parquet ends in its footer, the footer's length and a mark. The columns' names come first.
        file.seek(-8, os.SEEK_END)
        file.seek(-4 - int.from_bytes(file.read(4), "little") - 4, os.SEEK_CUR)
        names = file.read(_HEADER_BYTES)
        return all(name.encode() in names for name in POSITIONS)
    return False
