"""Objects of MNE and xarray, known without importing either."""

import sys
from typing import Any

import numpy as np

from .._clock import StartTime, real_start
from .track import Track, origin_of

_BOUNDARIES = ("bad boundary", "edge boundary", "boundary")  # MNE's and EEGLAB's marks of a join
# Codes of the FIF format's units.
_UNITS = {107: "V", 112: "T", 201: "T/m", 110: "S", 114: "°C", 6: "mol"}
_CHANNEL_DIMENSIONS = ("channel", "channels", "chan", "ch", "ch_name", "electrode", "sensor")


def is_raw(value: Any) -> bool:
    return "mne" in sys.modules and isinstance(value, sys.modules["mne"].io.BaseRaw)


def is_epochs(value: Any) -> bool:
    """`Epochs`, or the list of them that scikit-learn makes when it splits them."""
    if "mne" not in sys.modules:
        return False
    parts = value if isinstance(value, list | tuple) and value else [value]
    return all(isinstance(part, sys.modules["mne"].BaseEpochs) for part in parts)


def read_epochs(epochs: Any) -> tuple[list[Any], Any]:
    """The `Epochs` in a list, and all their samples, of shape (epoch, channel, time)."""
    if not isinstance(epochs, list | tuple):
        return [epochs], epochs.get_data(verbose="error")  # drops bad epochs and their events
    parts = [part.get_data(verbose="error") for part in epochs]
    first = epochs[0].ch_names, epochs[0].info["sfreq"], parts[0].shape[1:]
    for row, (each, samples) in enumerate(zip(epochs, parts, strict=True)):
        if len(samples) != 1 or (each.ch_names, each.info["sfreq"], samples.shape[1:]) != first:
            raise ValueError(
                "A list of Epochs must hold single epochs with the same channels, rate and length, "
                f"and item {row} does not. Join them with mne.concatenate_epochs."
            )
    return list(epochs), np.concatenate(parts)


def is_data_array(value: Any) -> bool:
    return "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].DataArray)


def names_in_data_array(array: Any) -> list[str] | None:
    """The names along the middle axis, if it is a `DataArray` that has some."""
    if is_data_array(array) and array.dims[1] in array.coords:
        return [str(name) for name in array[array.dims[1]].to_numpy()]
    return None


def channel_dimension(array: Any) -> Any:
    return next((dim for dim in array.dims if str(dim).casefold() in _CHANNEL_DIMENSIONS), None)


def unusable_channels(info: Any) -> dict[str, str]:
    """The channels of an MNE object that are no signals, each with the reason."""
    kinds = zip(info["ch_names"], info.get_channel_types(), strict=True)
    return {
        name: "stimulus" if kind == "stim" else "marked bad"
        for name, kind in kinds
        if kind == "stim" or name in info["bads"]
    }


def signals_of_info(info: Any) -> tuple[dict[int, str | None], dict[str, str]]:
    """The position and unit of each of an MNE object's signals, and why the rest are none."""
    ignored = unusable_channels(info)
    units = {
        index: _UNITS.get(int(channel["unit"]))
        for index, channel in enumerate(info["chs"])
        if channel["ch_name"] not in ignored
    }
    if not units:
        raise ValueError(f"No channel is a signal: {ignored}. Check info['bads'] and the types.")
    return units, ignored


def read_raw(raw: Any) -> tuple[list[Track], dict[str, str], tuple[Any, Any, Any]]:
    """A `Raw`'s signals, its other channels, and its annotations' onsets, durations and labels."""
    if not is_raw(raw):
        raise TypeError(
            f"raw must be an MNE Raw; got {type(raw).__name__}. For Epochs, use io.split_epochs."
        )
    units, ignored = signals_of_info(raw.info)
    rate, marks = float(raw.info["sfreq"]), raw.annotations
    onsets = marks.onset - raw.first_time
    labels = np.array(marks.description.tolist(), object)
    is_boundary = np.array([label.casefold() in _BOUNDARIES for label in labels], bool)
    is_recorded = np.ones(raw.n_times, bool)
    for skip in np.flatnonzero([label.casefold() == "bad_acq_skip" for label in labels]):
        edges = np.rint((onsets[skip] + np.array([0, marks.duration[skip]])) * rate)
        is_recorded[slice(*edges.clip(0).astype(np.int64))] = False
    kept = np.flatnonzero(is_recorded)
    # EEGLAB puts a boundary half a sample before the first one after it.
    boundaries = kept.searchsorted(np.ceil(onsets[is_boundary] * rate - 0.25))
    breaks = np.union1d(boundaries, np.flatnonzero(np.diff(kept) > 1) + 1)
    breaks = breaks[(breaks > 0) & (breaks < len(kept))]
    times = kept / rate if len(breaks) or not is_recorded[0] else None
    signals = raw.get_data(picks=list(units), verbose="error")
    signals = signals if is_recorded.all() else signals.take(kept, axis=1)
    kinds = raw.get_channel_types()
    tracks = [
        Track(raw.ch_names[index], signal, rate, unit, times, breaks, kind=kinds[index])
        for (index, unit), signal in zip(units.items(), signals, strict=True)
    ]
    return (
        tracks,
        ignored,
        (onsets[~is_boundary], marks.duration[~is_boundary], labels[~is_boundary]),
    )


def start_of_raw(raw: Any, track: Track) -> StartTime | None:
    """When the track's first sample was taken. Cropping leaves MNE's date as it was."""
    return real_start(raw.info["meas_date"], raw.first_time + origin_of(track))
