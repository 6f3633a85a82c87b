"""A model's recordings: read, matched to those that it was trained on, preprocessed and cut."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._clock import rates_agree
from .._core.artefacts import flat_stretches
from .._core.batch import Batch, SignalError
from .._core.fit_checks import check_sizes, in_unit, sizes_of, unit_of
from .._core.inputs import read_rows
from .._core.transformer import has_unit
from .._utils.issues import warn
from .._utils.types import Floats, Mask
from .._utils.words import counted, listed
from ..exceptions import DroppedWindowWarning
from ..extract.job import Job
from ..extract.load import Prepared
from ..extract.run import load_whole
from ..extract.sources import Source, find_sources
from ..extract.windows import flat_as_read, in_original
from ..io.options import Options
from ..recording import Recording, Track, with_tracks
from ..recording.channels import channel_keys
from ..recording.foreign import is_raw
from ..recording.timing import is_intervals
from ..windows.container import Windows, cut_windows
from ..windows.inspection import signal_consumers
from ..windows.placement import Places

_EMPTY = Recording((), (), ())
_EACH_FILE = 'Name each file once, as with sorted(Path(folder).glob("*.csv")).'


class Setup(NamedTuple):
    """How the training recordings were made. A model's features mean nothing for any other."""

    channels: list[str]
    has_names: bool  # arrays have none, and their channels go by position
    units: list[str | None]
    rate: float | None = None  # after preprocessing; 0 for beat intervals
    sizes: Floats | None = None  # of the values, which betray another unit where none is stated


def as_sources(X: Any, y: Any = None) -> tuple[list[Source], Any]:
    """The recordings in their given order, and `y` in that order if it has keys."""
    if isinstance(X, str | os.PathLike) and (Path(X).is_dir() or "*" in str(X)):
        raise ValueError(f"X is {X}, whose files have no order of their own. {_EACH_FILE}")
    if isinstance(X, str | os.PathLike | Recording) or is_raw(X):
        X = [X]
    is_table = hasattr(X, "columns") or hasattr(X, "tocsr") or not np.iterable(X)
    if is_table or (isinstance(X, np.ndarray) and X.dtype.kind not in "OUT"):
        batch = read_rows(X)
        batch.warn_about_layout()
        rows = [batch.tracks(row) for row in range(batch.n_rows)]
        items = [with_tracks(_EMPTY, r) if batch.names else [t.samples for t in r] for r in rows]
        X = dict(zip(X.index, items, strict=True)) if _has_unique_index(X) else items
    has_keys = isinstance(y, Mapping) or (hasattr(y, "iloc") and y.ndim == 1)
    is_listed = isinstance(X, list | tuple | np.ndarray)
    # A list of paths alone would be searched, which drops repeats and opens folders.
    given = dict(enumerate(X)) if is_listed and not has_keys else X
    sources, warnings = find_sources(given, labels=y if has_keys else None)
    if is_listed and len(sources) != len(X):
        raise ValueError(f"X has {len(X)} entries for {len(sources)} recordings. {_EACH_FILE}")
    for category, message in warnings:
        warn(message, category)
    return sources, [source.label for source in sources] if has_keys else y


def _has_unique_index(table: Any) -> bool:
    return hasattr(table, "iloc") and table.index.is_unique


def load_windows(
    sources: list[Source], job: Job, estimator: Any, setup: Setup | None = None
) -> tuple[Windows, list[Prepared], Setup]:
    """All their windows. Without the `setup` of training, the first recording has it."""
    read, issues = load_whole(sources, replace(job, steps=[]))
    if setup is None:
        first = read[0].tracks
        units = [*map(unit_of, first)]
        setup = Setup([track.name for track in first], _has_names(sources[0]), units)
    prepared = []
    for source, each in zip(sources, read, strict=True):
        tracks = [*map(in_unit, _matched(each.tracks, source, setup), setup.units)]
        prepared.append(Prepared(with_tracks(each.recording, tracks), tracks, tracks))
    if job.steps:
        matched = [replace(s, content=p.recording) for s, p in zip(sources, prepared, strict=True)]
        prepared, of_steps = load_whole(matched, replace(job, reading=Options(), intervals=False))
        issues += of_steps
    for category, message in issues.sum_up(counted(len(sources), "recording"), {}, ""):
        warn(message, category)
    try:
        batch = Batch.of_recordings([with_tracks(p.recording, p.tracks) for p in prepared])
    except SignalError as error:
        raise ValueError(f"{sources[error.row].name}: it {error.problem}") from None
    windows = cut_windows(batch, job.windows, labels=[*map(_label_of, sources)])
    for source, track in zip(sources, windows.clock_channels, strict=True):
        setup = setup._replace(rate=_agreed_rate(track, source, setup.rate))
    if setup.sizes is None:
        return windows, prepared, setup._replace(sizes=sizes_of(batch))
    if measures := [*filter(has_unit, signal_consumers(estimator))]:
        check_sizes(batch, setup.sizes, measures[0])
    return windows, prepared, setup


