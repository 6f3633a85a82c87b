"""What the layers above may ask of a measure, whose own methods for it are not public."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from .._utils.types import Floats
from .batch import Batch
from .transformer import EntropyTransformer, SignalTransformer


def is_measure(transformer: Any) -> bool:
    """Whether it is a measure of this package, and not some other transformer."""
    return isinstance(transformer, EntropyTransformer)


def takes_batches(transformer: Any) -> bool:
    """A subclass with a `fit` or `transform` of its own expects the public forms of input."""
    kind: Any = type(transformer)
    return (
        is_measure(transformer)
        and kind.fit is EntropyTransformer.fit
        and kind.transform is EntropyTransformer.transform
    )


def batch_transform(fitted: EntropyTransformer) -> Callable[[Batch], Floats]:
    """`transform` for many batches: each is checked, and the parameters are checked once."""
    plan, options = fitted._plan(), fitted._options()
    plan.seconds = lru_cache(maxsize=64)(plan.seconds)
    return lambda batch: fitted._measure(fitted._read_for_transform(batch), plan, options)


def remembers_fit(transformer: Any) -> bool:
    """Whether it knows the size or rate of the signals in its `fit`, to compare new ones with."""
    return isinstance(transformer, SignalTransformer) and (
        transformer._fitted_sizes is not None
        or bool(transformer._fitted_rates or transformer._fitted_units)
    )


def check_measure(measure: EntropyTransformer) -> None:
    measure._options()
    measure._feature_names()


def feature_names(measure: EntropyTransformer) -> list[str]:
    """Those of one channel, or of one set of the channels that it joins."""
    return measure._feature_names()


def channels_joined(transformer: Any) -> str:
    """How many channels one set of features comes from: "one", "pair" or "all"."""
    return transformer._joins if is_measure(transformer) else "one"


def feature_prefix(transformer: Any, channels: list[str], joined: tuple[int, ...]) -> str:
    """What stands before the names of these channels' features."""
    prefix = type(transformer)._prefix if is_measure(transformer) else EntropyTransformer._prefix
    return prefix(transformer, channels, joined)


def r_scale_of(transformer: Any) -> str | None:
    """None if it has no tolerance, or is some other transformer."""
    has_tolerance = is_measure(transformer) and hasattr(transformer, "r_scale")
    return transformer._options().r_scale if has_tolerance else None


def depends_on_unit(transformer: Any) -> bool:
    return isinstance(transformer, SignalTransformer) and transformer._depends_on_unit()
