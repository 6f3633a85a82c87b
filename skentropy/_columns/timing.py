"""The rate, times and breaks that a table's time columns and counters give its rows."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._clock import (
    NO_BREAKS,
    UNDATED,
    Breaks,
    Pace,
    Positions,
    beat_ends,
    find_pace,
    from_unix,
    unix_unit,
    usual_step,
)
from .._utils.types import Floats
from .intervals import guess_interval_scale
from .names import names_bare_time, names_time, seconds_in_unit
from .table import FIRST_VALUES, Column, is_ordered, is_whole, present

_DRIFT = 0.05  # by which a rate measured from imperfect stamps may miss the true one
_NEAR = 32  # rows by which the stamps of a packet may misplace a break

_DAY = 86400  # seconds
_UNIX_EPOCH_IN_DAYS = (25569, 719529)  # 1 January 1970, in a spreadsheet and in MATLAB
# Seconds over which loggers sum up. In days, the longer ones are also the periods of video rates.
_EPOCH_LENGTHS = (1, 2, 3, 4, 5, 6, 10, 15, 20, 30, 60, 300)
_DOUBTFUL_EPOCH_LENGTHS = (120, 180, 600, 900, 1200, 1800, 3600)
_SLOWEST_IF_UNNAMED = 10  # Hz. Up to here, milliseconds at a usual rate step alike.
# By which a rate is off if a time in ms, µs, minutes, hours or days is taken for seconds.
_OTHER_UNITS = (1e3, 1e6, 1 / 60, 1 / 3600, 1 / _DAY)
# Hertz. Recorders of nerve impulses reach the first, and those of sound the second.
_FASTEST_IF_UNIT_GUESSED, _FASTEST = 50e3, 400e3
_LONGEST_PACKET = 64  # rows that share one count; in longer runs it numbers blocks or trials


class Stamps:
    """A time column, with its gaps filled and its restarts taken out."""

    def __init__(self, column: Column, is_first: bool, block_starts: list[int]) -> None:
        values = np.empty(0) if column.values is None else _filled(column.values)
        title = f"{column.name} {column.unit}"
        self.unit = 1.0 if column.is_clock else seconds_in_unit(title)
        self.is_unit_stated = self.unit is not None
        self.unit = self.unit or epoch_unit(values)
        self.is_wall_clock = column.is_clock or bool(epoch_unit(values))
        # Whole numbers, and steps of over 1, are milliseconds or samples as often as seconds.
        is_bare = names_bare_time(title) or (is_first and not title.strip() and _has_rate(values))
        is_bare = is_bare and not is_whole(values)
        is_bare = is_bare and float(np.median(np.diff(values[:FIRST_VALUES]))) <= 1
        self.unit_or_guess = self.unit or (1.0 if is_bare or column.is_seconds_by_default else None)
        # An unnamed column that rises may be a distance or a total, which says nothing of the rate.
        self.is_surely_time = is_first or bool(self.unit_or_guess) or names_time(column.name)
        self.column = column
        self.start = _first_moment(column, values) if self.is_wall_clock or column.zero else None
        self.values, self.restarts = _without_restarts(
            _across_minutes(values, column.name, block_starts), block_starts
        )
        if self.is_wall_clock and self.unit and len(values):  # in seconds, which spares a copy
            self.values = (self.values - self.values[0]) * self.unit
            self.unit = self.unit_or_guess = 1.0

    @cached_property
    def pace(self) -> Pace:
        """In seconds, if the unit is known or guessed."""
        span = self.values[-1] - self.values[0] if len(self.values) else 0
        if not span > 0:
            return Pace(None, NO_BREAKS)
        # Any power of ten will do for finding the breaks.
        unit = self.unit_or_guess or 10.0 ** -np.ceil(np.log10(span / len(self.values)) + 2)
        pace = find_pace(self.values if unit == 1 else (self.values - self.values[0]) * unit)
        return pace if pace.is_exact or self.is_surely_time else Pace(None, NO_BREAKS)

    @property
    def gives_exact_rate(self) -> bool:
        """Whether its unit is stated and its stamps are even, so that its rate is no estimate."""
        return self.is_unit_stated and self.pace.is_exact

    @property
    def is_unbroken(self) -> bool:
        return not len(self.pace.breaks.positions) and not len(self.restarts)


@dataclass
class Clock:
    """When the samples of a column were taken."""

    rate: float | None = None
    breaks: Breaks = NO_BREAKS  # with the samples lost in each
    start: float = 0.0
    times: Floats | None = None  # where there is no rate
    measured_rate: float | None = None  # by the stamps, even if another overrules it
    assumed_seconds: Column | None = None  # the time column, if its unit is a guess
    warning: str | None = None
    _times_at_rate: Floats | None = field(default=None, init=False)  # shared by the channels

    def of(self, samples: Floats) -> tuple[Floats | None, Positions]:
        """Return the times and the breaks of the first rows, as `Recording` holds them."""
        n_samples = len(samples)
        if self.times is None and not len(self.breaks.positions):
            return None, np.empty(0, np.int64)
        inside = (self.breaks.positions > 0) & (self.breaks.positions < n_samples)
        positions = self.breaks.positions[inside]
        if self.times is not None:
            is_whole = len(self.times) >= n_samples
            return (self.times[:n_samples].copy() if is_whole else None), positions
        if not self.rate or not len(positions):
            return None, positions
        if self._times_at_rate is None or len(self._times_at_rate) != n_samples:
            times = np.zeros(n_samples)  # in place, as a file may fill the memory
            times[positions] = self.breaks.lost[inside].clip(0)
            times.cumsum(out=times)
            times += np.arange(n_samples)
            times /= self.rate
            times += self.start
            self._times_at_rate = times
        return self._times_at_rate, positions


class Count(NamedTuple):
    step: float  # from one count to the next
    rows: Positions  # at which the count changes
    skips: Positions  # the rows before which counts were passed over
    missed: Floats  # how many, at each skip
    n_repeats: float  # of rows with one count


def epoch_unit(values: Floats) -> float | None:
    """Return the length of the unit in which the values are Unix times, if they are."""
    if len(values) < 2 or not (unit := unix_unit(values[0])) or not unix_unit(values[-1], unit):
        return None
    if not 0 < (values[-1] - values[0]) * unit < 5 * len(values) + 1e5:
        return None
    # Microseconds since a device started are as large, but take far longer steps.
    steps = np.diff(values[:1000]) * unit
    return unit if np.mean((steps > -1) & (steps < 10)) > 0.7 else None


def read_days_as_dates(column: Column) -> str | None:
    """Convert the days in which spreadsheets and MATLAB count dates, lest they pass for seconds.

    Where both readings make sense, it stays as it is, and a warning is returned.
    """
    values, title = column.values, f"{column.name} {column.unit}"
    if values is None or column.is_clock or len(values) < 3:
        return None
    if math.isnan(start := values[0]):
        start = values[1]
    epoch = next((day for day in _UNIX_EPOCH_IN_DAYS if unix_unit(start - day, _DAY)), None)
    if not epoch or (column.name and not names_time(column.name)) or seconds_in_unit(title):
        return None
    first = present(values[:FIRST_VALUES])
    step = (first[-1] - start) / max(len(first) - 1, 1) * _DAY
    if not (step > 0 and is_ordered(first)):
        return None
    rate = _DAY / step  # if they are seconds since midnight
    is_even = np.ptp(np.diff(first)) * rate < 0.25
    is_rate = rate <= _FASTEST_IF_UNIT_GUESSED or (rate <= _FASTEST and round(rate, -2) % 4000 == 0)
    is_epoch = any(math.isclose(step, k, rel_tol=0.01) for k in _EPOCH_LENGTHS)
    if is_epoch or (step < 5 and not (is_even and is_rate)):
        column.values, column.origin = (values - start) * _DAY, (start - epoch) * _DAY
        column.is_clock, column.zero = True, from_unix(column.origin, None)
    elif any(math.isclose(step, k, rel_tol=1e-3) for k in _DOUBTFUL_EPOCH_LENGTHS):
        return (
            f"its time column is read as seconds at {rate:.4g} Hz, but may hold a spreadsheet's "
            f'dates, {step / 60:.3g} min apart. Name it "time (s)", or save the dates as text.'
        )
    return None


def find_clock(
    times: list[Stamps], skips: Breaks, stated: float | None, given: float | None
) -> Clock:
    """Return the clock of samples, with the rates that the file states and the user gave.

    `skips` are the breaks that counters and blocks show.
    """
    if not times:
        return Clock(stated or given, skips)
    stamps = next((s for s in times if s.gives_exact_rate), None) or max(times, key=_reliability)
    pace, unit, known = stamps.pace, stamps.unit_or_guess, stated or given
    measured = pace.rate if unit else None
    agrees = bool(measured and known and math.isclose(measured, known, rel_tol=_DRIFT))
    if known and not stamps.unit and not agrees and not stamps.column.is_seconds_by_default:
        unit = None  # the guess of seconds gives way
    rate = _choose_rate(stamps, measured, stated, given)
    per_second = pace.rate or (rate if unit else None)
    lost = pace.breaks.lost * per_second if per_second else np.ones(len(pace.breaks.lost))
    if unit and pace.rate and rate:
        lost *= rate / pace.rate
    jumps = Breaks(pace.breaks.positions, lost)
    if not pace.is_exact:
        jumps = _aligned_with(skips, jumps)
    breaks = merge_breaks(jumps, skips, unmeasured_breaks(stamps.restarts))
    clock = Clock(rate, breaks, measured_rate=measured)
    # A guess of seconds gives way in silence only to a rate that another unit would explain.
    factor = given / measured if given and measured and not stamps.is_unit_stated else 0
    is_other_unit = any(math.isclose(factor, k, rel_tol=_DRIFT) for k in _OTHER_UNITS)
    if measured and given and not (agrees or stated or stamps.gives_exact_rate or is_other_unit):
        clock.warning = (
            f"its time stamps give about {measured:.4g} Hz, against sampling_rate={given:g}, which "
            "is used. Leave that out to follow the stamps."
        )
    if rate and rate == measured and rate > (_FASTEST if stamps.unit else _FASTEST_IF_UNIT_GUESSED):
        clock.warning = (
            f"its time column gives {rate:,.0f} Hz, which few recorders reach, so its unit may be "
            'misread. Name it with its true unit, as in "time (min)", or with none and pass '
            "sampling_rate."
        )
    if unit and len(stamps.values):
        clock.start = stamps.values[0] * unit
        if not rate and stamps.values[-1] > stamps.values[0]:
            clock.times = np.maximum.accumulate(stamps.values) * unit
        if not stamps.unit and not known:
            clock.assumed_seconds = stamps.column
            if rate and rate <= _SLOWEST_IF_UNNAMED and not stamps.column.name:
                clock.warning = (
                    f"its first column has no name, and is read as seconds, which gives {rate:g} "
                    f"Hz. If it holds milliseconds, pass sampling_rate={1000 * rate:g}; if not, "
                    f"sampling_rate={rate:g}."
                )
    return clock


def find_start(times: list[Stamps]) -> datetime | None:
    """Return the moment of the first row. Its date and its time of day may stand in two columns."""
    days: list[datetime] = []
    moments: list[datetime] = []
    for stamps in times:
        if start := stamps.start:
            is_date_alone = start.time() == time() and is_whole(stamps.values / _DAY)
            (days if is_date_alone else moments).append(start)
    start = next(iter([each for each in moments if each.year > UNDATED.year] or moments), None)
    if start and days and start.year == UNDATED.year:
        return datetime.combine(days[0], start.time())
    return start


def _first_moment(column: Column, values: Floats) -> datetime | None:
    if not len(values) or re.search(r"(?i)elapsed|duration", column.name):
        return None
    if column.zero:
        return column.zero + timedelta(seconds=float(values[0]))
    unit = None if column.is_clock else epoch_unit(values)
    return from_unix(values[0] * unit) if unit else None


def unmeasured_breaks(rows: Positions | list[int]) -> Breaks:
    """Breaks of unknown length, which count as one lost sample."""
    return Breaks(np.asarray(rows, np.int64), np.ones(len(rows))) if len(rows) else NO_BREAKS


def merge_breaks(*kinds: Breaks) -> Breaks:
    """Join lists of breaks. Where two have one position, the earlier list gives its length."""
    if not any(len(kind.positions) for kind in kinds):
        return NO_BREAKS
    positions, first = np.unique(np.concatenate([k.positions for k in kinds]), return_index=True)
    return Breaks(positions, np.concatenate([kind.lost for kind in kinds])[first])


def _has_rate(values: Floats) -> bool:
    """Without a name, only even steps tell a time from a distance or the times of beats."""
    return find_pace(values[:FIRST_VALUES]).is_exact


def _reliability(stamps: Stamps) -> tuple[bool, ...]:
    has_rate, has_unit = bool(stamps.pace.rate), bool(stamps.unit)
    return has_rate and has_unit, has_rate, has_unit, bool(stamps.unit_or_guess)


def _choose_rate(
    stamps: Stamps, measured: float | None, stated: float | None, given: float | None
) -> float | None:
    known = stated or given
    if not measured or not known:
        return measured or known
    if stamps.gives_exact_rate and stamps.is_unbroken:
        # Exact stamps are the better witness, unless they only round the header's rate.
        return stated if stated and math.isclose(measured, stated, rel_tol=1e-3) else measured
    is_overruled = stamps.gives_exact_rate and not math.isclose(measured, known, rel_tol=_DRIFT)
    return measured if is_overruled else known


def _aligned_with(skips: Breaks, jumps: Breaks) -> Breaks:
    """Let a counter say at which row a jump of imprecise stamps lies, and how short it is."""
    if not len(skips.positions) or not len(jumps.positions):
        return jumps
    middles = (skips.positions[1:] + skips.positions[:-1]) / 2
    nearest = np.searchsorted(middles, jumps.positions)
    is_near = np.abs(skips.positions[nearest] - jumps.positions) <= _NEAR
    is_counted = is_near & (np.abs(skips.lost[nearest] - jumps.lost) < 8)
    positions = np.where(is_near, skips.positions[nearest], jumps.positions)
    return Breaks(positions[~is_counted], jumps.lost[~is_counted])


def _filled(values: Floats) -> Floats:
    """Give a time to the rows between stamped ones, and drop those after the last."""
    if len(values) > 1 and np.isfinite(values).all():
        return values
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 2:
        return np.empty(0)
    if len(rows) == rows[-1] + 1:
        return values[: len(rows)]
    step = np.median(np.diff(values[rows]) / np.diff(rows))
    every = np.arange(rows[-1] + 1)
    stamped = rows[(np.searchsorted(rows, every, "right") - 1).clip(0)]
    return values[stamped] + (every - stamped) * step


def _across_minutes(values: Floats, name: str, block_starts: list[int]) -> Floats:
    """Make a column of the seconds within each minute run on past 60."""
    if len(values) < 3 or not 55 < values.max() <= 60 or values.min() < 0:
        return values
    steps = np.diff(values)
    usual = usual_step(steps[steps >= 0])
    # Trials of a minute each fall in the same way, but the first of them starts at zero too.
    if values[0] <= 1.5 * usual and name.casefold() not in ("sec", "second", "seconds"):
        return values
    wraps = np.append(False, steps + 60 < min(3 * max(usual, steps.max()), 5))
    wraps[[row for row in block_starts if row < len(wraps)]] = False
    return values + 60 * wraps.cumsum()


def _without_restarts(values: Floats, block_starts: list[int]) -> tuple[Floats, Positions]:
    """Make a clock run on where it overflows or starts anew. Return the rows of the latter too."""
    falls = np.flatnonzero(values[1:] < values[:-1])
    if not len(falls) or len(falls) > len(values) / 2:
        return values, NO_BREAKS.positions
    steps = np.diff(values)
    usual = usual_step(steps[steps >= 0])
    bits = 2.0 ** np.ceil(np.log2(max(values.max(), 1) + 1))
    overflows = falls[(bits >= 2**15) & (values.min() >= 0) & (steps[falls] + bits < 3 * usual)]
    # Jitter steps back too, but neither far nor to the start.
    is_far = steps[falls] < -usual * np.where(values[falls + 1] <= values[0], 2.5, 200)
    restarts = np.setdiff1d(falls[is_far | np.isin(falls + 1, block_starts)], overflows)
    shifts = np.zeros(len(values))
    shifts[overflows + 1] = bits
    shifts[restarts + 1] = usual - steps[restarts]
    return values + shifts.cumsum(), restarts + 1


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
    # A counter skips now and then, and by whole counts. A signal does so all the time.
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
    # A counter never stands still, but a clock in whole milliseconds does, as often as it skips.
    n_still = int(np.count_nonzero(runs > 1)) if count.n_repeats == 1 else 0
    if min(n_still, len(count.skips)) >= max(3, len(count.skips) / 10):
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


def beat_clock(intervals: Floats, times: list[Stamps], skips: Breaks) -> Clock | None:
    """Return when each interval ended, if one of the time columns keeps pace with them."""
    if not (scale := guess_interval_scale(intervals)):
        return None
    clocks = []
    for stamps in times:
        seconds = np.where(np.isfinite(intervals), intervals / scale, np.nan)[: len(stamps.values)]
        if len(seconds) < 2:
            continue
        for unit in [stamps.unit] if stamps.unit else [1, 1e-3, 1e-6, 1e-9, 60]:
            if found := beat_ends(stamps.values[: len(seconds)] * unit, seconds):
                ends, positions = found
                if stamps.is_wall_clock:  # its zero is where the first interval begins
                    ends = ends - ends[0] + np.nan_to_num(seconds[0])
                jumps = unmeasured_breaks(np.union1d(positions, stamps.restarts))
                clocks.append(Clock(None, merge_breaks(jumps, skips), times=ends))
                break
    # A column that only sums the intervals hides the dropouts that a real clock shows.
    return max(clocks, key=lambda clock: len(clock.breaks.positions), default=None)
