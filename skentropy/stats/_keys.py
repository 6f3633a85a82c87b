"""The classes and subjects of a table's rows, from columns, arrays or Series."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.keys import aligned_with_rows, get_column, has_column
from .._utils.types import Integers


def read_key(
    table: pd.DataFrame, given: Any, argument: str, *, allow_missing: bool = False
) -> pd.DataFrame:
    """`y` or `groups`, as one or several columns with a row for each of the table's."""
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list | tuple) and names and all(has_column(table, name) for name in names):
        key = pd.DataFrame({name: get_column(table, name).array for name in names})
    elif isinstance(given, str):
        raise ValueError(
            f"{argument}={given!r} is not a column of table: {describe_columns(table)}."
        )
    elif _are_names(given, table):
        unknown = next(name for name in given if not has_column(table, name))
        raise ValueError(
            f"{argument} names {unknown!r}, which is not a column of table: "
            f"{describe_columns(table)}."
        )
    elif isinstance(given, pd.Series | pd.DataFrame):
        aligned = aligned_with_rows(given, table, argument, allow_missing=allow_missing)
        key = pd.DataFrame(aligned).reset_index(drop=True)
    elif np.shape(given) == (len(table),):
        key = pd.DataFrame({None: given if isinstance(given, pd.Categorical) else list(given)})
    else:
        raise ValueError(
            f"{argument} must be a column's name, a list of such names or a Series, or have an "
            f"entry for each of the table's {len(table):,} rows; got a {type(given).__name__} of "
            f"shape {np.shape(given)}."
        )
    if not allow_missing and (n_missing := key.isna().any(axis=1).sum()):
        raise ValueError(
            f"{argument} is missing in {n_missing:,} of {len(table):,} rows. Fill it in, or leave "
            "those rows out."
        )
    return key


def _are_names(given: Any, table: pd.DataFrame) -> bool:
    """Whether a list is of text, and has not an entry for each row."""
    is_short_list = isinstance(given, list | tuple) and 0 < len(given) < len(table) / 2
    return is_short_list and all(isinstance(name, str) for name in given)


def read_numbers(table: pd.DataFrame, given: Any, argument: str, **options: Any) -> pd.DataFrame:
    """As `read_key`, for a continuous outcome."""
    key = read_key(table, given, argument, **options).infer_objects()
    if key.shape[1] > 1 or key.dtypes.iloc[0].kind not in "fiub":
        raise ValueError(
            f"{argument} must be one column of numbers. The fields of a pattern are text: convert "
            "one with pandas.to_numeric."
        )
    numbers = key.to_numpy(np.float64, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(f"{argument} has infinite values. Leave those rows out.")
    return pd.DataFrame(numbers, columns=key.columns)


def is_key(table: pd.DataFrame, name: Any, keys: list[pd.DataFrame]) -> bool:
    """Whether `y` or `groups` has this column's name or its values."""
    column = get_column(table, name)
    return any(name in key or (not column.hasnans and _is_copy(column, key)) for key in keys)


def _is_copy(column: pd.Series, key: pd.DataFrame) -> bool:
    first = key.iloc[:, 0]
    return not first.hasnans and column.iloc[0] == first.iloc[0] and np.array_equal(column, first)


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
