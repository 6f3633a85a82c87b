"""Rank Gaussianisation."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._utils.types import Floats
from .._utils.validation import Seed, as_generator, check_choice
from ._forms import as_complete_signals


def gaussianize(
    x: ArrayLike, *, ties: Literal["random", "average"] = "random", random_state: Seed = None
) -> Floats:
    """Give each signal a standard normal distribution, and keep the order of its values.

    Along the last axis, the k-th smallest of n samples becomes the normal quantile at
    ``(k - 0.5) / n``.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals without gaps.
    ties : {"random", "average"}, default="random"
        What happens to equal samples, of which quantised signals have many. "random" ranks them
        in random order: the result is Gaussian, and gains noise as if `x` had been dithered within
        one step, so a flat signal becomes white noise. "average" gives them their mean rank: no
        noise is added, but the result has as few levels as `x`.
    random_state : int, Generator, RandomState or None, default=None
        For ``ties="random"``. It has no effect on a signal without ties.

    Returns
    -------
    scores : ndarray of shape (..., n_times)
        A new float64 array.

    Examples
    --------
    >>> from skentropy.preprocessing import gaussianize
    >>> gaussianize([1, 1000, 10]).round(2)
    array([-0.97,  0.97,  0.  ])
    >>> gaussianize([5, 5, 7, 7], ties="average").round(2)
    array([-0.67, -0.67,  0.67,  0.67])
    """
    check_choice("ties", ties, ("random", "average"))
    signals = as_complete_signals(x, "x")
    rng = as_generator(random_state)
    n_times = signals.shape[-1]

    if ties == "average":
        from scipy.stats import rankdata

        return ndtri((rankdata(signals, axis=-1) - 0.5) / n_times)

    scores = ndtri((np.arange(n_times) + 0.5) / n_times)
    rows = signals.reshape(-1, n_times)
    result = np.empty(rows.shape)
    for row, scored in zip(rows, result, strict=True):
        # Ranking ties by position would put a rising trend into every level, so shuffle first.
        # A stable sort then gives the same order on every processor.
        shuffled = rng.permutation(n_times)
        scored[shuffled[np.argsort(row[shuffled], kind="stable")]] = scores
    return result.reshape(signals.shape)
