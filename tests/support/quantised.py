"""Signals of whole numbers, and conversions whose rounding splits their ties."""

import numpy as np
from signals import tied

# From milliseconds to seconds.
CONVERSIONS = {
    "divided": lambda ms: ms / 1000,
    "from_beat_times": lambda ms: np.diff(np.cumsum([80_000, *ms / 1000])),
    "float32": lambda ms: np.float32(ms / 1000),
}


def ticks(rng, *shape):
    return np.round(10 * tied(rng, *shape))
