"""The columns of a table of features, as their names and order tell them apart."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ._utils.files import read_start

# In a long table, these say together which signal of a recording a row describes.
SIGNAL_KEYS = ("channel", "band")
POSITIONS = ("window", "start", "stop", "start_s", "stop_s", "n_missing")
QUALITY = (
    "quality_step",
    "quality_repeated",
    "quality_clipped",
    "quality_missing",
    "quality_outliers",
)

# "time" is from `entropy_over_time`, and "n_windows" from `subject_means`. pandas makes the last
# name when it reads its own index back.
_OTHERS = ("file", "recording", "label", "time", "n_windows", "Unnamed: 0")
_NEVER_FEATURES = {*POSITIONS, *SIGNAL_KEYS, *_OTHERS}
_SUBJECT_NAME = re.compile(r"(subject|subj|participant|patient)[ _]?(id)?", re.IGNORECASE)
_HEADER_BYTES = 4096


def possible_features(table: Any) -> list[Any]:
    """The numeric columns that describe neither the row nor its quality."""
    others = {*_NEVER_FEATURES, *_leading_columns(table), *quality_columns(table)}
    others.update(subject_columns(table))
    return [
        name for name, dtype in table.dtypes.items() if dtype.kind in "fiu" and name not in others
    ]


def quality_columns(table: Any) -> list[str]:
    """A wide table has the channel's name in front of each."""
    return [name for name in table.columns if str(name).endswith(QUALITY)]


def recording_columns(table: Any) -> list[Any]:
    """The columns or index levels that together say which recording a row comes from."""
    levels = [name for name in table.index.names if name is not None]
    if named := [name for name in ("file", "recording") if name in table or name in levels]:
        return named[:1]
    leading = _leading_columns(table)
    keys = [*levels, *leading] if leading else []
    return [name for name in keys if name not in (*POSITIONS, *SIGNAL_KEYS, "Unnamed: 0")]


def subject_columns(table: Any) -> list[str]:
    """The columns or index levels whose names suggest that they hold the subject."""
    names = [*table.index.names, *table.columns]
    return [name for name in names if _SUBJECT_NAME.fullmatch(str(name))]


def _leading_columns(table: Any) -> list[Any]:
    """`extract_features` puts a recording's keys and the pattern's fields before the positions."""
    names = list(table.columns)
    places = [names.index(name) for name in POSITIONS if name in names]
    # Users drop positions that they do not need. A table of their own may have features in front.
    if len(places) < 3 or all(dtype.kind != "f" for dtype in table.dtypes.iloc[max(places) + 1 :]):
        return []
    return names[: min(places)]


def is_feature_table(path: Path) -> bool:
    """Whether a file, long or wide, CSV or Parquet, is an earlier result and so no recording."""
    if not path.is_file():
        return False
    names = set(map(str.encode, POSITIONS))
    with suppress(OSError):  # reading it will report the error
        start = read_start(path, _HEADER_BYTES)
        if not start.startswith(b"PAR1"):
            # Also as a spreadsheet saves it again: with other delimiters, quotes or columns.
            return names.issubset(re.findall(rb"\w+", start.partition(b"\n")[0]))
        # Parquet ends in its footer, the footer's length and a mark. The columns' names come first.
        with path.open("rb") as file:
            file.seek(-8, os.SEEK_END)
            file.seek(-4 - int.from_bytes(file.read(4), "little") - 4, os.SEEK_CUR)
            footer = file.read(_HEADER_BYTES)
        return all(name in footer for name in names)
    return False
