"""What a measure computes on: signals of one length, with their tolerances, gaps and findings."""

import sys
import zlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _ncm
from .._ncm import GAP, Floats, Integers
from .inputs import SignalError
from .notices import BELOW_RESOLUTION, NO_MATCHES, ON_GRID_EDGE, TOO_SHORT, Findings, Mask, Notice
from .parameters import Options, check_size


class Block:
    """Signals of one length, a row each, as float64 with NaN for gaps.

    `unit` is what r = 1 stands for; by default, each signal's own standard deviation.
    """

    def __init__(
        self,
        samples: Floats,
        options: Options,
        runner: _ncm.Runner,
        unit: Floats | float | None = None,
        findings: Findings | None = None,
    ) -> None:
        self.samples, self.options, self.runner = samples, options, runner
        self.findings: Findings = {} if findings is None else findings
        self.has_gaps = np.count_nonzero(np.isnan(samples)) > 0
        self.unit = self.sd if unit is None else np.full(len(samples), unit)

    def derive(self, samples: Floats, unit: Floats | float | None) -> "Block":
        """A block that shares this one's findings, so it may note some only if its rows match."""
        return Block(samples, self.options, self.runner, unit, self.findings)

    @cached_property
    def sd(self) -> Floats:
        """`np.std` of each signal's samples that are no gap."""
        with np.errstate(over="ignore", invalid="ignore"):
            sd = _row_sd(self.samples)
            if self.has_gaps:
                for row in np.flatnonzero(np.isnan(self.samples).any(axis=1)):
                    signal = self.samples[row]
                    present = signal[~np.isnan(signal)]
                    sd[row] = present.std() if present.size else 0.0
        if not all(1e-150 < value < np.inf for value in sd.tolist()):
            out_of_range = ~(sd < np.inf) | ((sd <= 1e-150) & ~self.is_flat)
            if out_of_range.any():
                problem = "is too large or too small to square in float64. Rescale it."
                raise SignalError(int(out_of_range.argmax()), problem)
        return sd

    @cached_property
    def is_flat(self) -> Mask:
        return ~(np.fmin.reduce(self.samples, axis=1) < np.fmax.reduce(self.samples, axis=1))

    @cached_property
    def runs(self) -> Floats:
        """The signals rearranged so that each template is a run of consecutive samples."""
        tau = min(self.options.tau, self.samples.shape[1])
        if tau == 1:
            runs = self.samples
        elif self.has_gaps:
            runs = _stack_padded([_interleave_segments(signal, tau) for signal in self.samples])
        else:
            separator = np.full((len(self.samples), 1), GAP)
            phases = [part for k in range(tau) for part in (self.samples[:, k::tau], separator)]
            runs = np.hstack(phases[:-1])
        return np.where(np.isnan(runs), GAP, runs) if self.has_gaps else runs

    @cached_property
    def ranked(self) -> _ncm.Ranked:
        return _ncm.rank_signals(self.runs)

    @cached_property
    def run_lengths(self) -> Integers:
        """For each sample of `runs`, the length of the longest template that starts there."""
        size = self.runs.shape[1]
        positions = np.arange(size)
        gaps = np.where(self.runs == GAP, positions, size)
        return np.minimum.accumulate(gaps[:, ::-1], axis=1)[:, ::-1] - positions

    def count_templates(self, n_lengths: int) -> Integers:
        """How many templates there are of lengths 1 to `n_lengths`; shape (signal, length)."""
        n_signals, size = self.samples.shape
        check_size("The table of templates", n_lengths * size, "Use a smaller m, or windows.")
        if not self.has_gaps:
            tau = self.options.tau
            return np.array([[max(size - k * tau, 0) for k in range(n_lengths)]]).repeat(
                n_signals, 0
            )
        longest = self.run_lengths
        return np.stack([(longest > k).sum(axis=1) for k in range(n_lengths)], axis=1)

    def tolerances(self, r: Floats) -> Floats:
        """`r` in each signal's own units; shape (signal, r)."""
        # A finite tolerance never reaches across a gap.
        return np.minimum(r * self.unit[:, None], sys.float_info.max)

    def generator(self, row: int, seed: int) -> np.random.Generator:
        """Random numbers that depend on the seed and this signal, not on its batch."""
        return np.random.default_rng([seed, zlib.crc32(np.nan_to_num(self.samples[row]) + 0.0)])

    def note(self, notice: Notice, where: NDArray[Any]) -> None:
        """Record a finding for the signals that have it anywhere in `where`."""
        if np.count_nonzero(where):
            rows: Any = where.reshape(len(self.samples), -1).any(axis=1)
            self.findings[notice] = self.findings.get(notice, False) | rows

    def note_resolution(self, tolerances: Floats) -> None:
        """Record tolerances, of shape (signal, any), at which only equal samples match."""
        self.note(BELOW_RESOLUTION, tolerances < self.ranked.resolution[:, None])

    def note_grid_edge(self, best: Floats, r: Floats) -> None:
        """Record maxima at either end of the grid `r`; `best` is NaN where there is none."""
        self.note(ON_GRID_EDGE, (best == r.min()) | (best == r.max()))

    def settle(self, entropy: Floats, n_pairs: Integers) -> Floats:
        """Apply `undefined` to what is not finite, given how many pairs could have matched."""
        undefined = ~np.isfinite(entropy)
        if not np.count_nonzero(undefined):
            return entropy
        too_short = undefined & (n_pairs < 1)
        self.note(TOO_SHORT, too_short)
        self.note(NO_MATCHES, undefined & ~too_short)
        # Richman and Moorman's bound: all pairs match at length m, and one at m + 1.
        bound = np.log(np.maximum(n_pairs, 1))
        is_bounded = ~too_short & (self.options.undefined == "bound")
        return np.where(undefined, np.where(is_bounded, bound, np.nan), entropy)


def _row_sd(samples: Floats) -> Floats:
    """The arithmetic of `np.std` to the last bit, without its overhead on one short signal."""
    size = samples.shape[1]
    squares = samples - np.add.reduce(samples, 1, keepdims=True) / size
    squares *= squares
    return np.sqrt(np.add.reduce(squares, 1) / size)


def _stack_padded(signals: list[Floats]) -> Floats:
    """Signals of any lengths as rows, the shorter ones ending in gaps."""
    rows = np.full((len(signals), max(1, *map(len, signals))), np.nan)
    for row, signal in zip(rows, signals, strict=True):
        row[: len(signal)] = signal
    return rows


def _interleave_segments(signal: Floats, tau: int) -> Floats:
    """Every tau-th sample of each stretch between gaps, from each start, with gaps between."""
    present = np.flatnonzero(~np.isnan(signal))
    n_gaps_before = present - np.arange(len(present))
    run = n_gaps_before * tau + present % tau
    order = np.argsort(run, kind="stable")
    return np.insert(signal[present[order]], np.flatnonzero(np.diff(run[order])) + 1, np.nan)
