"""Signs of a poor recording in each window, taken from the samples as they were read."""

import numpy as np

from .._core.quantisation import find_resolution
from .._utils.types import Floats, Integers, Mask
from ..recording import Track
from ..recording.track import timeline_of
from ..windows.placement import Places, Span
from .windows import among_samples_of, count_within

_SAMPLES_FOR_STEP = 20_000


def quality_of(original: Track, missing: Integers, places: Places, size: Span | None) -> Floats:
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
    # A window's first sample has none before it.
    later = own._replace(starts=np.minimum(own.starts + 1, own.stops))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = [
            np.where(sd > 0, steps / sd, np.nan),
            _count(np.append(False, x[1:] == x[:-1]), later) / (n_present - 1),
            _count(np.isin(x, _clipping_levels(present)), own) / n_present,
            _share_missing(original, missing, places, size),
        ]
    return np.abs(np.column_stack(shares))


def _share_missing(original: Track, missing: Integers, places: Places, size: Span | None) -> Floats:
    """With the beats that were removed at a window's edges, and the time lost in its breaks."""
    timeline, seconds = timeline_of(original), places.stop_s - places.start_s
    if size and size.in_seconds:
        seconds = np.full(len(seconds), size.amount)
    if timeline is None:
        recorded = (places.stops - places.starts) / (original.rate or np.nan)
    else:
        first, last = among_samples_of(original, places)[:2]
        if size is None:
            first, last = np.zeros_like(first), np.full_like(last, len(original.samples))
        elif size.in_seconds:
            opens = places.opens_on(timeline, size)
            edges = timeline.begins.searchsorted([opens, opens + size.amount - 1e-6])
            first, last = np.minimum(first, edges[0]), np.maximum(last, edges[1])
        starts, stops = timeline.positions[first], timeline.positions[last - 1] + 1
        places = places._replace(starts=starts, stops=stops)
        elapsed = np.append(0, np.cumsum(timeline.ends - timeline.begins))
        recorded = elapsed[last] - elapsed[first]
    share = count_within(missing, places) / (places.stops - places.starts)
    lost = np.where(places.is_broken & (recorded > 0), np.fmax(1 - recorded / seconds, 0), 0)
    return share + (1 - share) * lost


def _step(samples: Floats) -> float:
    stride = max(len(samples) // _SAMPLES_FOR_STEP, 1)
    return float(find_resolution(samples[None, ::stride])[0]) if len(samples) else 0.0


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
