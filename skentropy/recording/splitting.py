"""Objects that hold many recordings, taken apart."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._columns.names import names_time
from .container import Recording, with_fields, with_tracks
from .foreign import channel_dimension, is_data_array, is_epochs, read_epochs, signals_of_info
from .frames import as_pandas
from .track import Track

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
    parts, data = read_epochs(epochs)
    info = parts[0].info
    units, ignored = signals_of_info(info)
    rate, kinds = float(info["sfreq"]), info.get_channel_types()
    tracks = [
        Track(info["ch_names"][index], np.empty(0), rate, unit, kind=kinds[index])
        for index, unit in units.items()
    ]
    events = []
    for part in parts:
        names = {code: name for name, code in part.event_id.items()}
        events += [names.get(code, code) for code in part.events[:, 2].tolist()]
    whole = [data.shape[-1] / rate]
    empty = with_tracks(Recording((), (), ()), tracks)
    data = np.asarray(data[:, list(units)] if ignored else data, np.float64)
    return [
        with_fields(
            empty, signals=tuple(x), ignored=dict(ignored), annotations=([0], whole, [event])
        )
        for x, event in zip(data, events, strict=True)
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
