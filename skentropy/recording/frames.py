"""The channels and the clock of a DataFrame with time down its rows.

The rules for its columns are those for files, in `_columns`. What is here concerns frames alone:
the time may be an index, and the rows may be in any order.
"""

import math
import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .._clock import StartTime, from_unix, rates_agree, unix_unit
from .._columns.columns import Reading, read_columns
from .._columns.names import is_measured, names_time, seconds_in_unit
from .._columns.roles import find_key
from .._columns.table import Column, Table, column_of, count_falls, is_ordered
from .track import Signal, Track

if TYPE_CHECKING:
    import pandas as pd

_SUBJECT = re.compile(r"(subject|subj|patient|participant)([ _-]?id)?", re.IGNORECASE)


def as_pandas(frame: Any) -> "pd.DataFrame":
    """The frame, with any index that says something as columns."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not hasattr(frame, "columns"):
        raise TypeError(f"frame must be a DataFrame; got {type(frame).__name__}.")
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame({name: frame[name].to_numpy() for name in frame.columns})
    if frame.empty:
        raise ValueError(f"frame is empty, with shape {frame.shape}.")
    if frame.columns.has_duplicates:
        raise ValueError(f"The columns name the channels, and must differ: {list(frame.columns)}.")
    return frame


def read_frame(
    frame: Any, time: Hashable | None, sampling_rate: float | None
) -> tuple[list[Track], dict[str, str], StartTime | None]:
    """The columns that are signals, why the others are left out, and when the first began."""
    frame = as_pandas(frame)
    if sampling_rate is not None and not (
        isinstance(sampling_rate, Real) and 0 < sampling_rate < math.inf
    ):
        raise ValueError(
            f"sampling_rate must be a positive number of hertz; got {sampling_rate!r}."
        )
    _refuse_subjects(frame)
    table = _table(frame, time)
    if key := find_key(table.columns, [column.role for column in table.columns]):
        raise _several_recordings(key.name)
    readings, _ = read_columns(table, sampling_rate)
    # A clock from the index stands before the columns.
    named = dict(zip(frame.columns, readings[-frame.shape[1] :], strict=True))
    ignored = {str(label): each.left_out for label, each in named.items() if each.left_out}
    tracks = [_track(str(k), each, sampling_rate) for k, each in named.items() if not each.left_out]
    if not tracks:
        raise ValueError(f"frame holds no signal: {ignored}. Rename or convert a column.")
    return tracks, ignored, next(each.start_time for each in named.values() if not each.left_out)


def _table(frame: "pd.DataFrame", time: Hashable | None) -> Table:
    """The columns, with the rows in the order of their times."""
    import pandas as pd

    clock = _find_clock(frame, time)
    if clock is None:
        return Table([_column(column) for _, column in frame.items()])
    own = _time_column(clock)
    if own.values is not None and count_falls(own.values):
        order = own.values.argsort(kind="stable")
        _refuse_repeats(own.values, order, clock.name)
        frame, own.values = frame.iloc[order], own.values[order]
    is_index = isinstance(clock, pd.Index)
    columns = [own if not is_index and k == clock.name else _column(c) for k, c in frame.items()]
    return Table([own] * is_index + columns, time=None if time is None else own)


def _column(cells: "pd.Series") -> Column:
    # pandas makes up this name for an empty one, such as that of a saved index.
    name = "" if str(cells.name).startswith("Unnamed: ") else str(cells.name)
    cells = cells.infer_objects() if cells.dtype == object else cells
    if cells.dtype.kind in "fiu":
        return column_of(name, cells.to_numpy(np.float64, na_value=np.nan))
    if cells.dtype.kind in "mM":
        return replace(column_of(name, (cells - cells.min()).to_numpy()), zero=_date(cells.min()))
    return column_of(name, cells.to_numpy(object))


def _track(name: str, reading: Reading, given: float | None) -> Track:
    samples, clock = reading.column.values, reading.clock
    if reading.fault or samples is None or clock is None:
        raise ValueError(f"frame cannot be read: {reading.fault}.")
    if reading.is_intervals and clock.times is not None:
        return Track(name, samples, None, reading.unit, *clock.of(samples))
    measured = clock.measured_rate
    if measured and given and not rates_agree(measured, given):
        raise ValueError(
            f"The times, taken as seconds, give {measured:g} Hz, against sampling_rate={given:g}. "
            "Convert them to seconds, or leave them out."
        )
    rate = clock.rate if clock.times is not None else given or clock.rate
    return Track(name, samples, rate, reading.unit, *clock.of(samples))


def _refuse_subjects(frame: "pd.DataFrame") -> None:
    for each in _columns_and_levels(frame):
        if _SUBJECT.fullmatch(str(each.name)) and each.nunique() > 1:
            raise ValueError(
                f"frame holds several recordings, as {each.name!r} shows. Use "
                f"io.split_frame(frame, by=...) with {each.name!r}, or leave that column out."
            )


def _columns_and_levels(frame: "pd.DataFrame") -> list[Any]:
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    return [*(column for _, column in frame.items()), *levels]


def _find_clock(frame: "pd.DataFrame", time: Hashable | None) -> Any:
    candidates = _columns_and_levels(frame)
    if time is not None:
        for candidate in candidates:
            if candidate.name == time:
                return _with_dates(candidate)
        raise ValueError(f"time={time!r} is none of the columns {list(frame.columns)}.")
    clocks = list(filter(_may_be_clock, candidates))
    if not clocks:
        written = [_with_dates(each) for each in candidates if names_time(str(each.name or ""))]
        # A single date, such as that of a visit, is not a time column.
        clocks = [each for each in written if each.dtype.kind == "M" and each.nunique() > 1]
    if not clocks and frame.index.name is None and frame.index.dtype.kind == "f":
        return frame.index
    names = list(dict.fromkeys(clock.name for clock in clocks))
    if len(names) > 1:
        # Rows in order need no sorting, and the rules for tables prefer a time with a unit.
        with suppress(ValueError):
            times = [_time_column(clock) for clock in clocks]
            has_unit = any(time.is_clock or seconds_in_unit(time.name) for time in times)
            if has_unit and not any(t.values is None or count_falls(t.values) for t in times):
                return None
        raise ValueError(f"Each of {names} could be the time. Choose one with time=.")
    return clocks[0] if clocks else None


def _may_be_clock(column: Any) -> bool:
    """Rows are sorted by the clock, so an electrode T7 or a temperature T must not pass for it."""
    name = str(column.name or "")
    if column.dtype.kind not in "fiu" or not names_time(name):
        return column.dtype.kind in "mM"
    values = column.dropna().to_numpy(np.float64)
    if name.casefold().startswith("time") or len(values) < 2:
        return True
    if is_measured(name, "") or is_ordered(values):
        return not is_measured(name, "")
    steps = np.diff(np.sort(values))
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < usual / 100) > 0.9)


def _with_dates(column: Any) -> Any:
    """`read_csv` leaves dates as text. Only ISO 8601 says which number is the month."""
    import pandas as pd

    if column.dtype.kind in "OU":
        with suppress(ValueError, TypeError):
            dates = pd.to_datetime(column, format="ISO8601", utc=True)
            zone = pd.Timestamp(next(iter(column.dropna()), None)).tzinfo
            return getattr(dates, "dt", dates).tz_convert(zone)
    return column


def _time_column(clock: Any) -> Column:
    import pandas as pd

    values, name = pd.Index(clock), str(clock.name or "")
    if values.hasnans:
        raise ValueError(f"The time {clock.name!r} is missing in some rows. Leave those out.")
    if values.dtype.kind in "mM":
        is_date = values.dtype.kind == "M"
        seconds = (values - values.min() if is_date else values) / pd.Timedelta(seconds=1)
        return Column(
            name, np.array(seconds, np.float64), "s", is_date, zero=_date(values.min()), role="time"
        )
    if values.dtype.kind not in "fiu":
        raise TypeError(
            f"The time {clock.name!r} holds {values.dtype}. Convert it with pandas.to_datetime."
        )
    stated = seconds_in_unit(name)
    # Nanoseconds since 1970 have more digits than a float.
    if unit := unix_unit(values.min(), stated):
        seconds = (values - values.min()).to_numpy(np.float64) * unit
        return Column(
            name, seconds, is_clock=True, zero=from_unix(values.min() * unit), role="time"
        )
    return Column(name, values.to_numpy(np.float64), role="time", is_seconds_by_default=True)


def _date(value: Any) -> datetime | None:
    """Of pandas' Timestamp. None for a duration, or a missing date."""
    return value.to_pydatetime(warn=False) if type(value).__name__ == "Timestamp" else None


def _refuse_repeats(times: Signal, order: Any, name: Hashable) -> None:
    """Sorting must not shuffle the samples of several recordings into one another."""
    is_shared = np.count_nonzero(np.diff(times[order]) == 0) >= max(len(times) // 4, 1)
    n_rises, n_still_neighbours = (np.diff(times) > 0).sum(), (np.diff(order) == 1).sum()
    if is_shared or (n_rises > 0.9 * len(times) and n_still_neighbours < 0.75 * len(times)):
        raise _several_recordings(name or "the index")


def _several_recordings(column: Hashable) -> ValueError:
    return ValueError(
        f"Many rows share their time, or it starts anew: check {column!r}. If they are of several "
        "subjects, trials or channels, use io.split_frame(frame, by=...); if the times are too "
        "coarse, leave them out and give sampling_rate."
    )
