"""The warnings that skentropy gives, each once for a whole batch."""

__all__ = [
    "DroppedWindowWarning",
    "GridEdgeWarning",
    "LayoutWarning",
    "ReadWarning",
    "ResolutionWarning",
    "ShortRecordingWarning",
    "ToleranceWarning",
    "UndefinedEntropyWarning",
    "UnitWarning",
]


class UndefinedEntropyWarning(UserWarning):
    """Some signals are too short, or have no matching templates."""


class ResolutionWarning(UserWarning):
    """The tolerance is below a signal's resolution, so only equal samples match."""


class ToleranceWarning(UserWarning):
    """The tolerance makes all samples match, or lies where rounding decides which do."""


class UnitWarning(UserWarning):
    """Signals differ in their unit or sampling rate, and the features depend on it."""


class GridEdgeWarning(UserWarning):
    """A maximum lies on the edge of the grid of r, so the true one may lie outside it."""


class LayoutWarning(UserWarning):
    """The input may be transposed or hold more than signals, or labels may not fit their rows."""


class ReadWarning(UserWarning):
    """A file was read, but may not hold what it seems to; or files were passed over."""


class ShortRecordingWarning(UserWarning):
    """Some recordings are shorter than one window, or too short for a reliable result."""


class DroppedWindowWarning(UserWarning):
    """Some windows were left out, as they have no single label or hold a break."""
