"""A signal's stretches between gaps."""

import numpy as np

from .._utils.types import Floats


def pieces_of(signal: Floats) -> list[Floats]:
    """Views of the stretches without NaN, in order."""
    edges = np.flatnonzero(np.diff(np.isnan(signal), prepend=True, append=True))
    return [signal[start:stop] for start, stop in edges.reshape(-1, 2)]
