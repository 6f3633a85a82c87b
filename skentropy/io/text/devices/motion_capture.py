"""Motion Analysis's marker files (.trc), and OpenSim's motions and storage (.mot, .sto).

Their time is in seconds, and every column after it is a signal.
"""

import numpy as np

from ...._columns.table import SIGNAL, Column


def label(columns: list[Column], preamble: str) -> None:
    is_trc = preamble.lstrip('"').startswith("PathFileType")
    if not is_trc and "endheader" not in preamble:
        return
    names = [column.name.casefold() for column in columns]
    if "time" not in names:
        return
    time, *signals = columns[names.index("time") :]
    time.unit = "s"
    for column in signals:
        if column.values is not None and not np.isnan(column.values).all():
            column.role = SIGNAL
