"""The class or subject of each row, for the pictures that match them by position."""

from typing import Any

import pandas as pd

from .._utils.issues import warn


def read_labels(table: Any, given: Any, argument: str) -> Any:
    """Look up a column's name, and warn of a Series whose rows are in another order."""
    if isinstance(given, str) and hasattr(table, "columns"):
        if given not in table.columns:
            raise ValueError(f"{argument}={given!r} is not a column of the table.")
        return table[given]
    if isinstance(given, pd.Series) and isinstance(table, pd.DataFrame):
        own, rows = given.index, table.index
        if len(own) == len(rows) and not own.equals(rows) and set(own) == set(rows):
            warn(
                f"{argument} has the table's index in another order, but is matched by position. "
                f"To match by index, give {argument}.loc[table.index]; if the positions are right, "
                f"give {argument}.to_numpy().",
                UserWarning,
            )
    return given
