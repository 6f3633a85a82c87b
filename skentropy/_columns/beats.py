"""Intervals between beats, and the times of beats."""

import numpy as np

from .._clock import Breaks, beat_ends
from .._utils.types import Floats
from .._wfdb.beat_labels import BEAT_LABELS
from .intervals import guess_interval_scale
from .names import SECONDS_IN, names_counter, names_intervals, seconds_in_unit
from .roles import adds_up_to
from .table import SIGNAL, Column, Table, TableError
from .timing import Clock, Stamps, epoch_unit, merge_breaks, unmeasured_breaks
from .values import count_falls, is_whole, present

_FEWEST_BEATS = 5  # fewer values may rise by chance
_FLAG_VALUES = 4
_OTHER_LABELS = list("~|sT*D\"=p^t+u[]x()@`'")  # WFDB's marks of noise, rhythms and waves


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


def looks_like_beat_times(values: Floats | None) -> bool:
    """Tell values that rise by heartbeats in seconds, milliseconds or samples."""
    if values is None or count_falls(values[:100]):
        return False
    values = present(values)
    if len(values) < _FEWEST_BEATS or count_falls(values):
        return False
    steps = np.diff(values[:10_000])
    if np.mean(steps > 0) < 0.95:
        return False
    usual = np.median(steps)
    is_long_enough = len(values) >= 2 * _FEWEST_BEATS or values[-1] > 3 * values[0]
    is_uneven = np.mean(np.abs(steps - usual) > 1e-4 * usual) > 0.2
    is_paced = any(0.5 < usual / k < 1.5 and abs(usual / k - 1) > 1e-6 for k in (1, 1000))
    is_beats = is_paced or (is_uneven and (0.08 <= usual <= 3 or 20 <= usual <= 6000))
    return bool(is_long_enough and is_beats)


def lone_beat_times(columns: list[Column], roles: list[str]) -> Column | None:
    """Return the times of beats, if beside them are only flags that are nearly all zero."""
    signals = [column for column, role in zip(columns, roles, strict=True) if role == SIGNAL]
    rising = [c for c in columns if c.role != "time" and looks_like_beat_times(c.values)]
    if not rising or not all(map(_is_flag, signals)):
        return None
    if signals and any(s.unit and s.pace.rate for s in (Stamps(c, True, []) for c in rising)):
        return None  # a clock, beside a signal that mostly rests
    return min(rising, key=lambda column: column.is_clock)


def _is_flag(column: Column) -> bool:
    if column.values is None or column.role or np.mean(column.values == 0) < 0.9:
        return False
    return bool(np.isin(present(column.values), range(_FLAG_VALUES)).all())


def drop_rows_without_beat(table: Table) -> None:
    """Drop the rows that a column of WFDB's labels, as `rdann` prints them, calls no beat."""
    import pandas as pd

    for column in table.columns:
        if column.labels is not None and len(column.labels) == table.n_rows:
            labels = pd.Series(column.labels).astype(str).str.strip()
            is_beat, is_other = labels.isin(BEAT_LABELS), labels.isin(_OTHER_LABELS)
            if is_beat.any() and (is_beat | is_other).all():
                table.drop_rows(is_other.to_numpy())
                return


def take_differences(table: Table, roles: list[str], sampling_rate: float | None) -> None:
    """Replace the column of beat times by the intervals between them, and add their ends."""
    columns = table.columns
    signals = [column for column, role in zip(columns, roles, strict=True) if role == SIGNAL]
    rising = [column for column in columns if looks_like_beat_times(column.values)]
    for column in signals:
        is_named = names_intervals(column.name) and column not in rising
        if is_named or any(adds_up_to(column, time) for time in columns):
            return  # the file holds the intervals themselves
    if not rising and len(signals) <= 1:
        alone = signals or [c for c, role in zip(columns, roles, strict=True) if role == "time"]
        rising = [column for column in alone if _rises(column.values)]
        if not rising and signals and _may_be_intervals(signals[0].values):
            return
    if not rising:
        fault = next((column.fault for column in columns if column.fault), None)
        raise TableError(fault or "beat_times=True needs a column of times that never fall")
    beats = max(rising, key=lambda column: column.is_clock or bool(_stated_unit(column)))
    assert beats.values is not None
    unit, spelling = _unit_of(beats, beats.values, beats.rate or sampling_rate)
    factor = unit / SECONDS_IN[spelling]
    # The difference of two large times is good to fewer digits than a float holds.
    digits = min(9, 16 - len(f"{np.abs(present(beats.values)).max() * factor:.0f}"))
    intervals = (np.diff(beats.values, prepend=np.nan) * factor).round(digits)
    intervals[[row for row in table.block_starts if row < len(intervals)]] = np.nan
    if not np.isfinite(intervals).any():
        raise TableError("beat_times=True needs two times in successive rows")
    for column, role in zip(columns, roles, strict=True):
        column.role = "not beat times" if role in (SIGNAL, "time") else role
    name = table.name_of(beats)
    columns[columns.index(beats)] = Column("RR", intervals, spelling, role=SIGNAL, alias=name)
    ends = beats.values * unit
    columns.append(Column(f"{name} as beat times", ends, "s", beats.is_clock, role="time"))
    table.drop_rows(np.arange(len(intervals)) <= np.argmax(np.isfinite(beats.values)))


def _rises(values: Floats | None) -> bool:
    return values is not None and len(steps := np.diff(present(values))) > 0 and steps.min() > 0


def _may_be_intervals(values: Floats | None) -> bool:
    if values is None or np.sum(np.diff(values) > 0) > 0.8 * len(values):
        return False
    return bool(guess_interval_scale(values))


def _stated_unit(column: Column) -> float | None:
    return seconds_in_unit(f"{column.name} {column.unit}")


def _unit_of(column: Column, values: Floats, rate: float | None) -> tuple[float, str]:
    """Return the seconds in one unit of the beat times, and the unit of their differences."""
    values = present(values)
    unit = 1.0 if column.is_clock else _stated_unit(column) or epoch_unit(values)
    if not unit and is_whole(values) and rate:
        return 1 / rate, "s"
    if not unit:
        scale = guess_interval_scale(np.diff(values))
        if not scale or (is_whole(values) and names_counter(column.name)):
            raise TableError(
                "its beat times are neither in seconds nor in milliseconds: pass sampling_rate=N "
                "if they count samples"
            )
        unit = 1 / scale
    return unit, "ms" if unit == 1e-3 else "s"
