"""The windows that a user asked for: which channel's clock places them, and which are kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from numbers import Real
from typing import Any

import numpy as np

from .._columns.names import names_intervals
from .._core.artefacts import flat_stretches
from .._utils.issues import Issue
from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_choice, check_number
from ..exceptions import ArtefactWarning
from ..recording import Track
from ..recording.timing import is_intervals
from ..recording.track import group_by_clock, origin_of, start_apart
from .placement import (
    Length,
    Places,
    Span,
    coverage_of,
    in_parts,
    in_samples,
    length_within,
    parse_span,
    place_windows,
    runs_on,
)

SHORT_ADVICE = "To keep a last window that is nearly full, use keep_partial=0.9."
LITTLE_DATA = Issue(
    ArtefactWarning,
    "data for less than half of the time",
    "The rest is gaps, breaks or removed beats, so the features describe only a part. To leave "
    "such windows out, use min_coverage=0.8. To keep them with no warning, use min_coverage=0.",
)
FLAT = Issue(
    ArtefactWarning,
    "flat stretches for half of the time or more",
    "Padding or a lost electrode is no signal, though it looks like one after a filter. Put "
    "preprocessing.DropArtefacts() before any other step, and use min_coverage=0.8.",
)
# A sum of seconds may fall this short of a share that it meets exactly.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class WindowSpec:
    size: Span | None = None  # None for the whole signal
    step: Span | None = None
    sampling_rate: float | None = None
    intervals: bool = False
    keep_partial: float | None = None
    min_coverage: float | None = None

    @classmethod
    def of(
        cls,
        size: Length | None,
        step: Length | None,
        sampling_rate: float | None,
        intervals: bool,
        keep_partial: float | None,
        name: str = "size",
        *,
        min_coverage: float | None = None,
    ) -> "WindowSpec":
        """From a user's arguments. `name` is what the size is called there."""
        check_choice("intervals", intervals, (False, True))
        rate = None if sampling_rate is None else check_number("sampling_rate", sampling_rate)
        if rate and intervals:
            raise ValueError("Intervals have no rate: give sampling_rate or intervals, not both.")
        least = _check_coverage(min_coverage)
        if size is None and name == "window":
            if step is not None or keep_partial is not None:
                raise ValueError(f"{'step' if step else 'keep_partial'}=... needs window=... too.")
            return cls(None, None, rate, intervals, None, least)
        length = parse_span(size, name)
        stride = length if step is None else parse_span(step, "step")
        return cls(length, stride, rate, intervals, _check_share(keep_partial), least)

    def side_by_side(self) -> "WindowSpec":
        return replace(self, step=self.size)

    def place(self, clock_channel: Track) -> Places:
        return place_windows(clock_channel, self.size, self.step, self.keep_partial or 1)

    def coverage(
        self, clock_channel: Track, places: Places, channels: Sequence[Track] = ()
    ) -> Floats:
        """The share of each window's time that has data, in the channel that has least.

        `channels` share the windows that `clock_channel` placed; by default there is only itself.
        """
        signals = [each.samples for each in channels or [clock_channel] if has_gaps(each.samples)]
        if not len(places.starts) or (not signals and runs_on(clock_channel)):
            return np.broadcast_to(1.0, len(places.starts))
        of_channel = partial(coverage_of, clock_channel, places, self.size, self.step)
        return reduce(np.minimum, map(of_channel, signals or [clock_channel.samples]))

    def lacks_data(self, coverage: Floats) -> Mask:
        """The windows to leave out; or without `min_coverage`, those to warn of as LITTLE_DATA."""
        return coverage < (0.5 if self.min_coverage is None else self.min_coverage) - _ROUNDING

    def n_samples(self, clock_channel: Track) -> int | None:
        """In every whole window that meets no break; None if the data decide it."""
        if self.size is None or (self.size.in_seconds and clock_channel.rate is None):
            return None
        return in_samples(clock_channel, self.size)

    def clock_channel(
        self, channels: list[Track], purpose: str = "share windows", hint: str = ""
    ) -> Track:
        """The channel whose clock places the windows of all. Those out of step are refused."""
        if len(channels) == 1:
            return channels[0]
        clocks = [channels[group[0]] for group in group_by_clock(channels)]
        if len(clocks) == 1:
            return clocks[0]
        shortest = min(clocks, key=lambda track: len(track.samples))
        for other in clocks:
            if other.rate != clocks[0].rate:
                pair = clocks[0], other
                rates = " and ".join(f"{t.rate:g} Hz" if t.rate else "none" for t in pair)
                raise ValueError(
                    f"{pair[0].name} and {other.name} differ in rate ({rates}), so they cannot "
                    f"{purpose}. Where channels differ in sampling rate, give them one with "
                    f"Resample(...), or choose some that share one.{hint}"
                )
        for other in clocks:
            if difference := self._difference(shortest, other):
                raise ValueError(
                    f"{shortest.name} and {other.name} differ in {difference}, so they cannot "
                    f"{purpose}. Choose channels that agree.{hint}"
                )
        # Beat-by-beat pressures follow the intervals, and a QT interval follows the RR.
        beats = [track for track in clocks if is_intervals(track)]
        return max(beats, key=lambda track: names_intervals(track.name), default=shortest)

    def _difference(self, shortest: Track, other: Track) -> str | None:
        has_timeline = shortest.timeline or other.timeline
        if has_timeline and not np.array_equal(_kept(shortest), _kept(other)):
            raise ValueError(
                f"dropped beats put {shortest.name} and {other.name} out of step: use "
                'RRCleaner(action="gap").'
            )
        # Channels that were resampled to one rate seldom end on the same sample.
        size, leeway = len(shortest.samples), 0
        if shortest.rate is not None:
            leeway = size // 100 if self.size is None else in_samples(shortest, self.size) - 1
        if len(other.samples) - size > leeway:
            return f"length ({size} and {len(other.samples)})"
        if start_apart(shortest, other):
            return f"their start ({origin_of(shortest):g} and {origin_of(other):g} s)"
        return None if np.array_equal(shortest.breaks, other.breaks) else "their breaks"


def mostly_flat(track: Track, places: Places) -> Mask | None:
    """The windows that flat stretches fill to half or more; None if the track has no stretch."""
    flat = flat_stretches(track)
    if not len(flat[0]):
        return None
    return in_parts(
        lambda at: 2 * length_within(*flat, at.starts, at.stops) >= at.stops - at.starts, places
    )


def has_gaps(samples: Floats) -> bool:
    """The minimum is NaN if any sample is, and takes one pass with no copy."""
    return samples.size > 0 and math.isnan(np.minimum.reduce(samples, axis=None))


def _check_coverage(share: Any) -> float | None:
    if share is None:
        return None
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise ValueError(
            "min_coverage is the share of a window's time that must have data, from 0 to 1, such "
            f"as 0.8; got {share!r}."
        )
    return float(share)


def _check_share(share: float | None) -> float | None:
    if share is None:
        return None
    if isinstance(share, bool) or check_number("keep_partial", share) > 1:
        raise ValueError(
            "keep_partial is the share of a window that the last one must fill, such as 0.9; got "
            f"{share!r}."
        )
    return float(share)


def _kept(track: Track) -> Integers:
    return track.timeline.positions if track.timeline else np.arange(len(track.samples))
