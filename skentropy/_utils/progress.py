"""Moved."""

from .parallel import Progress

__all__ = ["Progress"]
