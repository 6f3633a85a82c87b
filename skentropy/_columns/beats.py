"""From the times of beats to the intervals between them, for `beat_times=True`."""

import numpy as np

from .._utils.types import Floats
from .._wfdb.marks import BEAT_LABELS
from .intervals import guess_interval_scale
from .names import SECONDS_IN, names_counter, names_intervals, seconds_in_unit
from .roles import adds_up_to, looks_like_beat_times
from .table import SIGNAL, Column, Table, TableError, is_whole, present
from .timing import epoch_unit

_OTHER_LABELS = list("~|sT*D\"=p^t+u[]x()@`'")  # WFDB's marks of noise, rhythms and waves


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
    columns.append(
        Column(f"{name} as beat times", ends, "s", beats.is_clock, zero=beats.zero, role="time")
    )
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
