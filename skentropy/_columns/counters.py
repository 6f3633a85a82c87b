"""Columns that count samples, frames or packets, and the losses that they show."""

from typing import NamedTuple

import numpy as np

from .._clock import NO_BREAKS, Breaks, Positions
from .._utils.types import Floats
from .values import is_whole, present

_LONGEST_PACKET = 64


class Count(NamedTuple):
    step: float  # from one count to the next
    rows: Positions  # at which the count changes
    skips: Positions  # the rows before which counts were passed over
    missed: Floats  # how many, at each skip
    n_repeats: float  # of rows with one count


def follow_count(values: Floats) -> Count | None:
    """Follow a counter through its wraps and skips. None if the values do not count."""
    is_present, values = np.isfinite(values), present(values)
    if not is_whole(values) or not ((steps := np.diff(values)) > 0).any():
        return None
    step = (rises := np.sort(steps[steps > 0][:1000]))[(len(rises) - 1) // 2]
    odd = np.flatnonzero((steps != 0) & (steps != step))
    jumps = steps[odd]
    missed = jumps / step - 1
    if (falls := jumps < 0).any():
        cycle = _cycle(values, values[odd[falls]], values[odd[falls] + 1], step)
        # With no known cycle it was started anew, after a pause that nothing measures.
        missed[falls] = (jumps[falls] + cycle) / step - 1 if cycle else 1
    if np.count_nonzero(missed) > np.count_nonzero(steps) / 3 or not is_whole(missed):
        return None
    rows, skips = np.flatnonzero(steps), odd[missed != 0] + 1
    rows += 1
    if not is_present.all():
        rows, skips = (np.flatnonzero(is_present)[each] for each in (rows, skips))
    n_repeats = np.median(np.diff(rows[:1000])) if len(rows) > 1 else rows[0]
    return Count(step, rows, skips, missed[missed != 0], n_repeats)


def looks_like_counter(values: Floats) -> bool:
    """Tell whether the values alone show a counter."""
    count = follow_count(values[:2000])
    if not count or len(count.rows) < 7 or len(count.skips) > len(count.rows) / 4:
        return False
    runs = np.diff(count.rows)
    if count.n_repeats > _LONGEST_PACKET or np.mean(runs == count.n_repeats) < 0.8:
        return False
    # Two boards count in turn. Whatever else rises evenly, without wrapping, is a time.
    wraps = (np.diff(values) < 0).any()
    is_unit_step = count.step == 1 or (count.step == 2 and wraps)
    return bool(is_unit_step and np.ptp(values) > count.step and follow_count(values))


def lost_rows(values: Floats) -> Breaks:
    """The rows before which a counter skips, and how many rows are missing there."""
    if not (np.diff(values) != 1).any() or not (count := follow_count(values)):
        return NO_BREAKS
    is_loss = count.missed > 0
    return Breaks(count.skips[is_loss], count.missed[is_loss] * count.n_repeats)


def _cycle(values: Floats, before: Floats, after: Floats, step: float) -> float | None:
    """The number of counts after which it wraps, given the values around each fall."""
    lowest, highest = values.min(), values.max()
    n_full_cycles = np.count_nonzero((before == highest) & (after == lowest))
    cycle = highest - lowest + step
    if n_full_cycles > 1 or (n_full_cycles and highest < 15):
        return cycle
    # A loss may hide the ends of the range, which is usually a power of two.
    bits = 2.0 ** np.ceil(np.log2(max(highest, 1) + 1))
    if lowest >= 0 and highest >= 0.9 * (bits - step) and not (n_full_cycles and cycle % 10 == 0):
        return bits
    return cycle if n_full_cycles and lowest in (0, 1) and cycle % 10 <= 1 else None
