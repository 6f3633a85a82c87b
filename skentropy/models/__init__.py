"""From recordings to a prediction for each, with features that are computed once."""

from .cached import Cached
from .classifier import WindowClassifier

__all__ = ["Cached", "WindowClassifier"]
