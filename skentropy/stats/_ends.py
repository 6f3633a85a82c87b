"""Trimming a signal until its two ends meet.

Fourier surrogates take a signal for one turn of a loop. A jump or a kink where the loop closes is
spread over them as noise, which a smooth signal lacks, so that it would seem to be nonlinear.
"""

import numpy as np

from .._utils.types import Floats

_MOST_TRIMMED = 0.15  # of the signal, at each end
_MOST_TRIED = 1000  # samples at each end, which makes a million pairs
# Kinks at the joint, as multiples of the signal's usual second difference.
_HARMLESS = 2  # most joints of noisy signals, which therefore stay whole
_CLOSE_ENOUGH = 0.5  # a closer match would only cost samples


def matching_ends(signals: list[Floats]) -> tuple[slice, bool]:
    """The longest part of these simultaneous signals that closes smoothly, and whether it does.

    A loop is smooth if its second differences across the joint are like those elsewhere.
    """
    n = len(signals[0])
    trims = np.arange(min(int(_MOST_TRIMMED * n), _MOST_TRIED) + 1)
    starts, stops = trims[:, None], n - trims
    kinks = np.zeros((len(trims), len(trims)))  # squared
    for x in signals:
        if n > 2 and (usual := np.mean(np.diff(x, 2) ** 2)):
            jump = x[starts] - x[stops - 1]
            bends = jump - (x[stops - 1] - x[stops - 2]), x[starts + 1] - x[starts] - jump
            kinks = np.maximum(kinks, (bends[0] ** 2 + bends[1] ** 2) / 2 / usual)
    if kinks[0, 0] <= _HARMLESS**2:
        return slice(0, n), True
    is_close = kinks <= max(kinks.min(), _CLOSE_ENOUGH**2)
    first, last = np.unravel_index(np.where(is_close, starts + trims, n).argmin(), kinks.shape)
    return slice(int(first), n - int(last)), bool(kinks[first, last] <= _HARMLESS**2)
