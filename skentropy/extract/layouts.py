"""Moved."""

from .rows import Columns, column_names

__all__ = ["Columns", "column_names"]
