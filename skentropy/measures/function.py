"""Any function of one signal, as a measure."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np

from .._core.block import Block
from .._core.inputs import Batch, SignalError
from .._core.measure import Groups
from .._core.parameters import Options
from .._utils.capture import capture_warnings
from .._utils.gaps import find_runs
from .._utils.issues import Issue
from .._utils.parallel import TaskRunner
from .._utils.types import Floats, Mask
from .._utils.validation import check_choice
from ..base import Measure, Signals
from ..exceptions import UndefinedEntropyWarning

# A function's results by key, field name or position. A single number has the key "".
Outputs = dict[str, float]

_WHERE_TO_STATE = {
    "sampling_rate": 'Give recordings that state it, or kw_args={"sampling_rate": ...}.',
    "times": "Give recordings with a sampling rate, or of RR intervals.",
}
_HAS_GAPS = Issue(
    UndefinedEntropyWarning,
    "a gap or break, which the function may not handle",
    'Give FunctionMeasure gaps="longest" for the longest stretch, "join" if the order of the '
    'samples does not matter, or "keep" if the function takes NaN for a gap.',
)
_NO_SAMPLES = Issue(UndefinedEntropyWarning, "too few samples: all are NaN", "Leave them out.")


class FunctionMeasure(Measure):
    """Turn any function of one signal into a transformer that works like the other measures.

    Features take the function's name: ``median``, ``percentile_q90`` for a `functools.partial`,
    and ``function`` for a lambda. With several outputs, each one's key, field name or position is
    added to that name; a lambda's keys are used alone. `fit` calls the function once to learn its
    outputs. Workers are processes, unless `joblib.parallel_config` says otherwise.

    Parameters
    ----------
    func : callable
        Takes a 1-D float64 array, which it may change. Returns a number, or equally many for
        each signal: a sequence, dict, named tuple or Series. NaN, infinity and None are undefined.
        A transformer with a lambda cannot be pickled. If the function has a parameter named
        ``sampling_rate`` or ``times``, it is given the signal's rate in Hz or its samples' times in
        seconds, wherever those are known.
    names : str or sequence of str, optional
        A name to use instead of the function's, or a full name for each output.
    gaps : {"undefined", "longest", "join", "keep"}, default="undefined"
        How to treat a signal with gaps: a recording's breaks, or NaN with ``nan_policy="omit"``.
        By default the result is undefined, since only you know what is right for `func`.
        "longest" passes it the longest stretch without a gap. "join" closes the gaps, which is
        right only if the order of the samples does not matter. "keep" passes the signal with its
        NaN, and one NaN for each break.
    kw_args : dict, optional
        Further arguments for `func`. They go into the features' names, as those of a partial do.
    {options}

    {attributes}
    outputs_ : list of str
        The keys, field names or positions of the outputs; ``[""]`` for a single number.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import FunctionMeasure
    >>> signals = [[1, 2, 6], [4, 0, 2, 8]]
    >>> FunctionMeasure(np.median).set_output(transform="pandas").fit_transform(signals)
       median
    0     2.0
    1     3.0
    >>> extremes = FunctionMeasure(lambda x: {"low": x.min(), "high": x.max()})
    >>> extremes.fit(signals).get_feature_names_out().tolist()
    ['low', 'high']
    """

    func: Callable[..., Any]
    _: KW_ONLY
    names: str | Sequence[str] | None = None
    gaps: Literal["undefined", "longest", "join", "keep"] = "undefined"
    kw_args: dict[str, Any] | None = None

    _has_fixed_names = False
    _knows_outputs = True  # not if it has given no value so far

    def feature_names(self) -> list[str]:
        if not callable(self.func):
            raise TypeError(
                f"func must be a function of one signal, such as np.median; got {self.func!r}."
            )
        if not isinstance(self.kw_args, Mapping | None):
            raise TypeError(f"kw_args must be a dict of arguments for func; got {self.kw_args!r}.")
        check_choice("gaps", self.gaps, ("undefined", "longest", "join", "keep"))
        return self._names(getattr(self, "outputs_", [""]))

    def compute(self, signals: Signals) -> Floats:
        call, keys = _Call(self._bound()), getattr(self, "outputs_", [""])
        features = np.full((len(signals.samples), len(keys)), np.nan)
        is_handed = np.ones(len(features), bool)
        for row, samples in enumerate(signals.samples):
            if isinstance(part := _handed(samples, self.gaps), Issue):
                is_handed[row] = False
                signals.undefined(np.arange(len(features)) == row, part.problem, part.advice)
            elif outputs := call(signals, row, part):
                if outputs.keys() != set(keys):
                    raise SignalError(
                        row,
                        f"makes the function return {_describe(list(outputs))}, where fit saw "
                        f"{_describe(keys)}. It must return the same outputs for every signal.",
                    )
                features[row] = [outputs[key] for key in keys]
        signals.undefined(
            ~np.isfinite(features) & is_handed[:, None],
            "no finite value from the function",
            "Check what the function needs, such as more samples or no NaN.",
        )
        return features

    def _bound(self) -> Callable[..., Any]:
        return partial(self.func, **self.kw_args) if self.kw_args else self.func

    def _names(self, keys: list[str]) -> list[str]:
        names: Any = self.names
        if names is None or isinstance(names, str):
            stem = names or _name_of(self._bound())
            if not stem and not any(key.isdigit() or not key for key in keys):
                return keys
            return ["_".join(filter(None, [stem or "function", key])) for key in keys]
        listed = list(names) if np.iterable(names) else []
        if not listed or not all(isinstance(name, str) for name in listed):
            raise TypeError(f"names must be a string, or one for each output; got {names!r}.")
        return listed

    def _learn(self, batch: Batch, groups: Groups) -> None:
        """Find the function's outputs, from the first signal for which it has any."""
        outputs = next(filter(None, _trials(_Call(self._bound()), batch, self.gaps)), None)
        self._knows_outputs = bool(outputs)
        n_named = len(self._names([""]))
        self.outputs_ = list(outputs) if outputs else _places(n_named)
        if (n_names := len(self._checked_names())) != len(self.outputs_):
            raise ValueError(
                f"names has {n_names} entries, but func gives {len(self.outputs_)} for a signal."
            )


