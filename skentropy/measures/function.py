"""Any function of one signal, as a measure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import partial
from typing import Any, Literal

import numpy as np

from .._core.block import Block
from .._core.engine import Plan
from .._core.fields import measure
from .._core.inputs import Batch, SignalError, check_finite
from .._core.transformer import EntropyTransformer
from .._utils.gaps import pieces_of
from .._utils.issues import Issue
from .._utils.types import Floats
from .._utils.validation import check_choice
from ..exceptions import UndefinedEntropyWarning

# A function's results by key, field name or position. A single number has the key "".
Outputs = dict[str, float]

_HAS_GAPS = Issue(
    UndefinedEntropyWarning,
    "a gap or break, which the function may not handle",
    'Give FunctionMeasure gaps="longest" for the longest stretch, "join" if the order of the '
    'samples does not matter, or "keep" if the function takes NaN for a gap.',
)
_NO_SAMPLES = Issue(UndefinedEntropyWarning, "too few samples: all are NaN", "Leave them out.")
_NO_VALUE = Issue(
    UndefinedEntropyWarning,
    "no finite value from the function",
    "Check what the function needs, such as more samples or no NaN.",
)


@measure
class FunctionMeasure(EntropyTransformer):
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
        A transformer with a lambda cannot be pickled.
    names : str or sequence of str, optional
        A name to use instead of the function's, or a full name for each output.
    gaps : {"undefined", "longest", "join", "keep"}, default="undefined"
        How to treat a signal with gaps: a recording's breaks, or NaN with ``nan_policy="omit"``.
        By default the result is undefined, since only you know what is right for `func`.
        "longest" passes it the longest stretch without a gap. "join" closes the gaps, which is
        right only if the order of the samples does not matter. "keep" passes the signal with its
        NaN, and one NaN for each break.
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

    func: Callable[[Floats], Any]
    _: KW_ONLY
    names: str | Sequence[str] | None = None
    gaps: Literal["undefined", "longest", "join", "keep"] = "undefined"

    _knows_outputs = True  # not if it has given no value so far

    def _plan(self) -> Plan:
        if not callable(self.func):
            raise TypeError(
                f"func must be a function of one signal, such as np.median; got {self.func!r}."
            )
        gaps = check_choice("gaps", self.gaps, ("undefined", "longest", "join", "keep"))
        keys = getattr(self, "outputs_", [""])
        compute = partial(_features, func=self.func, keys=keys, gaps=gaps)
        names = partial(self._names, keys)
        # Its time is unknown. This guess sends the workers a few dozen signals at once.
        return Plan(compute, len(keys), names, lambda size: 5e-3, prefer="processes")

    def _names(self, keys: list[str]) -> list[str]:
        names: Any = self.names
        if names is None or isinstance(names, str):
            stem = names or _name_of(self.func)
            if not stem and not any(key.isdigit() or not key for key in keys):
                return keys
            return ["_".join(filter(None, [stem or "function", key])) for key in keys]
        listed = list(names) if np.iterable(names) else []
        if not listed or not all(isinstance(name, str) for name in listed):
            raise TypeError(f"names must be a string, or one for each output; got {names!r}.")
        return listed

    def _read_for_fit(self, X: Any) -> Batch:
        batch = super()._read_for_fit(X)
        check_finite(batch, allow_nan=self.nan_policy != "raise")
        self._learn(batch)
        return batch

    def _learn(self, batch: Batch) -> None:
        """Find the function's outputs, from the first signal for which it has any."""
        results = (_call(self.func, signal, row) for row, signal in _trials(batch, self.gaps))
        outputs = next(filter(None, results), None)
        self._knows_outputs = bool(outputs)
        n_named = len(self._names([""]))
        self.outputs_ = list(outputs) if outputs else _places(n_named)
        if (n_names := len(self._feature_names())) != len(self.outputs_):
            raise ValueError(
                f"names has {n_names} entries, but func gives {len(self.outputs_)} for a signal."
            )


def functions_in(measure: Any) -> list[FunctionMeasure]:
    """The measure if it is a function's, and those inside it. They learn their outputs in `fit`."""
    return [
        part for part in (measure, *vars(measure).values()) if isinstance(part, FunctionMeasure)
    ]


def knows_outputs(fitted: Any) -> bool:
    return all(function._knows_outputs for function in functions_in(fitted))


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


def _trials(batch: Batch, gaps: str) -> Iterator[tuple[int, Floats]]:
    """Signals to try the function on. Those with gaps come last, if `gaps` would leave them out."""
    channels = batch.with_gaps_at_breaks()
    for policy in (gaps, "longest"):
        for row, index in np.ndindex(batch.n_rows, len(channels)):
            signal = _handed(np.asarray(channels[index][row], np.float64), policy)
            if not isinstance(signal, Issue):
                yield row, signal


def _handed(signal: Floats, gaps: str) -> Floats | Issue:
    """What the function gets of a signal, or why it gets nothing."""
    is_gap = np.isnan(signal)
    if is_gap.all():
        return _NO_SAMPLES
    if gaps == "keep" or not is_gap.any():
        return signal.copy()
    pieces = pieces_of(signal)
    if gaps == "join" or len(pieces) == 1:
        return signal[~is_gap]
    return max(pieces, key=len).copy() if gaps == "longest" else _HAS_GAPS


def _call(func: Callable[[Floats], Any], signal: Floats, row: int) -> Outputs:
    """Empty where the function gives a single NaN or None, which stands for all its outputs."""
    try:
        result = func(signal)
    except Exception as error:
        problem = f"makes the function fail, with {len(signal):,} samples: {error!r}"
        raise SignalError(row, problem) from error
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


def _features(block: Block, func: Callable[[Floats], Any], keys: list[str], gaps: str) -> Floats:
    features = np.full((len(block.samples), len(keys)), np.nan)
    is_handed = np.ones(len(features), bool)
    for row, samples in enumerate(block.samples):
        signal = _handed(samples, gaps)
        if isinstance(signal, Issue):
            is_handed[row] = False
            block.note(signal, np.arange(len(features)) == row)
        elif outputs := _call(func, signal, row):
            if outputs.keys() != set(keys):
                raise SignalError(
                    row,
                    f"makes the function return {_describe(list(outputs))}, where fit saw "
                    f"{_describe(keys)}. It must return the same outputs for every signal.",
                )
            features[row] = [outputs[key] for key in keys]
    is_undefined = ~np.isfinite(features)
    block.note(_NO_VALUE, is_undefined & is_handed[:, None])
    return np.where(is_undefined, np.nan, features)


def _describe(keys: list[str]) -> str:
    return f"{len(keys)} value(s)" if keys == _places(len(keys)) else f"the outputs {keys}"
