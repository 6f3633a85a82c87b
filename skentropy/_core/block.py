"""What a measure computes on: signals of one length, with their tolerances, gaps and findings."""

import zlib
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._kernels import ncm
from .._kernels.ncm import GAP
from .._kernels.ncm.arithmetic import scale_radii
from .._kernels.quantisation.find_step import find_near_misses, find_steps
from .._kernels.robust_sd import find_robust_sd, may_have_outliers
from .._kernels.sd import RUN, find_narrow, find_spread
from .._utils.gaps import stack_padded
from .._utils.issues import Issue, IssueMasks
from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_size
from ..exceptions import UndefinedEntropyWarning
from .batch import Sampling
from .common_issues import (
    ALL_MATCH,
    BELOW_RESOLUTION,
    NO_MATCHES,
    ON_FIRST_STEP,
    ON_GRID_EDGE,
    OUTLIERS,
    TOO_SHORT,
    decided_by_rounding,
)
from .inputs import SignalError
from .parameters import Options
from .rounding import FLAT_RTOL, levelled

Value = TypeVar("Value")

# No signal's range is under this many of its own SDs.
_LEAST_RANGE = 2 - 1e-9
# A tolerance learnt from other signals may well cover a quiet one, but not this many times over.
_FAR_TOO_WIDE = 20
UNKNOWN = Sampling()


