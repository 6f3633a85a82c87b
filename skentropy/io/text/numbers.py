"""The earlier home of `by_kernel`."""

from .rows import by_kernel

__all__ = ["by_kernel"]
