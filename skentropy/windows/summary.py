"""A row of features for each recording, summarised over its windows."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags, get_tags

from .._core.inputs import check_finite
from .._core.transformer import SignalTransformer
from .._utils.docstrings import documented
from .._utils.issues import report
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice
from .adapter import TransformerAdapter
from .container import cut_windows
from .inspection import (
    Wrapper,
    check_transformer,
    fitted_channels,
)
from .labelling import one_for_each
from .measuring import measure_windows
from .placement import Length
from .spec import WindowSpec

Aggregate = str | Callable[[Floats], float]

_AGGREGATES: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "std": np.std,
    "median": np.median,
    "min": np.min,
    "max": np.max,
}


@documented
class Windowed(Wrapper):
    """Measure each recording window by window, and summarise: a row for each recording.

    Windows whose feature is NaN are left out of its summary. A recording shorter than a window
    gets NaN, with a :class:`~skentropy.exceptions.ShortRecordingWarning`. No template crosses a
    break. Features are named like ``sampen_m2_r0.2_mean``. Windows are copied 32 MB at a time,
    however much they overlap.

    Parameters
    ----------
    transformer : transformer
        What to measure in each window: one of this package's transformers or of scikit-learn's, or
        a FeatureUnion or Pipeline of them. A clone is fitted on windows that do not overlap.
        Another library's gets arrays of shape (window, time) or (window, channel, time).
    {size}
    aggregate : str, callable or sequence of them, default=("mean", "std")
        "mean", "std" (with ddof 0), "median", "min", "max", or a function from a 1-D array to a
        number.
    {clock}
    {kept_windows}

    Attributes
    ----------
    transformer_ : transformer
        The fitted clone.
    {channels_seen}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import NCMSampEn, Windowed
    >>> rng = np.random.default_rng(0)
    >>> recordings = [rng.normal(size=size) for size in (2000, 3500, 1200)]
    >>> windowed = Windowed(NCMSampEn(), size=500, step=250)
    >>> windowed.fit_transform(recordings).shape
    (3, 2)
    >>> windowed.get_feature_names_out().tolist()
    ['sampen_m2_r0.2_mean', 'sampen_m2_r0.2_std']
    """

    sampling_rate: float | None = None
    intervals: bool = False
    keep_partial: float | None = None
    min_coverage: float | None = None
    _takes_frames = True
    _names: list[str] | None = None

    def __init__(
        self,
        transformer: Any,
        size: Length = 300,
        step: Length | None = None,
        aggregate: Aggregate | Sequence[Aggregate] = ("mean", "std"),
        *,
        sampling_rate: float | None = None,
        intervals: bool = False,
        keep_partial: float | None = None,
        min_coverage: float | None = None,
    ) -> None:
        self.transformer = transformer
        self.size = size
        self.step = step
        self.aggregate = aggregate
        self.sampling_rate = sampling_rate
        self.intervals = intervals
        self.keep_partial = keep_partial
        self.min_coverage = min_coverage

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Fit a clone of the transformer on the windows of `X`.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row.
        y : array-like of shape (n_samples,), optional
            Passed on, once for each window.

        Returns
        -------
        self
        """
        self._aggregates()
        check_transformer(self.transformer)
        batch = self._read_for_fit(X)
        check_finite(batch, allow_nan=self._allows_nan())
        windows = cut_windows(batch, self._spec(), X).with_enough_data().without_overlap()
        labels = None if y is None else one_for_each(y, batch.n_rows, "y")
        adapter = TransformerAdapter.fit(self.transformer, windows, labels)
        self.transformer_ = adapter.transformer
        self._takes_frames, self._names = adapter.takes_frames, adapter.names
        return self

    def transform(self, X: Any) -> Floats:
        """Summarise the windows of each recording.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row.

        Returns
        -------
        ndarray of shape (n_samples, n_features_out)
        """
        batch, functions = self._read_for_transform(X), self._aggregates().values()
        check_finite(batch, allow_nan=self._allows_nan())
        windows = cut_windows(batch, self._spec(), X).usable("get NaN", needs_one=False)
        features, findings = measure_windows(self._adapter(), windows)
        windows.warn_of_artefacts()
        report(findings, len(windows), "window")
        return _summarise(features, windows.counts(), [*functions]).reshape(batch.n_rows, -1)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Name the features: the transformer's, each with every aggregate.

        Parameters
        ----------
        input_features : sequence of str, optional
            The columns of `X`, or names for its channels.

        Returns
        -------
        ndarray of str
        """
        labels = self._channel_labels(input_features)
        # A frozen measure has the channels in the order of its own fit.
        own = self.channel_names_
        is_frozen = own and any(each != own for each in fitted_channels(self.transformer_))
        names = self._adapter().feature_names(None if is_frozen or len(labels) == 1 else labels)
        return np.array([f"{name}_{how}" for name in names for how in self._aggregates()], object)

    def _allows_nan(self) -> bool:
        """Pipelines and unions do not tell, so their steps are left to decide."""
        return (
            bool(self.min_coverage)  # which may leave out every window with a gap
            or not isinstance(self.transformer, SignalTransformer)
            or get_tags(self.transformer).input_tags.allow_nan
        )

    def _spec(self) -> WindowSpec:
        return WindowSpec.of(
            self.size,
            self.step,
            self.sampling_rate,
            self.intervals,
            self.keep_partial,
            min_coverage=self.min_coverage,
        )

    def _adapter(self) -> TransformerAdapter:
        return TransformerAdapter(self.transformer_, self._takes_frames, self._names)

    def _aggregates(self) -> dict[str, Callable[..., Any]]:
        given: Any = self.aggregate
        given = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
        functions = {}
        for how in given:
            if callable(how):
                functions[getattr(how, "__name__", type(how).__name__)] = how
            else:
                functions[how] = _AGGREGATES[check_choice("aggregate", how, tuple(_AGGREGATES))]
        if not 0 < len(functions) == len(given):
            raise ValueError(
                f"aggregate needs entries with distinct names; got {self.aggregate!r}."
            )
        return functions

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._allows_nan()
        return tags


def _summarise(features: Floats, counts: Integers, functions: list[Callable[..., Any]]) -> Floats:
    """Of shape (recording, feature, function), from each recording's `counts` rows of features."""
    summary = np.full((len(counts), features.shape[1], len(functions)), np.nan)
    firsts = counts.cumsum() - counts
    take_an_axis = all(f in _AGGREGATES.values() for f in functions)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        values = features[firsts[rows, None] + np.arange(count)].swapaxes(1, 2)
        at_once = ~np.isnan(values).any(axis=-1) & take_an_axis
        if at_once.any():
            row, column = np.nonzero(at_once)
            complete = values[row, column]
            summary[rows[row], column] = np.transpose([f(complete, axis=-1) for f in functions])
        for row, column in np.argwhere(~at_once):
            if len(defined := values[row, column][~np.isnan(values[row, column])]):
                summary[rows[row], column] = [function(defined) for function in functions]
    return summary
