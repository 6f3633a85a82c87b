"""From the channels that a file offers to the recording that the user asked for."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._clock import Positions
from ..recording import Track, with_tracks
from ..recording.channels import ChannelName, choose_channels
from ._recording import ReadError, Recording, Signal

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Channel:
    """A column or channel of a file. It is loaded only if chosen, so only then can it fail."""

    name: str
    load: Callable[[], Signal]
    rate: float | None = None
    left_out: str | None = None
    is_intervals: bool = False
    beat_labels: NDArray[np.str_] | None = None
    unit: str | None = None
    # Of the loaded samples: their times and the positions after breaks, as in `Recording`.
    clock: Callable[[Signal], tuple[Signal | None, Positions]] | None = None
    aliases: tuple[str, ...] = ()  # other names that select it
    kind: str | None = None  # MNE's channel type


@dataclass
class Contents:
    """What a file offers."""

    channels: list[Channel]
    annotations: "pd.DataFrame | None" = None


def failing(cause: str) -> Callable[[], Signal]:
    """Return the loader of a channel that cannot be read."""

    def load() -> Signal:
        raise ReadError(cause)

    return load


class Selection(NamedTuple):
    """The chosen channels of a file, none of them loaded yet."""

    empty: Recording  # with the annotations, and the columns that were left out
    loaders: list[Callable[[], Track]]

    def load(self) -> Recording:
        return with_tracks(self.empty, [load() for load in self.loaders])


def select(
    contents: Contents, wanted: Sequence[str | int] | None, sampling_rate: float | None
) -> Selection:
    """The `wanted` channels, or by default all that are signals."""
    offered = contents.channels
    names = _distinct_names(offered)
    if wanted is None:
        chosen = [i for i, channel in enumerate(offered) if not channel.left_out]
    else:
        known = [
            ChannelName(name, (each.name, *each.aliases), each.kind, not each.left_out)
            for name, each in zip(names, offered, strict=True)
        ]
        chosen = choose_channels(known, wanted)
    ignored = {
        names[i]: channel.left_out or "not asked for"
        for i, channel in enumerate(offered)
        if i not in chosen
    }
    if not chosen:
        reasons = "".join(f"{name!r}: {reason}; " for name, reason in ignored.items())
        raise ReadError(f"it holds no signal ({reasons}pass channels=NAME to read one anyway)")
    beat_labels = offered[chosen[0]].beat_labels
    return Selection(
        Recording((), (), (), ignored, beat_labels, annotations=contents.annotations),
        [partial(_track, offered[i], names[i], sampling_rate) for i in chosen],
    )


def _track(channel: Channel, name: str, sampling_rate: float | None) -> Track:
    samples = np.require(channel.load(), np.float64, ["C", "W", "E"])
    facts = name, samples, _rate(channel, name, sampling_rate), channel.unit or None
    if channel.clock:
        return Track(*facts, *channel.clock(samples), kind=channel.kind)
    return Track(*facts, kind=channel.kind)


def _distinct_names(offered: list[Channel]) -> list[str]:
    """Name unnamed channels by their position, and add it to names that occur twice."""
    names = [channel.name or f"column{i}" for i, channel in enumerate(offered)]
    if len({*names}) == len(names):
        return names
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}#{i}" for i, name in enumerate(names)]


def _rate(channel: Channel, name: str, given: float | None) -> float | None:
    if channel.is_intervals:
        return None
    if channel.rate and given and not math.isclose(channel.rate, given, rel_tol=1e-3):
        raise ReadError(
            f"it states {channel.rate:g} Hz for {name!r}, against sampling_rate={given:g}"
        )
    rate = channel.rate or given
    return float(rate) if rate else None
