"""The warnings that skentropy gives, each once for a whole batch."""

__all__ = [
    "ArtefactWarning",
    "DroppedWindowWarning",
    "GridEdgeWarning",
    "LayoutWarning",
    "ReadWarning",
    "ResolutionWarning",
    "ShortRecordingWarning",
    "StudyWarning",
    "ToleranceWarning",
    "UndefinedEntropyWarning",
    "UnitWarning",
]


class UndefinedEntropyWarning(UserWarning):
    """Some signals are too short, or have no matching templates."""


class ResolutionWarning(UserWarning):
    """The recorder's step is too coarse for the tolerance, not the stated one, or uncertain."""


class ToleranceWarning(UserWarning):
    """The tolerance is so wide that all samples match, or some samples differ by exactly r."""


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
    """Some windows were left out, since they have no single label or contain a break."""


class ArtefactWarning(UserWarning):
    """Flat stretches, missing data or a few wild values may decide the features of some windows."""


class StudyWarning(UserWarning):
    """The design of a study, or how its table was made, may give a false finding."""
