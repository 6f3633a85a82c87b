"""Input for measures that join channels sample by sample."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._utils.issues import warn
from ..exceptions import LayoutWarning
from ..recording import tracks_of
from ..recording.track import start_apart
from .inputs import Batch, SignalError, read_signals

_REMEDY = "Choose channels that were sampled together, or resample them to one clock."


def read_channels(X: Any) -> tuple[Batch, tuple[int, ...]]:
    """Read what a function takes: channels along the last axis but one, and the shape before it.

    A lone signal is one channel, and so is each of a list of recordings with one.
    """
    batch, leading = read_signals(X, "X")
    if batch.recordings:
        leading = leading[:-1] if len(batch.channels) > 1 else leading
    elif leading:
        *rest, n_channels = leading
        if len(batch.channels) != n_channels:
            signals = batch.channels[0]
            batch = Batch([signals[index::n_channels] for index in range(n_channels)])
        leading = tuple(rest)
    batch = simultaneous(batch)
    n_channels, size = len(batch.channels), len(batch.channels[0][0])
    if n_channels > size:
        warn(
            f"X is taken as {n_channels:,} channels of {size} samples. If time runs down its rows, "
            "transpose it.",
            LayoutWarning,
        )
    return batch, leading


def simultaneous(batch: Batch) -> Batch:
    """The batch with every channel's breaks in all of them, or an error if they do not line up."""
    if not all(isinstance(channel, np.ndarray) for channel in batch.channels):
        for row, signals in enumerate(zip(*batch.channels, strict=True)):
            if len(set(sizes := [len(signal) for signal in signals])) > 1:
                raise SignalError(row, f"has channels of different lengths, {sizes}. {_REMEDY}")
    for of_row in dict.fromkeys(batch.rates or ()):
        rates = [rate for rate in of_row if rate is not None]
        if batch.rates and not np.allclose(rates, rates[:1], rtol=1e-6):
            problem = f"has channels at different sampling rates, {rates}. {_REMEDY}"
            raise SignalError(batch.rates.index(of_row), problem)
    for row, recording in enumerate(batch.recordings or ()):
        if any(times is not None for times in recording.times):
            first, *others = tracks_of(recording)
            if any(start_apart(first, other) for other in others):
                raise SignalError(row, f"has channels that start at different times. {_REMEDY}")
    if not batch.breaks:
        return batch
    shared = [reduce(np.union1d, of_row) for of_row in batch.breaks]
    return replace(batch, breaks=[[breaks] * len(batch.channels) for breaks in shared])
