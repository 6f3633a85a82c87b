"""Finding channels by name, wildcard, type or position, in files and in memory alike."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .._columns.names import is_unit, split_unit


class ChannelError(ValueError):
    """No channel fits, or several do. The message follows the recording's name."""


class ChannelName(NamedTuple):
    """All that a channel can be asked for by."""

    name: str
    aliases: tuple[str, ...] = ()  # such as the title that it shares with another column
    kind: str | None = None  # MNE's channel type
    is_signal: bool = True  # wildcards and types pass over the time, markers and bad channels


def choose_channels(channels: Sequence[ChannelName], wanted: Iterable[Any]) -> list[int]:
    """The positions of the wanted channels, each once. A wildcard or type may give several."""
    chosen = []
    for key in wanted:
        is_group = isinstance(key, str) and not _named(channels, key)
        chosen += (is_group and _in_group(channels, key)) or [find_channel(channels, key)]
    return list(dict.fromkeys(chosen))


def find_channel(channels: Sequence[ChannelName | str], key: Any) -> int:
    """By name, in any case and with or without its unit, or else by position."""
    known = [ChannelName(each) if isinstance(each, str) else each for each in channels]
    matches = _named(known, key) if isinstance(key, str) else []
    if len(matches) == 1:
        return matches[0]
    if matches:
        names = " and ".join(repr(known[index].name) for index in matches)
        choices = " or ".join(f"channels={index}" for index in matches)
        raise ChannelError(
            f"several channels are named {key!r} ({names}). Write the whole name, or pass {choices}"
        )
    listing = ", ".join(f"{index} {each.name!r}" for index, each in enumerate(known))
    if not str(key).strip().removeprefix("-").isdecimal():
        raise ChannelError(f"it has no channel {key!r}, only {listing}")
    if not 0 <= int(key) < len(known):
        raise ChannelError(f"it has no channel at position {key}, only {listing}")
    return int(key)


def channel_keys(names: Sequence[str]) -> list[str]:
    """What makes a channel the same in several recordings: its name in any case, less its unit."""
    keys = [
        (bare if is_unit(unit) else name).casefold()
        for name in names
        for bare, unit in [split_unit(name)]
    ]
    return [key if keys.count(key) == 1 else name for key, name in zip(keys, names, strict=True)]


def _named(channels: Sequence[ChannelName], key: str) -> list[int]:
    """The channels that fit the name most closely."""
    if exact := [index for index, each in enumerate(channels) if each.name == key]:
        return exact
    folded = key.strip().casefold()
    for spellings in (
        lambda each: [each.name],
        lambda each: each.aliases[:1],
        lambda each: [split_unit(name)[0] for name in (each.name, *each.aliases[:1])],
        lambda each: [name for alias in each.aliases for name in (alias, split_unit(alias)[0])],
    ):
        fits = (folded in map(str.casefold, spellings(each)) for each in channels)
        if matches := [index for index, does_fit in enumerate(fits) if does_fit]:
            return matches
    return []


def _in_group(channels: Sequence[ChannelName], key: str) -> list[int]:
    """The signals of that type, or those whose names fit the wildcards * and ?."""
    folded = key.strip().casefold()
    # Not fnmatch: square brackets hold units.
    wildcard = re.compile(re.escape(folded).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
    kinds = ("mag", "grad") if folded == "meg" else (folded,)
    return [
        index
        for index, each in enumerate(channels)
        if each.is_signal
        and (
            each.kind in kinds
            or any(map(wildcard.fullmatch, (name := each.name.casefold(), split_unit(name)[0])))
        )
    ]
