"""The step between a signal's values, which its recorder gave it, and counts corrected for it.

On a signal with a step, a tolerance of k steps matches what k + 1/2 steps would match in the signal
before it was rounded. So the counts are right at the half-steps, and are interpolated between them.
"""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._kernels.quantisation.correction import (
    bracket,
    evenly_spaced,
    interpolate_counts,
    interpolate_spline,
)
from .._kernels.quantisation.find_step import find_recorder_steps
from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_number
from .block import Block
from .common_issues import MOSTLY_ROUNDING, STEP_UNSURE, other_step
from .pairs import PairCounts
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


class HalfSteps(NamedTuple):
    """What was counted around each signal's tolerances."""

    counted: PairCounts
    grid: Floats  # the half-steps at which it was counted; (signal, any)
    below: Integers  # each tolerance's place in that grid; (signal, r)
    tolerances: Floats

    @classmethod
    def of(cls, block: Block, n_lengths: int, tolerances: Floats, steps: Floats) -> "HalfSteps":
        grid, below = bracket(tolerances, steps)
        ranked = block.ranked
        parts = evenly_spaced(ranked.ordered, ranked.n_valid, grid, below, tolerances, steps)
        if len(parts) == 1:
            return cls(PairCounts.of(block, n_lengths, grid), grid, below, tolerances)
        counts = np.empty((2, len(grid), n_lengths, grid.shape[1]), np.int64)
        for first, part in enumerate(parts):
            counts[..., first::2] = PairCounts.of(block, n_lengths, part).counts
        return cls(PairCounts(block, counts), grid, below, tolerances)

    def corrected(self) -> PairCounts:
        """The counts at the tolerances, which are no longer whole numbers."""
        counts = self.counted.counts
        result: Any = np.empty((*counts.shape[:3], self.below.shape[1]))
        interpolate_counts(counts, self.grid, self.below, self.tolerances, result)
        return PairCounts(self.counted.block, result)

    def uncorrected_pairs(self) -> Integers:
        """The pairs that are no more whole steps apart than each tolerance holds."""
        lower = np.take_along_axis(self.grid, self.below, axis=1)
        steps: Any = self.counted.block.steps
        places = self.below + (self.tolerances > lower + steps[:, None] * (0.5 - 1e-9))
        return np.take_along_axis(self.counted.pairs, places[:, None], axis=2)

    def escaping_vectors(self, m: Integers) -> Floats:
        curves = np.ascontiguousarray(self.counted.escaping_vectors(m))
        result = np.empty((*curves.shape[:2], self.below.shape[1]))
        interpolate_spline(curves, self.grid, self.below, self.tolerances, result)
        return result

    def at(self, places: Integers) -> "HalfSteps":
        """With only these tolerances of each signal."""
        rows = np.arange(len(places))[:, None]
        return self._replace(
            below=self.below[rows, places], tolerances=self.tolerances[rows, places]
        )

    def with_pooled(self, pooled: PairCounts) -> "HalfSteps":
        """With counts that are summed over successive rows, whose tolerances are the same."""
        firsts = slice(None, None, len(self.grid) // pooled.counts.shape[1])
        rows = self.grid[firsts].copy(), self.below[firsts].copy(), self.tolerances[firsts].copy()
        return HalfSteps(pooled, *rows)


def count_pairs_at(
    block: Block, m: Integers, tolerances: Floats, resolution: Resolution
) -> PairCounts | HalfSteps:
    """What SampEn needs: at the tolerances, or around them if there is a step to correct for."""
    n_lengths = max(m.tolist()) + 1
    if (steps := steps_to_correct(block, resolution)) is None:
        return PairCounts.of(block, n_lengths, tolerances)
    return HalfSteps.of(block, n_lengths, tolerances, steps)


def corrected_names(names: Iterable[str], resolution: Resolution) -> list[str]:
    """Corrected features must never be taken for plain ones."""
    return [name if resolution is None else f"{name}_corrected" for name in names]