class _lazy(Generic[Value]):
    """`functools.cached_property` without its lock, which all threads and instances share."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, block: Any, _: type | None = None) -> Value:
        value = block.__dict__[self.compute.__name__] = self.compute(block)
        return value


class Signals:
    """Signals of one length, and what is known about them. :meth:`Measure.compute` is given these.

    Attributes
    ----------
    samples : ndarray of shape (n_signals, n_times)
        Read-only float64. NaN is a gap, and a break in a recording is one NaN.
    sampling_rate : float or None
        In Hz. It is never None if the measure sets ``needs_rate``.
    unit : str or None
        As the recording states it, such as "mV" or "ms".
    times : ndarray of shape (n_signals, n_times) or None
        Each sample's time in seconds, on its recording's clock. For an RR interval, it is the time
        of the beat that ends it, so removed beats leave their time open. It is NaN at a break.
    sd : ndarray of shape (n_signals,)
        Each signal's standard deviation, without its gaps.
    is_flat : ndarray of shape (n_signals,)
        Whether all of a signal's samples are equal.
    has_gaps : bool
        Whether any of the signals has a gap.
    """

    samples: Floats
    sampling: Sampling
    r_unit: Floats
    findings: IssueMasks
    # What `undefined` was told, which the base class then sets to NaN.
    undefined_at: tuple[Mask, ...] = ()

    @property
    def sampling_rate(self) -> float | None:
        return self.sampling.rate

    @property
    def unit(self) -> str | None:
        return self.sampling.unit

    @_lazy
    def times(self) -> Floats | None:
        times, rate = self.sampling.times, self.sampling.rate
        if times is None and rate:
            times = np.arange(self.samples.shape[1]) / rate
        return None if times is None else np.broadcast_to(times, self.samples.shape)

    @_lazy
    def has_gaps(self) -> bool:
        return bool(np.count_nonzero(np.isnan(self.samples)))

    @_lazy
    def sd(self) -> Floats:
        sd = np.empty(len(self.samples))
        self.has_gaps, out_of_range, _ = find_spread(np.ascontiguousarray(self.samples), sd, RUN)
        if out_of_range >= 0:
            problem = "is too large or too small to square in float64. Rescale it."
            raise SignalError(out_of_range, problem)
        return sd

    @_lazy
    def is_flat(self) -> Mask:
        is_flat = np.empty(len(self.samples), bool)
        find_narrow(np.ascontiguousarray(self.samples), 0.0, is_flat)
        return is_flat

    def tolerances(self, r: ArrayLike) -> Floats:
        """Convert a tolerance to each signal's own unit.

        Parameters
        ----------
        r : float or sequence of float
            In standard deviations of the signal. If the measure has a parameter ``r_scale``, that
            sets the unit, as it does for :class:`~skentropy.SampEn`.

        Returns
        -------
        ndarray of shape (n_signals,) or (n_signals, n_r)
        """
        return np.multiply.outer(self.r_unit, r)

    def count_in_a_row(self, n_samples: int) -> Integers:
        """Count the places where a signal has so many successive samples with no gap.

        Parameters
        ----------
        n_samples : int

        Returns
        -------
        ndarray of shape (n_signals,)
        """
        n_signals, size = self.samples.shape
        if not self.has_gaps or size < n_samples:
            return np.full(n_signals, max(size - n_samples + 1, 0))
        n_gaps = np.pad(np.isnan(self.samples).cumsum(axis=1), [(0, 0), (1, 0)])
        return np.count_nonzero(n_gaps[:, n_samples:] == n_gaps[:, :-n_samples], axis=1)

    def undefined(self, where: ArrayLike, problem: str, advice: str) -> None:
        """Make features NaN, and tell the user why in one warning for the whole run.

        Parameters
        ----------
        where : array-like of bool, of shape (n_signals,) or (n_signals, n_features)
            The signals that have no value at all, or the features that have none.
        problem : str
            Ends the sentence "3 of 100 windows have ...", as "no power" does.
        advice : str
            A sentence that says what to do.
        """
        mask = np.asarray(where, bool)
        if mask.shape[:1] != self.samples.shape[:1] or mask.ndim > 2:
            raise ValueError(
                f"undefined() needs a value or a row for each of {len(self.samples)} signals; "
                f"where has the shape {mask.shape}."
            )
        if np.count_nonzero(mask):
            self.note(Issue(UndefinedEntropyWarning, problem, advice), mask)
            self.undefined_at += (mask.reshape(len(mask), -1).copy(),)

    def note(self, issue: Issue, where: NDArray[Any]) -> None:
        """Record a finding for the signals that have it anywhere in `where`.

        :meta private:
        """
        if np.count_nonzero(where):
            rows: Any = where.reshape(len(self.samples), -1).any(axis=1)
            self.findings[issue] = self.findings.get(issue, False) | rows


class Block(Signals):
    """Signals as the kernels take them, with their templates and ranks.

    `r_unit` is the unit of r; by default, each signal's own SD. A signal that varies
    only by rounding is then made flat. Never write to `samples`: they may be the user's own array.
    """

    # Where a measure corrects for the recorder's step: each signal's, or 0 if it has none.
    steps: Floats | None = None

    def __init__(
        self,
        samples: Floats,
        options: Options,
        runner: ncm.Runner,
        r_unit: Floats | float | None = None,
        findings: IssueMasks | None = None,
        sampling: Sampling = UNKNOWN,
    ) -> None:
        self.samples, self.options, self.runner, self._r_unit = samples, options, runner, r_unit
        self.findings, self.sampling = {} if findings is None else findings, sampling
        if r_unit is None and options.is_simple_count:
            self.samples = levelled(samples)
        elif r_unit is None:
            sd = np.empty(len(samples))
            self.has_gaps, out_of_range, ratio = find_spread(np.ascontiguousarray(samples), sd, RUN)
            if ratio <= 2 * FLAT_RTOL:
                self.samples = levelled(samples)
            elif out_of_range < 0:
                self.sd = sd
                if options.r_scale != "robust":
                    self.r_unit = sd
                if options.tau == 1 and not self.has_gaps:
                    self.runs = samples

    def derive(self, samples: Floats, r_unit: Floats | float | None) -> "Block":
        """A block that shares this one's findings, and may add to them if it has the same rows."""
        return Block(samples, self.options, self.runner, r_unit, self.findings)

    @_lazy
    def r_unit(self) -> Floats:  # type: ignore[override]
        if self._r_unit is None:
            return self.robust[1] if self.options.r_scale == "robust" else self.sd
        return np.full(len(self.samples), self._r_unit, np.float64)

    @_lazy
    def robust(self) -> tuple[Floats, Floats]:
        """Each signal's mean and SD without its wild samples."""
        return _robust(self.ranked.ordered, self.ranked.n_valid, self.sd)

    @_lazy
    def extremes(self) -> tuple[Floats, Floats]:
        return np.fmin.reduce(self.samples, axis=1), np.fmax.reduce(self.samples, axis=1)

    @_lazy
    def runs(self) -> Floats:
        """The signals rearranged so that each template is a run of consecutive samples."""
        tau = min(self.options.tau, self.samples.shape[1])
        if tau == 1:
            runs = self.samples
        elif self.has_gaps:
            runs = stack_padded([_interleave_segments(signal, tau) for signal in self.samples])
        else:
            separator = np.full((len(self.samples), 1), GAP)
            phases = [part for k in range(tau) for part in (self.samples[:, k::tau], separator)]
            runs = np.hstack(phases[:-1])
        return np.where(np.isnan(runs), GAP, runs) if self.has_gaps else runs

    @_lazy
    def ranked(self) -> ncm.Ranked:
        return ncm.rank_signals(self.runs)

    @_lazy
    def run_lengths(self) -> Integers:
        """For each sample of `runs`, the length of the longest template that starts there."""
        size = self.runs.shape[1]
        positions = np.arange(size)
        gaps = np.where(self.runs == GAP, positions, size)
        return np.minimum.accumulate(gaps[:, ::-1], axis=1)[:, ::-1] - positions

    def check_length(self, length: int) -> None:
        size = length * self.samples.shape[1]
        check_size("The table of templates", size, "Use a smaller m, or windows.")

    def count_templates(self, n_lengths: int) -> Integers:
        """How many templates there are of lengths 1 to `n_lengths`; shape (signal, length)."""
        self.check_length(n_lengths)
        n_signals, size = self.samples.shape
        if not self.has_gaps:
            tau = self.options.tau
            counts = [max(size - k * tau, 0) for k in range(n_lengths)]
            return np.array([counts]).repeat(n_signals, 0)
        longest = self.run_lengths
        return np.stack([(longest > k).sum(axis=1) for k in range(n_lengths)], axis=1)

    def tolerances(self, r: Any) -> Floats:
        """As for all signals, and `r` may also have a row for each."""
        if type(r) is not np.ndarray or r.dtype != np.float64 or not r.ndim:
            return super().tolerances(r)
        if r.ndim > 1:
            return r * self.r_unit[:, None]
        tolerances = np.empty((len(self.samples), len(r)))
        scale_radii(r, self.r_unit, tolerances)
        return tolerances

    def generator(self, row: int, seed: int) -> np.random.Generator:
        """Random numbers that depend on the seed and this signal, not on its batch."""
        return np.random.default_rng([seed, zlib.crc32(np.nan_to_num(self.samples[row]) + 0.0)])

    def note_resolution(self, tolerances: Floats) -> None:
        """Record tolerances, of shape (signal, any), that are below a step or exactly on one."""
        if self.steps is not None:
            if self.steps.all():
                return
            tolerances = np.where(self.steps[:, None] > 0, np.nan, tolerances)
        ranked = self.ranked
        if any(ranked.resolution.tolist()):
            self.note(BELOW_RESOLUTION, tolerances < ranked.resolution[:, None] * (1 - 1e-9))
        if self.options.r_scale == "absolute":
            steps, slack = find_steps(ranked.ordered, ranked.n_valid)
            grid = np.ascontiguousarray(tolerances)
            missed = find_near_misses(ranked.ordered, ranked.n_valid, grid, slack)
            if (is_missed := missed >= 0).any():
                is_missed &= (ranked.ordered != np.rint(ranked.ordered)).any(axis=1)
                row = is_missed.argmax()
                if is_missed[row]:
                    self.note(decided_by_rounding(missed[row], steps[row], slack[row]), is_missed)

    def note_all_matching(self) -> None:
        """Record the signals whose samples all match even at the smallest r."""
        r, scale = self.options.smallest_r, self.options.r_scale
        if not r or (self.options.is_relative and r < _LEAST_RANGE):
            return
        lowest, highest = self.extremes
        with np.errstate(over="ignore"):
            reach = highest - lowest
            if scale == "train" and r < _LEAST_RANGE:
                reach = reach * _FAR_TOO_WIDE
            elif scale == "absolute" and self.options.all_may_match:
                reach = np.fmax(reach, np.fmax(highest, -lowest))
            self.note(ALL_MATCH[scale], (r * self.r_unit >= reach) & ~self.is_flat)

    def note_outliers(self) -> None:
        if may_have_outliers(self.samples, self.sd):
            self.note(OUTLIERS, self.sd > 2 * self.robust[1])

    def note_grid_edge(self, best: Floats, r: Floats) -> None:
        """Record maxima at either end of the grid `r`; `best` is NaN where there is none."""
        at_start = best == r.min()
        # Up to the signal's first step, every tolerance selects the same pairs.
        is_first_step = at_start & (self.tolerances(best) < self.ranked.resolution[:, None])
        if self.steps is not None:
            is_first_step &= self.steps[:, None] == 0
        self.note(ON_FIRST_STEP, is_first_step)
        self.note(ON_GRID_EDGE, (at_start | (best == r.max())) & ~is_first_step)

    def fill_undefined(self, entropy: Floats, n_pairs: Integers) -> Floats:
        """Apply `undefined` to what is not finite, given how many pairs could have matched."""
        if np.count_nonzero(defined := np.isfinite(entropy)) == entropy.size:
            return entropy
        undefined = ~defined
        too_short = undefined & (n_pairs < 1)
        self.note(TOO_SHORT, too_short)
        self.note(NO_MATCHES, undefined & ~too_short)
        # Richman and Moorman's bound: all pairs match at length m, and one at m + 1.
        bound = np.log(np.maximum(n_pairs, 1))
        is_bounded = ~too_short & (self.options.undefined == "bound")
        return np.where(undefined, np.where(is_bounded, bound, np.nan), entropy)


def robust_sd(samples: Floats, sd: Floats) -> Floats:
    """The unit of ``r_scale="robust"`` for each row, whose plain SD is `sd`. NaN is a gap."""
    ordered = np.sort(np.asarray(samples, np.float64, order="C"))
    return _robust(ordered, np.count_nonzero(~np.isnan(ordered), axis=1), sd)[1]


def _robust(ordered: Floats, n_valid: Integers, sd: Floats) -> tuple[Floats, Floats]:
    means, robust = np.empty(len(sd)), np.array(sd, np.float64)
    find_robust_sd(ordered, n_valid, means, robust)
    # What is left of a paced rhythm, once its few other beats are out, varies only by rounding.
    robust[(robust < sd) & (robust <= FLAT_RTOL * np.abs(means))] = 0
    return means, robust


def _interleave_segments(signal: Floats, tau: int) -> Floats:
    """Every tau-th sample of each stretch between gaps, from each start, with gaps between."""
    present = np.flatnonzero(~np.isnan(signal))
    n_gaps_before = present - np.arange(len(present))
    run = n_gaps_before * tau + present % tau
    order = np.argsort(run, kind="stable")
    return np.insert(signal[present[order]], np.flatnonzero(np.diff(run[order])) + 1, np.nan)
