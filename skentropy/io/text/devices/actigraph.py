"""ActiGraph's CSV export, whose columns often have no names."""

import re

from ...._columns.table import SIGNAL, Column
from ..preamble import rate_of


def label(columns: list[Column], preamble: str) -> None:
    if "Created By ActiGraph" not in preamble:
        return
    raw_rate = re.search(r" at (\d+ Hz)", preamble) if ") 00:00:00" in preamble else None
    for column in columns:
        column.rate = rate_of(raw_rate[1]) if raw_rate else None
        # Counts and steps may rest at zero, which makes them look like markers.
        if not column.name and column.values is not None and not column.is_clock:
            column.role = SIGNAL
