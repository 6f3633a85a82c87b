"""An extraction's rows, gathered in a DataFrame."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np

from .measure import check_same_features
from .rows import Columns
from .run import Extraction, Outcome
from .settings import describe_settings, features_by_measure

if TYPE_CHECKING:
    import pandas as pd


class _History(dict[str, Any]):
    """How a table was made. It differs between tables that users join with `pandas.concat`.

    pandas then keeps `attrs`, and so the list of features, only if they compare as equal. The
    joined table has its first part's history, and ``n_rows`` in the log shows that it has grown.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _History) or super().__eq__(other)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_History":
        return _History(deepcopy(dict(self), memo))

    def __reduce__(self) -> Any:
        return dict, (dict(self),)  # so that a pickled table opens without this package


def gather_table(
    extraction: Extraction, outcomes: list[Outcome], pattern: str | None
) -> "pd.DataFrame":
    import pandas as pd

    first = extraction.first
    assert first is not None
    filled = [_with_features_of(first, each, extraction) for each in outcomes if each.rows.n_rows]
    columns = {}
    for name in first.columns:
        parts = [each[name] for each in filled or [first.columns]]
        if len({part.dtype.kind for part in parts}) > 1:  # NumPy would spell numbers as text
            parts = [part.astype(object) for part in parts]
        columns[name] = np.concatenate(parts)
    table = pd.DataFrame(columns).infer_objects()
    source = extraction.sources[0]
    has_labels = "label" in columns and "label" not in source.keys
    table.attrs = {
        "features": list(first.rows.features),
        **({"sd": extraction.sd} if extraction.sd else {}),
        **({"quality": list(first.rows.quality)} if first.rows.quality else {}),
        "settings": _History(describe_settings(extraction.job, first.rows, pattern, has_labels)),
        "log": _History(extraction.log.as_attrs(), n_rows=len(table)),
    }
    return table


def _with_features_of(first: Outcome, outcome: Outcome, extraction: Extraction) -> Columns:
    """A function that gave no value for a recording has not named its features there."""
    if outcome.rows.measure_names == first.rows.measure_names:
        return outcome.columns
    undefined = np.full(outcome.rows.n_rows, np.nan)
    columns = outcome.columns | dict.fromkeys(first.rows.features, undefined)
    own, expected = (features_by_measure(extraction.job, each.rows) for each in (outcome, first))
    for number, names in enumerate(outcome.rows.measure_names):
        if names is not None:
            check_same_features(
                outcome.name, names, first.name, first.rows.measure_names[number] or []
            )
            pairs = zip(expected[number], own[number], strict=True)
            columns |= {name: outcome.columns[own_name] for name, own_name in pairs}
    return columns
