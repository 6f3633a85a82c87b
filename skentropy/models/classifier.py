"""A classifier of recordings, made of one that classifies their windows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, clone, is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, _safe_indexing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, has_fit_parameter

from .._core.fit_checks import skip_fit_checks
from .._core.transformer import Preprocessor
from .._feature_table import POSITIONS
from .._utils.capture import capture_warnings
from .._utils.docstrings import documented
from .._utils.issues import collect_findings, report
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice
from ..extract.job import Job, check_reading, check_steps
from ..extract.load import Prepared
from ..extract.windows import in_original
from ..windows.adapter import TransformerAdapter
from ..windows.container import Windows
from ..windows.inspection import picks_columns, signal_consumers, takes_batch, takes_recordings
from ..windows.labelling import as_labels, one_for_each
from ..windows.measuring import measure_windows
from ..windows.placement import Length
from ..windows.spec import WindowSpec
from .recordings import as_sources, leave_out, load_windows, warn_of_artefacts

if TYPE_CHECKING:
    import pandas as pd

# Training can go on without a recording that has no window, but a prediction would be made up.
_NOT_TRAINED_ON = "are not trained on"


def _inner_has(method: str) -> Callable[[Any], bool]:
    return lambda model: hasattr(getattr(model, "estimator_", model.estimator), method)


def _averages_decisions(model: Any) -> bool:
    """Not beside probabilities, whose mean may favour another class, nor for pairs of classes."""
    shapes = [v for k, v in model.estimator.get_params().items() if k.endswith("function_shape")]
    has_only_them = _inner_has("decision_function")(model) and not hasattr(model, "predict_proba")
    return has_only_them and "ovo" not in shapes


@documented
class WindowClassifier(ClassifierMixin, BaseEstimator):
    """Train a classifier on the windows of recordings, and predict a class for each recording.

    Each recording is read, preprocessed whole and cut into windows, as in
    :func:`extract_features`. Its prediction is the mean over its windows, so it may have any
    length. All the recordings of one call are in memory together. See :doc:`/models`.

    New recordings must have the channels of the first one in `fit`. They are matched by name, and
    further ones are ignored; arrays go by position. Stated units are converted to the first one's,
    and another sampling rate is refused. A window
    whose features are undefined is left out with a warning, unless `estimator` takes NaN. A
    recording with no window left is named: `fit` goes on without it, and predicting raises.

    Parameters
    ----------
    estimator : classifier
        A Pipeline that starts with the measures, such as
        ``make_pipeline(SampEn(), StandardScaler(), LogisticRegression())``. Any other classifier
        is given the samples of the windows that meet no break, as from :func:`make_windows`.
    window : int, str or timedelta, default=300
        Samples, or a time such as ``"250ms"`` or ``"5min"``.
    step : int, str or timedelta, optional
        From one window's start to the next; by default `window`.
    preprocess : step, Pipeline, function or list of them, optional
        Applied in turn to each whole recording. To tune one of several, give them as a Pipeline.
    {clock}
    channels : str, int or sequence of them, optional
        The channels to use: by name, position, wildcard (``"EEG*"``) or MNE's type (``"eeg"``).
    {kept_windows}
    weighting : {"recording", "window"}, default="recording"
        What counts equally in training. With "window", a long recording counts for more. A
        classifier that takes no ``sample_weight`` is instead given evenly spaced windows in
        proportion to the weights, so that some are repeated and some left out.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone, which classifies preprocessed windows.
    classes_ : ndarray
        The labels, in the order of the probabilities.
    channel_names_ : list of str or None
        The channels that it reads, in their order; None if it was fitted on arrays.
    sampling_rate_ : float or None
        The rate of the windows, after preprocessing, if they have a known one.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> from skentropy import SampEn, WindowClassifier
    >>> noise = np.random.default_rng(0).normal(size=(3, 2000))
    >>> model = WindowClassifier(make_pipeline(SampEn(), LogisticRegression()), window=500)
    >>> model = model.fit([noise[0], noise[1].cumsum()], ["rough", "smooth"])
    >>> model.predict([noise[2, :1000].cumsum(), noise[2]]).tolist()
    ['smooth', 'rough']
    """

    def __init__(
        self,
        estimator: Any,
        window: Length = 300,
        step: Length | None = None,
        *,
        preprocess: Any = None,
        sampling_rate: float | None = None,
        intervals: bool = False,
        channels: Any = None,
        keep_partial: float | None = None,
        min_coverage: float | None = None,
        weighting: Literal["recording", "window"] = "recording",
    ) -> None:
        self.estimator = estimator
        self.window = window
        self.step = step
        self.preprocess = preprocess
        self.sampling_rate = sampling_rate
        self.intervals = intervals
        self.channels = channels
        self.keep_partial = keep_partial
        self.min_coverage = min_coverage
        self.weighting = weighting

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Train a clone of the estimator on the windows of all recordings.

        Parameters
        ----------
        X : list, Series, dict or array
            Paths, Recordings, MNE Raws, or arrays of shape (n_times,) or (n_channels, n_times).
        y : array-like of shape (n_recordings,), Series or dict
            A label for each recording. Keys are matched as in :func:`extract_features`.
        sample_weight : array-like of shape (n_recordings,), optional
            How much each recording counts, on top of `weighting`. Keys are matched as for `y`.

        Returns
        -------
        self
        """
        check_choice("weighting", self.weighting, ("recording", "window"))
        if not hasattr(self.estimator, "__sklearn_tags__") or not is_classifier(self.estimator):
            raise TypeError(
                "estimator must be a classifier of windows, such as make_pipeline(SampEn(), "
                f"LogisticRegression()); got {self.estimator!r}."
            )
        if y is None:
            raise ValueError("WindowClassifier requires y to be passed, but the target y is None.")
        sources, y = as_sources(X, y)
        labels = _checked_labels(y, len(sources))
        weights = _checked_weights(sample_weight, X, len(labels))
        placed, prepared, setup = load_windows(sources, job := self._job(), self.estimator)
        windows = placed.usable(_NOT_TRAINED_ON)
        parts = _Parts(clone(self.estimator))
        parts.fit_measures(windows, labels)
        windows, given = parts.inputs(windows, _NOT_TRAINED_ON)
        warn_of_artefacts(windows, prepared, job)

        def train(windows: Windows, given: Any) -> None:
            counts = windows.counts()
            evened = counts[counts > 0].mean() / counts.clip(1)
            of_rows = weights * evened if self.weighting == "recording" else weights
            parts.train(given, labels[windows.rows], of_rows[windows.rows])

        _where_defined(train, windows, given, _NOT_TRAINED_ON)
        self._split, self._setup = (parts.n_measuring, parts.columns), setup
        self.estimator_, self.classes_ = parts.whole, parts.whole.classes_
        self.channel_names_ = setup.channels if setup.has_names else None
        self.sampling_rate_ = setup.rate or None
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict each recording's class.

        It is the one with the greatest mean probability. For a classifier that gives none, the
        mean of its decision function decides, or else the majority of the windows.

        Parameters
        ----------
        X : list, Series, dict or array
            Recordings, as in :meth:`fit`, or one path, Recording or Raw.

        Returns
        -------
        ndarray of shape (n_recordings,)
        """
        return self._classes_of(self._mean_scores(X))

    @available_if(_inner_has("predict_proba"))
    def predict_proba(self, X: Any) -> Floats:
        """Average the probabilities of each recording's windows.

        Parameters
        ----------
        X : list, Series, dict or array
            As in :meth:`predict`.

        Returns
        -------
        ndarray of shape (n_recordings, n_classes)
        """
        return self._mean_scores(X)

    @available_if(_averages_decisions)
    def decision_function(self, X: Any) -> Floats:
        """Average the decision function over each recording's windows, if there is no probability.

        Parameters
        ----------
        X : list, Series, dict or array
            As in :meth:`predict`.

        Returns
        -------
        ndarray of shape (n_recordings,) for two classes, or else (n_recordings, n_classes)
        """
        return self._mean_scores(X)

    def predict_windows(self, recording: Any) -> "pd.DataFrame":
        """Follow the prediction through one recording.

        Parameters
        ----------
        recording : path, Recording, Raw or array
            An array has the shape (n_times,) or (n_channels, n_times).

        Returns
        -------
        DataFrame
            A row for each window that is used. ``window``, ``start``, ``stop``, ``start_s`` and
            ``stop_s`` place it in the recording as read, as in :func:`extract_features`. Then come
            its ``prediction`` and, if there are probabilities, a column such as
            ``probability_rest`` for each class.
        """
        import pandas as pd

        windows, (prepared,), scores = self._window_scores([recording])
        as_read = in_original(windows.places, windows.tracks[0][0], prepared.originals[0])
        table = dict(zip(POSITIONS, [windows.numbers, *as_read[:4]], strict=False))
        table["prediction"] = self._classes_of(scores)
        if hasattr(self, "predict_proba"):
            table |= {f"probability_{name}": scores[:, k] for k, name in enumerate(self.classes_)}
        return pd.DataFrame(table)

    def _job(self) -> Job:
        spec = WindowSpec.of(
            self.window,
            self.step,
            self.sampling_rate,
            self.intervals,
            self.keep_partial,
            "window",
            min_coverage=self.min_coverage,
        )
        return Job(
            check_reading({"channels": self.channels, "sampling_rate": self.sampling_rate}),
            self.intervals,
            check_steps(self.preprocess),
            windows=replace(spec, sampling_rate=None, intervals=False),  # steps may change both
        )

    def _window_scores(self, X: Any) -> tuple[Windows, list[Prepared], Floats]:
        """Each window's probabilities, decision function or vote."""
        check_is_fitted(self)
        job, parts = self._job(), _Parts(self.estimator_, *self._split)
        placed, prepared, _ = load_windows(as_sources(X)[0], job, parts.whole, self._setup)
        windows, given = parts.inputs(placed.usable(None))
        warn_of_artefacts(windows, prepared, job)

        def score(_: Windows, given: Any) -> Floats:
            for method in ("predict_proba", "decision_function"):
                if hasattr(self, method):
                    return np.asarray(parts.apply(method, given))
            return (parts.apply("predict", given)[:, None] == self.classes_).astype(np.float64)

        windows, scores = _where_defined(score, windows, given)
        return windows, prepared, scores

    def _mean_scores(self, X: Any) -> Floats:
        windows, _, scores = self._window_scores(X)
        counts = windows.counts()
        return (np.add.reduceat(scores, counts.cumsum() - counts).T / counts).T

    def _classes_of(self, scores: Floats) -> NDArray[Any]:
        return self.classes_[scores.argmax(axis=1) if scores.ndim > 1 else (scores > 0).astype(int)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.no_validation = True  # recordings have no fixed number of columns
        return tags


@dataclass
class _Parts:
    """The estimator, split after its measures.

    Those then run as on every route that cuts windows: a slab at a time and around breaks. And
    the windows whose features are undefined can be kept from the classifier.
    """

    whole: Any
    n_measuring: int = 0  # steps; none if it does not start with our measures
    columns: list[str] | None = None  # if the measures are set to give a DataFrame

    def measures(self) -> Any:
        return self.whole[0] if self.n_measuring == 1 else self.whole[: self.n_measuring]

    def classifier(self) -> Any:
        return self.whole[self.n_measuring :] if self.n_measuring else self.whole

    def fit_measures(self, windows: Windows, labels: NDArray[Any]) -> None:
        steps = self.whole.steps if isinstance(self.whole, Pipeline) else []
        gives_signals = [isinstance(step, Preprocessor | str | None) for _, step in steps[:-1]]
        self.n_measuring = 0 if all(gives_signals) else gives_signals.index(False) + 1
        if not (self.n_measuring and takes_recordings(self.measures())):
            self.n_measuring = 0
            return
        adapter = TransformerAdapter.fit(self.measures(), windows.without_overlap(), labels)
        fitted, n_steps = adapter.transformer, self.n_measuring
        steps[:n_steps] = [(steps[0][0], fitted)] if n_steps == 1 else fitted.steps
        # Only their output tells whether they were set to give a DataFrame, as SelectMR needs.
        form = Windows.as_batch if takes_batch(fitted) else Windows.as_recordings
        with capture_warnings(), collect_findings(), skip_fit_checks(), windows.naming_windows():
            if hasattr(fitted.transform(form(windows[:1])), "columns"):
                self.columns = adapter.feature_names()

    def inputs(self, windows: Windows, consequence: str | None = None) -> tuple[Windows, Any]:
        """The windows that the classifier can be given, and their features or samples."""
        if self.n_measuring:
            adapter = TransformerAdapter.of_fitted(self.measures(), windows)
            features, findings = measure_windows(adapter, windows)
            report(findings, len(windows), "window")
            return windows, features
        problem = "meet a break, which only a Pipeline that starts with our measures can take"
        windows = leave_out(windows, windows.places.is_broken, problem, consequence)
        if any(map(picks_columns, signal_consumers(self.whole))):
            return windows, windows.as_frame()
        return windows, windows.as_list() if windows.size is None else windows.as_array()

    def train(self, given: Any, labels: NDArray[Any], weights: Floats) -> None:
        is_pipeline = isinstance(model := self.classifier(), Pipeline)
        steps = model.steps if is_pipeline else [("", model)]
        weighted = [
            f"{name}__sample_weight" if is_pipeline else "sample_weight"
            for name, step in steps
            if has_fit_parameter(step, "sample_weight") and (weights != 1).any()
        ]
        if (weights != 1).any() and not has_fit_parameter(steps[-1][1], "sample_weight"):
            rows, weighted = _in_proportion(weights), []
            given, labels = _safe_indexing(given, rows), labels[rows]
        # With routing on, a Pipeline refuses weights that are addressed to its steps.
        with config_context(enable_metadata_routing=False):
            model.fit(self._named(given), labels, **dict.fromkeys(weighted, weights))
        if self.n_measuring:  # a Pipeline may have put clones in its steps' places
            self.whole.steps[self.n_measuring :] = model.steps

    def apply(self, method: str, given: Any) -> Any:
        return getattr(self.classifier(), method)(self._named(given))

    def _named(self, given: Any) -> Any:
        import pandas as pd

        return pd.DataFrame(given, columns=self.columns) if self.columns else given


def _in_proportion(weights: Floats) -> Integers:
    """As many rows as there are, evenly spaced along the weights."""
    marks = (np.arange(len(weights)) + 0.5) * weights.mean()
    return weights.cumsum().searchsorted(marks)


def _where_defined(
    use: Callable[[Windows, Any], Any], windows: Windows, given: Any, consequence: str | None = None
) -> tuple[Windows, Any]:
    """Only trying shows whether a model takes NaN: an imputer or a selector may come first."""
    try:
        return windows, use(windows, given)
    except ValueError:
        if not (isinstance(given, np.ndarray) and np.isnan(given).any()):
            raise
    has_nan: Any = np.isnan(given).reshape(len(given), -1).any(axis=1)
    problem = "have undefined features (NaN), which the classifier does not take without an imputer"
    windows = leave_out(windows, has_nan, problem, consequence)
    return windows, use(windows, given[~has_nan])


def _checked_labels(y: Any, n_recordings: int) -> NDArray[Any]:
    import pandas as pd

    labels = one_for_each(column_or_1d(as_labels(y), warn=True), n_recordings, "y")
    if len(unlabelled := np.flatnonzero(pd.isna(labels))):
        raise ValueError(f"y has no label (NaN) for recording {unlabelled[0]}. Leave it out.")
    check_classification_targets(labels)
    return labels


def _checked_weights(sample_weight: Any, X: Any, n_recordings: int) -> Floats:
    if sample_weight is None:
        return np.ones(n_recordings)
    weights = np.asarray(as_sources(X, sample_weight)[1], np.float64)
    if weights.shape != (n_recordings,) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            f"sample_weight must have a number of 0 or more for each of the {n_recordings} "
            f"recordings; got {sample_weight!r:.80}."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero, so there is nothing to train on.")
    return weights
