"""Windows in a form that a transformer can take.

Measures take a `Batch`, alone or in a union or Pipeline, and so know each window's unit and times.
With a preprocessing step before them, they take recordings, lists or frames.
Any other transformer is given arrays of equally long windows, or a DataFrame of signals where it
picks channels by name, and no window with a break.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from sklearn.base import clone

from .._core.fit_checks import skip_fit_checks
from .._core.measure import batch_transform, declaration_of
from .._core.transformer import Preprocessor, SignalTransformer, remembers_fit
from .._utils.issues import IssueMasks, collect_findings, merge, warn
from .._utils.types import Floats, Integers, Mask
from ..exceptions import DroppedWindowWarning
from ..recording import Track
from ..recording.timing import with_rate
from .container import Windows
from .inspection import (
    all_have_names,
    as_features,
    find_names,
    fitted_channels,
    own_names,
    picks_columns,
    signal_consumers,
    stated_rates,
    takes_batch,
    takes_recordings,
    unfrozen,
    without_frames_if_nameless,
)
from .placement import Span, place_windows

Form: TypeAlias = Callable[[Windows], Any]

_FLAT_SAMPLES = 300
_WINDOWS_TO_COMPARE = 16


@dataclass
class TransformerAdapter:
    """A fitted transformer, and what fitting showed of it."""

    transformer: Any
    takes_frames: bool = True
    names: list[str] | None = None  # of its features, if it has none for them

    def __post_init__(self) -> None:
        measure = unfrozen(self.transformer)
        is_direct = declaration_of(measure).takes_batch
        self._transform_batch = batch_transform(measure) if is_direct else None
        self._takes_batch = is_direct or takes_batch(measure)
        self._came_fitted = any(map(remembers_fit, signal_consumers(measure))) and takes_recordings(
            measure
        )

    @classmethod
    def fit(cls, transformer: Any, windows: Windows, y: Any = None) -> "TransformerAdapter":
        """Fit a clone. `y` has a label for each row."""
        ours = takes_recordings(transformer)
        windows = windows if ours else _of_one_length(windows)
        labels = None if y is None else y[windows.rows]
        if not len(windows):
            windows, labels = _one_flat_window(windows), None

        def fitted(form: Form) -> "TransformerAdapter":
            with _running(transformer, windows), skip_fit_checks():
                copy = clone(transformer).fit(form(windows), labels)
            if not ours:
                _forget_width(copy, windows)
            return cls(copy, form is Windows.as_frame)._named(windows)

        if ours:
            return fitted(_our_form(transformer, windows))
        if _may_pick_channels(transformer, windows):
            with suppress(TypeError, ValueError):  # it needs arrays
                return fitted(Windows.as_frame)
        return fitted(Windows.as_array)

    @classmethod
    def of_fitted(cls, transformer: Any, windows: Windows) -> "TransformerAdapter":
        windows = windows if takes_recordings(transformer) else _of_one_length(windows)
        adapter = cls(transformer, any(map(picks_columns, signal_consumers(transformer))))
        return adapter._named(windows if len(windows) else _one_flat_window(windows))

    def feature_names(self, channels: list[str] | None = None) -> list[str]:
        """`channels` name those of a transformer that was given arrays."""
        return self.names or list(self.transformer.get_feature_names_out(channels))

    def groups(
        self, windows: Windows, is_done: Mask | None
    ) -> Iterator[tuple[Form, Integers, bool]]:
        """The windows that it can measure and are not done, in groups that it takes in one form.

        The flag says that their unit, size and rate need no check. A measure that came fitted gets
        a few windows from all over first, which it compares with its fit, and so warns once.
        """
        compares = self._came_fitted
        if is_done is not None and is_done.all() and not compares:
            return
        for form, chosen in self._groups(windows):
            if compares and len(chosen):
                few, compares = slice(None, None, -(-len(chosen) // _WINDOWS_TO_COMPARE)), False
                is_named = windows.n_channels == 1 or (windows.recordings and windows.channel_names)
                needs_units = is_named and not self._takes_batch
                yield Windows.as_recordings if needs_units else form, chosen[few], False
                chosen = np.delete(chosen, few)
            yield form, chosen if is_done is None else chosen[~is_done[chosen]], True

    def _groups(self, windows: Windows) -> Iterator[tuple[Form, Integers]]:
        is_broken = windows.places.is_broken
        whole, broken = (~is_broken).nonzero()[0], is_broken.nonzero()[0]
        if self._takes_batch:
            yield from [(Windows.as_batch, whole), (Windows.as_batch, broken)]
        elif takes_recordings(self.transformer):
            yield self._quickest_of_ours(windows[whole]), whole
            yield Windows.as_recordings, broken
        else:
            _check_stated_rates(self.transformer, windows)
            _warn_of_breaks(len(broken), len(windows))
            lengths = windows.lengths[whole]
            for length in np.unique(lengths):
                yield self._foreign_form(windows), whole[lengths == length]

    def measure(self, windows: Windows, form: Form, is_checked: bool) -> tuple[Floats, IssueMasks]:
        """The features of one of the `groups`, or of a part of it, and what was found."""
        given = form(windows)
        if form is Windows.as_batch:
            given.is_checked = is_checked
            if self._transform_batch:
                with windows.naming_windows():
                    return self._transform_batch(given)
        with (
            _running(self.transformer, windows),
            skip_fit_checks(is_checked),
            collect_findings(len(windows)) as reports,
        ):
            features = as_features(self.transformer.transform(given), len(windows))
        findings: IssueMasks = {}
        for found in reports:
            merge(findings, found, np.arange(len(windows)), len(windows))
        return features, findings

    def _quickest_of_ours(self, windows: Windows) -> Form:
        form = _our_form(self.transformer, windows)
        readers = signal_consumers(self.transformer)
        if form is Windows.as_frame and all(isinstance(r, SignalTransformer) for r in readers):
            return _nameless_form(windows)  # the names are known to agree
        return form

    def _foreign_form(self, windows: Windows) -> Form:
        return Windows.as_frame if self.takes_frames and windows.channel_names else Windows.as_array

    def _named(self, windows: Windows) -> "TransformerAdapter":
        """With names for features that have none. Another's transformer is first tried out."""
        ours = takes_recordings(self.transformer)
        if ours and own_names(self.transformer, None) is not None:
            return self
        probe = windows[:2]
        form = _our_form(self.transformer, windows) if ours else self._foreign_form(windows)
        with collect_findings(), skip_fit_checks(), _running(self.transformer, probe):
            as_features(self.transformer.transform(form(probe)), len(probe))
            if own_names(self.transformer, None) is not None:
                return self
            channels = windows.channel_names if windows.n_channels > 1 else None
            return replace(self, names=find_names(self.transformer, form(probe), channels))


