"""Moved."""

from .run import Extraction, Outcome

__all__ = ["Extraction", "Outcome"]