def _label_of(source: Source) -> Any:
    """What a message calls it, beside its number."""
    if isinstance(source.content, Path):
        return str(source.content)
    return next(iter(source.keys.values())) if len(source.keys) == 1 else (*source.keys.values(),)


def _has_names(source: Source) -> bool:
    return isinstance(source.content, Path | Recording) or is_raw(source.content)


def _matched(tracks: list[Track], source: Source, setup: Setup) -> list[Track]:
    """The channels of training, in their order and under their names."""
    wanted, own = setup.channels, [track.name for track in tracks]
    if len(own) == len(wanted) == 1 and _has_names(source):  # a lone one may have any name
        return tracks
    if setup.has_names and _has_names(source):
        by_key = dict(zip(channel_keys(own), tracks, strict=True))
        keys = dict(zip(wanted, channel_keys(wanted), strict=True))
        if missing := [name for name, key in keys.items() if key not in by_key]:
            raise ValueError(
                f"{source.name}: it lacks {listed(missing)}, which the model is trained on. Its "
                f"channels are {listed(own)}. To train on fewer, use channels=..."
            )
        tracks = [by_key[key] for key in keys.values()]
    elif len(own) != len(wanted):
        raise ValueError(
            f"{source.name}: it has {counted(len(own), 'channel')}, but the model is trained on "
            f"{len(wanted)}. An array has the shape (n_channels, n_times)."
        )
    return [replace(track, name=name) for track, name in zip(tracks, wanted, strict=True)]


def _agreed_rate(track: Track, source: Source, expected: float | None) -> float | None:
    rate = track.rate or (0.0 if is_intervals(track) else None)
    if rate is None or expected is None:
        return rate if expected is None else expected
    if not rates_agree(rate, expected):
        own, trained = (f"signals at {r:g} Hz" if r else "beat intervals" for r in (rate, expected))
        advice = f" Put Resample({expected:g}) in preprocess." if rate and expected else ""
        raise ValueError(
            f"{source.name}: it holds {own}, but the model is trained on {trained}. The features "
            f"depend on the sampling rate.{advice}"
        )
    return expected


def warn_of_artefacts(windows: Windows, prepared: list[Prepared], job: Job) -> None:
    """A filter hides flat stretches, so they are looked for in the signals as read."""

    def flat_in(row: int, places: Places) -> Iterator[Mask | None]:
        for track, original in zip(windows.tracks[row], prepared[row].originals, strict=True):
            if len(flat_stretches(original)[0]):
                yield flat_as_read(original, in_original(places, track, original), job)

    windows.warn_of_artefacts(flat_in if job.steps else None)


def leave_out(windows: Windows, which: Mask, problem: str, consequence: str | None) -> Windows:
    """With a warning. `consequence` is that for a recording which loses all; None refuses it."""
    if not which.any():
        return windows
    kept, first = windows[~which], windows.names[windows.rows[which.argmax()]]
    cause = f"{which.sum():,} of {len(windows):,} windows (first: recording {first}) {problem}."
    is_lost = (kept.counts() == 0) & (windows.counts() > 0)
    kept.name_rows(is_lost, "have no window left", consequence if len(kept) else None, cause)
    if not is_lost.any():
        warn(f"{cause} They are left out.", DroppedWindowWarning)
    return kept
