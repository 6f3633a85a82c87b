"""Signs of a poor recording in each window, taken from the samples as they were read."""

import numpy as np

from .._core.artefacts import clipping_levels
from .._core.block import robust_sd
from .._core.quantisation import find_resolution
from .._utils.types import Floats, Integers, Mask
from ..recording import Track
from ..windows.placement import Places
from .windows import among_samples_of, count_within

_SAMPLES_FOR_STEP = 20_000  # enough to show it, and more would only take longer


def quality_of(original: Track, missing: Integers, places: Places, coverage: Floats) -> Floats:
    """Of shape (window, quality). `places` and `missing` are positions in `original`."""
    x = original.samples.copy()
    x[np.isin(original.timeline.positions, missing) if original.timeline else missing] = np.nan
    is_present, own = ~np.isnan(x), among_samples_of(original, places)
    present, n_present = x[is_present], _count(is_present, own)
    windows = [x[start:stop] for start, stop in zip(own.starts, own.stops, strict=True)]
    # The whole channel shows its step best, unless that changes on the way.
    step = _step(present)
    steps = np.array([step or _step(window) for window in windows])
    sd = np.array([_sd(window) for window in windows])
    robust = np.array([*map(_robust_sd, windows, sd)])
    # A window's first sample has none before it.
    later = own._replace(starts=np.minimum(own.starts + 1, own.stops))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = [
            np.where(sd > 0, steps / sd, np.nan),
            _count(np.append(False, x[1:] == x[:-1]), later) / (n_present - 1),
            _count(np.isin(x, clipping_levels(present)), own) / n_present,
            1 - coverage,
            np.where(sd > 0, 1 - np.fmin(robust / sd, 1), np.nan),
        ]
    return np.abs(np.column_stack(shares))


def _step(samples: Floats) -> float:
    stride = max(len(samples) // _SAMPLES_FOR_STEP, 1)
    return float(find_resolution(samples[None, ::stride])[0]) if len(samples) else 0.0


def _count(where: Mask, places: Places) -> Integers:
    return count_within(np.flatnonzero(where), places)


def _robust_sd(window: Floats, sd: float) -> float:
    return float(robust_sd(window[None], np.array([sd]))[0]) if sd else 0.0


def _sd(window: Floats) -> float:
    present = window[~np.isnan(window)]
    return float(present.std()) if len(present) and np.ptp(present) else 0.0
