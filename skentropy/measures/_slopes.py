"""Scaling exponents: slopes on logarithmic axes."""

import numpy as np

from .._utils.types import Floats, Integers


def log_slopes(scales: Integers, logs: Floats) -> Floats:
    """The least-squares slope of `logs`, along their last axis, against ln `scales`."""
    centred = np.log(scales)
    centred -= centred.mean()
    with np.errstate(invalid="ignore"):
        return (logs * centred).sum(axis=-1) / (centred @ centred)
