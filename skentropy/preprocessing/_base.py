"""The base of Pipeline steps that turn recordings into recordings of other lengths."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._batch.notices import list_rows
from .._batch.parameters import check_choice
from .._ncm import Floats
from ._checks import as_recording


class RecordingTransformer(TransformerMixin, BaseEstimator):
    """A stateless step that returns a list with one recording for each row."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Recordings of different lengths are no table, so scikit-learn must not wrap them as one.
        # It does not inherit this setting, so every subclass needs it.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def _check_parameters(self) -> None:
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters. Nothing is learnt.

        Parameters
        ----------
        X, y : object
            Ignored.

        Returns
        -------
        self : object
            This step.
        """
        self._check_parameters()
        return self

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept a Pipeline's choice of container. This step's output stays a list.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            Has no effect here. The steps that follow still honour it.

        Returns
        -------
        self : object
            This step.
        """
        if transform is not None:
            check_choice("transform", transform, ("default", "pandas", "polars"))
        return self

    def get_feature_names_out(self, input_features: Any = None) -> None:
        """Tell a Pipeline that the output has no columns to name.

        Parameters
        ----------
        input_features : object, default=None
            Ignored.

        Returns
        -------
        None
            The next step then names its features as it would at the top of a Pipeline.
        """
        return None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        return tags


def iterate_recordings(X: Any) -> Iterator[Floats]:
    """Yield the rows of a 2-D array or table, or the signals in a list, Series or one column."""
    if hasattr(X, "columns"):
        X = X.to_numpy()
        if X.dtype == object and X.shape[1:] == (1,):
            X = X[:, 0]
    if isinstance(X, str | bytes | dict) or not np.iterable(X):
        raise TypeError(
            f"X must be a 2-D array, a list or a Series of recordings; got {type(X).__name__}."
        )
    row = -1
    for row, recording in enumerate(X):
        if np.isscalar(recording):
            raise ValueError(
                f"Row {row} of X is the single value {recording!r}, not a recording. "
                "For one recording, pass [X]."
            )
        yield as_recording(recording, f"Row {row} of X")
    if row < 0:
        raise ValueError("X is empty: pass at least one recording.")


def name_rows(rows: list[int]) -> str:
    """List the first few row numbers for a message."""
    return f"{len(rows)} recording(s) (row {list_rows(rows)})"
