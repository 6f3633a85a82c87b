"""Telling an earlier table of features from a recording, by the columns that every table has."""

import os
import re
from contextlib import suppress
from pathlib import Path

from .._feature_table import POSITIONS
from .._utils.files import read_start

_NAMES = frozenset(map(str.encode, POSITIONS))
_HEADER_BYTES = 4096
# Also as pandas or a spreadsheet saves the table again: with other delimiters, quotes or columns.
_WORD = re.compile(rb"\w+")


def is_feature_table(path: Path) -> bool:
    """Whether a file, long or wide, CSV or Parquet, is an earlier result and so no recording."""
    if not path.is_file():
        return False
    with suppress(OSError):  # reading it will report the error
        start = read_start(path, _HEADER_BYTES)
        if not start.startswith(b"PAR1"):
            return _NAMES.issubset(_WORD.findall(start.partition(b"\n")[0]))
        # Parquet ends in its footer, the footer's length and a mark. The columns' names come first.
        with path.open("rb") as file:
            file.seek(-8, os.SEEK_END)
            file.seek(-4 - int.from_bytes(file.read(4), "little") - 4, os.SEEK_CUR)
            footer = file.read(_HEADER_BYTES)
        return all(name in footer for name in _NAMES)
    return False