@contextmanager
def _running(transformer: Any, windows: Windows) -> Iterator[None]:
    with windows.naming_windows(), without_frames_if_nameless(transformer):
        yield


def _may_pick_channels(transformer: Any, windows: Windows) -> bool:
    """A ColumnTransformer does. Of a DataFrame, so may whatever can name its features."""
    if not windows.channel_names:
        return False
    might = all_have_names(transformer) and not windows.recordings
    return might or any(map(picks_columns, signal_consumers(transformer)))


def _our_form(transformer: Any, windows: Windows) -> Form:
    if takes_batch(transformer):
        return Windows.as_batch
    knows_time = windows.recordings or windows.clock_channels[0].rate
    wants_time = any(
        isinstance(each, Preprocessor) or hasattr(each, "sampling_rate")
        for each in signal_consumers(transformer)
    )
    names = windows.channel_names
    has_other_order = names and any(each != names for each in fitted_channels(transformer))
    if windows.places.is_broken.any() or (knows_time and wants_time) or has_other_order:
        return Windows.as_recordings
    return Windows.as_frame if names else _nameless_form(windows)


def _nameless_form(windows: Windows) -> Form:
    return (
        Windows.as_list if windows.size is None or windows.spec.keep_partial else Windows.as_array
    )


def _check_stated_rates(transformer: Any, windows: Windows) -> None:
    """Arrays carry no rate, so our steps and measures inside it cannot check theirs."""
    for rate in stated_rates(transformer):
        for clock_channel in windows.clock_channels:
            with_rate(clock_channel, rate if clock_channel.rate else None)


def _warn_of_breaks(n_broken: int, n_windows: int) -> None:
    if n_broken:
        warn(
            f"{n_broken:,} of {n_windows:,} windows meet a break and get NaN, since only this "
            "package's transformers measure around one. Wrap a function in FunctionMeasure to "
            "have it do so.",
            DroppedWindowWarning,
        )


def _of_one_length(windows: Windows) -> Windows:
    """The windows with no break; where lengths differ, the longer half, cut to one."""
    whole = windows[~windows.places.is_broken]
    if whole.size is not None or not len(whole):
        return whole
    length = int(np.median(whole.lengths))
    longer = whole[whole.lengths >= length]
    return replace(longer, places=longer.places._replace(stops=longer.places.starts + length))


def _forget_width(fitted: Any, windows: Windows) -> None:
    """Our measures inside it were fitted on an array, but may meet other lengths."""
    if windows.size is None or windows.spec.keep_partial:
        for part in fitted.get_params().values():
            if isinstance(part, SignalTransformer):
                part.__dict__.pop("n_features_in_", None)


def _one_flat_window(windows: Windows) -> Windows:
    """Where there is no window, this one still gives the features their names."""
    size, zero = windows.size or _FLAT_SAMPLES, np.zeros(1, np.int64)
    tracks = [Track(each.name, np.ones(size), each.rate, each.unit) for each in windows.tracks[0]]
    places = place_windows(tracks[0], Span(size, False))
    return replace(
        windows, tracks=[tracks], clock_channels=tracks[:1], rows=zero, numbers=zero, places=places
    )
