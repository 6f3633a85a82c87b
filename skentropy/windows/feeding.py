"""Windows given to a transformer, each in a form that it can take.

This package's transformers take lists, names and breaks. Any other is given arrays of equally long
windows, or a DataFrame of signals where it picks channels by name, and no window with a break.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._core.base import SignalTransformer
from .._core.windowing import Windows
from .._utils.issues import Findings, gathering, mark, report, warn
from .._utils.types import Floats, Integers
from .._utils.validation import check_size
from ..exceptions import DroppedWindowWarning
from ..recording import Track
from .anatomy import (
    all_have_names,
    as_features,
    find_names,
    is_ours,
    keeps_recordings,
    own_names,
    picks_columns,
    readers_of,
    without_frames_if_nameless,
)

_BLANK_SAMPLES = 300


class Fed(NamedTuple):
    """A fitted transformer, and what fitting showed of it."""

    transformer: Any
    takes_frames: bool = True
    names: list[str] | None = None  # of its features, if it has none for them

    @classmethod
    def fit(cls, transformer: Any, windows: Windows, y: Any = None) -> "Fed":
        """Fit a clone. `y` has a label for each recording."""
        ours = is_ours(transformer)
        windows = windows if ours else _of_one_length(windows)
        labels = None if y is None else windows.spread(y, "y")
        if not len(windows):
            windows, labels = _blank(windows), None

        def fitted(form: Callable[[Windows], Any]) -> "Fed":
            with _running(transformer, windows):
                fed = cls(clone(transformer).fit(form(windows), labels), form is Windows.as_frame)
            if not ours:
                _forget_width(fed.transformer, windows)
            return fed._named(windows)

        if ours:
            return fitted(_our_form(transformer, windows))
        if _may_pick_channels(transformer, windows):
            with suppress(TypeError, ValueError):  # it needs arrays
                return fitted(Windows.as_frame)
        return fitted(Windows.as_array)

    @classmethod
    def of_fitted(cls, transformer: Any, windows: Windows) -> "Fed":
        windows = windows if is_ours(transformer) else _of_one_length(windows)
        fed = cls(transformer, any(map(picks_columns, readers_of(transformer))))
        return fed._named(windows if len(windows) else _blank(windows))

    def feature_names(self, channels: list[str] | None = None) -> list[str]:
        return self.names or list(self.transformer.get_feature_names_out(channels))

    def measure(self, windows: Windows, by_name: bool = False) -> Floats:
        """The features of every window, with one warning of each kind.

        With `by_name` the transformer sees the channels' names, to check them against its own.
        """
        n_features = len(self.feature_names())
        remedy = "Use a larger step or fewer recordings."
        check_size("The features", len(windows) * n_features, remedy)
        features = np.full((len(windows), n_features), np.nan)
        findings: Findings = {}
        for form, chosen in self._groups(windows, by_name):
            for slab in windows.slabs(chosen):
                found: Findings = {}
                part = windows[slab]
                with gathering(found, len(slab)), _running(self.transformer, part):
                    features[slab] = as_features(self.transformer.transform(form(part)), len(slab))
                for issue, where in found.items():
                    mark(findings, issue, slab[where], len(windows))
        report(findings, len(windows), "window")
        return features

    def _groups(
        self, windows: Windows, by_name: bool
    ) -> Iterator[tuple[Callable[[Windows], Any], Integers]]:
        whole, broken = np.flatnonzero(~windows.is_broken), np.flatnonzero(windows.is_broken)
        if is_ours(self.transformer):
            form = _our_form(self.transformer, windows[whole])
            if by_name and windows.batch.recordings:
                form = Windows.as_recordings
            elif all(isinstance(each, SignalTransformer) for each in readers_of(self.transformer)):
                form = _quickest_form(windows) if form is Windows.as_frame else form
            yield from [(form, whole), (Windows.as_recordings, broken)]
            return
        if len(broken):
            warn(
                f"{len(broken):,} of {len(windows):,} windows meet a break and get NaN, since only "
                "this package's transformers measure around one. Wrap a function in "
                "FunctionMeasure to have it do so.",
                DroppedWindowWarning,
            )
        lengths = (windows.stops - windows.starts)[whole]
        for length in np.unique(lengths):
            yield self._foreign_form(windows), whole[lengths == length]

    def _foreign_form(self, windows: Windows) -> Callable[[Windows], Any]:
        return Windows.as_frame if self.takes_frames and windows.batch.names else Windows.as_array

    def _named(self, windows: Windows) -> "Fed":
        """With names for features that have none. Another's transformer is first tried out."""
        ours = is_ours(self.transformer)
        if ours and own_names(self.transformer, None) is not None:
            return self
        probe = windows[:2]
        form = _our_form(self.transformer, windows) if ours else self._foreign_form(windows)
        with gathering({}, len(probe)), _running(self.transformer, probe):
            as_features(self.transformer.transform(form(probe)), len(probe))
            if own_names(self.transformer, None) is not None:
                return self
            channels = windows.batch.names if len(windows.batch.channels) > 1 else None
            return self._replace(names=find_names(self.transformer, form(probe), channels))


@contextmanager
def _running(transformer: Any, windows: Windows) -> Iterator[None]:
    with windows.naming_recordings(), without_frames_if_nameless(transformer):
        yield


def _may_pick_channels(transformer: Any, windows: Windows) -> bool:
    """A ColumnTransformer does. Of a DataFrame, so may whatever can name its features."""
    if not windows.batch.names:
        return False
    might = all_have_names(transformer) and not windows.batch.recordings
    return might or any(map(picks_columns, readers_of(transformer)))


def _our_form(transformer: Any, windows: Windows) -> Callable[[Windows], Any]:
    knows_time = windows.batch.recordings or windows.tracks[0][0].rate
    wants_time = any(
        keeps_recordings(each) or getattr(each, "sampling_rate", 0) is None
        for each in readers_of(transformer)
    )
    if windows.is_broken.any() or (knows_time and wants_time):
        return Windows.as_recordings
    return Windows.as_frame if windows.batch.names else _quickest_form(windows)


def _quickest_form(windows: Windows) -> Callable[[Windows], Any]:
    return Windows.as_list if windows.size is None else Windows.as_array


def _of_one_length(windows: Windows) -> Windows:
    """The windows with no break; where lengths differ, the longer half, cut to one."""
    whole = windows[~windows.is_broken]
    if whole.size is not None or not len(whole):
        return whole
    length = int(np.median(whole.stops - whole.starts))
    longer = whole[whole.stops - whole.starts >= length]
    return replace(longer, stops=longer.starts + length)


def _forget_width(fitted: Any, windows: Windows) -> None:
    """Our measures inside it were fitted on an array, but may meet other lengths."""
    if windows.size is None:
        for part in fitted.get_params().values():
            if isinstance(part, SignalTransformer):
                part.__dict__.pop("n_features_in_", None)


def _blank(windows: Windows) -> Windows:
    """One flat window, which still gives the features their names."""
    size, zero = windows.size or _BLANK_SAMPLES, np.zeros(1, np.int64)
    tracks = [Track(each.name, np.ones(size), each.rate, each.unit) for each in windows.tracks[0]]
    return Windows(
        windows.batch, [tracks], windows.names, windows.size, zero, zero, zero + size, zero > 0
    )
