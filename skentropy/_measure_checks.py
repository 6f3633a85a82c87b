"""The checks behind `check_measure`: each finds the same features by another way."""

import io
import pickle
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import parallel_config
from scipy.signal import lfilter
from sklearn.base import clone

from ._core.measure import Measure
from ._utils.capture import capture_warnings
from ._utils.types import Floats
from .extract import extract_features
from .recording import Recording
from .windows import Windowed, entropy_over_time

_N_WINDOWS = 6
_RATE = 1000.0
# Vector instructions may add up a signal in another order when it has another place in memory.
_RTOL = 1e-7


def run_checks(measure: Measure, n_times: int) -> None:
    if not isinstance(measure, Measure):
        raise TypeError(f"check_measure takes an instance of a Measure; got {measure!r}.")
    name = type(measure).__name__

    def attempt(what: str, find: Callable[[], Any]) -> Any:
        try:
            with capture_warnings():  # they would be about the simulated signals
                return find()
        except Exception as error:
            raise AssertionError(f"{name} fails {what}: {error!r}") from error

    template = attempt("when it is cloned", lambda: clone(measure))
    whole = _simulate(template, n_times)
    windows = [_window(whole, slice(k * n_times, (k + 1) * n_times)) for k in range(_N_WINDOWS)]
    fitted = attempt("in fit", lambda: clone(template).fit(windows))
    expected = attempt("in transform", lambda: np.asarray(fitted.transform(windows)))
    if not np.isfinite(expected).any():
        raise AssertionError(f"{name} gives no value to check. Try a larger n_times.")

    def over_time() -> Any:
        return entropy_over_time(whole, template, n_times).iloc[:, -expected.shape[1] :]

    def in_table() -> Any:
        table = extract_features([whole], template, window=n_times, layout="wide")
        return table[table.attrs["features"]]

    def summarised() -> Any:
        aggregates = [_picking(window) for window in range(_N_WINDOWS)]
        summary = Windowed(template, n_times, aggregate=aggregates).fit_transform([whole])
        found = np.asarray(summary).reshape(-1, _N_WINDOWS).T
        return np.where(np.isnan(expected).any(axis=0), expected, found)  # it leaves NaN out

    ways: dict[str, Callable[[], Any]] = {
        "when it is called again": lambda: fitted.transform(windows),
        "for a signal alone than among the other rows of a batch": lambda: np.vstack(
            [fitted.transform([window]) for window in windows]
        ),
        "when the rows of a batch come in another order": lambda: np.asarray(
            fitted.transform(windows[::-1])
        )[::-1],
        "when it is cloned": lambda: clone(fitted).fit(windows).transform(windows),
        "after pickling": lambda: _pickled(fitted).transform(windows),
        "beside a signal with gaps": lambda: _beside_gaps(template, windows),
        "in workers": lambda: _in_workers(template, windows),
        "in entropy_over_time": over_time,
        "in Windowed": summarised,
        "in extract_features": in_table,
    }
    for way, find in ways.items():
        found = np.asarray(attempt(way.partition(" than ")[0], find), np.float64)
        scale = np.abs(np.nan_to_num(expected)).max(axis=0)
        if found.shape != expected.shape or not np.allclose(
            found, expected, _RTOL, _RTOL * scale, equal_nan=True
        ):
            raise AssertionError(f"{name} gives other features {way}.")


def _simulate(measure: Measure, n_times: int) -> Recording:
    """Its windows differ in level, size and smoothness, so that any mixing of them shows."""
    rng, names = np.random.default_rng(0), _channel_names(measure)
    noise = rng.normal(size=(_N_WINDOWS, len(names), n_times))
    noise[:, 1:] += noise[:, :1]
    parts = [
        0.7 + 0.05 * k + 0.01 * (1 + k / 2) * lfilter([1], [1, -0.13 * k], each)
        for k, each in enumerate(noise)
    ]
    signals = np.hstack(parts)
    if measure.inputs == "channel" and not measure.needs_rate:
        return Recording((*signals,), ("RR",), (None,), units=("s",), times=(signals.cumsum(),))
    given = [value for key, value in measure.get_params().items() if key.endswith("sampling_rate")]
    rate = next(filter(None, given), _RATE)
    times = np.arange(signals.shape[1]) / rate
    return Recording((*signals,), (*names,), (rate,) * len(names), times=(times,) * len(names))


def _channel_names(measure: Measure) -> list[str]:
    """Two that are measured together, or as many as its `pairs` name."""
    if measure.inputs == "channel":
        return ["signal"]
    chosen = [key for pair in getattr(measure, "pairs", None) or () for key in pair]
    names = list(dict.fromkeys(key for key in chosen if isinstance(key, str)))
    n_channels = max([2, *(key + 1 for key in chosen if not isinstance(key, str))])
    names += [f"signal{index}" for index in range(len(names), n_channels)]
    return names


def _window(whole: Recording, part: slice) -> Recording:
    signals, times = ([each[part] for each in arrays] for arrays in (whole.signals, whole.times))  # type: ignore[index]
    return replace(whole, signals=(*signals,), times=(*times,), breaks=())


def _picking(window: int) -> Callable[[Floats], float]:
    def pick(values: Floats) -> float:
        return values[window] if len(values) == _N_WINDOWS else np.nan

    pick.__name__ = f"window{window}"
    return pick


def _beside_gaps(measure: Measure, windows: list[Recording]) -> Any:
    signals = np.array(windows[0].signals)
    signals[:, [0, signals.shape[1] // 3, signals.shape[1] // 2]] = np.nan
    fitted = clone(measure).set_params(nan_policy="omit").fit(windows)
    return np.asarray(fitted.transform([replace(windows[0], signals=(*signals,)), *windows]))[1:]


def _in_workers(measure: Measure, windows: list[Recording]) -> Any:
    with parallel_config("threading"):  # processes take seconds to start, and pickling is checked
        return clone(measure).set_params(n_jobs=2).fit_transform(windows)


def _pickled(fitted: Measure) -> Measure:
    """Classes of measures are passed by, since one that a function defines has no name to load."""
    file, kinds = io.BytesIO(), {}

    class Saving(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            if not (isinstance(item, type) and issubclass(item, Measure)):
                return None
            kinds[id(item)] = item
            return id(item)

    class Loading(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return kinds[key]

    Saving(file).dump(fitted)
    file.seek(0)
    return Loading(file).load()
