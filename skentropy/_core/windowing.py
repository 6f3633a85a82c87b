"""Windows of a batch of recordings, wherever they lie, copied only a slab at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .._utils.types import Floats, Integers, Mask
from ..recording import Recording, Track, annotation_table
from .inputs import Batch, SignalError

_SLAB_SAMPLES = 1 << 22


@dataclass
class Windows:
    """Ranges of samples, in the order of their recordings."""

    batch: Batch
    tracks: list[list[Track]]  # each recording's channels, with their clock
    names: Sequence[str]  # of the recordings, for messages
    size: int | None  # of every window that is not broken; None if the data decide it
    rows: Integers
    starts: Integers
    stops: Integers
    is_broken: Mask

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> "Windows":
        columns = ("rows", "starts", "stops", "is_broken")
        return replace(self, **{name: getattr(self, name)[chosen] for name in columns})

    def counts(self) -> Integers:
        return np.bincount(self.rows, minlength=self.batch.n_rows)

    def slabs(self, chosen: Integers) -> list[Integers]:
        """The chosen windows in parts of a bounded size."""
        longest = int((self.stops - self.starts)[chosen].max(initial=1))
        n_windows = max(_SLAB_SAMPLES // (longest * len(self.batch.channels)), 1)
        return [chosen[start : start + n_windows] for start in range(0, len(chosen), n_windows)]

    def as_array(self) -> Floats:
        """A copy of equally long windows: (window, time), or (window, channel, time)."""
        size = int(self.stops[0] - self.starts[0])
        windows = np.empty((len(self), len(self.batch.channels), size))
        for row, part in self._by_recording():
            starts = _as_slice(self.starts[part])
            for index, track in enumerate(self.tracks[row]):
                x = track.samples
                windows[part, index] = as_strided(x, (len(x) - size + 1, size), x.strides * 2)[
                    starts
                ]
        return windows[:, 0] if windows.shape[1] == 1 else windows

    def as_list(self) -> list[Any]:
        """Views: a signal for each window, or a list with one for each channel."""
        channels = self._views()
        return channels[0] if len(channels) == 1 else [*map(list, zip(*channels, strict=True))]

    def as_frame(self) -> Any:
        """Views, in a DataFrame of signals."""
        import pandas as pd

        cells = [np.fromiter(views, object, len(self)) for views in self._views()]
        return pd.DataFrame(dict(zip(self._channel_names(), cells, strict=True)))

    def as_recordings(self) -> list[Recording]:
        """Views that know their rate, their beats and their breaks."""
        no_annotations, names, recordings = annotation_table(), tuple(self._channel_names()), []
        for row, start, stop in zip(self.rows, self.starts, self.stops, strict=True):
            tracks, part = self.tracks[row], slice(start, stop)
            breaks = tracks[0].breaks[slice(*tracks[0].breaks.searchsorted([start + 1, stop]))]
            beats = self.batch.recordings[row].beat_labels if self.batch.recordings else None
            recordings.append(
                Recording(
                    tuple(track.samples[part] for track in tracks),
                    names,
                    tuple(track.rate for track in tracks),
                    beat_labels=None if beats is None else beats[start : stop + 1],
                    units=tuple(track.unit for track in tracks),
                    times=tuple(None if t.times is None else t.times[part] for t in tracks),
                    annotations=no_annotations,
                    breaks=(breaks - start,) * len(tracks),
                )
            )
        return recordings

    def spread(self, values: Any, name: str) -> NDArray[Any]:
        """Each recording's value, once for each of its windows."""
        values = np.asarray(values)
        if values.shape[:1] != (self.batch.n_rows,):
            raise ValueError(
                f"{name} must have an entry for each of the {self.batch.n_rows} recordings; got "
                f"shape {values.shape}."
            )
        return values[self.rows]

    @contextmanager
    def naming_recordings(self) -> Iterator[None]:
        """Restate an error about a row of windows in terms of the recordings."""
        try:
            yield
        except SignalError as error:
            name, start = self.names[self.rows[error.row]], self.starts[error.row]
            window = f"In recording {name}, the window that starts at sample {start}"
            raise ValueError(f"{window} {error.problem}") from None

    def _channel_names(self) -> list[str]:
        return self.batch.names or [track.name for track in self.tracks[0]]

    def _by_recording(self) -> Iterator[tuple[int, slice]]:
        firsts = np.flatnonzero(np.diff(self.rows, prepend=-1)).tolist()
        parts = map(slice, firsts, [*firsts[1:], len(self)])
        return zip(self.rows[firsts].tolist(), parts, strict=False)

    def _views(self) -> list[list[Floats]]:
        channels: list[list[Floats]] = [[] for _ in self.batch.channels]
        for row, part in self._by_recording():
            ranges = [*map(slice, self.starts[part].tolist(), self.stops[part].tolist())]
            for views, track in zip(channels, self.tracks[row], strict=True):
                samples = track.samples.astype(np.float64, copy=False).view()
                samples.flags.writeable = False  # a change would reach the recording
                views += [samples[each] for each in ranges]
        return channels


def _as_slice(starts: Integers) -> slice | Integers:
    """Evenly spaced starts as a slice, which is copied once and not twice."""
    step = starts[1] - starts[0] if len(starts) > 1 else 1
    is_even = len(starts) < 3 or (step > 0 and (starts[1:] - starts[:-1] == step).all())
    return slice(starts[0], starts[-1] + 1, step) if is_even and step > 0 else starts
