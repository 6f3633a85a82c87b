"""Signals as the preprocessing steps take them."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.inputs import as_numbers
from .._utils.types import Floats
from ..recording import Recording, Track
from ..recording.timing import is_intervals, with_rate


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return `values` as float64, with NaN for what is missing. The result may be a view."""
    if isinstance(values, Recording):
        raise TypeError(
            f"{name} must be an array, not a Recording. Give one of its signals, such as "
            "recording.signals[0]. The steps ECGToRR and RRCleaner take a list of Recordings."
        )
    array = as_numbers(values, name).astype(np.float64, copy=False)
    if np.isinf(array).any():
        raise ValueError(f"{name} holds infinity: remove or replace those samples.")
    return array


def as_signal(values: ArrayLike, name: str) -> Floats:
    """Return one signal, which may be empty or have gaps."""
    array = as_floats(values, name)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one signal of shape (n,); got shape {array.shape}. "
            "Pick one channel of one recording."
        )
    return array


def as_complete_signals(values: ArrayLike, name: str) -> Floats:
    """Return signals without gaps along the last axis."""
    array = as_floats(values, name)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} needs samples along its last axis; got shape {array.shape}.")
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN: drop or fill the gaps, or use windows without any.")
    return array


def check_positive_intervals(track: Track) -> None:
    if (track.samples <= 0).any():
        raise ValueError(
            f"{track.name} holds values of 0 or less, but no intervals can be that short."
        )


def at_known_rate(track: Track, sampling_rate: float | None) -> tuple[Track, float]:
    """Return the track with its own rate or the one given, and that rate."""
    track = with_rate(track, sampling_rate)
    if track.rate is not None:
        return track, track.rate
    if track.timeline or is_intervals(track):
        raise ValueError(f"{track.name} holds intervals, which have no steady rate. Use Detrend.")
    raise ValueError(f"the sampling rate of {track.name} is unknown. Give sampling_rate, in Hz.")
