"""Columns that come as typed arrays."""

import numpy as np

from .stamps import clock_seconds, is_stamp
from .table import Column


def column_of(name: str, values: np.ndarray, unit: str = "") -> Column:
    """Return the column for numbers, dates, durations, or text with None in its empty cells."""
    if values.ndim != 1:
        return Column(name)
    if values.dtype.kind in "biuf":
        return Column(name, values.astype(np.float64), unit)
    if values.dtype.kind in "mM":
        known = values[~np.isnat(values)]
        if values.dtype.kind == "M" and len(known):
            values = values - known.min()
        seconds = values / np.timedelta64(1, "s") if len(known) else np.full(len(values), np.nan)
        return Column(name, seconds, is_clock=True)
    if values.dtype.kind not in "OU":
        return Column(name)
    import pandas as pd

    cells = pd.Series(values, dtype=object)
    sample = cells.dropna().iloc[:: len(cells) // 500 + 1]
    if 2 * sum(is_stamp(str(cell).strip()) for cell in sample) <= len(sample):
        return Column(name, labels=values)
    times, origin = clock_seconds(cells.map(str, na_action="ignore"))
    return Column(name, times, is_clock=True, origin=origin)
