"""Moved."""

from .sources import find_sources

__all__ = ["find_sources"]
