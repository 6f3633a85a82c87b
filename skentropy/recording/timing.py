"""A track with what the user says of its time: its rate, or that it holds intervals."""

from dataclasses import replace

import numpy as np

from .._clock import rates_agree
from .._columns.intervals import UNITS_PER_SECOND, guess_interval_scale
from .track import Signal, Track, timeline_of


def with_rate(track: Track, rate: float | None) -> Track:
    """The track at `rate`, unless it knows its own, which must then agree."""
    if rate is None:
        return track
    if track.rate is None and (track.timeline or (track.times is not None and is_intervals(track))):
        raise ValueError(f"{track.name} holds intervals, which have no rate. Omit sampling_rate.")
    if track.rate is None:
        return replace(track, rate=float(rate))
    if not rates_agree(track.rate, rate):
        raise ValueError(
            f"{track.name} is sampled at {track.rate:g} Hz, against sampling_rate={rate:g}. "
            "Use sampling_rate=None, which takes each recording's own."
        )
    return track


def with_stated_time(track: Track, rate: float | None, intervals: bool) -> Track:
    """The track with the user's `sampling_rate` or `intervals=True`."""
    if not intervals:
        return with_rate(track, rate)
    try:
        return track if track.timeline else as_intervals(track)
    except ValueError:
        raise ValueError(
            f"{track.name} does not hold RR intervals: it looks like neither seconds nor "
            "milliseconds between beats. Convert it, or choose the intervals with channels=..."
        ) from None


def is_intervals(track: Track) -> bool:
    return track.interval_scale() is not None


def as_intervals(track: Track, unit: str = "auto") -> Track:
    """The track as intervals between beats, in `unit` or in the one that their size shows."""
    if (
        unit == "auto"
        and track.unit in UNITS_PER_SECOND
        and not guess_interval_scale(track.samples)
    ):
        unit = track.unit
    unit = "s" if units_per_second(track.samples, unit) == 1 else "ms"
    return replace(track, rate=None, unit=unit)


def with_timeline(track: Track) -> Track:
    """The track with its clock written down, so that its intervals can be changed or dropped."""
    if (timeline := timeline_of(track)) is None:
        return track
    return replace(
        track, timeline=timeline, times=timeline.ends if track.times is None else track.times
    )


def units_per_second(rr: Signal, unit: str = "auto") -> float:
    if unit != "auto":
        return UNITS_PER_SECOND[unit]
    if np.isnan(rr).all():
        return 1.0
    if scale := guess_interval_scale(rr):
        return scale
    # A rodent's seconds. Its milliseconds could be beats a minute, so they must be stated.
    if 0.05 <= np.nanmedian(rr) < 1:
        return 1.0
    raise ValueError(
        f"The median interval is {np.nanmedian(rr):g}, which looks like neither seconds nor "
        "milliseconds. Divide sample counts by the sampling rate, take np.diff of beat times, "
        "or state unit='s' or unit='ms'."
    )
