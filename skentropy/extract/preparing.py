"""Moved."""

from .load import describe_channels, prepare

__all__ = ["describe_channels", "prepare"]
