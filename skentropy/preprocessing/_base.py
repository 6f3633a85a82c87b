"""The bases of the steps: recordings in, recordings out, in whatever form they come."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._clock import moved_by
from .._core.artefacts import keeping_flats
from .._core.inputs import (
    Batch,
    Channel,
    as_recording_objects,
    check_finite,
    holds_signals_in_cells,
    incomplete_rows,
    read_rows,
    read_signals,
)
from .._core.transformer import Preprocessor
from .._utils.gaps import find_runs
from .._utils.types import Floats
from .._utils.validation import check_choice
from ..recording import Recording, Track, tracks_of, with_tracks
from ..recording.foreign import is_data_array, is_epochs, is_raw
from ..recording.splitting import split_epochs
from ..recording.track import origin_of
from ._forms import as_signal, map_columns, naming, with_index

# Rows of an array are changed together in slabs of this size, whose copies stay in the cache.
_SLAB_SAMPLES = 1 << 18


class RecordingTransformer(Preprocessor, TransformerMixin, BaseEstimator):
    """A stateless step that returns one recording for each row, under that row's label."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Recordings of different lengths are not a table, so scikit-learn must not wrap them.
        # It does not inherit this setting, so every subclass needs it.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters. Nothing is learnt.

        Parameters
        ----------
        X, y : object
            Ignored, but for the names of a DataFrame's channels.

        Returns
        -------
        self : object
            This step.
        """
        self._check_parameters()
        return self

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept a Pipeline's choice of container. This step's output follows its input.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            Has no effect here. The steps that follow still honour it.

        Returns
        -------
        self : object
            This step.
        """
        if transform is not None:
            check_choice("transform", transform, ("default", "pandas", "polars"))
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Name the output's channels, if the step keeps those of a DataFrame of signals.

        Parameters
        ----------
        input_features : object, default=None
            Ignored.

        Returns
        -------
        ndarray of str, or None
            With None, the next step names its features as it would at the top of a Pipeline.
        """
        return None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        return tags


class SignalStep(RecordingTransformer):
    """Keeps the form of its input, its rows' labels and its channels' names."""

    _is_channelwise = True
    _leaves_breaks = False  # which only a Recording can hold
    _columns: list[Any] | None = None

    def _outputs(self) -> dict[str, "SignalStep"]:
        """The steps that each make a channel of every channel, and what they add to its name."""
        return {"": self}

    def _change(self, track: Track) -> Track:
        """Return new samples. The track's may also be rows of signals with no gap and no break."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        self._columns = list(X.columns) if holds_signals_in_cells(X) else None
        return super().fit(X, y)

    def transform(self, X: Any) -> Any:
        """Apply the step to every channel of every row.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row, in any form that a measure takes. NaN marks a gap.

        Returns
        -------
        array, list, Series or DataFrame
            In the form of `X`, with its index and names. MNE's objects and a 3-D ``DataArray``
            become a list of Recordings.
        """
        self._check_parameters()
        outputs = self._outputs()
        if holds_signals_in_cells(X):
            return map_columns({ending: step.transform for ending, step in outputs.items()}, X)
        if recordings := _as_recordings(X):
            return with_index([*map(self._change_recording, recordings, range(len(recordings)))], X)
        batch = read_rows(X)
        batch.warning = batch.warning or _too_few_samples(batch)
        batch.warn_about_layout()
        check_finite(batch, allow_nan=True)
        if self._leaves_breaks:
            rows = map(batch.tracks, range(batch.n_rows))
            recordings = [with_tracks(Recording((), (), ()), tracks) for tracks in rows]
            return with_index(self.transform(recordings), X)
        channels = [step._change_channel(c) for c in batch.channels for step in outputs.values()]
        if isinstance(batch.channels[0], list):
            return with_index([*map(_as_row, zip(*channels, strict=True), X)], X)
        if batch.is_table and "" in outputs:
            return _as_table(channels[0], X)
        stacked = np.stack(channels, axis=1)
        return with_index([*stacked], X) if isinstance(X, pd.DataFrame) else stacked

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        names = product(self._columns or (), self._outputs())
        return self._columns and np.array([f"{c}{end}" if end else c for c, end in names], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _change_recording(self, recording: Recording, row: int) -> Recording:
        with naming(row):
            tracks = tracks_of(recording)
            for track in tracks:
                as_signal(track.samples, track.name)
            if not self._leaves_breaks:
                tracks = [*map(keeping_flats, tracks)]
            changed = [
                step._change(replace(track, name=f"{track.name}{ending}") if ending else track)
                for track, (ending, step) in product(tracks, self._outputs().items())
            ]
        start = recording.start_time
        if start is not None and self._leaves_breaks:  # it is that of the first sample
            first = min((origin_of(each) for each in changed if len(each.samples)), default=0)
            start = moved_by(start, max(first - min(map(origin_of, tracks)), 0))
        return with_tracks(recording, changed, start_time=start)

    def _change_samples(self, samples: Any) -> Floats:
        return self._change(Track("the signal", samples.astype(np.float64, copy=False))).samples

    def _change_channel(self, channel: Channel) -> Channel:
        changed = []
        if isinstance(channel, list) or len(incomplete_rows(channel)):
            for row, signal in enumerate(channel):
                with naming(row):
                    changed.append(self._change_samples(signal))
            return changed if isinstance(channel, list) else np.array(changed)
        n_rows = max(_SLAB_SAMPLES // channel.shape[1], 1)
        slabs = (channel[start : start + n_rows] for start in range(0, len(channel), n_rows))
        changed = [self._change_samples(slab) for slab in slabs]
        return changed[0] if len(changed) == 1 else np.concatenate(changed)


def apply_step(step: SignalStep, x: Any) -> Any:
    """Apply a step as its function does, which also takes a single signal or recording."""
    if isinstance(x, Recording) or is_raw(x):
        return step.transform([x])[0]
    if hasattr(x, "columns") or _as_recordings(x):
        return step.transform(x)
    batch, leading = read_signals(x)
    if isinstance(batch.channels[0], list):
        return step.transform(x)
    if len(batch.channels) > 1:
        return step.transform(np.stack(batch.channels, axis=1))
    changed = step.transform(batch.channels[0]).reshape(*leading, -1)
    if isinstance(x, pd.Series) and len(x) == len(changed):
        return pd.Series(changed, x.index, name=x.name)
    return changed


def unbroken_parts(track: Track) -> list[slice]:
    """The runs of samples between gaps and breaks."""
    if track.samples.ndim > 1:
        return [slice(0, track.samples.shape[-1])]
    is_present = ~np.isnan(track.samples)
    edges = np.union1d(find_runs(is_present), track.breaks).tolist()
    return [part for part in map(slice, edges[:-1], edges[1:]) if is_present[part.start]]


def change_parts(track: Track, change: Callable[[Floats], Floats]) -> Track:
    """Apply `change` to each run of samples. It returns a new array of the same shape."""
    if (parts := unbroken_parts(track)) == [slice(0, track.samples.shape[-1])]:
        return replace(track, samples=np.ascontiguousarray(change(track.samples)))
    samples = np.full(track.samples.shape, np.nan)
    for part in parts:
        samples[..., part] = change(track.samples[..., part])
    return replace(track, samples=samples)


def _too_few_samples(batch: Batch) -> str | None:
    """Filtering across a few channels gives an array of the right shape, and no error."""
    n_signals = max(batch.n_rows, len(batch.channels))
    if n_signals < 200 or any(len(signal) > 8 for signal in batch.channels[0]):
        return None
    return (
        f"X is taken as {batch.n_rows * len(batch.channels):,} signals of at most 8 samples, since "
        "time runs along the last axis. If it runs down the rows, transpose each recording."
    )


def _as_recordings(X: Any) -> list[Recording] | None:
    if is_epochs(X) or (is_data_array(X) and X.ndim == 3):
        return split_epochs(X)
    return as_recording_objects(X)


def _as_row(signals: tuple[Floats, ...], given: Any) -> Any:
    if len(signals) == 1 and np.ndim(next(iter(given))) == 0:
        return signals[0]
    return np.array(signals) if len(set(map(len, signals))) == 1 else list(signals)


def _as_table(signals: Any, X: Any) -> Any:
    if not isinstance(X, pd.DataFrame):
        return signals
    return pd.DataFrame(signals, X.index, X.columns if signals.shape == X.shape else None)
