"""The recurrence measures, read off the stored plot."""

from collections import Counter
from itertools import groupby

import naive
import numpy as np
from naive_ordinal import entropy
from naive_pairs import recurrence_plot


def runs(lines):
    return [
        len(list(run)) for line in lines for is_point, run in groupby(line.tolist()) if is_point
    ]


def measures(x, m, tolerance, tau, theiler):
    """Those of `recurrence`, then those of `recurrence_lines`."""
    at, time = np.array(naive.starts(x, m, tau)), np.arange(len(x))
    plot = recurrence_plot(x, m, tolerance, tau) & (abs(time - time[:, None]) > theiler)
    n_pairs = np.count_nonzero(at - at[:, None] > theiler)
    diagonal = runs(plot.diagonal(lag) for lag in range(1, len(x)))
    plot[at, at] = theiler == 0
    vertical = runs(plot.T)
    diagonal_lines, vertical_lines = ([n for n in each if n > 1] for each in (diagonal, vertical))
    return (
        sum(diagonal) / n_pairs,
        sum(diagonal_lines) / sum(diagonal),
        np.mean(diagonal_lines),
        sum(vertical_lines) / sum(vertical),
        np.mean(vertical_lines),
        entropy(list(Counter(diagonal_lines).values())),
        max(diagonal),
    )
