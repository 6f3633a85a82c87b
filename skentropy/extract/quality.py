"""Signs of a poor recording in each window, taken from the samples as they were read."""

import numpy as np

from .._core.resolution import find_resolution
from .._utils.types import Floats, Integers, Mask
from ..recording import Track
from ..windows.placement import Places
from .positions import among_samples_of, count_within

_SAMPLES_FOR_STEP = 20_000


def quality_of(original: Track, missing: Integers, places: Places) -> Floats:
    """Of shape (window, quality). `places` and `missing` are positions in `original`."""
    x = original.samples.copy()
    is_missing = np.isin(original.timeline.positions, missing) if original.timeline else missing
    x[is_missing] = np.nan
    is_present, own = ~np.isnan(x), among_samples_of(original, places)
    present = x[is_present]
    is_repeat = np.append(False, x[1:] == x[:-1])
    n_present = _count(is_present, own)
    stride = max(len(present) // _SAMPLES_FOR_STEP, 1)
    step = find_resolution(present[None, ::stride])[0] if len(present) else np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        sd = np.array([_sd(x[start:stop]) for start, stop in zip(*own[:2], strict=True)])
        shares = [
            np.where(sd > 0, step / sd, np.nan),
            # A window's first sample has none before it.
            _count(is_repeat, own._replace(starts=np.minimum(own.starts + 1, own.stops)))
            / (n_present - 1),
            _count(np.isin(x, _clipping_levels(present)), own) / n_present,
            count_within(missing, places) / (places.stops - places.starts),
        ]
    return np.abs(np.column_stack(shares))


def _count(where: Mask, places: Places) -> Integers:
    return count_within(np.flatnonzero(where), places)


def _sd(window: Floats) -> float:
    present = window[~np.isnan(window)]
    return float(present.std()) if len(present) and np.ptp(present) else 0.0


def _clipping_levels(present: Floats) -> list[float]:
    """The extremes at which samples pile up. A signal that is not clipped thins out there."""
    levels = []
    for extreme in (np.min, np.max) if len(present) else ():
        is_at = present == (level := extreme(present))
        others = present[~is_at]
        n_at_next = np.count_nonzero(others == extreme(others)) if len(others) else np.inf
        if np.count_nonzero(is_at) > n_at_next + 2 * n_at_next**0.5:  # more than by chance
            levels.append(float(level))
    return levels
