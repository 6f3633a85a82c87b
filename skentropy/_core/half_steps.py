"""Pair counts that are corrected for the recorder's step.

On a signal with a step, a tolerance of k steps matches what k + 1/2 steps would match in the signal
before it was rounded. So the counts are right at the half-steps, and are interpolated between them.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._kernels.quantisation.correction import (
    bracket,
    evenly_spaced,
    interpolate_counts,
    interpolate_spline,
)
from .._utils.types import Floats, Integers
from .block import Block
from .pairs import PairCounts
from .resolution import Resolution, steps_to_correct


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
