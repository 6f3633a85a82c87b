"""Quick ways to parse rows that hold nothing but numbers. They give what pandas would, or None."""

from contextlib import suppress

import numpy as np

from ..._kernels.csv_numbers import parse_rows
from ..._utils.types import Floats
from .cells import SPACES

# Below this size, starting pandas takes longer than NumPy's slower parsing.
_MOST_BYTES_FOR_NUMPY = 100_000


def by_numpy(rows: bytes, shape: tuple[int, int], delimiter: str, decimal: str) -> Floats | None:
    """Return the columns of a short table. `shape` counts its columns and rows."""
    allowed = f"0123456789+-eE \n{decimal}{delimiter}".encode()
    if len(rows) > _MOST_BYTES_FOR_NUMPY or rows.translate(None, allowed) or not rows.strip():
        return None
    lines = rows.decode().replace(decimal, ".").split("\n")
    with suppress(ValueError):
        if shape[0] == 1 and len(lines) - (not lines[-1]) == shape[1]:  # loadtxt is slow to start
            return np.fromiter(map(float, lines), np.float64, shape[1])[None]
    with suppress(ValueError):
        mark = None if delimiter == SPACES else delimiter
        columns = np.loadtxt(lines, delimiter=mark, comments=None, ndmin=2, unpack=True)
        return columns if columns.shape == shape else None
    return None


def by_kernel(rows: bytes, shape: tuple[int, int], delimiter: str, decimal: str) -> Floats | None:
    """Do the same for a table so long that it pays to load, or even to compile, a kernel."""
    text, columns = np.frombuffer(rows + b"\n", np.uint8), np.empty(shape)
    is_read = parse_rows(text, ord(delimiter), ord(decimal), columns)
    return columns if is_read else None
