"""Emotiv's CSV export.

The first line holds settings. TestBench names the columns there, EmotivPRO on the next line.
"""

import re

from ...._columns.table import Column

_LABELS = re.compile(r"\blabels: *([^,\n]*)")
# The stamps are split into seconds and the milliseconds within them, so neither is a clock.
_STATUS = re.compile(r"(?i)(eeg\.)?(interpolated|raw_?cq)|[ce]q[._].*|time_stamp_m?s")


def label(columns: list[Column], preamble: str) -> None:
    if not preamble.startswith("title:"):
        return
    if (labels := _LABELS.search(preamble)) and len(names := labels[1].split()) == len(columns):
        for column, name in zip(columns, names, strict=True):
            column.name = name
    for column in columns:
        if _STATUS.fullmatch(column.name):
            column.role = "marker"
