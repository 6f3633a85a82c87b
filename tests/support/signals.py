"""Simulated signals for the tests."""

import numpy as np
from scipy.signal import lfilter


def autoregressive(rng, *shape, phi=(0.9,)):
    noise = rng.normal(size=(*shape[:-1], shape[-1] + 200))
    return np.ascontiguousarray(lfilter([1], [1, *-np.array(phi)], noise)[..., 200:])


def tied(rng, *shape):
    """Tenths, whose differences fall a rounding error to either side of other tenths."""
    return np.round(autoregressive(rng, *shape, phi=(0.6,)) * 4) / 10


def with_gaps(rng, x, share=0.04):
    return np.where(rng.random(x.shape) < share, np.nan, x)
