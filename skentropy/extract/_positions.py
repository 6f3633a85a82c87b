"""Where windows lie in the recording as it was read, whatever the steps did to it."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Integers
from ..recording import Track
from ..windows.placement import Places, Span, in_samples
from ._columns import POSITIONS


def describe_windows(
    lead: Track, tracks: list[Track], as_read: dict[str, Track], places: Places
) -> dict[str, NDArray[Any]]:
    """The columns that say where the windows of these tracks lie."""
    original = as_read[lead.name]
    starts, stops = places.starts, places.stops
    if lead.rate != original.rate:
        starts, stops = _samples_before(original, np.array([places.start_s, places.stop_s]))
        n_present = _count_present([as_read[track.name] for track in tracks], starts, stops)
    else:
        n_present = _count_present(tracks, starts, stops)
        if lead.timeline:
            starts, stops = _kept(lead)[starts], _kept(lead)[stops - 1] + 1
    numbers, n_missing = np.arange(len(starts)), stops - starts - n_present
    columns = numbers, starts, stops, places.start_s, places.stop_s, n_missing
    return dict(zip(POSITIONS, columns, strict=True))


def lead_of(tracks: list[Track], window: Span | None, *, is_wide: bool) -> Track:
    """The track whose windows serve all: the shortest. Those that are out of step are refused."""
    lead = min(tracks, key=lambda track: len(track.samples))
    if is_wide:
        purpose, remedy = "share the rows of a wide table", ', or use layout="long".'
    else:
        purpose, remedy = "be measured together", ""
    for first, other in pairwise(tracks):
        both = f"{first.name} and {other.name}"
        if first.rate != other.rate:
            rates = " and ".join(f"{t.rate:g} Hz" if t.rate else "none" for t in (first, other))
            raise ValueError(
                f"{both} differ in rate ({rates}), so they cannot {purpose}. Give them one with "
                f"Resample(...), or choose some that share one with channels=...{remedy}"
            )
    for other in tracks:
        both, n_more = f"{lead.name} and {other.name}", len(other.samples) - len(lead.samples)
        if (lead.timeline or other.timeline) and not np.array_equal(_kept(lead), _kept(other)):
            raise ValueError(f'dropped beats put {both} out of step: use RRCleaner(action="gap").')
        if n_more > _leeway(lead, window):
            difference = f"length ({len(lead.samples)} and {len(other.samples)})"
        elif not np.array_equal(lead.breaks, other.breaks):
            difference = "their breaks"
        else:
            continue
        raise ValueError(
            f"{both} differ in {difference}, so they cannot {purpose}. Choose channels that agree "
            f"with channels=...{remedy}"
        )
    return lead


def _leeway(lead: Track, window: Span | None) -> int:
    """Channels that were resampled to one rate seldom end on the same sample."""
    if lead.rate is None:
        return 0
    return len(lead.samples) // 100 if window is None else in_samples(lead, window) - 1


def _kept(track: Track) -> Integers:
    return track.timeline.positions if track.timeline else np.arange(len(track.samples))


def _count_present(tracks: list[Track], starts: Integers, stops: Integers) -> Integers:
    gaps = np.unique(np.concatenate([np.flatnonzero(np.isnan(track.samples)) for track in tracks]))
    return stops - starts - (gaps.searchsorted(stops) - gaps.searchsorted(starts))


def _samples_before(track: Track, seconds: NDArray[np.float64]) -> Integers:
    """Of a track with a steady rate, with the seconds counted from its first sample."""
    assert track.rate is not None
    if track.times is not None:
        return track.times.searchsorted(track.times[0] + seconds - 0.5 / track.rate)
    return np.minimum(np.rint(seconds * track.rate).astype(np.int64), len(track.samples))
