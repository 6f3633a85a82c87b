"""The columns that describe the signals' quality, as features to compare between the classes."""

from typing import Any

import pandas as pd

from .._feature_table import QUALITY, quality_columns
from .._utils.words import listed


def with_quality(table: pd.DataFrame) -> pd.DataFrame | None:
    """The table with its quality columns as the features; without any, the share of n_missing."""
    if quality_columns(table):
        table = table.copy(deep=False)
    elif {"start", "stop", "n_missing"} <= set(table):
        table = table.assign(quality_missing=table["n_missing"] / (table["stop"] - table["start"]))
    else:
        return None
    table.attrs = {"features": quality_columns(table)}
    return table


def kind_of(key: Any) -> str:
    """Which of `QUALITY` a row of a result is about."""
    name = key[-1] if isinstance(key, tuple) else key
    return next(kind for kind in QUALITY if name.endswith(kind))


def describe_differences(result: pd.DataFrame, columns: Any) -> str:
    """A warning about these rows of a comparison of quality. `columns` are the table's own."""
    found: dict[str, str] = {}
    for key, row in result.iterrows():
        kind = kind_of(key)
        name = kind if any(str(each).endswith(kind) for each in columns) else "n_missing"
        found.setdefault(kind, f"{name} (AUC {row['auc']:.2f}, adjusted p {row['p_adjusted']:.1g})")
    if not found:
        return ""
    return (
        f"The quality of the signals differs between the classes: {listed(list(found.values()))}. "
        "A feature may differ for that reason alone. Check that a finding holds with that column "
        "among the covariates, or with other settings in compare_analyses."
    )
