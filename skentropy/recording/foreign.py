"""Objects of MNE and xarray, known without importing either."""

import sys
from typing import Any

import numpy as np

from .track import Track

_BOUNDARIES = ("bad boundary", "edge boundary", "boundary")
# Codes of the FIF format's units.
_UNITS = {107: "V", 112: "T", 201: "T/m", 110: "S", 114: "°C", 6: "mol"}
_CHANNEL_DIMENSIONS = ("channel", "channels", "chan", "ch", "ch_name", "electrode", "sensor")


def is_raw(value: Any) -> bool:
    return "mne" in sys.modules and isinstance(value, sys.modules["mne"].io.BaseRaw)


def is_epochs(value: Any) -> bool:
    return "mne" in sys.modules and isinstance(value, sys.modules["mne"].BaseEpochs)


def is_data_array(value: Any) -> bool:
    return "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].DataArray)


def names_of_epochs(epochs: Any) -> list[str] | None:
    """The names along the middle axis of `Epochs` or a `DataArray`."""
    if is_data_array(epochs) and epochs.dims[1] in epochs.coords:
        return [str(name) for name in epochs[epochs.dims[1]].to_numpy()]
    return list(epochs.ch_names) if is_epochs(epochs) else None


def channel_dimension(array: Any) -> Any:
    return next((dim for dim in array.dims if str(dim).casefold() in _CHANNEL_DIMENSIONS), None)


def signals_of_info(info: Any) -> tuple[dict[int, str | None], dict[str, str]]:
    """The position and unit of each of an MNE object's signals, and why the rest are none."""
    units, ignored = {}, {}
    for index, kind in enumerate(info.get_channel_types()):
        name = info["ch_names"][index]
        if kind == "stim":
            ignored[name] = "stimulus"
        elif name in info["bads"]:
            ignored[name] = "marked bad"
        else:
            units[index] = _UNITS.get(int(info["chs"][index]["unit"]))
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
