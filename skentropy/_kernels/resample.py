"""A filter whose weights depend on where between two samples its output lies."""

import numpy as np

from .._utils.types import Floats
from .runtime.compiler import kernel
from .runtime.vectors import full, load, multiply_add, total

LANES = 4


@kernel
def filter_at(signals: Floats, weights: Floats, first: float, step: float, out: Floats) -> None:
    """Fill each row of `out` from the positions `first`, `first + step`, ... of its signal.

    At the position i + f, the samples from i on are weighted by the row of `weights` that lies at
    the fraction f of all rows. Those rows are a multiple of `LANES` long.
    """
    n_phases, n_taps = weights.shape
    last = signals.shape[1] - n_taps
    for row in range(len(signals)):
        for column in range(out.shape[1]):
            position = min(max(first + step * column, 0), last) + 0.5 / n_phases
            start = np.intp(position)
            phase = np.intp((position - start) * n_phases)
            at_signal, at_weights = row * signals.shape[1] + start, phase * n_taps
            sums = full(LANES, 0.0, np.float64)
            for tap in range(0, n_taps, LANES):
                values = load(signals, at_signal + tap, LANES)
                sums = multiply_add(values, load(weights, at_weights + tap, LANES), sums)
            out[row, column] = total(sums)
