"""What measures and preprocessing steps share as scikit-learn transformers."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, fields
from functools import lru_cache, wraps
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._utils.types import Floats
from .engine import Plan, apply_plan
from .fields import measure
from .fit_checks import (
    Units,
    are_checked,
    check_rates,
    check_sizes,
    check_units,
    rates_of,
    sizes_of,
)
from .inputs import Batch, Channel, check_finite, read_rows, read_signals
from .parameters import FittedRScale, NanPolicy, Options, Undefined, check_r
from .quantisation import is_stated

# To mypy, scikit-learn's classes are Any, and a dataclass on such a base takes any arguments.
MYPY = False
if MYPY:

    class BaseEstimator:
        def __getattr__(self, name: str) -> Any: ...
        def __sklearn_tags__(self) -> Tags: ...

    class TransformerMixin: ...

else:
    from sklearn.base import BaseEstimator, TransformerMixin

_OPTIONS = tuple(field.name for field in fields(Options))
_PLAIN = frozenset([int, float, str, bool, type(None)])
_Prepared = tuple["EntropyTransformer", Plan, Options]


def keeping_index(transform: Callable[..., Any]) -> Callable[..., Any]:
    """Keep the index of a Series, which scikit-learn 1.6 leaves out of its DataFrames.

    Without it, a ColumnTransformer pairs one row's features with another row.
    """

    @wraps(transform)
    def kept(self: Any, X: Any, *args: Any, **kwargs: Any) -> Any:
        features = transform(self, X, *args, **kwargs)
        if hasattr(features, "iloc") and hasattr(X, "iloc") and len(features) == len(X):
            features.index = X.index
        return features

    return kept


class SignalTransformer(TransformerMixin, BaseEstimator):
    """Takes every form of input, and checks it against what `fit` saw."""

    n_channels_: int
    channel_names_: list[str] | None
    _channel_order: list[str] | None = None
    _has_warned = False
    _fitted_units: list[Units] | None = None
    _fitted_sizes: Floats | None = None
    _fitted_rates: list[set[float]] | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "transform" in vars(cls):
            cls.transform = keeping_index(vars(cls)["transform"])  # type: ignore[attr-defined]

    def _read_for_fit(self, X: Any) -> Batch:
        batch = read_rows(X)
        for attribute in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(attribute, None)
        # Lists have no width to hold on to: the next one may have other lengths.
        if batch.is_table or (batch.names and hasattr(X, "columns")):
            validate_data(
                self, X if hasattr(X, "shape") else batch.channels[0], skip_check_array=True
            )
        self.n_channels_, self.channel_names_ = len(batch.channels), batch.names
        self._channel_order, self._has_warned = batch.order, batch.warning is not None
        batch.warn_about_layout()
        self._fitted_units = self._fitted_sizes = self._fitted_rates = None
        if not are_checked():
            self._fitted_rates = rates_of(batch) if self._depends_on_rate() else None
            if self._depends_on_unit():
                self._fitted_sizes = sizes_of(batch)
                if batch.recordings:
                    self._fitted_units = check_units(batch, self, None, " in fit")
        return batch

    def _read_for_transform(self, X: Any) -> Batch:
        if not hasattr(self, "n_channels_"):  # scikit-learn's own check is slow
            check_is_fitted(self, "n_channels_")
        batch = read_rows(X)
        # As in scikit-learn, a DataFrame of signals must keep the order of its columns.
        if self.channel_names_ and (batch.recordings or batch is X):
            batch = batch.in_order(self.channel_names_, f"{type(self).__name__} was fitted on")
        if len(batch.channels) != self.n_channels_:
            raise ValueError(
                f"X has {len(batch.channels)} channels, but {type(self).__name__} was fitted on "
                f"{self.n_channels_}. Give the same channels in the same order."
            )
        fitted_on_table = hasattr(self, "n_features_in_") and not self.channel_names_
        by_columns = batch.names and hasattr(X, "columns") and hasattr(self, "feature_names_in_")
        if (batch.is_table and fitted_on_table) or (by_columns and self.channel_names_):
            table = X if hasattr(X, "shape") else batch.channels[0]
            validate_data(self, table, skip_check_array=True, reset=False)
        else:
            self._check_order(batch.order or batch.names)
        if not self._has_warned:
            batch.warn_about_layout()
        if not are_checked():
            self._compare_with_fit(batch)
        return batch

    def _compare_with_fit(self, batch: Batch) -> None:
        if self._fitted_rates and batch.rates:
            check_rates(batch, self._fitted_rates, self)
        if batch.recordings and self._depends_on_unit():
            known = self._fitted_units or [{}] * len(batch.channels)
            if any(len(units) > 1 for units in check_units(batch, self, known)):
                return  # the stated units have said it all
        if self._fitted_sizes is not None:
            check_sizes(batch, self._fitted_sizes, self)

    def _depends_on_unit(self) -> bool:
        return False

    def _depends_on_rate(self) -> bool:
        return True

    def _check_order(self, names: list[str] | None) -> None:
        fitted = self._channel_order or self.channel_names_
        if not names or not fitted:
            return
        if any(new != old and new in fitted for new, old in zip(names, fitted, strict=True)):
            raise ValueError(
                f"X has the channels {names}, but {type(self).__name__} was fitted on {fitted}. "
                "Give the same channels in the same order."
            )

    def _channel_labels(self, input_features: Sequence[str] | None) -> list[str]:
        """The channels' names, with `input_features` checked as scikit-learn does."""
        check_is_fitted(self)
        if input_features is not None:
            known = getattr(self, "feature_names_in_", input_features)
            if not np.array_equal(known, input_features):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(input_features) != getattr(self, "n_features_in_", len(input_features)):
                raise ValueError(
                    "input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(input_features)}."
                )
            if len(input_features) == self.n_channels_:
                return [str(name) for name in input_features]
        return self.channel_names_ or [f"ch{index}" for index in range(self.n_channels_)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


@measure
class EntropyTransformer(SignalTransformer, ABC):
    """A measure: its fields are its parameters, and `_plan` says what it computes."""

    _: KW_ONLY
    nan_policy: NanPolicy = "raise"
    undefined: Undefined = "nan"
    n_jobs: int | None = None
    verbose: int = 0

    # How many channels one set of features comes from.
    _joins: ClassVar[Literal["one", "pair", "all"]] = "one"

    @abstractmethod
    def _plan(self) -> Plan:
        """Check the measure's own parameters."""

    def _sources(self, n_channels: int) -> list[tuple[int, ...]]:
        """The channels behind each set of features."""
        return [(0,)] if n_channels == 1 else [*zip(range(n_channels))]

    def _prefix(self, labels: list[str], source: tuple[int, ...]) -> str:
        return f"{labels[source[0]]}_" if len(labels) > 1 else ""

    def _options(self) -> Options:
        return Options(**{name: getattr(self, name) for name in _OPTIONS if hasattr(self, name)})

    def _depends_on_unit(self) -> bool:
        return self._options().r_scale != "sd"

    def _feature_names(self) -> list[str]:
        """Of one channel; each once."""
        names = self._plan().names()
        name, n_uses = Counter(names).most_common(1)[0]
        if n_uses > 1:
            raise ValueError(f"The feature {name} would appear twice. Remove the repeated value.")
        return names

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and `X`; with ``r_scale="train"``, learn each channel's SD.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row: shape (n_samples, n_times) or
            (n_samples, n_channels, n_times), a list or Series of recordings of any lengths, or a
            DataFrame with a signal in each cell and a channel in each column.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        options = self._options()
        self._feature_names()
        batch = self._read_for_fit(X)
        self._sources(self.n_channels_)
        check_finite(batch, allow_nan=options.nan_policy != "raise")
        self.__dict__.pop("channel_sd_", None)
        if options.r_scale == "train":
            self.channel_sd_ = np.array([_pooled_sd(channel) for channel in batch.channels])
        return self

    def transform(self, X: Any) -> Floats:
        """Compute the features of each row.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row, in any form that :meth:`fit` takes.

        Returns
        -------
        ndarray of shape (n_samples, n_features_out)
        """
        return self._measure(self._read_for_transform(X), self._plan(), self._options())

    def _measure(self, batch: Batch, plan: Plan, options: Options) -> Floats:
        sources = self._sources(self.n_channels_)
        channel_sd = getattr(self, "channel_sd_", None) if options.r_scale == "train" else None
        return apply_plan(plan, batch, options, sources, channel_sd).reshape(batch.n_rows, -1)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Name the features, with the channel in front where there are several.

        Parameters
        ----------
        input_features : sequence of str, optional
            The columns of `X`, or names for its channels.

        Returns
        -------
        ndarray of str
        """
        labels, names = self._channel_labels(input_features), self._feature_names()
        prefixes = [self._prefix(labels, source) for source in self._sources(self.n_channels_)]
        return np.array([prefix + name for prefix in prefixes for name in names], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags


@measure
class ToleranceTransformer(EntropyTransformer):
    """A measure that compares templates within a tolerance."""

    _: KW_ONLY
    tau: int = 1
    r_scale: FittedRScale = "sd"

    # Whether it is ordinary for an absolute tolerance to cover a whole signal.
    _all_may_match: ClassVar[bool] = False

    def _options(self) -> Options:
        options = super()._options()
        if (r := getattr(self, "r", None)) is not None:
            options.smallest_r = min(check_r(r).tolist())
        options.all_may_match = self._all_may_match
        return options

    def _depends_on_unit(self) -> bool:
        return super()._depends_on_unit() or is_stated(getattr(self, "resolution", None))


def evaluate(
    kind: type[EntropyTransformer], arguments: dict[str, Any], *grids: Any, n_outputs: int = 1
) -> Any:
    """Apply a measure with its function's `arguments`, along the last axis of their `x`.

    The result has an axis for each of `grids` that is a sequence. Several outputs are a tuple.
    """
    parameters = arguments.copy()
    x = parameters.pop("x")
    transformer, plan, options = _prepare(kind, parameters)
    batch, leading = read_signals(x)
    sources = transformer._sources(len(batch.channels))
    return shaped(apply_plan(plan, batch, options, sources), leading, grids, n_outputs)


def shaped(features: Floats, leading: tuple[int, ...], grids: Sequence[Any], n_outputs: int) -> Any:
    """Features as a function returns them: floats where there is no axis left."""
    shape = leading
    for grid in grids:
        if type(grid) not in _PLAIN and np.iterable(grid):
            shape += (len([*grid]),)
    if n_outputs == 1:
        return features.reshape(shape) if shape else features.item()
    outputs = features.reshape(-1, n_outputs).T
    return tuple(output.reshape(shape) if shape else output.item() for output in outputs)


def _prepare(kind: type[EntropyTransformer], parameters: dict[str, Any]) -> _Prepared:
    """Checking parameters costs more than measuring a short signal, so plain ones are kept."""
    values = parameters.values()
    is_plain = _PLAIN.issuperset(map(type, values)) and "random_state" not in parameters
    prepare = _prepare_once if is_plain else _prepare_once.__wrapped__
    return prepare(kind, tuple(parameters), *values)


@lru_cache(maxsize=64, typed=True)
def _prepare_once(
    kind: type[EntropyTransformer], names: tuple[str, ...], *values: Any
) -> _Prepared:
    transformer = kind(**dict(zip(names, values, strict=True)))
    options, plan = transformer._options(), transformer._plan()
    plan.seconds = lru_cache(maxsize=64)(plan.seconds)
    return transformer, plan, options


def _pooled_sd(channel: Channel) -> float:
    """The SD of all of a channel's samples together, a slab at a time."""
    if isinstance(channel, np.ndarray):
        step = max((1 << 22) // channel.shape[1], 1)
        channel = [channel[start : start + step] for start in range(0, len(channel), step)]
    moments = []
    for slab in channel:
        present = slab[~np.isnan(slab)].astype(np.float64)
        if present.size:
            with np.errstate(over="ignore", invalid="ignore"):
                moments.append((present.size, present.mean(), present.var()))
    if not moments:
        raise ValueError('r_scale="train" needs samples to learn from, but a channel is all NaN.')
    counts, means, variances = np.array(moments).T
    if not np.isfinite(variances).all():
        raise ValueError("X is too large to square in float64. Rescale it.")
    weights = counts / counts.sum()
    return float(np.sqrt(weights @ (variances + (means - weights @ means) ** 2)))


class Preprocessor:
    """Takes Recordings, and returns them with their clock carried along."""

    _is_channelwise: ClassVar[bool] = False

    def _check_parameters(self) -> None:
        raise NotImplementedError


def check_step(step: Any) -> None:
    if isinstance(step, Preprocessor):
        step._check_parameters()


def is_channelwise(step: Any) -> bool:
    """Whether it changes each channel without a look at the others."""
    return isinstance(step, Preprocessor) and step._is_channelwise


def changes_rate(step: Any) -> bool:
    return isinstance(step, Preprocessor) and hasattr(step, "target_rate")
