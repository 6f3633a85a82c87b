"""Moved to `_base`."""

from ._base import SignalStep, apply_step, change_parts

__all__ = ["SignalStep", "apply_step", "change_parts"]
