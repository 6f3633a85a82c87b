"""The issues that many measures report."""

import math

from .._utils.issues import Issue
from ..exceptions import (
    ArtefactWarning,
    GridEdgeWarning,
    ResolutionWarning,
    ToleranceWarning,
    UndefinedEntropyWarning,
)

TOO_SHORT = Issue(
    UndefinedEntropyWarning,
    "too few samples for the templates",
    "Use longer signals (time runs along the last axis), or a smaller m or tau.",
)
NO_MATCHES = Issue(
    UndefinedEntropyWarning,
    "no matching templates",
    "Use a larger r, a smaller m or longer signals (time runs along the last axis).",
)
BELOW_RESOLUTION = Issue(
    ResolutionWarning,
    "a tolerance below the signal's resolution, so that only equal samples match",
    "Use a larger r, or fuzzy entropy. SampEn, r_MAX and multiscale SampEn can correct for it with "
    'resolution="auto".',
)
MOSTLY_ROUNDING = Issue(
    ResolutionWarning,
    "an SD of half the recorder's step or less, which is too coarse to correct for",
    "The result says more about the rounding than about the signal, so consider leaving it out.",
)
STEP_UNSURE = Issue(
    ResolutionWarning,
    "too few samples to tell the recorder's step, so the correction may be incomplete",
    "Give the step in the signal's unit: resolution=1/128 for seconds from a 128 Hz recorder.",
)
ON_GRID_EDGE = Issue(GridEdgeWarning, "the maximum on the edge of the grid", "Widen the grid of r.")
ON_FIRST_STEP = Issue(
    GridEdgeWarning,
    "the maximum at the smallest r, where only equal samples of a quantised signal match",
    "No smaller r would change the result. Use longer signals, or a grid that starts above the "
    "signal's step.",
)
NO_ROBUST_SD = Issue(
    UndefinedEntropyWarning,
    "a robust SD of zero, since all but a few samples are equal",
    'Leave flat signals out, or use r_scale="absolute".',
)
OUTLIERS = Issue(
    ArtefactWarning,
    "a few extreme intervals that more than double the SD, and with it the tolerance r",
    'Missed or extra beats then decide the entropy. Use r_scale="robust", which ignores them.',
)
ALL_MATCH = {
    scale: Issue(ToleranceWarning, "all samples matching at every r", remedy)
    for scale, remedy in {
        "sd": "r is in standard deviations of the signal: give r=0.2, not 0.2 * x.std(). For r in "
        'the signal\'s own unit, add r_scale="absolute".',
        "robust": "r is in robust standard deviations of the signal: give an r such as 0.2.",
        "absolute": 'With r_scale="absolute", r is in the signal\'s own unit: 30 ms is r=0.03 if '
        "the signal is in seconds.",
        "train": 'With r_scale="train", r is in standard deviations of the signals in fit: give '
        "an r such as 0.2, and all signals in one unit.",
    }.items()
}


def decided_by_rounding(r: float, step: float, slack: float) -> Issue:
    """The issue for samples that differ by r, to within a rounding error of `slack`."""
    # Well clear of the rounding, and of the next step even of a finer signal in the batch.
    decimals = -math.floor(math.log10(max(step / 999, 20 * slack)))
    return Issue(
        ToleranceWarning,
        "samples that differ by exactly r, so that rounding decided whether they match",
        f"To make them all match, use r={r + 10.0**-decimals:.15g}.",
    )


def other_step(stated: float, found: float) -> Issue:
    """The issue for a `resolution` that a signal does not have. `found` is 0 for no step."""
    seen = f"Their step is about {found:.3g}" if found else "They show no step, as after filtering"
    return Issue(
        ResolutionWarning,
        f"values that do not lie on steps of resolution={stated:g}",
        f'{seen}. Give the step in the signal\'s own unit, or use resolution="auto".',
    )
