"""Objects that hold many recordings, taken apart."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..tables.names import names_time
from .container import Recording, annotation_table
from .foreign import channel_dimension, is_data_array, is_epochs, signals_of_info
from .frames import as_pandas

if TYPE_CHECKING:
    import pandas as pd


def split_frame(
    frame: Any,
    by: Hashable | Sequence[Hashable],
    *,
    time: Hashable | None = None,
    sampling_rate: float | None = None,
) -> "pd.Series":
    """Split a long table into a recording for each subject.

    Each part is read as by :meth:`Recording.from_frame`. A column that never changes within a
    part, such as an age or a diagnosis, is no channel.

    Parameters
    ----------
    frame : DataFrame
        With time down its rows and a channel in each column.
    by : str or list of str
        The columns or index levels that tell the recordings apart.
    time : str, optional
        The column that holds the time; by default, one that looks like it.
    sampling_rate : float, optional
        In hertz.

    Returns
    -------
    Series of Recording
        Indexed by `by`, sorted as ``frame.groupby(by)`` sorts. Transformers keep that index.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> import skentropy as se
    >>> value = np.random.default_rng(0).normal(size=1000)
    >>> frame = pd.DataFrame({"subject": np.repeat(["b", "a"], 500), "value": value})
    >>> recordings = se.io.split_frame(frame, "subject")
    >>> se.SampEn().set_output(transform="pandas").fit_transform(recordings).index.tolist()
    ['a', 'b']
    """
    import pandas as pd

    frame = as_pandas(frame)
    keys = list(by) if isinstance(by, list | tuple) and by not in list(frame.columns) else [by]
    if levels := [key for key in keys if key not in frame.columns and key in frame.index.names]:
        frame = frame.reset_index(levels)
    for key in keys:
        if key not in frame.columns:
            raise ValueError(f"by={key!r} is none of the columns {list(frame.columns)}.")
        if frame[key].isna().any():
            raise ValueError(f"The column {key!r} is missing in some rows. Leave those out.")
    groups = frame.groupby(keys, observed=True)
    index = groups.size().index
    variety = groups.nunique().max() if len(keys) < frame.shape[1] else pd.Series()
    constant = [label for label in variety.index[variety <= 1] if label != time]
    ignored = dict.fromkeys(map(str, keys + constant), "the same throughout")
    recordings = np.empty(len(index), object)
    for row, (_, part) in enumerate(groups):
        try:
            signals = part.drop(columns=keys + constant)
            made = Recording.from_frame(signals, time=time, sampling_rate=sampling_rate)
        except ValueError as error:
            raise ValueError(f"In the recording {index.tolist()[row]!r}: {error}") from None
        recordings[row] = replace(made, ignored=ignored | made.ignored)
    return pd.Series(recordings, index, name="recording")


def split_epochs(epochs: Any) -> list[Recording]:
    """Make a recording of each epoch, so that the channels' names reach the features' names.

    Parameters
    ----------
    epochs : mne.Epochs or xarray.DataArray
        Of ``Epochs``, stimulus channels and those marked bad are left out, and each event's name
        annotates its whole epoch. A ``DataArray`` has the dimensions (epoch, channel, time), in
        any order if the last two are named so; their coordinates give the names and the rate.

    Returns
    -------
    list of Recording
    """
    if is_epochs(epochs):
        return _of_mne(epochs)
    if is_data_array(epochs):
        return _of_xarray(epochs)
    raise TypeError(
        f"epochs must be MNE Epochs or an xarray DataArray; got {type(epochs).__name__}."
    )


def _of_mne(epochs: Any) -> list[Recording]:
    units, ignored = signals_of_info(epochs.info)
    data = epochs.get_data(picks=list(units), verbose="error")  # drops bad epochs and their events
    names, rate = tuple(epochs.ch_names[index] for index in units), float(epochs.info["sfreq"])
    events = {code: name for name, code in epochs.event_id.items()}
    return [
        Recording(
            tuple(signals),
            names,
            (rate,) * len(names),
            dict(ignored),
            units=tuple(units.values()),
            annotations=annotation_table([0], [data.shape[-1] / rate], [events.get(code, code)]),
        )
        for signals, code in zip(data, epochs.events[:, 2], strict=True)
    ]


def _of_xarray(array: Any) -> list[Recording]:
    import pandas as pd

    if array.ndim != 3:
        raise ValueError(f"epochs needs the dimensions (epoch, channel, time); got {array.dims}.")
    channel = channel_dimension(array)
    others = [dim for dim in array.dims if dim != channel]
    named = [dim for dim in others if names_time(str(dim)) and "epoch" not in str(dim).casefold()]
    time = (named or others)[-1]
    channel = channel or [dim for dim in array.dims if dim != time][-1]
    data = array.transpose(..., channel, time).to_numpy().astype(np.float64)
    if channel in array.coords:
        names = tuple(str(name) for name in array[channel].to_numpy())
    else:
        names = tuple(f"ch{index}" for index in range(data.shape[1]))
    clock = Recording((np.empty(0),), ("",), (None,))
    if time in array.coords and (named or array[time].dtype.kind in "mM"):
        steps = pd.DataFrame({time: array[time].to_numpy(), "x": 0.0})
        if not steps[time].is_monotonic_increasing:
            raise ValueError(f"The coordinate {time!r} must rise. Use epochs.sortby({time!r}).")
        clock = Recording.from_frame(steps, time=time)
    shared: dict[str, Any] = {
        name: getattr(clock, name) * len(names) for name in ("sampling_rates", "times", "breaks")
    }
    return [Recording(tuple(signals), names, **shared) for signals in data]
