"""Questions about the numbers in a column."""

import math

import numpy as np

from .._utils.types import Floats

FIRST_VALUES = 500  # values that settle most questions, and spare a look at the rest


def present(values: Floats) -> Floats:
    is_finite = np.isfinite(values)
    return values if np.count_nonzero(is_finite) == len(values) else values[is_finite]


def without_trailing_gap(values: Floats) -> Floats:
    """Cut the missing values off the end: they only make a channel shorter."""
    if not len(values) or not math.isnan(values[-1]):
        return values
    is_present = ~np.isnan(values)
    return values[: len(values) - is_present[::-1].argmax()] if is_present.any() else values[:0]


def is_whole(values: Floats) -> bool:
    return all(
        (part == np.rint(part)).all() for part in (values[:FIRST_VALUES], values[FIRST_VALUES:])
    )


def count_falls(values: Floats) -> int:
    return int(np.count_nonzero(values[1:] < values[:-1]))


def is_ordered(values: Floats) -> bool:
    """Tell values that nearly always move in one direction, if they move."""
    falls, rises = count_falls(values), count_falls(values[::-1])
    return min(falls, rises) <= min((len(values) - 1) / 10, (falls + rises) / 4)
