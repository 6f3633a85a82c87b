"""A recursive filter that keeps its state, and starts afresh after a gap.

SciPy's `sosfilt` does the same sums, but knows no gaps, and on a live chunk one call of it takes as
long as the entropy of a window.
"""

import numpy as np

from .._utils.types import Floats
from .runtime.compiler import kernel


@kernel
def filter_in_place(samples: Floats, sections: Floats, keeps_baseline: bool, state: Floats) -> None:
    """Second-order sections in transposed direct form II, on each row of `samples`.

    A row of `state` has two values for each section, and then the first sample since the last gap,
    which is subtracted from all. Before that sample, it is NaN.
    """
    for channel in range(len(samples)):
        past, baseline = state[channel], state[channel, -1]
        for index in range(samples.shape[1]):
            if np.isnan(baseline) or np.isnan(samples[channel, index]):
                past[:], baseline = 0.0, samples[channel, index]
            value = samples[channel, index] - baseline
            for number in range(len(sections)):
                b0, b1, b2 = sections[number, 0], sections[number, 1], sections[number, 2]
                given, value = value, b0 * value + past[2 * number]
                past[2 * number] = b1 * given - sections[number, 4] * value + past[2 * number + 1]
                past[2 * number + 1] = b2 * given - sections[number, 5] * value
            samples[channel, index] = value + baseline if keeps_baseline else value
        past[-1] = baseline