def knows_outputs(fitted: Any) -> bool:
    """False for a function, or a measure around one, that gave no value in `fit`."""
    parts = (part for part in (fitted, *vars(fitted).values()) if isinstance(part, FunctionMeasure))
    return all(part._knows_outputs for part in parts)


def _name_of(func: Any) -> str:
    """Empty for a lambda."""
    if isinstance(func, partial):
        settings = [("", value) for value in func.args] + list(func.keywords.items())
        words = [f"{key}{value!s}" for key, value in settings if np.isscalar(value)]
        return "_".join([_name_of(func.func) or "function", *words])
    name = getattr(func, "__name__", type(func).__name__)
    return "" if name == "<lambda>" else name


def _places(n_outputs: int) -> list[str]:
    return [""] if n_outputs == 1 else [str(place) for place in range(n_outputs)]


class _Call:
    """A function, and which of a signal's rate and times it asks for."""

    def __init__(self, func: Callable[..., Any]) -> None:
        try:
            _, *parameters = inspect.signature(func).parameters.values()
        except (TypeError, ValueError):  # some functions in C have no signature
            parameters = []
        bound = func.keywords if isinstance(func, partial) else ()
        self.func = func
        self.asked = [
            each
            for each in parameters
            if each.name in _WHERE_TO_STATE
            and each.name not in bound
            and not (each.name == "times" and isinstance(each.default, Real))  # "how many times"
            and each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        ]

    def __call__(self, signals: Signals, row: int, part: Any) -> Outputs:
        signal, arguments = signals.samples[row, part].copy(), {}
        for parameter in self.asked:
            if (value := getattr(signals, name := parameter.name)) is not None:
                arguments[name] = value[row, part].copy() if name == "times" else value
            elif parameter.default is parameter.empty:
                problem = f"has no known {name}, which the function needs. {_WHERE_TO_STATE[name]}"
                raise SignalError(row, problem)
        try:
            result = self.func(signal, **arguments)
        except Exception as error:
            problem = f"makes the function fail, with {len(signal):,} samples: {error!r}"
            raise SignalError(row, problem) from error
        return _outputs(result, row)


def _trials(call: _Call, batch: Batch, gaps: str) -> Iterator[Outputs]:
    """Its results, signal by signal. Those with gaps come last, if `gaps` would leave them out."""
    channels = batch.with_gaps_at_breaks()
    for policy in (gaps, "longest"):
        for row, index in np.ndindex(batch.n_rows, len(channels)):
            samples = np.asarray(channels[index][row], np.float64)
            if isinstance(part := _handed(samples, policy), Issue):
                continue
            sampling = batch.sampling([row], [index])
            signals = Block(samples[None], Options(), TaskRunner(), 1.0, {}, sampling)
            try:
                with capture_warnings():  # they come again when the signal is measured
                    outputs = call(signals, 0, part)
            except SignalError as error:
                raise SignalError(row, error.problem) from error.__cause__
            yield outputs


def _handed(signal: Floats, gaps: str) -> slice | Mask | Issue:
    """Which samples of a signal the function gets, or why it gets none."""
    is_present = ~np.isnan(signal)
    if not is_present.any():
        return _NO_SAMPLES
    if gaps == "keep" or is_present.all():
        return slice(None)
    runs = find_runs(is_present)
    if gaps == "join" or len(runs) == 1:
        return is_present
    return slice(*runs[np.diff(runs).argmax()]) if gaps == "longest" else _HAS_GAPS


def _outputs(result: Any, row: int) -> Outputs:
    """Empty where the function gives a single NaN or None, which stands for all its outputs."""
    keys = getattr(result, "_fields", None)
    if isinstance(result, Mapping) or hasattr(result, "iloc"):
        keys, result = list(result.keys()), [value for _, value in result.items()]
    values = np.array(result if keys is None else list(result), object, ndmin=1).tolist()
    if not values or not all(map(_is_number, values)):
        raise SignalError(
            row,
            f"makes the function return {result!r:.100}, but it must return a real number, or a "
            "flat sequence or dict of them. Wrap it in a function that picks those.",
        )
    numbers = [np.nan if value is None else float(value) for value in values]
    if keys is None and len(numbers) == 1 and np.isnan(numbers[0]):
        return {}
    return dict(zip(map(str, keys or _places(len(numbers))), numbers, strict=True))


def _is_number(value: Any) -> bool:
    is_scalar = np.isscalar(value) or getattr(value, "ndim", None) == 0
    return value is None or (is_scalar and np.asarray(value).dtype.kind in "fiub")


def _describe(keys: list[str]) -> str:
    return f"{len(keys)} value(s)" if keys == _places(len(keys)) else f"the outputs {keys}"
