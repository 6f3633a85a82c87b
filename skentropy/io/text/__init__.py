"""Delimited text, and the rules that tell the signals of any table from its other columns."""

from .arrays import find_time_axis, read_arrays
from .read import read_grid, read_text
from .sidecar import sidecar_files

__all__ = ["find_time_axis", "read_arrays", "read_grid", "read_text", "sidecar_files"]
