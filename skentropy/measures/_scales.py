"""A measure at one scale: on the means over blocks of that many samples."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.block import Block
from .._core.common_issues import TOO_SHORT
from .._core.inputs import SignalError
from .._core.pairs import PairCounts
from .._core.rounding import levelled
from .._utils.types import Floats, Integers
from ..exceptions import ResolutionWarning

# Means that differ by less than this share of the signal's swing differ by rounding alone.
_CANCELLED = 1e-10

# Matches at lengths m and m + 1, of shape (2, signal, m, r), and the pairs that could match.
Matches = Callable[[Block], tuple[Floats | Integers, Integers]]


class Scales(NamedTuple):
    """How the blocks are taken, and what is computed on their means."""

    sizes: list[int]
    is_composite: bool
    min_blocks: int  # with fewer, the measure is undefined
    n_features: int  # at each scale
    # From the signals and their means, a row for each signal and start, to a row for each signal.
    combine: Callable[[Block, Block], Floats]

    def count_starts(self, scale: int) -> int:
        return scale if self.is_composite else 1

    def count_blocks(self, size: int, scale: int) -> int:
        """From each start; 0 where they are too few to be worth taking."""
        n_blocks = (size - self.count_starts(scale) + 1) // scale
        return n_blocks if n_blocks >= self.min_blocks else 0

    def features(self, block: Block) -> Floats:
        """Of shape (signal, feature, scale)."""
        n_signals, size = block.samples.shape
        features = np.full((n_signals, self.n_features, len(self.sizes)), np.nan)
        n_blocks = [self.count_blocks(size, scale) for scale in self.sizes]
        block.note(TOO_SHORT, np.full(n_signals, not all(n_blocks)))
        for column in np.flatnonzero(n_blocks):
            found = self._at_scale(block, self.sizes[column], n_blocks[column])
            features[..., column] = found.reshape(n_signals, -1)
        return features

    def _at_scale(self, block: Block, scale: int, n_blocks: int) -> Floats:
        n_starts = self.count_starts(scale)
        means = _coarse_grain(block.samples, scale, n_starts, n_blocks)
        if scale > 1 and not block.options.smallest_r:  # a tolerance is far above rounding
            _level_cancelled(means.reshape(len(block.samples), -1), block)
            means = levelled(means)
        coarse = block.derive(means, block.unit.repeat(n_starts))
        coarse.findings = {}
        if scale > 1 and block.options.r_scale == "sd":
            # To the means, the signal's SD is a unit learnt elsewhere and not their own.
            coarse.options = replace(block.options, r_scale="train")
        try:
            features = self.combine(block, coarse)
        except SignalError as error:
            raise SignalError(error.row // n_starts, f"at scale {scale} {error.problem}") from error
        for issue, rows in coarse.findings.items():
            # Whether a tolerance is above a signal's step is judged on the signal itself.
            if scale == 1 or issue.category is not ResolutionWarning:
                block.note(issue, rows)
        return features


def average(block: Block, coarse: Block, compute: Callable[[Block], Floats]) -> Floats:
    """The mean of the measure over the starts."""
    n_signals = len(block.samples)
    return compute(coarse).reshape(n_signals, len(coarse.samples) // n_signals, -1).mean(axis=1)


def pool_patterns(block: Block, coarse: Block, compute: Callable[[Block], Floats]) -> Floats:
    """The measure of all the starts' templates together: end to end, with a gap after each."""
    parted = np.column_stack([coarse.samples, np.full(len(coarse.samples), np.nan)])
    return compute(block.derive(parted.reshape(len(block.samples), -1)[:, :-1].copy(), 1.0))


def pool_matches(block: Block, coarse: Block, count: Matches) -> Floats:
    """The entropy of the matches within each start, summed over the starts."""
    matches, n_pairs = count(coarse)
    n_signals = len(block.samples)
    shorter, longer = matches.reshape(2, n_signals, -1, *matches.shape[2:]).sum(axis=2)
    n_pairs = n_pairs.reshape(n_signals, -1, *n_pairs.shape[1:]).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return block.settle(np.log(shorter / longer), n_pairs)


def sample_matches(block: Block, m: Integers, r: Floats) -> tuple[Integers, Integers]:
    tolerances = block.tolerances(r)
    counts = PairCounts.of(block, int(m.max()) + 1, tolerances)
    block.note_resolution(tolerances)
    return np.stack([counts.extendable_pairs[:, m - 1], counts.pairs[:, m]]), counts.possible(m)


def _coarse_grain(samples: Floats, scale: int, n_starts: int, n_blocks: int) -> Floats:
    """Means over blocks, from each of the first samples; a row for each signal and start."""
    blocks = sliding_window_view(samples, scale, axis=1)[:, : n_blocks * scale]
    means = (blocks if n_starts > 1 else blocks[:, ::scale]).mean(axis=-1)
    by_start = means.reshape(-1, n_blocks, n_starts).swapaxes(1, 2)
    return np.ascontiguousarray(by_start).reshape(-1, n_blocks)


def _level_cancelled(means: Floats, block: Block) -> None:
    """Make flat, in place, the means over whole periods of a wave, which leave only rounding."""
    lowest, highest = block.extremes
    least = np.fmin.reduce(means, axis=1)
    extents = np.fmax.reduce(means, axis=1) - least
    for row in np.flatnonzero(extents < _CANCELLED * (highest - lowest)):
        # Without the extremes, since a spike that no block takes is no swing.
        low, high = np.nanpercentile(block.samples[row], [10, 90], method="nearest")
        if extents[row] < _CANCELLED * (high - low):
            means[row, ~np.isnan(means[row])] = least[row]
