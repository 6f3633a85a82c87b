"""The labels of a table's rows, and each channel's part of it, long or wide."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils.keys import by_index
from .._utils.types import Mask
from ..recording.channels import ChannelError, find_channel

# The last m or scale in a name, with all that follows: a channel may itself be called "emg_m1".
_PARAMETERS = re.compile(r"(.+)_m\d+(?:_.*)?|(.+)_s\d+(?:_.*)?")


class Part(NamedTuple):
    rows: Mask
    columns: list[Any]
    prefix: str = ""  # the channel and band, as far as the columns' names lack them


def read_labels(table: Any, given: Any, argument: str) -> Any:
    """The class or subject of each row: from a column, by a Series' index, or else by position."""
    if isinstance(given, str) and hasattr(table, "columns"):
        if given not in table.columns:
            raise ValueError(f"{argument}={given!r} is not a column of the table.")
        return table[given]
    has_indexes = hasattr(given, "iloc") and hasattr(table, "iloc")
    return given if not has_indexes or (matched := by_index(given, table)) is None else matched


def split_channels(table: Any, columns: Sequence[Any], channel: Any = None) -> dict[str, Part]:
    """The rows and columns of each channel and band, or only of `channel`. Unnamed, it is ""."""
    parts = _by_rows(table, "channel", Part(np.ones(len(table), bool), list(columns)))
    if "" in parts:
        every_row = parts.pop("").rows
        for column, name in zip(columns, _prefixes([str(each) for each in columns]), strict=True):
            parts.setdefault(name, Part(every_row, [])).columns.append(column)
    if channel is not None:
        if "" in parts:
            raise ValueError(
                f"channel={channel!r} needs a table of several channels, with their names."
            )
        try:
            chosen = list(parts)[find_channel(list(parts), channel)]
        except ChannelError as error:
            raise ValueError(f"The table cannot be drawn: {error}.") from None
        parts = {chosen: parts[chosen]}
    return {
        ", ".join(filter(None, [name, band])): of_band
        for name, part in parts.items()
        for band, of_band in _by_rows(table, "band", part).items()
    }


def _by_rows(table: Any, key: str, part: Part) -> dict[str, Part]:
    if key not in table.columns:
        return {"": part}
    names = np.array([str(name) for name in table[key]])
    return {
        name: Part(part.rows & (names == name), part.columns, f"{part.prefix}{name}_")
        for name in dict.fromkeys(names[part.rows].tolist())
    }


def _prefixes(names: list[str]) -> list[str]:
    """The channel in front of each name: what stands before a measure that all channels have."""
    matches = map(_PARAMETERS.fullmatch, names)
    heads = [match[1] or match[2] if match else "" for match in matches]
    words = heads[0].split("_")
    for start in range(len(words) - 1, 0, -1):
        measure = "_" + "_".join(words[start:])
        channels = {head.removesuffix(measure) for head in heads if head.endswith(measure)}
        fitting = [[each for each in channels if head.startswith(f"{each}_")] for head in heads]
        if len(channels) > 1 and all(fitting):
            return [max(each, key=len) for each in fitting]
    return [""] * len(names)
