"""Channels that are measured together: which pairs, and whether their samples line up."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from .._utils.issues import warn
from ..exceptions import LayoutWarning
from ..recording import tracks_of, with_tracks
from ..recording.channels import ChannelError, find_channel
from ..recording.track import start_apart
from .artefacts import common_samples
from .inputs import Batch, SignalError, read_signals

_REMEDY = "Choose channels that were sampled together, or resample them to one clock."


def find_pairs(pairs: Any, names: Sequence[str]) -> list[tuple[int, ...]]:
    """Each of the user's pairs once; by default all of them, or a lone channel with itself."""
    if pairs is None:
        return [*combinations(range(len(names)), 2)] or [(0, 0)]
    if isinstance(pairs, str) or not np.iterable(pairs) or not len(pairs := [*pairs]):
        raise ValueError(f"pairs must be a list of pairs like [(0, 1)]; got {pairs!r}.")
    return list(dict.fromkeys(_find_pair(pair, names) for pair in pairs))


def _find_pair(pair: Any, names: Sequence[str]) -> tuple[int, ...]:
    keys = list(pair) if isinstance(pair, list | tuple | np.ndarray) else [pair]
    if len(keys) != 2:
        advice = "pairs must be a list of pairs like [(0, 1)]."
    else:
        try:
            return tuple(find_channel(names, key) for key in keys)
        except ChannelError:
            advice = f"In pairs, write each name whole or give its number; got {(*keys,)}."
    written = "+".join(map(str, keys))
    raise ValueError(f"the pair {written} is not two of the channels {', '.join(names)}. {advice}")


def warn_of_lone_channel(measure: Any) -> None:
    """For a measure of several channels that was given one."""
    name, shape = type(measure).__name__, "give X the shape (n_samples, n_channels, n_times)."
    if measure.inputs == "all":
        message = f"X has one channel, of which {name} gives the plain entropy. To join several,"
        warn(f"{message} {shape}", LayoutWarning)
    elif not any(measure.get_params()[key] is not None for key in keys_of_pairs(measure)):
        message = f"X has one channel, which {name} compares with itself. To compare several,"
        warn(f"{message} {shape}", UserWarning)


def keys_of_pairs(measure: Any) -> list[str]:
    """The parameter `pairs`, of a measure or of one inside it."""
    return [key for key in measure.get_params() if key.rpartition("__")[2] == "pairs"]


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


def simultaneous(batch: Batch, chosen: Sequence[int] | None = None) -> Batch:
    """The batch with every channel's breaks in all of them, or an error if they do not line up.

    Only the `chosen` channels count, if there are any.
    """
    chosen = chosen or range(len(batch.channels))
    batch = _at_common_moments(batch, chosen)
    channels = [batch.channels[index] for index in chosen]
    if not all(isinstance(channel, np.ndarray) for channel in channels):
        for row, signals in enumerate(zip(*channels, strict=True)):
            if len(set(sizes := [len(signal) for signal in signals])) > 1:
                raise SignalError(row, f"has channels of different lengths, {sizes}. {_REMEDY}")
    for of_row in dict.fromkeys(batch.rates or ()):
        rates = [rate for index in chosen if (rate := of_row[index]) is not None]
        if batch.rates and not np.allclose(rates, rates[:1], rtol=1e-6):
            problem = f"has channels at different sampling rates, {rates}. {_REMEDY}"
            raise SignalError(batch.rates.index(of_row), problem)
    for row, recording in enumerate(batch.recordings or ()):
        if any(times is not None for times in recording.times):
            tracks = tracks_of(recording)
            if any(start_apart(tracks[chosen[0]], tracks[index]) for index in chosen):
                raise SignalError(row, f"has channels that start at different times. {_REMEDY}")
    if not batch.breaks:
        return batch
    shared = [reduce(np.union1d, [of_row[index] for index in chosen]) for of_row in batch.breaks]
    breaks: Any = [
        [joint if index in chosen else own for index, own in enumerate(of_row)]
        for joint, of_row in zip(shared, batch.breaks, strict=True)
    ]
    return replace(batch, breaks=breaks)


def _at_common_moments(batch: Batch, chosen: Sequence[int]) -> Batch:
    """Channels of recordings that lost different stretches keep what all of them have."""
    rows, is_changed = [], False
    for recording in batch.recordings or ():
        tracks = tracks_of(recording)
        own = [tracks[index] for index in chosen]
        if (common := common_samples(own)) is not own:
            cut, is_changed = dict(zip(chosen, common, strict=True)), True
            recording = with_tracks(recording, [cut.get(k, each) for k, each in enumerate(tracks)])
        rows.append(recording)
    return Batch.of_recordings(rows) if is_changed else batch
