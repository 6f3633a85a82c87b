"""The step between a signal's values, which its recorder gave it."""

from typing import Any, Literal, TypeAlias

import numpy as np

from .._kernels.quantisation.find_step import find_recorder_steps
from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_number
from .block import Block
from .common_issues import MOSTLY_ROUNDING, STEP_UNSURE, other_step
from .rounding import FLAT_RTOL

Resolution: TypeAlias = float | Literal["auto"] | None

# A stated step is doubted only if this many samples show one that differs by this factor,
_ENOUGH_SAMPLES = 50
_OTHER_STEP = 1.2
# and only if the larger of the two is at least this share of the SD, so that it matters.
_STEP_THAT_MATTERS = 0.02
# Fewer samples will do if the steps differ by this factor, as seconds and milliseconds do.
_OTHER_UNIT = 200


def find_resolution(samples: Floats) -> Floats:
    """Each row's step, or 0 if it is continuous or flat. NaN is a gap.

    It is the largest step that the values lie on but for rounding: 7.8125 for intervals from a
    128 Hz recorder, even in whole milliseconds. A few values may lie between the steps.
    """
    ordered = np.sort(np.asarray(samples, np.float64, order="C"))
    return _find_steps(ordered, np.count_nonzero(~np.isnan(ordered), axis=1))[0]


def _find_steps(ordered: Floats, n_valid: Integers) -> tuple[Floats, Mask]:
    steps, is_unsure = np.empty(len(ordered)), np.empty(len(ordered), bool)
    find_recorder_steps(ordered, n_valid, steps, is_unsure)
    return steps, is_unsure


def check_resolution(resolution: Any) -> Resolution:
    if not isinstance(resolution, str):
        return None if resolution is None else check_number("resolution", resolution)
    if resolution != "auto":
        raise ValueError(
            f"resolution must be a step in the signal's unit, 'auto' or None; got {resolution!r}."
        )
    return "auto"


def is_stated(resolution: Resolution) -> bool:
    """Whether it is a number, which holds in one unit only."""
    return resolution is not None and not isinstance(resolution, str)


def steps_to_correct(block: Block, resolution: Resolution) -> Floats | None:
    """`block.steps`, from `resolution` unless they are known already; None if all are 0."""
    if resolution is None:
        return None
    if block.steps is None:
        steps, is_unsure = _find_steps(block.ranked.ordered, block.ranked.n_valid)
        if resolution == "auto":
            block.note(STEP_UNSURE, is_unsure)
        else:
            _note_other_step(block, resolution, steps)
            steps = unless_flat(block, np.full(len(steps), resolution))
        block.steps = steps
        block.note(MOSTLY_ROUNDING, steps > (2 - 1e-9) * block.sd)
    return block.steps if np.count_nonzero(block.steps) else None


def unless_flat(block: Block, steps: Floats) -> Floats:
    """The steps, with 0 for a signal that stays on one level and so needs no correction."""
    lowest, highest = block.extremes
    return np.where(highest - lowest > steps / 2, steps, 0.0)


def _note_other_step(block: Block, stated: float, found: Floats) -> None:
    finer, coarser = np.minimum(found, stated), np.maximum(found, stated)
    is_sure = block.ranked.n_valid >= _ENOUGH_SAMPLES
    is_sure |= (finer > 0) & (coarser > _OTHER_UNIT * finer)
    has_levels = block.sd > finer + FLAT_RTOL * stated  # two or three cannot show their step
    matters = (coarser > _OTHER_STEP * finer) & (coarser > _STEP_THAT_MATTERS * block.sd)
    if (differs := is_sure & has_levels & matters).any():
        differs &= ~_may_hide(found, stated)
        block.note(other_step(stated, found[differs.argmax()]), differs)


def _may_hide(found: Floats, stated: float) -> Mask:
    """Whether `found` is a last digit too coarse to show the stated step, as 1 ms is for 512 Hz."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = stated / found
        is_decimal, is_multiple = (
            np.abs(each - np.rint(each)) < 1e-3 for each in (np.log10(found), ratios)
        )
    return is_decimal & ~is_multiple & (ratios > 1) & (ratios < 3)
