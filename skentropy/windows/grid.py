"""The windows of every recording in a batch, which all of its channels share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.inputs import Batch
from .._core.windowing import Windows
from .._utils.issues import list_rows, warn
from .._utils.validation import check_choice, check_number
from ..exceptions import ShortRecordingWarning
from ..recording import Track
from ..recording.foreign import is_epochs
from ..recording.timing import as_intervals, is_intervals, with_rate
from ..recording.track import timeline_of
from ..tables.intervals import UNITS_PER_SECOND, guess_interval_scale
from .placement import Length, NoClockError, Places, Span, in_samples, parse_span, place_windows


@dataclass
class Grid:
    """The windows that a user asked for."""

    size: Span
    step: Span
    sampling_rate: float | None
    intervals: bool

    @classmethod
    def of(
        cls, size: Length, step: Length | None, sampling_rate: float | None, intervals: bool
    ) -> "Grid":
        check_choice("intervals", intervals, (False, True))
        rate = None if sampling_rate is None else check_number("sampling_rate", sampling_rate)
        if rate and intervals:
            raise ValueError("Intervals have no rate: give sampling_rate or intervals, not both.")
        length = parse_span(size, "size")
        return cls(length, length if step is None else parse_span(step, "step"), rate, intervals)

    def lay(self, batch: Batch, X: Any = None) -> "Laid":
        """The index of `X` names its recordings, and MNE's `Epochs` know their rate."""
        if is_epochs(X) and not (self.sampling_rate or self.intervals):
            return replace(self, sampling_rate=float(X.info["sfreq"])).lay(batch, X)
        names = _name_recordings(batch, X)
        tracks, leads, places, sizes = [], [], [], set()
        by_length: dict[int, tuple[Places, int | None]] = {}
        is_plain = not (batch.recordings or self.intervals or batch.names)
        for row, name in enumerate(names):
            with naming(name):
                channels = [self._timed(batch.track(row, k)) for k in range(len(batch.channels))]
                lead = self._lead(channels, are_arrays=not batch.recordings)
                if not is_plain or len(lead.samples) not in by_length:
                    found = place_windows(lead, self.size, self.step)
                    by_length[len(lead.samples)] = found, self._n_samples(lead)
            found, size = by_length[len(lead.samples)]
            tracks.append(channels)
            leads.append(lead)
            places.append(found)
            sizes.add(size)
        rows = np.repeat(np.arange(batch.n_rows), [len(each.starts) for each in places])
        every = Places(*map(np.concatenate, zip(*places, strict=True)))
        size = sizes.pop() if len(sizes) == 1 else None
        windows = Windows(batch, tracks, names, size, rows, *every[:2], every.is_broken)
        return Laid(self, windows, leads, places)

    def _timed(self, track: Track) -> Track:
        if not self.intervals:
            return with_rate(track, self.sampling_rate)
        if track.timeline:
            return track
        if track.unit in UNITS_PER_SECOND or guess_interval_scale(track.samples):
            return as_intervals(track)
        raise ValueError(
            f"{track.name} looks like neither seconds nor milliseconds between beats. Convert it, "
            "or omit intervals=True."
        )

    def _lead(self, channels: list[Track], are_arrays: bool) -> Track:
        """The channel whose clock places the windows of all."""
        first = channels[0]
        if len(channels) == 1:
            return first
        if any(track.rate != first.rate for track in channels):
            rates = {track.name: track.rate for track in channels}
            raise ValueError(
                f"the channels differ in sampling rate: {rates}. Bring them to one with "
                "preprocessing.Resample, or choose channels that share one."
            )
        lengths = [len(track.samples) for track in channels]
        # Channels that were resampled to one rate seldom end on the same sample.
        leeway = 1 if are_arrays or not first.rate else in_samples(first, self.size)
        if max(lengths) - min(lengths) >= leeway:
            raise ValueError(
                f"the channels differ in length: {lengths}. Cut them to one length, or window each "
                "channel on its own."
            )
        if not are_arrays and any(not np.array_equal(t.breaks, first.breaks) for t in channels):
            raise ValueError("the channels differ in their breaks. Window each channel on its own.")
        shortest = channels[lengths.index(min(lengths))]
        return next(filter(is_intervals, channels), shortest) if not first.rate else shortest

    def _n_samples(self, lead: Track) -> int | None:
        return None if self.size.in_seconds and lead.rate is None else in_samples(lead, self.size)


@dataclass
class Laid:
    """A grid on a batch: all windows, and for each recording its clock and its own."""

    grid: Grid
    windows: Windows
    leads: list[Track]
    places: list[Places]

    def apart(self) -> Windows:
        """Windows side by side where these overlap, so that each sample counts once."""
        windows = self.windows
        if not ((windows.starts[1:] < windows.stops[:-1]) & (np.diff(windows.rows) == 0)).any():
            return windows
        apart = replace(self.grid, step=self.grid.size).lay(windows.batch).windows
        return replace(apart, names=windows.names)

    def require_one(self) -> None:
        if len(self.windows):
            return
        size, longest = self.grid.size, f"has {max(len(t.samples) for t in self.leads)} samples"
        if size.in_seconds:
            longest = f"lasts {max(map(_duration, self.leads)):g} s"
        raise ValueError(
            f"No recording fills a window of size={size if size.in_seconds else size.amount}: the "
            f"longest {longest} (time runs along the last axis). Use a smaller size."
        )

    def report_short(self, consequence: str) -> None:
        if short := np.flatnonzero(self.windows.counts() == 0).tolist():
            warn(
                f"{len(short)} of {len(self.leads)} recordings ({list_rows(short)}) are shorter "
                f"than a window of {self.grid.size} and {consequence}. Use a smaller size.",
                ShortRecordingWarning,
            )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which recording an error is about, and how to give it a clock."""
    try:
        yield
    except NoClockError as error:
        raise ValueError(
            f"In recording {name}, {error} Give sampling_rate in Hz, or intervals=True if it holds "
            "RR intervals."
        ) from None
    except ValueError as error:
        raise ValueError(f"In recording {name}, {error}") from None


def _name_recordings(batch: Batch, X: Any) -> list[str]:
    labels = X.index.tolist() if hasattr(X, "iloc") else range(batch.n_rows)
    return [
        str(row) if str(label) == str(row) else f"{row} ({label!r})"
        for row, label in enumerate(labels)
    ]


def _duration(track: Track) -> float:
    timeline = timeline_of(track)
    return timeline.duration if timeline else place_windows(track, None).stop_s[0]
