"""Features that are computed once for each row, however many folds and candidates ask for them."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import Tags, _safe_indexing, get_tags

from .._core.batch import Batch
from .._core.fit_checks import skip_fit_checks
from .._core.inputs import read_rows
from .._core.measure import declaration_of
from .._core.transformer import Preprocessor
from .._utils.capture import capture_warnings
from .._utils.docstrings import documented
from .._utils.issues import Issue, IssueMasks, collect_findings, mark, report, warn
from .._utils.types import Floats, Integers
from .._utils.validation import check_number
from ..extract.fingerprint import UnknownContentError, fingerprint
from ..recording import Track
from ..recording.track import timeline_of
from ..windows.inspection import (
    PassesSignalsOn,
    as_features,
    check_transformer,
    signal_consumers,
)

# A row's features as bytes, and what was found in it.
Entry = tuple[bytes, tuple[Issue, ...]]

# What Python needs for an entry beside its features: the key, two tuples and a place in the dict.
_ENTRY_BYTES = 300


class _Store:
    """The rows that were used most recently."""

    def __init__(self) -> None:
        self.entries: OrderedDict[bytes, Entry] = OrderedDict()
        self.n_bytes, self._lock = 0, threading.Lock()

    def find(self, keys: list[bytes]) -> list[Entry | None]:
        with self._lock:
            for key in filter(self.entries.__contains__, keys):
                self.entries.move_to_end(key)
            return [*map(self.entries.get, keys)]

    def add(self, entries: dict[bytes, Entry], max_bytes: float) -> None:
        with self._lock:
            for key in entries.keys() - self.entries.keys():
                self.entries[key] = entries[key]
                self.n_bytes += len(entries[key][0]) + _ENTRY_BYTES
                while self.n_bytes > max_bytes:
                    self.n_bytes -= len(self.entries.popitem(last=False)[1][0]) + _ENTRY_BYTES


# One for the process. A worker is sent a new copy of the model with each task, and so would start
# afresh each time if the store were the model's.
_store = _Store()


@documented
class Cached(PassesSignalsOn):
    """Remember each row's features, so that cross-validation and searches compute them once.

    A row is known by a SHA-256 hash of its samples, rate, unit, breaks and times, and of the
    transformer's parameters and code. So nothing stale is returned, and warnings about a row come
    again with its features. Rows whose computation gives a warning about the whole batch, as a
    step or a user's function may, are computed each time.

    All ``Cached`` objects of a process share one store in memory, which is safe in threads and is
    never pickled. With ``n_jobs``, each worker process fills its own. See :doc:`/models`.

    Parameters
    ----------
    transformer : transformer
        A measure, or a union or Pipeline of measures and this package's preprocessing steps.
        Whatever learns from the data is refused, such as a scaler or ``r_scale="train"``, so
        nothing can leak between folds. A union's members run in turn: give them the `n_jobs`.
    max_mb : float, default=256
        The store's limit in megabytes, beyond which the rows that were unused for longest are
        dropped. A row takes 300 bytes, and 8 for each feature.

    Attributes
    ----------
    transformer_ : transformer
        The fitted clone.
    {channels_seen}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Cached, SampEn
    >>> X = np.random.default_rng(0).normal(size=(100, 300))
    >>> features = Cached(SampEn()).fit_transform(X)
    >>> again = Cached(SampEn()).fit_transform(X[::2])  # computes nothing
    >>> np.array_equal(again, features[::2])
    True
    """

    def __init__(self, transformer: Any, *, max_mb: float = 256) -> None:
        self.transformer = transformer
        self.max_mb = max_mb

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the transformer and `X`.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row, in any form that the transformer takes.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        check_number("max_mb", self.max_mb)
        fitted = clone(check_transformer(self.transformer))
        for part in _parts_of(fitted):
            if isinstance(part, FeatureUnion):
                part.n_jobs = None  # its workers would not say which rows they warn of
            elif declaration_of(part).learns and not isinstance(part, Pipeline | Preprocessor):
                raise ValueError(
                    f"Cached takes only measures that learn nothing from the data, and {part!r} "
                    'may learn. Put scalers, selectors and measures with r_scale="train" outside '
                    "it, and wrap a function in FunctionMeasure."
                )
        self.transformer_ = fitted.fit(X)
        with capture_warnings():  # the transformer has given them
            self._read_for_fit(X)
        return self

    def transform(self, X: Any) -> Floats:
        """Look up each row's features, and compute those that are new.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row, in any form that :meth:`fit` takes.

        Returns
        -------
        ndarray of shape (n_samples, n_features_out)
        """
        batch = self._read_for_transform(X)
        if self._fitted_units:  # it may have been converted, and the transformer gets `X` itself
            batch = read_rows(X)
        try:
            keys = [*_keys_of(batch, self._digest())]
        except UnknownContentError as error:
            message = f"Cached cannot tell when the measure changes ({error}), so it keeps nothing."
            warn(f"{message} Let its code use only plain data.", UserWarning)
            return self._compute(X, batch.n_rows)
        entries: Any = _store.find(keys)
        if new := [row for row, entry in enumerate(entries) if entry is None]:
            if not (computed := self._entries_of(X, batch, np.array(new))):
                return self._compute(X, batch.n_rows)  # whose messages have the right row numbers
            for row, entry in zip(new, computed, strict=True):
                entries[row] = entry
            _store.add({keys[row]: entries[row] for row in new}, self.max_mb * 1e6)
        findings: IssueMasks = {}
        for row, (_, issues) in enumerate(entries):
            for issue in issues:
                mark(findings, issue, np.array(row), batch.n_rows)
        if findings:
            report(findings, batch.n_rows)
        values = bytearray().join([entry[0] for entry in entries])
        return np.frombuffer(values).reshape(batch.n_rows, -1)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Name the features as the transformer does.

        Parameters
        ----------
        input_features : sequence of str, optional
            The columns of `X`, or names for its channels.

        Returns
        -------
        ndarray of str
        """
        self._channel_labels(input_features)
        return np.asarray(self.transformer_.get_feature_names_out(input_features))

    def _digest(self) -> bytes:
        """Of the parameters, and of what `fit` noted: the channels, their rate and their unit."""
        noted = [
            {name: value for name, value in vars(part).items() if name.endswith("_")}
            for part in signal_consumers(self.transformer_)
        ]
        units = [[*of_channel] for of_channel in self._fitted_units or ()]
        return fingerprint([clone(self.transformer_), noted, units]).encode()

    def _compute(self, X: Any, n_rows: int) -> Floats:
        with skip_fit_checks():  # they are done here, for the remembered rows too
            return as_features(self.transformer_.transform(X), n_rows)

    def _entries_of(self, X: Any, batch: Batch, rows: Integers) -> list[Entry]:
        """None at all after an error, or a warning that does not say which rows it is about."""
        features, given = None, X if len(rows) == batch.n_rows else _only(X, batch, rows)
        with (
            suppress(ValueError),
            capture_warnings() as heard,
            collect_findings(len(rows)) as found,
        ):
            features = self._compute(given, len(rows))
        if features is None or heard:
            return []
        issues: list[tuple[Issue, ...]] = [()] * len(rows)
        for issue, where in (item for findings in found for item in findings.items()):
            for row in np.flatnonzero(where):
                issues[row] += (issue,)
        return [*zip([row.tobytes() for row in features], issues, strict=True)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = get_tags(self.transformer).input_tags.allow_nan
        return tags


def _parts_of(transformer: Any) -> Iterator[Any]:
    """Itself, and all that its unions and Pipelines hold."""
    if isinstance(transformer, Cached):
        yield from _parts_of(transformer.transformer)
        return
    yield transformer
    members = getattr(transformer, "transformer_list", getattr(transformer, "steps", ()))
    skipped = ("drop",) if isinstance(transformer, FeatureUnion) else (None, "passthrough")
    for _, member in members:
        yield from () if member in skipped else _parts_of(member)


def _keys_of(batch: Batch, digest: bytes) -> Iterator[bytes]:
    """A hash for each row, of all that a measure or a step can see of it."""
    common = hashlib.sha256(digest + repr([batch.names, batch.order]).encode())
    origins, clocks = batch.origins, {}
    for row, signals in enumerate(zip(*batch.channels, strict=True)):
        facts: list[Any] = [
            [(len(x), x.dtype.str) for x in signals],
            batch.rates and batch.rates[row],
        ]
        arrays = [*signals, *(batch.breaks[row] if batch.breaks else ())]
        if origins:
            number, start = origins.recordings[row], int(origins.starts[row])
            if number not in clocks:
                clocks = {number: [*map(_clock_of, origins.tracks[number])]}
            for signal, (of_track, times) in zip(signals, clocks[number], strict=True):
                facts.append((of_track, start, len(times)))
                arrays += [each[start : start + len(signal)] for each in times]
        if batch.recordings and (beats := batch.recordings[row].beat_labels) is not None:
            arrays.append(np.asarray(beats, str))
        key = common.copy()
        key.update(repr([facts, [len(each) for each in arrays]]).encode())
        for each in arrays:
            key.update(each.tobytes())
        yield key.digest()


def _clock_of(track: Track) -> tuple[Any, list[NDArray[Any]]]:
    """What holds for a whole channel, and the arrays that have a time for each sample."""
    times: list[NDArray[Any]] = [] if track.times is None else [track.times]
    if timeline := timeline_of(track):
        times += [timeline.origin + timeline.begins, timeline.ends, timeline.positions]
    return (track.name, track.unit, track.kind, track.interval_scale()), times


def _only(X: Any, batch: Batch, rows: Integers) -> Any:
    """Some rows of `X`, in its own form. `batch` is `X` as it was read."""
    if not isinstance(X, Batch):
        return _safe_indexing(batch.recordings or X, rows)

    def some(values: Any) -> Any:
        return None if values is None else _safe_indexing(values, rows)

    origins = X.origins and X.origins._replace(
        recordings=X.origins.recordings[rows], starts=X.origins.starts[rows]
    )
    fields = {name: some(getattr(X, name)) for name in ("recordings", "rates", "breaks", "array")}
    return replace(X, channels=[*map(some, X.channels)], origins=origins, **fields)
