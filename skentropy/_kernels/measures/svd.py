"""The R of a QR decomposition of each signal's templates: m by m, with their singular values.

Modified Gram-Schmidt keeps the small singular values that the templates' products would lose.
"""

import numpy as np

from ..._utils.types import Floats
from ..ncm.ranks import GAP
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import full, load, multiply_add, store, total

_LANES = 8


@kernel
def triangular_factors(runs: Floats, has_gaps: bool, factors: Floats) -> None:
    """Fill the upper triangles. A template with a gap becomes zeros, which change nothing."""
    m = factors.shape[1]
    n_templates = runs.shape[1] - m + 1
    width = (n_templates // _LANES + 1) * _LANES
    columns = np.zeros(m * width)
    for signal in range(len(runs)):
        for k in range(m):
            column, values = columns[k * width :], runs[signal, k:]
            for time in range(n_templates):
                column[time] = values[time]
        for position in range(runs.shape[1] if has_gaps else 0):
            if runs[signal, position] == GAP:
                for time in range(max(position - m + 1, 0), min(position + 1, n_templates)):
                    for k in range(m):
                        columns[k * width + time] = 0
        for k in range(m):
            norm = factors[signal, k, k] = np.sqrt(_dot(columns, k * width, k * width, width))
            for later in range(k + 1, m if norm else 0):
                along = _dot(columns, k * width, later * width, width) / norm
                factors[signal, k, later] = along
                for time in range(0, width, _LANES):
                    part = load(columns, k * width + time, _LANES) * (along / norm)
                    at = later * width + time
                    store(columns, at, load(columns, at, _LANES) - part)


@inlined
def _dot(values: Floats, first: int, second: int, width: int) -> float:
    sums = full(_LANES, 0.0, np.float64)
    for time in range(0, width, _LANES):
        left, right = load(values, first + time, _LANES), load(values, second + time, _LANES)
        sums = multiply_add(left, right, sums)
    return total(sums)
