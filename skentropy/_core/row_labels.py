"""The index of a Series, which scikit-learn 1.6 leaves out of its DataFrames."""

from collections.abc import Callable
from functools import wraps
from typing import Any


def keeping_index(transform: Callable[..., Any]) -> Callable[..., Any]:
    """Without it, a ColumnTransformer pairs one row's features with another row."""

    @wraps(transform)
    def kept(self: Any, X: Any, *args: Any, **kwargs: Any) -> Any:
        features = transform(self, X, *args, **kwargs)
        if hasattr(features, "iloc") and hasattr(X, "iloc") and len(features) == len(X):
            features.index = X.index
        return features

    return kept
