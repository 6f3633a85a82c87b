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


def matched_by_index(values: Any, recordings: Any, name: str) -> Any:
    """The values in the order of the recordings, if both have keys. Else they stay as they are."""
    if isinstance(recordings, list | tuple):
        _warn_of_order(values, recordings, name)
    if not hasattr(recordings, "iloc") or not (
        hasattr(values, "iloc") or isinstance(values, Mapping)
    ):
        return values
    keys = recordings.index.tolist()
    theirs = list(values) if isinstance(values, Mapping) else values.index.tolist()
    positions = {key: position for position, key in enumerate(theirs)}
    if theirs != keys and (len(positions) < len(theirs) or not positions.keys() >= set(keys)):
        if not isinstance(values, Mapping) and not (
            has_own_index(values) and has_own_index(recordings)
        ):
            return values
        missing = [key for key in keys if key not in positions]
        problem = f"has no entry for {missing[0]!r}" if missing else "repeats a key"
        raise ValueError(
            f"{name} is matched to the recordings by their index, but {problem}. If it is in their "
            "order already, give it as a list or an array."
        )
    if isinstance(values, Mapping):
        return [values[key] for key in keys]
    if theirs == keys:
        return values
    _warn_of_order(values, recordings, name)
    return values.iloc[[positions[key] for key in keys]]


def _warn_of_order(values: Any, recordings: Any, name: str) -> None:
    for category, message in order_warnings(values, recordings, name):
        warn(message, category)
