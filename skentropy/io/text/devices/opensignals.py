"""PLUX OpenSignals and BITalino.

A comment holds JSON that names the columns of each device.
"""

import json
import re

from ...._columns.table import SIGNAL, Column

_DIGITAL_PIN = re.compile(r"[IO]\d|D[IO]")
_ANALOG_INPUT = re.compile(r"(A|CH)\d")


def label(columns: list[Column], preamble: str) -> None:
    if len(names := _stated_names(preamble)) == len(columns):
        for column, name in zip(columns, names, strict=True):
            column.name = name
    # Elsewhere, O1 and O2 are electrodes.
    if columns[0].name.casefold() == "nseq":
        for column in columns:
            if _DIGITAL_PIN.fullmatch(column.name):
                column.role = "marker"
            elif _ANALOG_INPUT.fullmatch(column.name):
                column.role = SIGNAL


def _stated_names(preamble: str) -> list[str]:
    for match in re.finditer(r"^# *(\{.*\})\s*$", preamble, re.MULTILINE):
        try:
            return [str(name) for one in json.loads(match[1]).values() for name in one["column"]]
        except (ValueError, LookupError, TypeError):
            continue
    return []
