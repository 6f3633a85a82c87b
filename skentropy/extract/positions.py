"""Where windows lie in the recording as it was read, whatever the steps did to it."""

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Integers
from ..recording import Track
from ..recording.track import NO_BREAKS, origin_of
from ..windows.placement import Places


def in_original(places: Places, track: Track, original: Track) -> Places:
    """The track's windows in the samples and seconds of `original`, which steps turned into it."""
    starts, stops, start_s, stop_s = places[:4]
    if was_moved := _was_moved(track, original):
        shift = origin_of(track) - origin_of(original)
        start_s, stop_s = start_s + shift, stop_s + shift
    if track.timeline:
        starts, stops = track.timeline.positions[starts], track.timeline.positions[stops - 1] + 1
    elif was_moved:
        starts, stops = _samples_before(original, np.array([start_s, stop_s]))
        stops = np.maximum(stops, np.minimum(starts + 1, len(original.samples)))
    return Places(starts, stops, start_s, stop_s, *places[4:])


def missing_samples(tracks: list[Track], originals: list[Track]) -> list[Integers]:
    """For each track, the positions in its original that are gaps, or that the steps removed."""
    if tracks is originals and len(tracks) > 1 and not any(track.timeline for track in tracks):
        together = np.concatenate([track.samples for track in tracks])  # as a look at each is slow
        if not np.isnan(together.min()):
            return [NO_BREAKS] * len(tracks)
    return list(map(_missing_samples, tracks, originals))


def _missing_samples(track: Track, original: Track) -> Integers:
    if track.timeline and len(kept := track.timeline.positions):
        is_missing = np.ones(max(kept[-1] + 1, len(original.samples)), bool)
        is_missing[kept] = np.isnan(track.samples)
        return np.flatnonzero(is_missing)
    is_gap = np.isnan((original if _was_moved(track, original) else track).samples)
    return np.flatnonzero(is_gap) if np.count_nonzero(is_gap) else NO_BREAKS


def count_within(positions: Integers, places: Places) -> Integers:
    return positions.searchsorted(places.stops) - positions.searchsorted(places.starts)


def among_samples_of(original: Track, places: Places) -> Places:
    """A recording that came cleaned holds only some of the samples that its positions count."""
    if original.timeline is None:
        return places
    starts, stops = original.timeline.positions.searchsorted([places.starts, places.stops])
    return places._replace(starts=starts, stops=stops)


def _was_moved(track: Track, original: Track) -> bool:
    return track.rate != original.rate or len(track.samples) != len(original.samples)


def _samples_before(track: Track, seconds: NDArray[np.float64]) -> Integers:
    """Of a track with a steady rate, with the seconds counted from its first sample."""
    assert track.rate is not None
    if track.times is not None:
        return track.times.searchsorted(track.times[0] + seconds - 0.5 / track.rate)
    return np.minimum(np.rint(seconds * track.rate).astype(np.int64), len(track.samples))
