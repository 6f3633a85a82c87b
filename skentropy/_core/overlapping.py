"""Windows that overlap and share one tolerance, measured together from the stretch that they cover.

This is only a faster way to the same features and findings. Any window for which it cannot be sure
of those is left to be measured alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._kernels.sliding import find_close_pairs, find_extremes
from .._utils.issues import IssueMasks, merge
from .._utils.types import Floats, Integers, Mask
from ..exceptions import ToleranceWarning, UndefinedEntropyWarning
from .batch import Batch
from .block import Block
from .engine import Plan
from .measure import Measure, declaration_of, plan_of
from .parameters import Options

# A stretch has this many samples, whose arrays stay in the CPU's cache...
_STRETCH_SAMPLES = 1 << 15
# ... or more for long windows, as each stretch must count its first window in full.
_STRETCH_WINDOWS = 8
_STRETCH_VALUES = 1 << 20  # of its windows' grids
# What the steps in Python cost, whatever the length: for a stretch, and for each of its windows.
_STRETCH_SECONDS, _WINDOW_SECONDS = 3e-4, 3e-8


@dataclass(slots=True, kw_only=True)
class OverlapPlan(Plan):
    """The plan of a measure that can also take `OverlappingWindows`."""

    compute_together: Callable[["OverlappingWindows"], Floats]
    # Roughly, from the number of samples, the number of windows and a window's size.
    seconds_together: Callable[[int, int, int], float]

    @classmethod
    def of(cls, plan: Plan, compute: Callable[..., Floats], seconds: Any) -> "OverlapPlan":
        known = {name: getattr(plan, name) for name in Plan.__dataclass_fields__}
        return cls(**known, compute_together=compute, seconds_together=seconds)


class OverlappingWindows(Block):
    """A block with a row for each window of one `stretch`, which alone holds the samples."""

    def __init__(self, stretch: Block, options: Options, starts: Integers, stops: Integers) -> None:
        super().__init__(np.empty((len(starts), 0)), options, stretch.runner, stretch.r_unit[0])
        self.stretch, self.signal = stretch, stretch.samples[0]
        self.starts, self.stops = starts, stops
        self.is_unsure = np.zeros(len(starts), bool)
        extremes, space = np.empty((2, len(starts))), np.empty((2, (stops - starts).max()))
        find_extremes(self.signal, starts, stops, space, extremes)
        self.extremes, self.is_flat = (extremes[0], extremes[1]), extremes[0] == extremes[1]

    def is_template(self, length: int) -> Mask:
        """Where in the stretch a template of this length starts."""
        span = (length - 1) * self.options.tau + 1
        is_template = np.zeros(len(self.signal), bool)
        is_template[: max(len(self.signal) - span + 1, 0)] = True
        if self.stretch.has_gaps:
            n_gaps = _running_count(np.isnan(self.signal))
            is_template[: len(n_gaps[span:])] = n_gaps[span:] == n_gaps[:-span]
        return is_template

    def template_ranges(self, length: int) -> tuple[Integers, Integers]:
        """From which sample, and until which, each window's templates can start."""
        return self.starts, np.maximum(self.stops - (length - 1) * self.options.tau, self.starts)

    def template_numbers(self, length: int) -> tuple[Integers, Integers]:
        """The same in the numbers of the stretch's templates."""
        n_before = _running_count(self.is_template(length))
        firsts, stops = self.template_ranges(length)
        return n_before[firsts], n_before[stops]

    def count_templates(self, n_lengths: int) -> Integers:
        ranges = map(self.template_numbers, range(1, n_lengths + 1))
        return np.stack([stops - firsts for firsts, stops in ranges], axis=1)

    def note_resolution(self, tolerances: Floats) -> None:
        """Mark as unsure the windows that may have a finding, for the stretch's `tolerances`.

        The checks themselves need each window's sorted samples.
        """
        stretch, ranked = self.stretch, self.stretch.ranked
        if self.options.r_scale == "absolute":
            # Samples that differ by exactly r do so in the stretch, if they do in a window. A few
            # interpolated ones would hide the recorder's step, so those that repeat are tried too.
            stretch.note_resolution(tolerances)
            ordered = ranked.ordered[0, : ranked.n_valid[0]]
            if len(repeated := np.unique(ordered[1:][ordered[1:] == ordered[:-1]])):
                stretch.derive(repeated[None], stretch.r_unit).note_resolution(tolerances)
            self.is_unsure |= any(each.category is ToleranceWarning for each in stretch.findings)
        if ranked.resolution[0]:
            # If two samples match and are not equal but for rounding, r is above the resolution.
            ranges, most = self.extremes[1] - self.extremes[0], tolerances.min()
            is_above = np.empty(len(ranges), bool)
            find_close_pairs(self.signal, self.starts, self.stops, ranges, most, is_above)
            self.is_unsure |= ~is_above & ~self.is_flat


