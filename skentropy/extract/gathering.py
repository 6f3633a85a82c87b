"""Moved."""

from .result import gather_table

__all__ = ["gather_table"]
