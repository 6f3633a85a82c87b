"""The earlier name of `reader`."""

from .reader import open_recording

__all__ = ["open_recording"]
