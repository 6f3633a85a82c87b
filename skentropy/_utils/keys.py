"""Values that belong to recordings by their keys, as in a dict or a Series."""

from collections.abc import Mapping
from typing import Any

from ..exceptions import LayoutWarning
from .issues import warn


def has_own_index(values: Any) -> bool:
    """Whether it is a Series or DataFrame whose index says more than 0, 1, 2..."""
    if not hasattr(values, "iloc"):
        return False
    return any(values.index.names) or values.index.tolist() != [*range(len(values))]


def matched_by_index(values: Any, recordings: Any, name: str) -> Any:
    """The values in the order of the recordings, if both have keys. Else they stay as they are."""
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
    if not has_own_index(values) and len(theirs) == len(keys):  # as after reset_index()
        warn(
            f"The recordings have the index of {name} in another order, so it is taken as "
            f"{name}.loc[recordings.index]. If its order is right, use {name}.to_numpy().",
            LayoutWarning,
        )
    return values.iloc[[positions[key] for key in keys]]
