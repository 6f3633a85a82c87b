"""LabVIEW's measurement files (.lvm), whose preamble has a row of periods and one of units."""

import re

from ...._columns.table import Column
from ..cells import split
from ..preamble import rate_of


def label(columns: list[Column], preamble: str) -> None:
    if not (start := re.search(r"(?m)^X_Value([\t,])", preamble)):
        return
    settings = {key: cells for key, *cells in (split(x, start[1]) for x in preamble.split("\n"))}
    periods = [cell for cell in settings.get("Delta_X", []) if cell]
    units = [cell for cell in settings.get("Y_Unit_Label", []) if cell]
    channels = [column for column in columns if column.name not in ("X_Value", "Comment")]
    if len(units) == len(channels):
        for column, unit in zip(channels, units, strict=True):
            column.unit = unit
    if {*settings.get("X_Dimension", [])} - {""} != {"Time"}:
        return
    for column in columns:
        if column.name == "X_Value":
            column.unit = "s"
    # A period of 1 is what LabVIEW writes when it knows none.
    for column, period in zip(channels, periods, strict=False):
        if (rate := rate_of(f"{period} s")) != 1:
            column.rate = rate
