"""Windows of recordings, wherever they lie. Their samples are copied only a slab at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._core.artefacts import common_samples, flat_stretches, shortest_flat
from .._core.batch import Batch, KeptIntervals, Origins, SignalError, lacks_beats
from .._utils.issues import IssueMasks, mark, warn
from .._utils.types import Floats, Integers, Mask
from .._utils.words import listed
from ..exceptions import DroppedWindowWarning, ShortRecordingWarning
from ..recording import Recording, Track, with_tracks
from ..recording.timing import with_stated_time
from ..recording.track import NO_BREAKS, share_clock, timeline_of
from .placement import NoClockError, Places, place_windows, runs_on
from .spec import FLAT, LITTLE_DATA, SHORT_ADVICE, WindowSpec, has_gaps, mostly_flat

_SLAB_SAMPLES = 1 << 22  # 32 MB: enough to make a call's own cost negligible
# With fewer windows to a recording, slicing each is quicker than a strided view of all.
_MANY_WINDOWS = 16


@dataclass(slots=True)
class Windows:
    """Ranges of samples, in the order of their rows. A row is a recording, or one channel of it."""

    spec: WindowSpec
    tracks: list[list[Track]]  # each row's channels, with their clock
    clock_channels: list[Track]  # the channel that placed each row's windows
    names: Sequence[str]  # of the rows, for messages
    size: int | None  # of every window that meets no break; None if they may differ
    rows: Integers
    numbers: Integers  # within its row
    places: Places
    channel_names: list[str] | None = None  # where they go into the features' names
    recordings: list[Recording] | None = None
    wording: str = "In recording {name}, the window that starts at sample {start}"

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> "Windows":
        places = self.places.only(chosen)
        return replace(self, rows=self.rows[chosen], numbers=self.numbers[chosen], places=places)

    @property
    def lengths(self) -> Integers:
        return self.places.stops - self.places.starts

    @property
    def n_channels(self) -> int:
        return len(self.tracks[0])

    def counts(self) -> Integers:
        return np.bincount(self.rows, minlength=len(self.tracks))

    def of_row(self, row: int) -> "Windows":
        return self[slice(*self.rows.searchsorted([row, row + 1]))]

    def without_overlap(self) -> "Windows":
        """Windows side by side where these overlap, so that each sample counts once."""
        overlaps = self.places.starts[1:] < self.places.stops[:-1]
        if not (overlaps & (np.diff(self.rows) == 0)).any():
            return self
        apart = _place_rows(self.spec.side_by_side(), self.tracks, self.clock_channels, self.names)
        apart = apart.with_enough_data()
        if not len(apart):  # only windows in between have enough data
            return self
        return replace(apart, channel_names=self.channel_names, recordings=self.recordings)

    def slabs(self, chosen: Integers) -> list[Integers]:
        """The chosen windows in parts of a bounded size."""
        if len(chosen) < 2:
            return [chosen] * len(chosen)
        longest = int(np.maximum.reduce(self.lengths[chosen], initial=1))
        n_windows = max(_SLAB_SAMPLES // (longest * self.n_channels), 1)
        return [chosen[start : start + n_windows] for start in range(0, len(chosen), n_windows)]

    def as_batch(self, *, copy: bool = True) -> Batch:
        """What this package's measures take: one array where that is possible, or else views."""
        names, rows = self.channel_names, self.rows.tolist()
        used = self.clock_channels[rows[0] : rows[-1] + 1]
        n_channels = self.n_channels
        of_rows = [(track.rate,) * n_channels for track in used]
        rates = [of_rows[row - rows[0]] for row in rows]
        origins = Origins(self.tracks, self.rows, self.places.starts)
        known: Any = {"names": names, "rates": rates, "origins": origins, "is_checked": True}
        if np.count_nonzero(self.places.is_broken):
            breaks: Any = [[breaks] * n_channels for breaks in self._breaks()]
            return Batch([*self._views()], breaks=breaks, **known)
        if not copy or (len(rows) > 1 and len(set(self.lengths.tolist())) > 1):
            return Batch([*self._views()], **known)
        return Batch.of_array(self._stacked(), **known)

    def as_array(self) -> Floats:
        """A copy of equally long windows: (window, time), or (window, channel, time)."""
        return self._stacked()[:, 0] if self.n_channels == 1 else self._stacked()

    def as_list(self) -> list[Any]:
        """Views: a signal for each window, or a list with one for each channel."""
        channels = self._views()
        return channels[0] if len(channels) == 1 else [*map(list, zip(*channels, strict=True))]

    def with_beat_times(self, signals: Any) -> Any:
        """`as_array` or `as_list`, which know the times of their beats if some were removed."""
        if self.n_channels > 1 or not any(map(lacks_beats, self.clock_channels)):
            return signals
        if (times := self.as_batch(copy=False).sampling(slice(None), [0]).times) is None:
            return signals
        if isinstance(signals, list):
            return [KeptIntervals.of(x, at[: len(x)]) for x, at in zip(signals, times, strict=True)]
        return KeptIntervals.of(signals, times)

    def as_frame(self) -> Any:
        """Views, in a DataFrame of signals."""
        import pandas as pd

        cells = [np.fromiter(views, object, len(self)) for views in self._views()]
        return pd.DataFrame(dict(zip(self._all_names(), cells, strict=True)))

    def as_recordings(self) -> list[Recording]:
        """Views that know their rate, their beats and their breaks."""
        empty, names, recordings = Recording((), (), ()), self._all_names(), []
        ranges = map(slice, self.places.starts.tolist(), self.places.stops.tolist())
        for row, part, breaks in zip(self.rows.tolist(), ranges, self._breaks(), strict=True):
            beats = self.recordings[row].beat_labels if self.recordings else None
            tracks = [
                Track(name, each.samples[part], each.rate, each.unit, times, breaks)
                for name, each in zip(names, self.tracks[row], strict=True)
                for times in [None if each.times is None else each.times[part]]
            ]
            labels = None if beats is None else beats[part.start : part.stop + 1]
            recordings.append(with_tracks(empty, tracks, beat_labels=labels))
        return recordings

    @contextmanager
    def naming_windows(self) -> Iterator[None]:
        """Restate an error about a row of a batch as one about that window."""
        try:
            yield
        except SignalError as error:
            window = self.wording.format(
                name=self.names[self.rows[error.row]],
                number=self.numbers[error.row],
                start=self.places.starts[error.row],
            )
            raise ValueError(f"{window} {error.problem}") from error.__cause__

    def require_one(self) -> None:
        if len(self) or (size := self.spec.size) is None:
            return
        longest = f"has {max(len(each.samples) for each in self.clock_channels)} samples"
        if size.in_seconds:
            longest = f"lasts {max(map(_duration, self.clock_channels)):g} s"
        raise ValueError(
            f"No recording fills a window of size={size if size.in_seconds else size.amount}: the "
            f"longest {longest} (time runs along the last axis). Use a smaller size. {SHORT_ADVICE}"
        )

    def usable(self, consequence: str | None, *, needs_one: bool = True) -> "Windows":
        """Those that meet `min_coverage`. Recordings that have none go to `name_rows`."""
        kept, is_short = self.with_enough_data(), self.counts() == 0
        consequence = None if needs_one and not len(kept) else consequence
        short = f"are shorter than a window of {self.spec.size}"
        advice = f"Use a smaller size. {SHORT_ADVICE}"
        self.name_rows(is_short, short, consequence, advice, ShortRecordingWarning)
        if kept is not self:
            lost = f"have no window that meets min_coverage={self.spec.min_coverage:g}"
            self.name_rows((kept.counts() == 0) & ~is_short, lost, consequence, "Use a lower one.")
        return kept

    def name_rows(
        self,
        which: Mask,
        problem: str,
        consequence: str | None,
        advice: str,
        category: type[Warning] = DroppedWindowWarning,
    ) -> None:
        """Warn of recordings that have no windows, or without a `consequence` refuse them."""
        if names := [self.names[row] for row in np.flatnonzero(which).tolist()]:
            problem = f"{len(names)} of {len(self.tracks)} recordings ({listed(names)}) {problem}"
            if consequence is None:
                raise ValueError(f"{problem}. {advice}")
            warn(f"{problem} and {consequence}. {advice}", category)

    def with_enough_data(self) -> "Windows":
        """Those that meet `min_coverage`."""
        if not self.spec.min_coverage:
            return self
        is_kept = np.ones(len(self), bool)
        for row, part in self._by_row():
            is_kept[part] = ~self._lack_data(row, part)
        return self if is_kept.all() else self[is_kept]

    def warn_of_artefacts(self, flat_in: Callable[[int, Places], Any] | None = None) -> None:
        """Once of those that are mostly flat, and once of those that have little data.

        `flat_in` gives the masks of a row's flat windows, where its tracks no longer show them.
        """
        findings: IssueMasks = {}
        for row in range(len(self.tracks)) if flat_in else self._rows_to_warn_of():
            places = self.places.only(part := slice(*self.rows.searchsorted([row, row + 1])))
            own = (mostly_flat(track, places) for track in self.tracks[row])
            found = [(FLAT, where) for where in (flat_in(row, places) if flat_in else own)]
            if self.spec.min_coverage is None:
                found.append((LITTLE_DATA, self._lack_data(row, part)))
            for issue, where in found:
                if where is not None and where.any():
                    mark(findings, issue, part.start + np.flatnonzero(where), len(self))
        for issue, where in findings.items():
            count, first = int(where.sum()), where.argmax()
            name, start = self.names[self.rows[first]], self.places.starts[first]
            place = f"recording {name}, from sample {start}"
            subject = f"{count:,} of {len(self):,} windows (first: {place})"
            warn(issue.sentence(subject, count), issue.category)

    def _lack_data(self, row: int, part: slice) -> Mask:
        clock_channel, places = self.clock_channels[row], self.places.only(part)
        return self.spec.lacks_data(self.spec.coverage(clock_channel, places, self.tracks[row]))

    def _rows_to_warn_of(self) -> Iterable[int]:
        """A full look at each row would cost as much as a cheap measure, so a few samples decide.

        Four in a row lie in any flat stretch, and eight in a window. An odd stride does not keep
        step with a channel that has a value in every second or tenth place.
        """
        rate = min(each.rate or 0 for each in self.clock_channels)
        size = self.size or int(self.lengths.min(initial=1 << 30))
        stride = max(min(shortest_flat(rate) // 4, size // 8) - 1, 0) | 1
        few = [track.samples[::stride] for row in self.tracks for track in row]
        probe = Track("", np.concatenate(few))
        is_hidden = any(track.hidden_flats is not None for row in self.tracks for track in row)
        if is_hidden or has_gaps(probe.samples) or len(flat_stretches(probe, 4)[0]):
            return range(len(self.tracks))
        clocks = enumerate(self.clock_channels)
        return [row for row, t in clocks if len(t.breaks) or (t.timeline and not runs_on(t))]

    def _all_names(self) -> list[str]:
        return self.channel_names or [track.name for track in self.tracks[0]]

    def _ranges(self) -> Iterator[tuple[int, int, int]]:
        starts, stops = self.places.starts.tolist(), self.places.stops.tolist()
        return zip(self.rows.tolist(), starts, stops, strict=True)

    def _breaks(self) -> Iterator[Integers]:
        """Those inside each window, counted from its start."""
        broken = self.places.is_broken
        for (row, start, stop), is_broken in zip(self._ranges(), broken, strict=True):
            at = self.clock_channels[row].breaks
            yield at[slice(*at.searchsorted([start + 1, stop]))] - start if is_broken else NO_BREAKS

    def _by_row(self) -> Iterator[tuple[int, slice]]:
        firsts = np.flatnonzero(np.diff(self.rows, prepend=-1)).tolist()
        parts = map(slice, firsts, [*firsts[1:], len(self)])
        return zip(self.rows[firsts].tolist(), parts, strict=False)

    def _stacked(self) -> Floats:
        """Of shape (window, channel, time)."""
        size = int(self.places.stops[0] - self.places.starts[0])
        if len(self) < _MANY_WINDOWS * (self.rows[-1] - self.rows[0] + 1):
            signals = [t.samples[a:b] for row, a, b in self._ranges() for t in self.tracks[row]]
            return np.concatenate(signals, dtype=np.float64).reshape(len(self), -1, size)
        windows = np.empty((len(self), self.n_channels, size))
        for row, part in self._by_row():
            starts = _as_slice(self.places.starts[part])
            for index, track in enumerate(self.tracks[row]):
                x = track.samples
                every = as_strided(x, (len(x) - size + 1, size), x.strides * 2)
                windows[part, index] = every[starts]
        return windows

    def _views(self) -> list[list[Floats]]:
        channels: list[list[Floats]] = [[] for _ in range(self.n_channels)]
        for row, part in self._by_row():
            starts, stops = self.places.starts[part].tolist(), self.places.stops[part].tolist()
            ranges = [*map(slice, starts, stops)]
            for views, track in zip(channels, self.tracks[row], strict=True):
                samples = track.samples.astype(np.float64, copy=False).view()
                samples.flags.writeable = False  # a change would reach the recording
                views += [samples[each] for each in ranges]
        return channels


def cut_windows(
    batch: Batch, spec: WindowSpec, X: Any = None, *, labels: Sequence[Any] = ()
) -> Windows:
    """The windows of every row, which all of its channels share.

    In messages, the index of `X` or else `labels` name the rows.
    """
    labels = X.index.tolist() if hasattr(X, "iloc") else labels or range(batch.n_rows)
    names, tracks, clock_channels = _name_rows(labels), [], []
    for row, name in enumerate(names):
        with naming_recording(name):
            given = batch.tracks(row)
            timed = [with_stated_time(t, spec.sampling_rate, spec.intervals) for t in given]
            tracks.append(common_samples(timed))
            clock = spec.clock_channel(tracks[-1])
            # Placing, screening and labelling all need the beats' times, so they are found once.
            timeline = timeline_of(clock)
            clock_channels.append(replace(clock, timeline=timeline) if timeline else clock)
    windows = _place_rows(spec, tracks, clock_channels, names)
    return replace(windows, channel_names=batch.names, recordings=batch.recordings)


def windows_of_channels(
    spec: WindowSpec,
    recording: Recording,
    clock_channel: Track,
    groups: list[list[Track]],
    where: tuple[Integers, Integers, Places],
) -> Windows:
    """Windows of one recording, with a row for each channel, or for each group that is joined."""
    return Windows(
        spec,
        groups,
        [clock_channel] * len(groups),
        [each[0].name if len(each) == 1 else "+".join(t.name for t in each) for each in groups],
        _common_size(spec, [clock_channel], where[2]),
        *where,
        recordings=[recording] * len(groups),
        wording="window {number} of {name}",
    )


class naming_recording:
    """Say which recording an error is about, and how to give it a clock.

    It is entered for every row, where a generator would cost a tenth of the cutting.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, ValueError):
            advice = " Give sampling_rate in Hz, or intervals=True if it holds RR intervals."
            ending = advice if isinstance(error, NoClockError) else ""
            raise ValueError(f"In recording {self.name}, {error}{ending}") from None


def _place_rows(
    spec: WindowSpec, tracks: list[list[Track]], clock_channels: list[Track], names: Sequence[str]
) -> Windows:
    found: list[Places] = []
    by_length: dict[int, int] = {}  # the rows of an array, and epochs, share their windows
    for row, clock_channel in enumerate(clock_channels):
        like = by_length.setdefault(len(clock_channel.samples), row)
        if like < row and share_clock(clock_channels[like], clock_channel):
            found.append(found[like])
            continue
        with naming_recording(names[row]):
            found.append(spec.place(clock_channel))
    counts = np.array([len(each.starts) for each in found])
    rows = np.arange(len(clock_channels)).repeat(counts)
    numbers = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    places = Places(*map(np.concatenate, zip(*found, strict=True))) if found[1:] else found[0]
    size = _common_size(spec, clock_channels, places)
    return Windows(spec, tracks, clock_channels, names, size, rows, numbers, places)


def _common_size(spec: WindowSpec, clock_channels: list[Track], places: Places) -> int | None:
    of_each_rate = {track.rate: track for track in clock_channels}.values()
    sizes = set(map(spec.n_samples, of_each_rate))
    if spec.keep_partial:
        sizes |= set((places.stops - places.starts)[~places.is_broken].tolist())
    return sizes.pop() if len(sizes) == 1 else None


def _name_rows(labels: Sequence[Any]) -> list[str]:
    return [
        str(row) if str(label) == str(row) else f"{row} ({label!r})"
        for row, label in enumerate(labels)
    ]


def _duration(track: Track) -> float:
    timeline = timeline_of(track)
    return timeline.duration if timeline else place_windows(track, None).stop_s[0]


def _as_slice(starts: Integers) -> slice | Integers:
    """Evenly spaced starts as a slice, which is copied once and not twice."""
    step = starts[1] - starts[0] if len(starts) > 1 else 1
    is_even = len(starts) < 3 or (step > 0 and (starts[1:] - starts[:-1] == step).all())
    return slice(starts[0], starts[-1] + 1, step) if is_even and step > 0 else starts
