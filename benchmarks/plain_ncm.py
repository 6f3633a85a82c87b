"""The papers' NCM algorithm as a plain numba loop: the baseline for grids.

It visits each cell of the matrix once, finds its place in the even grid by arithmetic, keeps the
running maxima along the diagonal, and makes one increment for each cell and template length.
"""

import numba
import numpy as np


@numba.njit(cache=True)
def pair_counts(x, n_lengths, tolerances):
    n_bins = len(tolerances)
    per_step = (n_bins - 1) / (tolerances[-1] - tolerances[0])
    edges = np.concatenate((np.array([-np.inf]), tolerances, np.array([np.inf])))
    histogram = np.zeros((n_lengths, n_bins + 1), np.int64)
    bins = np.empty(len(x), np.uint16)
    for lag in range(1, len(x)):
        n_cells = len(x) - lag
        for i in range(n_cells):
            distance = abs(x[i] - x[i + lag])
            place = min(max(int((distance - tolerances[0]) * per_step + 1), 0), n_bins)
            # Arithmetic can be one bin off where a distance equals a tolerance.
            bins[i] = place + (distance > edges[place + 1]) - (distance <= edges[place])
        for length in range(min(n_lengths, n_cells)):
            counts = histogram[length]
            for i in range(n_cells - length):
                counts[bins[i]] += 1
            for i in range(n_cells - length - 1):
                bins[i] = max(bins[i], bins[i + 1])
    for length in range(n_lengths):
        histogram[length] = np.cumsum(histogram[length])
    return histogram[:, :n_bins]
