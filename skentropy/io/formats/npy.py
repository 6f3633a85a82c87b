"""NumPy's ``.npy`` files."""

from pathlib import Path

import numpy as np

from .._recording import ReadError
from ..contents import Contents
from ..from_table import find_time_axis, read_arrays
from ..options import Options


def read_npy(path: Path, options: Options) -> Contents:
    array = _load(path)
    shape = array.shape
    if array.ndim > 2:
        array = array.squeeze()
    if array.size == 0 or array.ndim not in ((1,) if array.dtype.names else (1, 2)):
        raise ReadError(f"its array has shape {shape}, which is not a signal or a table of signals")
    if array.dtype.names:
        columns = [(name, array[name]) for name in array.dtype.names]
    elif array.dtype.kind in "biuf":
        columns = [("", values) for values in channels_of(array, options.time_axis)]
    else:
        raise ReadError(f"its array holds {array.dtype}, not real numbers")
    return Contents(read_arrays(columns, options))


def channels_of(array: np.ndarray, time_axis: int | None) -> np.ndarray:
    """Return a vector or a matrix with a channel in each row."""
    if array.ndim == 2 and (find_time_axis(array.shape) if time_axis is None else time_axis) == 0:
        return array.T
    return np.atleast_2d(array)


def _load(path: Path) -> np.ndarray:
    # Unlike numpy.load, this takes neither a pickle nor an archive for an array. Nor does it
    # claim memory for a shape that the file is too small to hold.
    try:
        return np.array(np.lib.format.open_memmap(path, "r"))
    except ValueError as error:
        if "objects" not in str(error):
            raise
        raise ReadError(
            "it holds pickled objects, which are unsafe to load: save an array of numbers"
        ) from None
