"""What measures and preprocessing steps share as scikit-learn transformers."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._utils.types import Floats
from .fit_checks import (
    Units,
    are_checked,
    check_rates,
    check_sizes,
    check_units,
    in_fitted_units,
    rates_of,
    sizes_of,
)
from .inputs import Batch, read_rows

# To mypy, scikit-learn's classes are Any, and a dataclass on such a base takes any arguments.
MYPY = False
if MYPY:

    class BaseEstimator:
        def __getattr__(self, name: str) -> Any: ...
        def __sklearn_tags__(self) -> Tags: ...

    class TransformerMixin: ...

else:
    from sklearn.base import BaseEstimator, TransformerMixin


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
        if not (batch.is_checked or are_checked()):
            self._fitted_rates = rates_of(batch) if self._depends_on_rate() else None
            if self._depends_on_unit():
                self._fitted_sizes = sizes_of(batch)
                if batch.origins:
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
        if self._fitted_units and batch.origins:
            batch = in_fitted_units(batch, self._fitted_units)
        if not (batch.is_checked or are_checked()):
            self._compare_with_fit(batch)
        return batch

    def _compare_with_fit(self, batch: Batch) -> None:
        if self._fitted_rates and batch.rates:
            check_rates(batch, self._fitted_rates, self)
        if batch.origins and self._depends_on_unit():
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


def remembers_fit(transformer: Any) -> bool:
    """Whether it knows the size or rate of the signals in its `fit`, to compare new ones with."""
    return isinstance(transformer, SignalTransformer) and (
        transformer._fitted_sizes is not None
        or bool(transformer._fitted_rates or transformer._fitted_units)
    )


def has_unit(transformer: Any) -> bool:
    """Whether its features depend on the signals' unit, as far as it declares that."""
    return isinstance(transformer, SignalTransformer) and transformer._depends_on_unit()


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
