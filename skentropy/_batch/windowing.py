"""The windows of a batch of recordings, copied only a slab at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from sklearn.base import clone

from .._ncm import Floats, Integers
from ..exceptions import ShortRecordingWarning
from .inputs import Batch, SignalError
from .notices import Findings, gathering, list_rows, report, warn
from .parameters import check_integer, check_size

_SLAB_SAMPLES = 1 << 22


class Windows:
    """The windows of a batch of recordings, in order, as views until some are taken."""

    def __init__(self, batch: Batch, size: int, step: int | None) -> None:
        self.size = check_integer("size", size)
        self.step = self.size if step is None else check_integer("step", step)
        self.batch = batch
        lengths = np.array([[len(signal) for signal in channel] for channel in batch.channels])
        if (uneven := np.ptp(lengths, axis=0) > 0).any():
            row = int(uneven.argmax())
            raise ValueError(
                f"The channels of recording {row} differ in length: {lengths[:, row].tolist()}. "
                "Cut them to one length, or window each channel on its own."
            )
        self.lengths = lengths[0]
        self.counts: Integers = np.maximum((self.lengths - self.size) // self.step + 1, 0)
        self.ends = self.counts.cumsum()

    def __len__(self) -> int:
        return int(self.ends[-1])

    def locate(self, window: int) -> tuple[int, int]:
        """A window's recording, and its place among that recording's windows."""
        row = int(np.searchsorted(self.ends, window, side="right"))
        return row, int(window - self.ends[row] + self.counts[row])

    def take(self, start: int, stop: int) -> Floats:
        """A copy of shape (window, time), or (window, channel, time) for several channels."""
        windows = np.empty((stop - start, len(self.batch.channels), self.size))
        done = 0
        while done < len(windows):
            row, first = self.locate(start + done)
            for index, channel in enumerate(self.batch.channels):
                view = sliding_window_view(channel[row], self.size)[:: self.step]
                part = view[first : first + len(windows) - done]
                windows[done : done + len(part), index] = part
            done += len(part)
        return windows[:, 0] if windows.shape[1] == 1 else windows

    def spread(self, values: Any, name: str) -> NDArray[Any]:
        """Each recording's value, once for each of its windows."""
        values = np.asarray(values)
        if values.shape[:1] != self.counts.shape:
            raise ValueError(
                f"{name} must have an entry for each of the {len(self.counts)} recordings; got "
                f"shape {values.shape}."
            )
        return values.repeat(self.counts, axis=0)

    def as_input(self, windows: Floats) -> Any:
        """Windows for a transformer: in a DataFrame of signals, if the channels have names."""
        if not self.batch.names:
            return windows
        import pandas as pd

        channels = windows.reshape(len(windows), -1, self.size).swapaxes(0, 1)
        return pd.DataFrame(dict(zip(self.batch.names, map(list, channels), strict=True)))

    def slabs(self) -> Iterator[tuple[int, Floats]]:
        n_windows = max(_SLAB_SAMPLES // (self.size * len(self.batch.channels)), 1)
        for start in range(0, len(self), n_windows):
            yield start, self.take(start, min(start + n_windows, len(self)))

    def require_one(self) -> None:
        if not len(self):
            raise ValueError(
                f"No recording fills a window of size={self.size}: the longest has "
                f"{self.lengths.max()} samples (time runs along the last axis). Use a smaller size."
            )

    def report_short(self, consequence: str) -> None:
        if short := np.flatnonzero(self.counts == 0).tolist():
            listed = list_rows(short)
            warn(
                f"{len(short)} of {len(self.counts)} recordings ({listed}) are shorter than a "
                f"window of {self.size} samples and {consequence}. Use a smaller size.",
                ShortRecordingWarning,
            )

    def fit(self, transformer: Any, y: Any = None) -> Any:
        """A clone fitted on windows side by side, so that each sample counts once."""
        apart = Windows(self.batch, self.size, max(self.step, self.size))
        labels = None if y is None else apart.spread(y, "y")
        windows = apart.take(0, len(apart))
        if not len(windows):  # a blank window still gives the features their names
            windows, labels = np.zeros((1, *windows.shape[1:])), None
        with apart.naming_recordings(0):
            return clone(transformer).fit(self.as_input(windows), labels)

    def measure(self, transformer: Any, n_features: int) -> Floats:
        """A fitted transformer's features of every window, with one warning of each kind."""
        check_size("The features", len(self) * n_features, "Use a larger step or fewer recordings.")
        features = np.empty((len(self), n_features))
        findings: Findings = {}
        for start, slab in self.slabs():
            with gathering(findings, len(self), start), self.naming_recordings(start):
                features[start : start + len(slab)] = np.asarray(
                    transformer.transform(self.as_input(slab))
                )
        report(findings, len(self), "window")
        return features

    @contextmanager
    def naming_recordings(self, start: int) -> Iterator[None]:
        """Restate an error about a row of windows in terms of the recordings."""
        try:
            yield
        except SignalError as error:
            row, place = self.locate(start + error.row)
            window = f"In recording {row}, the window that starts at sample {place * self.step}"
            raise ValueError(f"{window} {error.problem}") from None
