"""A running median."""

import numpy as np
from scipy.ndimage import median_filter

from .._utils.types import Floats, Integers


def local_median(x: Floats, window: int, breaks: Integers) -> Floats:
    """The median of the odd `window` around each value, which is shorter at ends and at breaks.

    Each stretch is padded with infinities of alternating sign. An even number of those cancels, and
    an odd number picks the lower or the upper middle value, so both signs together give the mean.
    """
    if not len(x):
        return x
    stretches = np.split(x, breaks)
    half = min(window // 2, max(map(len, stretches)))
    after = np.resize([np.inf, -np.inf], half)
    padded = np.concatenate([part for each in stretches for part in (-after[::-1], each, after)])
    is_value = np.isfinite(padded)
    one, other = (
        median_filter(values, 2 * half + 1)[is_value]
        for values in (padded, np.where(is_value, padded, -padded))
    )
    return (one + other) / 2
