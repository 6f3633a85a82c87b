"""The classes and subjects of a table's rows, from columns, arrays or Series."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._utils.types import Integers


def align(given: Any, table: pd.DataFrame, argument: str) -> Any:
    """A Series or DataFrame in the order of the table's rows, matched by its index."""
    if given.index.equals(table.index) and given.index.names == table.index.names:
        return given
    keys = table.index
    if all(name is not None and has_column(table, name) for name in given.index.names):
        columns = [get_column(table, name) for name in given.index.names]
        keys = pd.MultiIndex.from_arrays(columns) if len(columns) > 1 else pd.Index(columns[0])
    elif given.index.equals(keys):
        return given
    # After reset_index or concat, a row's number no longer says where in a longer Series it was.
    is_renumbered = keys.names == [None] and keys.dtype.kind == "i" and len(given) > keys.nunique()
    is_renumbered &= not keys.is_unique or keys.equals(pd.RangeIndex(len(keys)))
    if is_renumbered or not given.index.is_unique or not keys.isin(given.index).all():
        raise ValueError(
            f"The index of {argument} does not match the rows of table. Give it the table's index, "
            "or an index that is named like a column of table. To match by position, give an array."
        )
    return given.reindex(keys)


def read_key(table: pd.DataFrame, given: Any, argument: str) -> pd.DataFrame:
    """`y` or `groups`, as one or several columns with a row for each of the table's."""
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list | tuple) and names and all(has_column(table, name) for name in names):
        key = pd.DataFrame({name: get_column(table, name).array for name in names})
    elif isinstance(given, str):
        raise ValueError(
            f"{argument}={given!r} is not a column of table: {describe_columns(table)}."
        )
    elif isinstance(given, pd.Series | pd.DataFrame):
        key = pd.DataFrame(align(given, table, argument)).reset_index(drop=True)
    elif np.shape(given) == (len(table),):
        key = pd.DataFrame({None: given if isinstance(given, pd.Categorical) else list(given)})
    else:
        raise ValueError(
            f"{argument} must be a column's name, a list of such names or a Series, or have an "
            f"entry for each of the table's {len(table):,} rows; got a {type(given).__name__} of "
            f"shape {np.shape(given)}."
        )
    if n_missing := key.isna().any(axis=1).sum():
        raise ValueError(
            f"{argument} is missing in {n_missing:,} of {len(table):,} rows. Fill it in, or leave "
            "those rows out."
        )
    return key


def is_key(table: pd.DataFrame, name: Any, keys: list[pd.DataFrame]) -> bool:
    """Whether `y` or `groups` has this column's name or its values."""
    column = get_column(table, name)
    return any(name in key or (not column.hasnans and _is_copy(column, key)) for key in keys)


def _is_copy(column: pd.Series, key: pd.DataFrame) -> bool:
    return column.iloc[0] == key.iloc[0, 0] and np.array_equal(column, key.iloc[:, 0])


def has_column(table: pd.DataFrame, name: Any) -> bool:
    return isinstance(name, str) and (name in table.columns or name in table.index.names)


def get_column(table: pd.DataFrame, name: Hashable) -> pd.Series:
    return table[name] if name in table.columns else table.index.get_level_values(name).to_series()


def describe_columns(table: pd.DataFrame) -> str:
    names = ", ".join(map(str, table.columns[:15]))
    return f"its columns are {names}{', ...' if table.shape[1] > 15 else ''}"


def as_one_column(key: pd.DataFrame) -> pd.Series:
    if key.shape[1] == 1:
        return key.iloc[:, 0]
    return pd.Series([", ".join(map(str, row)) for row in key.itertuples(index=False)])


def number_keys(key: pd.DataFrame) -> tuple[Integers, list[Any]]:
    codes, names = pd.factorize(as_one_column(key), use_na_sentinel=False)
    return codes, names.tolist()
