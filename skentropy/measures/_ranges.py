"""Parameters that are one range, (low, high), or several."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def check_ranges(name: str, value: Any, kinds: str, example: str) -> NDArray[Any]:
    """The ranges as rows, of one of NumPy's `kinds` of number."""
    expected = f"{name} must be a pair (low, high) or several, as in {example}; got {value!r}."
    try:
        ranges = np.array(value, ndmin=2)
    except ValueError:
        raise TypeError(expected) from None
    if ranges.dtype.kind not in kinds or ranges.shape[1:] != (2,) or not len(ranges):
        raise TypeError(expected)
    if not ((ranges[:, 0] >= 0) & (ranges[:, 0] < ranges[:, 1])).all():
        raise ValueError(f"Each range of {name} must rise, from 0 or more; got {value!r}.")
    return ranges


def as_grid(value: Any) -> Any:
    """The ranges if there are several, which gives a function's result an axis; else None."""
    return value if np.iterable(value) and all(map(np.iterable, value)) else None
