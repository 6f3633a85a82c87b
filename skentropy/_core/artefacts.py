"""Samples that are no signal: flat stretches and clipping. And channels that lost some."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from .._utils.gaps import find_runs
from .._utils.types import Floats, Integers
from ..recording import Track
from ..recording.timing import is_intervals
from ..recording.track import NO_BREAKS, group_by_clock

# Real EMG, ECG and EEG repeat a value for some tens of milliseconds at most.
FLAT_SECONDS = 0.25
# At a low or unknown rate, a slow signal may well repeat a value a dozen times.
_FLAT_SAMPLES = 32
# Samples of two channels are simultaneous if they differ by less than this share of a period.
_SAME_MOMENT = 0.01


def flat_stretches(track: Track, n_samples: int | None = None) -> tuple[Integers, Integers]:
    """The starts and stops of the runs of `n_samples` or more equal samples.

    By default that is `shortest_flat`. A paced heart's intervals have none.
    """
    x = track.samples
    n_samples = n_samples or shortest_flat(track.rate)
    if track.hidden_flats is not None and track.rate:
        first, last, times = *track.hidden_flats.T, sample_times(track)
        starts, stops = times.searchsorted(first), times.searchsorted(last, "right")
        return starts[stops - starts >= n_samples], stops[stops - starts >= n_samples]
    # Such a run holds four samples of this sparse view, which spares most signals a full look.
    sparse = x[:: max(n_samples // 4, 1)]
    is_same = sparse[1:] == sparse[:-1]
    may_have_one = n_samples < 4 or (is_same[2:] & is_same[1:-1] & is_same[:-2]).any()
    if not may_have_one or is_intervals(track):
        return NO_BREAKS, NO_BREAKS
    starts, lasts = find_runs(x[1:] == x[:-1]).T
    is_long = lasts + 1 - starts >= n_samples
    return starts[is_long], lasts[is_long] + 1


def keeping_flats(track: Track) -> Track:
    """The track with its flat stretches noted, since a filter makes them look like signal."""
    if track.hidden_flats is not None or not track.rate:
        return track
    starts, stops = flat_stretches(track)
    if not len(starts):
        return track
    return replace(track, hidden_flats=sample_times(track)[np.column_stack([starts, stops - 1])])


def shortest_flat(rate: float | None) -> int:
    """How many equal samples in a row are too many for a living signal."""
    return max(samples_in(FLAT_SECONDS, rate or 0), _FLAT_SAMPLES)


def samples_in(seconds: float, rate: float) -> int:
    """The fewest samples that last this long. A rate found from time stamps is not exact."""
    return math.ceil(seconds * rate * (1 - 1e-6))


def clipping_levels(present: Floats) -> list[float]:
    """The extremes at which samples pile up. A signal that is not clipped thins out there."""
    levels = []
    for extreme in (np.min, np.max) if len(present) else ():
        is_at = present == (level := extreme(present))
        others = present[~is_at]
        n_at_next = np.count_nonzero(others == extreme(others)) if len(others) else np.inf
        if np.count_nonzero(is_at) > n_at_next + 2 * n_at_next**0.5:  # more than by chance
            levels.append(float(level))
    return levels


def sample_times(track: Track) -> Floats:
    """When each sample of a signal with a steady rate was taken."""
    assert track.rate is not None
    return np.arange(len(track.samples)) / track.rate if track.times is None else track.times


def only_samples(track: Track, kept: Integers) -> Track:
    """A signal with a steady rate, with a break wherever samples are left out."""
    stretch = track.breaks.searchsorted(kept, "right")
    breaks = np.flatnonzero((np.diff(kept) > 1) | (np.diff(stretch) > 0)) + 1
    times = sample_times(track)[kept]
    return replace(track, samples=track.samples[kept], times=times, breaks=breaks)


def common_samples(tracks: list[Track]) -> list[Track]:
    """Channels of one clock that lost different stretches, cut to the moments that all have.

    Any other channels are returned as they are, in the same list.
    """
    rate = tracks[0].rate
    if rate is None or all(track.times is None for track in tracks):
        return tracks
    if any(track.rate != rate for track in tracks) or len(group_by_clock(tracks)) == 1:
        return tracks
    clocks = [sample_times(track) for track in tracks]
    shared, reach = clocks[0], _SAME_MOMENT / rate
    for clock in clocks:
        is_shared = _find(shared, clock, reach) >= 0
        # Stamps that repeat do not tell samples apart, and two clocks that drift or jitter meet
        # now and then by chance. On one clock, nearly every sample near the other's coincides.
        n_near = np.count_nonzero(_find(shared, clock, 0.5 / rate) >= 0)
        if (np.diff(clock) <= reach).any() or is_shared.sum() <= 0.99 * n_near:
            return tracks
        shared = shared[is_shared]
    cut = [only_samples(t, _find(shared, c, reach)) for t, c in zip(tracks, clocks, strict=True)]
    breaks = reduce(np.union1d, [track.breaks for track in cut])
    return [replace(track, times=shared, breaks=breaks) for track in cut]


def _find(moments: Floats, clock: Floats, reach: float) -> Integers:
    """The position on the clock that is within reach of each moment, or -1."""
    at = clock.searchsorted(moments - reach)
    return np.where(np.append(clock, np.inf)[at] <= moments + reach, at, -1)
