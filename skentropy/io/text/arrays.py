"""Tables whose columns come as typed arrays."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..._columns.arrays import column_of
from ..._columns.table import Table
from .._channels import Channel
from .._recording import ReadError
from .channels import to_channels
from .source import Options

_MOST_CHANNELS = 64


def read_arrays(
    arrays: Iterable[tuple[str, np.ndarray]],
    *,
    rate: float | None = None,
    units: Mapping[str, str] | None = None,
    sampling_rate: float | None = None,
    beat_times: bool = False,
    file_name: str = "",
) -> list[Channel]:
    """Return a channel for each name and its array. `rate` and `units` are what the file states."""
    columns = [column_of(name, values, (units or {}).get(name, "")) for name, values in arrays]
    table = Table(columns)
    table.state_rate(rate)
    options = Options(sampling_rate=sampling_rate, beat_times=beat_times, file_name=file_name)
    return to_channels([table], options)


def find_time_axis(shape: tuple[int, ...]) -> int:
    """Return the longer of two axes, if the other is so short that it must hold the channels."""
    short, long = sorted(shape)
    if short == 1 or (short <= _MOST_CHANNELS and long >= 4 * short):
        return shape.index(long)
    raise ReadError(
        f"its table has {shape[0]} rows and {shape[1]} columns: pass time_axis=0 if each column "
        "is a channel, or time_axis=1 if each row is"
    )
