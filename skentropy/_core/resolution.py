"""The step between a signal's values, which its recorder gave it."""

import numpy as np

from .._ncm.recorder_step import find_recorder_steps
from .._utils.types import Floats


def find_resolution(samples: Floats) -> Floats:
    """Each row's step, or 0 if it is continuous or flat. NaN is a gap.

    It is the largest step that the values lie on but for rounding: 7.8125 for intervals from a
    128 Hz recorder, even in whole milliseconds. A few values may lie between the steps.
    """
    ordered, steps = np.sort(np.asarray(samples, np.float64, order="C")), np.empty(len(samples))
    find_recorder_steps(ordered, np.count_nonzero(~np.isnan(ordered), axis=1), steps)
    return steps
