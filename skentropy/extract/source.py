"""Moved."""

from .sources import Source

__all__ = ["Source"]