class SharedTolerance(NamedTuple):
    """A fitted measure with one tolerance for all of a channel's windows."""

    measure: Measure
    plan: OverlapPlan
    options: Options

    @classmethod
    def of(cls, transformer: Any) -> "SharedTolerance | None":
        is_shared = getattr(transformer, "r_scale", None) in ("absolute", "train")
        if not (is_shared and declaration_of(transformer).takes_batch):
            return None
        if isinstance(plan := plan_of(transformer), OverlapPlan):
            return cls(transformer, plan, transformer._options())
        return None

    def fewest_windows(self, size: int) -> float:
        """With fewer to a recording, it cannot pay."""
        return max(_STRETCH_SECONDS / self.plan.seconds(size), 2)

    def seconds(self, starts: Integers, stops: Integers) -> float:
        """Roughly, for one channel of these windows together; 0 if they are faster alone."""
        n_windows, n_samples = len(starts), int(stops[-1] - starts[0])
        size = int(stops.sum() - starts.sum()) // n_windows
        seconds = self.plan.seconds_together(n_samples, n_windows, size)
        seconds += _STRETCH_SECONDS + n_windows * _WINDOW_SECONDS
        return seconds if seconds < n_windows * self.plan.seconds(size) else 0.0

    def count_next(self, starts: Integers, stops: Integers) -> int:
        """How many of one recording's windows the next stretch takes."""
        length = max(_STRETCH_SAMPLES, _STRETCH_WINDOWS * (stops[0] - starts[0]))
        most = max(_STRETCH_VALUES // self.plan.grid_size, 1)
        return int(stops[:most].searchsorted(starts[0] + length, "right"))

    def measure_stretch(
        self, stretch: Batch, starts: Integers, stops: Integers
    ) -> tuple[Floats, IssueMasks, Mask]:
        """The features and findings of its windows, and which of them are done."""
        n_windows, is_unsure = len(starts), np.zeros(len(starts), bool)
        findings: IssueMasks = {}
        # Where the samples are refused, or give NaN, the usual route says so.
        if any(np.isinf(channel[0]).any() for channel in stretch.channels):
            return np.full((n_windows, 1), np.nan), {}, is_unsure
        for channel in stretch.channels if self.options.nan_policy != "omit" else ():
            if len(gaps := np.flatnonzero(np.isnan(channel[0]))):
                is_unsure |= gaps.searchsorted(starts) < gaps.searchsorted(stops)
        if stretch.breaks:  # each of which becomes a gap of one sample
            breaks = stretch.breaks[0][0]
            starts = starts + breaks.searchsorted(starts, "right")
            stops = stops + breaks.searchsorted(stops)

        def compute(block: Block) -> Floats:
            features = np.empty((len(block.samples), n_windows, self.plan.n_features))
            for row, r_unit in enumerate(block.r_unit):
                own = Block(block.samples[row : row + 1], block.options, block.runner, r_unit)
                windows = OverlappingWindows(own, self.options, starts, stops)
                features[row] = self.plan.compute_together(windows).reshape(n_windows, -1)
                windows.note_all_matching()
                merge(findings, windows.findings, np.arange(n_windows), n_windows)
                is_unsure[windows.is_unsure] = True
            return features

        # To the measure, the stretch is one row with the features of all its windows. So it finds
        # each channel and its unit as it always does.
        plan = Plan(compute, n_windows * self.plan.n_features, list, lambda size: 1e-6)
        options = Options(r_scale=self.options.r_scale, nan_policy="omit", n_jobs=1)
        by_channel = self.measure._measure(stretch, plan, options)[0]
        features = by_channel.reshape(len(stretch.channels), n_windows, -1).swapaxes(0, 1)
        for issue, where in findings.items() if self.options.undefined == "raise" else ():
            is_unsure |= where & (issue.category is UndefinedEntropyWarning)
        found = {issue: where & ~is_unsure for issue, where in findings.items()}
        found = {issue: where for issue, where in found.items() if where.any()}
        return features.reshape(n_windows, -1), found, ~is_unsure


def _running_count(mask: Mask) -> Integers:
    """How many are true before each position, and in all."""
    counts = np.zeros(len(mask) + 1, np.int64)
    np.cumsum(mask, out=counts[1:])
    return counts
