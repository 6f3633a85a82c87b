"""Values that belong to recordings by their keys, as in a dict or a Series."""

import re
from collections.abc import Mapping
from typing import Any

from ..exceptions import LayoutWarning
from .issues import Message, warn
from .words import listed


def has_own_index(values: Any) -> bool:
    """Whether it is a Series or DataFrame whose index says more than 0, 1, 2..."""
    if not hasattr(values, "iloc"):
        return False
    return any(values.index.names) or values.index.tolist() != [*range(len(values))]


def is_in_natural_order(names: Any) -> bool:
    """As people count: S1, S2, S10."""
    padded = [re.sub(r"\d+", lambda number: number[0].zfill(20), str(name)) for name in names]
    return padded == sorted(padded)


def order_warnings(values: Any, recordings: Any, name: str) -> list[Message]:
    """Where a Series may have been meant by position and is matched by index, or the reverse."""
    if not hasattr(values, "iloc"):
        return []
    if not hasattr(recordings, "iloc"):
        names_rows = any(values.index.names) or values.index.dtype.kind not in "iu"
        is_in_order = values.index.is_monotonic_increasing or is_in_natural_order(values.index)
        if not names_rows or is_in_order or len(values) != len(recordings):
            return []
        message = (
            f"{name} has an index, but the recordings have none, so it is taken in its own order "
            f"({listed([*map(str, values.index)])}). Give the recordings as a Series with that "
            f"index or, if the order is right, use {name}.to_numpy()."
        )
        return [(LayoutWarning, message)]
    # Row numbers on one side alone may have come from reset_index().
    if has_own_index(values) == has_own_index(recordings) or len(values) != len(recordings):
        return []
    if values.index.tolist() == recordings.index.tolist():
        return []
    message = (
        f"The recordings have the index of {name} in another order, so it is taken as "
        f"{name}.loc[recordings.index]. If its order is right, use {name}.to_numpy()."
    )
    return [(LayoutWarning, message)]


def has_column(table: Any, name: Any) -> bool:
    """Or a level of its index."""
    return isinstance(name, str) and name in (*getattr(table, "columns", ()), *table.index.names)


def get_column(table: Any, name: Any) -> Any:
    is_column = name in getattr(table, "columns", ())
    return table[name] if is_column else table.index.get_level_values(name).to_series()


def by_index(values: Any, rows: Any, *, allow_missing: bool = False) -> Any:
    """A Series or DataFrame with an entry for each of `rows`, or None if its index does not fit.

    An index that is named like columns of `rows` is looked up in those, so that a subject's age
    reaches all of that subject's windows; with `allow_missing`, a subject who has none gets NaN.
    Any other index is looked up in that of the rows.
    """
    import pandas as pd

    index, keys = values.index, rows.index
    is_named = _is_named_after(index, rows)
    if index.equals(keys) and (index.names == keys.names or not is_named):
        return values
    if is_named:
        columns = [get_column(rows, name) for name in index.names]
        keys = pd.MultiIndex.from_arrays(columns) if len(columns) > 1 else pd.Index(columns[0])
    if not index.is_unique or index.nlevels != keys.nlevels:
        return None
    is_found = keys.isin(index)
    fits = is_found.any() if allow_missing and is_named else is_found.all()
    return values.reindex(keys) if fits else None


def aligned_with_rows(given: Any, table: Any, argument: str, *, allow_missing: bool = False) -> Any:
    """`by_index` for the rows of a table of features, with an error where it does not fit."""
    keys, aligned = table.index, by_index(given, table, allow_missing=allow_missing)
    # After reset_index or concat, a row's number no longer says where in a longer Series it was.
    is_renumbered = (
        aligned is not given
        and not _is_named_after(given.index, table)
        and (keys.names == [None] and keys.dtype.kind == "i" and len(given) > keys.nunique())
        and not (keys.is_unique and has_own_index(table))
    )
    if aligned is None or is_renumbered:
        raise ValueError(
            f"The index of {argument} does not match the rows of table. Give it the table's index, "
            "or an index that is named like a column of table. To match by position, give an array."
        )
    return aligned


def _is_named_after(index: Any, rows: Any) -> bool:
    return all(has_column(rows, name) for name in index.names)


def matched_by_index(values: Any, recordings: Any, name: str) -> Any:
    """The values in the order of the recordings, if both have keys. Else they stay as they are."""
    if isinstance(recordings, list | tuple):
        _warn_of_order(values, recordings, name)
    is_dict = isinstance(values, Mapping)
    if not hasattr(recordings, "iloc") or not (is_dict or hasattr(values, "iloc")):
        return values
    theirs = values.keys() if is_dict else set(values.index)
    missing = [key for key in recordings.index if key not in theirs]
    if is_dict and not missing:
        return [values[key] for key in recordings.index]
    if not is_dict and (matched := by_index(values, recordings)) is not None:
        _warn_of_order(values, recordings, name)
        return matched
    if not is_dict and not (has_own_index(values) and has_own_index(recordings)):
        return values  # mere row numbers on one side, so they go by position
    problem = f"has no entry for {missing[0]!r}" if missing else "repeats a key"
    raise ValueError(
        f"{name} is matched to the recordings by their index, but {problem}. If it is in their "
        "order already, give it as a list or an array."
    )


def _warn_of_order(values: Any, recordings: Any, name: str) -> None:
    for category, message in order_warnings(values, recordings, name):
        warn(message, category)
