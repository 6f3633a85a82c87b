"""NumPy's ``.npy`` files."""

from pathlib import Path

import numpy as np

from ._channels import Channel
from ._columns import Column, to_channels
from ._recording import ReadError

_MOST_CHANNELS = 64


def read_npy(path: Path, time_axis: int | None) -> list[Channel]:
    # Unlike numpy.load, this takes neither a pickle nor an archive for an array.
    with path.open("rb") as file:
        try:
            array = np.lib.format.read_array(file, allow_pickle=False)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise ReadError(
                "it holds pickled objects, which are unsafe to load: save an array of numbers"
            ) from None
    shape = array.shape
    if array.ndim > 2:
        array = array.squeeze()
    if array.size == 0 or array.ndim not in ((1,) if array.dtype.names else (1, 2)):
        raise ReadError(f"its array has shape {shape}, which is no signal or table of signals")
    if array.dtype.names:
        return to_channels([_column(name, array[name]) for name in array.dtype.names])
    if array.dtype.kind not in "biuf":
        raise ReadError(f"its array holds {array.dtype}, not real numbers")
    if array.ndim == 2 and (find_time_axis(array.shape) if time_axis is None else time_axis) == 0:
        array = array.T
    return to_channels([_column("", values) for values in np.atleast_2d(array)])


def find_time_axis(shape: tuple[int, ...]) -> int:
    """Return the longer of two axes, if the other is so short that it must hold the channels."""
    short, long = sorted(shape)
    if short == 1 or (short <= _MOST_CHANNELS and long >= 4 * short):
        return shape.index(long)
    raise ReadError(
        f"its table has {shape[0]} rows and {shape[1]} columns: pass time_axis=0 if each column "
        "is a channel, or time_axis=1 if each row is"
    )


def _column(name: str, values: np.ndarray) -> Column:
    is_numbers = values.dtype.kind in "biuf" and values.ndim == 1
    return Column(name, values.astype(np.float64) if is_numbers else None)
