"""What a transformer is made of, and what its features are called."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from .._core.measure import declaration_of
from .._core.transformer import Preprocessor, SignalTransformer, changes_rate, has_unit
from .._utils.types import Floats


class Wrapper(SignalTransformer):
    """Holds a `transformer`, in whose place it compares new signals with those of `fit`."""

    transformer: Any

    def _depends_on_unit(self) -> bool:
        return depends_on_unit(self.transformer)

    def _depends_on_rate(self) -> bool:
        return not any(map(changes_rate, signal_consumers(self.transformer)))


class PassesSignalsOn(Wrapper):
    """Gives the signals as they came to its transformer, and returns that one's features."""


def check_transformer(transformer: Any) -> Any:
    if isinstance(transformer, type) or not all(
        hasattr(transformer, m) for m in ("fit", "transform")
    ):
        raise TypeError(
            "transformer must be an object with fit and transform, such as NCMSampEn(), or "
            f"FunctionMeasure(func) for a function; got {transformer!r}."
        )
    return transformer


def is_fitted(transformer: Any) -> bool:
    """Whether it was fitted. A Pipeline that ends in a stateless step would always say so."""
    if hasattr(transformer, "transformer_list"):
        return any(is_fitted(member) for _, member in _members(transformer))
    if hasattr(transformer, "named_steps"):
        return any(map(is_fitted, _steps(transformer)))
    try:
        check_is_fitted(transformer)
    except NotFittedError:
        return False
    return get_tags(transformer).requires_fit


def signal_consumers(transformer: Any) -> list[Any]:
    """The steps that are given signals, and not features."""
    transformer = _unwrapped(transformer)
    if hasattr(transformer, "transformer_list"):
        return [
            reader for _, member in _members(transformer) for reader in signal_consumers(member)
        ]
    if not hasattr(transformer, "named_steps"):
        return [transformer]
    readers: list[Any] = []
    for step in _steps(transformer):
        readers += signal_consumers(step)
        if not isinstance(readers[-1], Preprocessor):
            break
    return readers


def unfrozen(transformer: Any) -> Any:
    frozen = sys.modules.get("sklearn.frozen")  # whoever has one has imported it
    while frozen and isinstance(transformer, frozen.FrozenEstimator):
        transformer = transformer.estimator
    return transformer


def _unwrapped(transformer: Any) -> Any:
    while isinstance(transformer := unfrozen(transformer), PassesSignalsOn):
        transformer = getattr(transformer, "transformer_", transformer.transformer)
    return transformer


def _members(union: Any) -> list[tuple[str, Any]]:
    from sklearn.preprocessing import FunctionTransformer

    return [
        (label, FunctionTransformer() if member == "passthrough" else member)
        for label, member in union.transformer_list
        if member != "drop"
    ]


def _steps(pipeline: Any) -> list[Any]:
    return [step for _, step in pipeline.steps if step not in (None, "passthrough")]


def picks_columns(step: Any) -> bool:
    return hasattr(step, "transformers") and hasattr(step, "remainder")


def takes_batch(transformer: Any) -> bool:
    """Whether measures alone see the signals. A union or Pipeline passes a `Batch` on to them."""
    consumers = signal_consumers(transformer)
    return bool(consumers) and all(declaration_of(each).takes_batch for each in consumers)


def takes_recordings(transformer: Any) -> bool:
    """Whether our steps and measures are all that see the signals."""
    readers = [each for each in signal_consumers(transformer) if not isinstance(each, Preprocessor)]
    return bool(readers) and all(isinstance(each, SignalTransformer) for each in readers)


def depends_on_unit(transformer: Any) -> bool:
    """As far as our own measures tell."""
    return any(map(has_unit, signal_consumers(transformer)))


def fitted_channels(transformer: Any) -> list[list[str]]:
    """The channels' names that each of our measures in it was fitted on."""
    names = (getattr(each, "channel_names_", None) for each in signal_consumers(transformer))
    return [each for each in names if each]


def stated_rates(transformer: Any) -> list[float]:
    """The `sampling_rate` of whatever is the first to see the signals."""
    transformer = _unwrapped(transformer)
    if hasattr(transformer, "transformer_list"):
        parts = [member for _, member in _members(transformer)]
    elif picks_columns(transformer):
        parts = [member for _, member, _ in transformer.transformers]
    elif hasattr(transformer, "named_steps"):
        parts = _steps(transformer)[:1]
    else:
        is_our_own = isinstance(transformer, Preprocessor | SignalTransformer)
        rate = getattr(transformer, "sampling_rate", None) if is_our_own else None
        return [rate] if rate else []
    return [rate for part in parts for rate in stated_rates(part)]


def all_have_names(transformer: Any) -> bool:
    return all(hasattr(each, "get_feature_names_out") for each in signal_consumers(transformer))


def without_frames_if_nameless(transformer: Any) -> AbstractContextManager[None]:
    """Set to give DataFrames everywhere, scikit-learn warns of steps that name no columns."""
    return (
        nullcontext() if all_have_names(transformer) else config_context(transform_output="default")
    )


def as_features(output: Any, n_windows: int) -> Floats:
    features = np.asarray(output.toarray() if hasattr(output, "toarray") else output, np.float64)
    if features.shape[:1] != (n_windows,) or not features.size:
        raise ValueError(
            f"The transformer must give a row of features for each of {n_windows} windows; it gave "
            f"the shape {features.shape}. Time runs along axis=-1. For a function of one signal, "
            "use FunctionMeasure(func)."
        )
    return features.reshape(n_windows, -1)


def own_names(transformer: Any, channels: list[str] | None) -> list[str] | None:
    try:
        names = transformer.get_feature_names_out(channels)
    except AttributeError:
        return None
    return None if names is None else list(names)


def find_names(transformer: Any, given: Any, channels: list[str] | None) -> list[str]:
    """Names for features that have none: their function's or their transformer's, numbered."""
    if (names := own_names(transformer, channels)) is not None:
        return names
    if hasattr(transformer, "transformer_list"):
        prefixes = transformer.verbose_feature_names_out
        return [
            f"{label}__{name}" if prefixes else name
            for label, member in _members(transformer)
            for name in find_names(member, given, channels)
        ]
    if hasattr(transformer, "named_steps"):
        *before, transformer = _steps(transformer)
        for step in before:
            given = step.transform(given)
        return find_names(transformer, given, channels if np.ndim(given) == 3 else None)
    n_features = as_features(transformer.transform(given), len(given)).shape[1]
    stem = getattr(getattr(transformer, "func", None), "__name__", "")
    stem = stem if stem.isidentifier() else type(transformer).__name__.lower()
    return [stem] if n_features == 1 else [f"{stem}{number}" for number in range(n_features)]
