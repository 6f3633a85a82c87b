"""The warnings that skentropy gives, each once for a whole batch."""

__all__ = [
    "GridEdgeWarning",
    "ResolutionWarning",
    "ShortRecordingWarning",
    "UndefinedEntropyWarning",
]


class UndefinedEntropyWarning(UserWarning):
    """Some signals are too short, or have no matching templates."""


class ResolutionWarning(UserWarning):
    """The tolerance is below a signal's resolution, so only equal samples match."""


class GridEdgeWarning(UserWarning):
    """A maximum lies on the edge of the grid of r, so the true one may lie outside it."""


class ShortRecordingWarning(UserWarning):
    """Some recordings are shorter than one window."""
