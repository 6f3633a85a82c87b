"""Features or predictions of a signal that is still being recorded."""

from functools import reduce
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from ._core.inputs import Batch, SignalError, as_numbers
from ._core.transformer import SignalTransformer
from ._utils.capture import capture_warnings
from ._utils.types import Floats
from ._utils.validation import check_choice
from .models import WindowClassifier
from .preprocessing.causal import causal_filters
from .recording import Track
from .recording.timing import with_rate
from .windows.inspection import as_features, own_names, signal_consumers, stated_rates, takes_batch
from .windows.placement import Length, NoClockError, in_samples, parse_span
from .windows.spec import WindowSpec

Method = Literal["transform", "predict", "predict_proba"]

# A long chunk's windows are copied so many samples at a time, however much they overlap.
_SLAB_SAMPLES = 1 << 20


class Stream:
    """Measure a signal while it is recorded: push each chunk, and get the windows it completes.

    However the signal is cut into chunks, the rows are those that :func:`entropy_over_time` gives
    for the whole signal after the same causal filter. Window k starts at sample ``k * step``.
    The stream keeps only the latest samples.

    Parameters
    ----------
    fitted : transformer or model
        Fitted on windows, which must have passed the same causal filter. A
        :class:`WindowClassifier` brings its own window, step, rate and filter.
    window : int, str or timedelta
        Samples in a window, or a time such as "250ms".
    step : int, str or timedelta, optional
        From one window's start to the next; by default `window`.
    sampling_rate : float, optional
        In Hz. Needed for a filter, and for windows in time.
    preprocess : BandPass, or a list of them, optional
        With ``causal=True``. Other steps may look ahead, and are refused.
    method : {"transform", "predict", "predict_proba"}, default="transform"
        The method of `fitted` that is given the windows.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import SampEn, Stream
    >>> emg = np.random.default_rng(0).normal(size=(2, 1000))
    >>> stream = Stream(SampEn().fit([emg]), "250ms", "50ms", sampling_rate=1000)
    >>> stream.push(emg[:, :200]).shape, stream.push(emg[:, 200:300]).shape
    ((0, 2), (2, 2))
    """

    def __init__(
        self,
        fitted: Any,
        window: Length | None = None,
        step: Length | None = None,
        *,
        sampling_rate: float | None = None,
        preprocess: Any = None,
        method: Method = "transform",
    ) -> None:
        check_choice("method", method, ("transform", "predict", "predict_proba"))
        _check_model(fitted, method)
        model, rates, trained_window = getattr(fitted, "best_estimator_", fitted), [], None
        if isinstance(model, WindowClassifier):
            check_is_fitted(model)
            preprocess = _steps_of(model, preprocess)
            trained_window, step = model.window, model.step if step is None else step
            model, rates = model.estimator_, [model.sampling_rate_]
        window = trained_window if window is None else window
        spec = WindowSpec.of(window, step, sampling_rate, False, None, "window")
        if spec.size is None or spec.step is None:
            raise ValueError('A stream needs a window, such as 250 samples or "250ms".')
        track = reduce(with_rate, rates, Track("the stream", np.empty(0), spec.sampling_rate))
        self._filters, track = causal_filters(preprocess, track)
        track = reduce(with_rate, stated_rates(model), track)
        try:
            self._size, self._step = in_samples(track, spec.size), in_samples(track, spec.step)
        except NoClockError:
            raise ValueError("Windows in time need the stream's sampling_rate, in Hz.") from None
        if (
            trained_window is not None
            and in_samples(track, parse_span(trained_window)) != self._size
        ):
            raise ValueError(f"The model was trained with window={trained_window!r}. Use that one.")
        measures = [each for each in signal_consumers(model) if isinstance(each, SignalTransformer)]
        for measure in measures:
            check_is_fitted(measure)
        self._model, self._method, self._rate = model, method, track.rate
        self._takes_batch = takes_batch(model)
        self._allows_gaps = all(get_tags(each).input_tags.allow_nan for each in measures)
        # Where the model does not say how many channels it takes, the first chunk does.
        self._n_channels = getattr(signal_consumers(model)[0], "n_channels_", None)
        self._kept: Floats | None = None  # the latest samples, from the next window's start on
        self._n_samples = self._next_start = 0
        self._no_rows: NDArray[Any] | None = None

    def push(self, chunk: ArrayLike) -> NDArray[Any]:
        """Take the next samples, and measure the windows that they complete.

        A chunk that is refused leaves the stream as it was. If the model fails on a window, its
        error is raised, and the stream goes on after this chunk's windows.

        Parameters
        ----------
        chunk : array-like of shape (n_channels, n_samples)
            Or (n_samples,) for one channel. NaN is a gap, after which the filter starts afresh.
            The measure's `nan_policy` says what a window with a gap gives.

        Returns
        -------
        ndarray of shape (n_new_windows, n_features)
            Often with no rows. With another `method`, what that returns for these windows.
        """
        samples = self._read(chunk)
        if self._kept is None:
            self._n_channels, self._kept = len(samples), np.empty((len(samples), 0))
        for causal_filter in self._filters:
            samples = causal_filter(samples)
        size, step, start = self._size, self._step, self._next_start
        n_skipped = start - self._n_samples  # with a step longer than the window
        self._n_samples += samples.shape[1]
        samples = np.concatenate(
            (self._kept, samples[:, n_skipped:] if n_skipped > 0 else samples), 1
        )
        n_windows = max((samples.shape[1] - size) // step + 1, 0)
        self._kept = samples[:, n_windows * step :]
        self._next_start += n_windows * step
        if n_windows == 1:  # the usual case, which must cost little more than the model does
            return self._apply(samples[None, :, :size].copy(), start)
        if not n_windows:
            return self._nothing()
        self._kept = self._kept.copy()  # which lets go of a long chunk
        windows = sliding_window_view(samples, size, axis=1)[:, ::step].swapaxes(0, 1)
        at_once = max(_SLAB_SAMPLES // windows[0].size, 1)
        return np.concatenate(
            [
                self._apply(windows[first : first + at_once].copy(), start + first * step)
                for first in range(0, n_windows, at_once)
            ]
        )

    def _read(self, chunk: ArrayLike) -> Floats:
        """The samples by channel. Nothing has changed yet, so any refusal belongs here."""
        given = as_numbers(chunk, "chunk")
        samples = given[None] if given.ndim == 1 else given
        if samples.ndim != 2 or len(samples) != (self._n_channels or len(samples) or 1):
            raise ValueError(
                f"A chunk must have the shape ({self._n_channels or 'n_channels'}, n_samples), "
                f"with a row for each channel; got {given.shape}."
            )
        if np.count_nonzero(np.isfinite(samples)) == samples.size:
            return samples
        if np.isinf(samples).any():
            raise ValueError("The chunk contains infinity. Set it to NaN to mark a gap.")
        if not self._allows_gaps:
            raise ValueError(
                'The chunk contains NaN, which is a gap. Give the measure nan_policy="omit" to '
                'skip gaps, or "propagate" to get NaN.'
            )
        return samples

    def _apply(self, windows: Floats, start: int) -> NDArray[Any]:
        """The model's rows for windows of shape (window, channel, time)."""
        given: Any = windows[:, 0] if self._n_channels == 1 else windows
        if self._takes_batch:  # which, unlike an array, tells the measures its rate
            rates = [(self._rate,) * windows.shape[1]] * len(windows) if self._rate else None
            given = Batch.of_array(windows, rates=rates)
        try:
            rows = getattr(self._model, self._method)(given)
        except SignalError as error:
            start += error.row * self._step
            raise ValueError(f"The window that starts at sample {start} {error.problem}") from None
        is_plain = type(rows) is np.ndarray and rows.ndim == 2
        return (
            np.asarray(rows)
            if is_plain or self._method != "transform"
            else as_features(rows, len(windows))
        )

    def _nothing(self) -> NDArray[Any]:
        """No rows, but of the shape and type that rows have, so that results can be joined."""
        if self._no_rows is None:
            self._no_rows = self._find_no_rows()
        return self._no_rows

    def _find_no_rows(self) -> NDArray[Any]:
        fitted = self._model
        if self._method == "predict":
            return np.asarray(getattr(fitted, "classes_", ()))[:0]
        columns = own_names(fitted, None) if self._method == "transform" else None
        if (columns := getattr(fitted, "classes_", columns)) is not None:
            return np.empty((0, len(columns)))
        # Another library's transformer may show the number of its features only by giving them.
        noise = np.random.default_rng(0).normal(size=(1, self._n_channels or 1, self._size))
        with capture_warnings():
            return self._apply(noise, 0)[:0]


def _check_model(fitted: Any, method: str) -> None:
    if isinstance(fitted, type) or not hasattr(fitted, method):
        advice = 'For a classifier, give method="predict" or "predict_proba".'
        raise TypeError(
            f"fitted must be an object with the method {method}; got {fitted!r}. "
            + (advice if method == "transform" else "")
        )


def _steps_of(model: WindowClassifier, given: Any) -> Any:
    if model.preprocess is not None and given is not None and repr(given) != repr(model.preprocess):
        raise ValueError(
            f"The model was trained with preprocess={model.preprocess!r}, and a stream must use "
            "the same. Leave preprocess out, or train with the causal filter that you want."
        )
    return given if model.preprocess is None else model.preprocess
