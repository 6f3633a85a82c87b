"""A measure at one scale: on the means over blocks of that many samples."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.block import Block
from .._core.common_issues import TOO_SHORT
from .._core.inputs import SignalError
from .._core.pairs import PairCounts
from .._core.quantisation import (
    HalfSteps,
    Resolution,
    count_pairs_at,
    steps_to_correct,
    unless_flat,
)
from .._core.rounding import levelled
from .._utils.issues import IssueMasks
from .._utils.types import Floats, Integers
from ..exceptions import ResolutionWarning
from .cross import standardised

# Means that differ by less than this share of the signal's range differ by rounding alone.
_CANCELLED = 1e-10

# Matches at lengths m and m + 1, of shape (2, signal, m, r), and the pairs that could match.
Matches = Callable[[Block], tuple[Floats, Integers]]


class Scales(NamedTuple):
    """How the blocks are taken, and what is computed on their means."""

    sizes: list[int]
    is_composite: bool
    min_blocks: int  # with fewer, the measure is undefined
    n_features: int  # at each scale
    # From the signals and their means, a row for each signal and start, to a row for each signal.
    # A measure that joins channels gets the first channel's signals, and the means of each.
    combine: Callable[..., Floats]
    compares_channels: bool
    resolution: Resolution
    adds_sum: bool

    def count_starts(self, scale: int) -> int:
        return scale if self.is_composite else 1

    def count_blocks(self, size: int, scale: int) -> int:
        """From each start; 0 where they are too few to be worth taking."""
        n_blocks = (size - self.count_starts(scale) + 1) // scale
        return n_blocks if n_blocks >= self.min_blocks else 0

    def features(self, *channels: Block) -> Floats:
        """Of shape (signal, feature, scale)."""
        block = channels[0]
        n_signals, size = block.samples.shape
        steps_to_correct(block, self.resolution)
        features = np.full((n_signals, self.n_features, len(self.sizes)), np.nan)
        n_blocks = [self.count_blocks(size, scale) for scale in self.sizes]
        block.note(TOO_SHORT, np.full(n_signals, not all(n_blocks)))
        for column in np.flatnonzero(n_blocks):
            found = self._at_scale(channels, self.sizes[column], n_blocks[column])
            features[..., column] = found.reshape(n_signals, -1)
        return np.dstack([features, features.sum(axis=-1)]) if self.adds_sum else features

    def _at_scale(self, channels: tuple[Block, ...], scale: int, n_blocks: int) -> Floats:
        block = channels[0]
        findings: IssueMasks = {}
        coarse = [self._block_means(channel, scale, n_blocks, findings) for channel in channels]
        try:
            features = self.combine(block, *coarse)
        except SignalError as error:
            row = error.row // self.count_starts(scale)
            raise SignalError(row, f"at scale {scale} {error.problem}") from error
        for issue, rows in findings.items():
            # Whether a tolerance is above a signal's step is judged on the signal itself.
            if scale == 1 or issue.category is not ResolutionWarning:
                block.note(issue, rows)
        return features

    def _block_means(self, block: Block, scale: int, n_blocks: int, findings: IssueMasks) -> Block:
        if self.compares_channels and scale > 1:
            # The channels are compared with one another, so their means are those of scale 1 too.
            options = replace(block.options, r_scale="absolute")
            block = Block(standardised(block), options, block.runner, 1.0)
        n_starts = self.count_starts(scale)
        means = _coarse_grain(block.samples, scale, n_starts, n_blocks)
        if scale > 1 and not block.options.smallest_r:  # a tolerance is far above rounding
            _level_cancelled(means.reshape(len(block.samples), -1), block)
            means = levelled(means)
        coarse = block.derive(means, block.r_unit.repeat(n_starts))
        coarse.findings = findings
        average_times = partial(_coarse_grain, scale=scale, n_starts=n_starts, n_blocks=n_blocks)
        coarse.sampling = block.sampling.changed(average_times, slowing=scale)
        if scale > 1 and block.options.is_relative:
            # r is in SDs of the original signal and not of the means, as if it had been learnt.
            coarse.options = replace(block.options, r_scale="train")
        if block.steps is not None:
            coarse.steps = unless_flat(coarse, block.steps.repeat(n_starts) / scale)
        return coarse


def average(block: Block, *coarse: Block, compute: Callable[..., Floats]) -> Floats:
    """The mean of the measure over the starts."""
    n_signals = len(block.samples)
    n_starts = len(coarse[0].samples) // n_signals
    return compute(*coarse).reshape(n_signals, n_starts, -1).mean(axis=1)


def pool_patterns(block: Block, coarse: Block, compute: Callable[[Block], Floats]) -> Floats:
    """The measure of all the starts' templates together: end to end, with a gap after each."""
    parted = np.column_stack([coarse.samples, np.full(len(coarse.samples), np.nan)])
    return compute(block.derive(parted.reshape(len(block.samples), -1)[:, :-1].copy(), 1.0))


def pool_matches(block: Block, coarse: Block, count: Matches) -> Floats:
    """Fuzzy entropy of the matches within each start, summed over the starts."""
    matches, n_pairs = count(coarse)
    n_signals = len(block.samples)
    shorter, longer = _sum_over_starts(matches, n_signals, axis=1)
    n_pairs = _sum_over_starts(n_pairs, n_signals, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return block.fill_undefined(np.log(shorter / longer), n_pairs)


def pool_pairs(
    block: Block, coarse: Block, m: Integers, r: Floats, resolution: Resolution
) -> Floats:
    """SampEn of the matches within each start, summed over the starts."""
    tolerances, n_signals = coarse.tolerances(r), len(block.samples)
    counts = count_pairs_at(coarse, m, tolerances, resolution)
    coarse.note_resolution(tolerances)
    counted = counts.counted if isinstance(counts, HalfSteps) else counts
    pooled = PairCounts(block, _sum_over_starts(counted.counts, n_signals, axis=1))
    if isinstance(counts, HalfSteps):  # only now, since a start may have no match of its own
        pooled = counts.with_pooled(pooled).corrected()
    n_pairs = _sum_over_starts(counted.possible(m), n_signals, axis=0)
    return block.fill_undefined(pooled.sample_entropy(m, "richman"), n_pairs)


def _sum_over_starts(values: Any, n_signals: int, axis: int) -> Any:
    shape = (*values.shape[:axis], n_signals, -1, *values.shape[axis + 1 :])
    return values.reshape(shape).sum(axis=axis + 1)


def _coarse_grain(samples: Floats, scale: int, n_starts: int, n_blocks: int) -> Floats:
    """Means over blocks, from each of the first samples; a row for each signal and start."""
    blocks = sliding_window_view(samples, scale, axis=1)[:, : n_blocks * scale]
    means = (blocks if n_starts > 1 else blocks[:, ::scale]).mean(axis=-1)
    by_start = means.reshape(-1, n_blocks, n_starts).swapaxes(1, 2)
    return np.ascontiguousarray(by_start).reshape(-1, n_blocks)


def _level_cancelled(means: Floats, block: Block) -> None:
    """Flatten, in place, means over whole periods of a wave, which vary only by rounding."""
    lowest, highest = block.extremes
    least = np.fmin.reduce(means, axis=1)
    extents = np.fmax.reduce(means, axis=1) - least
    for row in np.flatnonzero(extents < _CANCELLED * (highest - lowest)):
        # Leave out the extremes, since a spike may lie outside every block.
        low, high = np.nanpercentile(block.samples[row], [10, 90], method="nearest")
        if extents[row] < _CANCELLED * (high - low):
            means[row, ~np.isnan(means[row])] = least[row]
