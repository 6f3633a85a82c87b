"""The base of Pipeline steps that turn recordings into recordings."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._core.transformer import Preprocessor
from .._utils.validation import check_choice


class RecordingTransformer(Preprocessor, TransformerMixin, BaseEstimator):
    """A stateless step that returns one recording for each row, under that row's label."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Recordings of different lengths are not a table, so scikit-learn must not wrap them.
        # It does not inherit this setting, so every subclass needs it.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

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
        """Accept a Pipeline's choice of container. This step's output follows its input.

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


@contextmanager
def naming(where: str) -> Iterator[None]:
    """Say which row an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
