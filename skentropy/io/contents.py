"""What a format's reader returns: the channels that a file offers, none of them loaded yet."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._clock import Positions, StartTime
from ._recording import ReadError, Signal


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
    start_time: StartTime | None = None  # of its first sample or beat


@dataclass
class Contents:
    """What a file offers."""

    channels: list[Channel]
    annotations: pd.DataFrame | None = None


def failing(cause: str) -> Callable[[], Signal]:
    """Return the loader of a channel that cannot be read."""

    def load() -> Signal:
        raise ReadError(cause)

    return load
