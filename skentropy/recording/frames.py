"""The channels and the clock of a DataFrame with time down its rows."""

import math
import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ..tables.clock import RATE_TOLERANCE, beat_ends, breaks_at_rate, steady_clock, unix_unit
from ..tables.intervals import guess_interval_scale
from ..tables.names import (
    names_bookkeeping,
    names_counter,
    names_intervals,
    names_marker,
    names_time,
    seconds_in_unit,
    split_unit,
)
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
) -> tuple[list[Track], dict[str, str]]:
    """The columns that are signals, and why the others are none."""
    frame = as_pandas(frame)
    if sampling_rate is not None and not (
        isinstance(sampling_rate, Real) and 0 < sampling_rate < math.inf
    ):
        raise ValueError(
            f"sampling_rate must be a positive number of hertz; got {sampling_rate!r}."
        )
    _refuse_subjects(frame)
    clock = _find_clock(frame, time)
    times = None
    if clock is not None:
        times = _seconds(clock)
        order = times.argsort(kind="stable")
        _refuse_repeats(times, order, clock.name)
        frame, times = frame.iloc[order], times[order]
    reasons = {label: _why_no_signal(column, clock) for label, column in frame.items()}
    ignored = {str(label): reason for label, reason in reasons.items() if reason}
    if len(ignored) == len(reasons):
        raise ValueError(f"frame holds no signal: {ignored}. Rename or convert a column.")
    tracks = [
        Track(str(label), column.to_numpy(np.float64, na_value=np.nan), sampling_rate)
        for label, column in frame.items()
        if not reasons[label]
    ]
    tracks = [replace(track, unit=split_unit(track.name)[1] or None) for track in tracks]
    return (tracks if times is None else _on_clock(tracks, times, sampling_rate)), ignored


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
        # The day of a visit is no clock.
        clocks = [each for each in written if each.dtype.kind == "M" and each.nunique() > 1]
    if not clocks and frame.index.name is None and frame.index.dtype.kind == "f":
        return frame.index
    names = list(dict.fromkeys(clock.name for clock in clocks))
    if len(names) > 1:
        raise ValueError(f"Each of {names} could be the time. Choose one with time=.")
    return clocks[0] if clocks else None


def _may_be_clock(column: Any) -> bool:
    """Rows are sorted by the clock, so an electrode T7 or a temperature T must not pass for it."""
    name = str(column.name or "")
    if column.dtype.kind not in "fiu" or not names_time(name):
        return column.dtype.kind in "mM"
    values = column.dropna().to_numpy(np.float64)
    steps = np.diff(values)
    is_ordered = min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) / 10
    if is_ordered or name.casefold().startswith("time"):
        return True
    steps = np.diff(np.sort(values))
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < usual / 100) > 0.9)


def _with_dates(column: Any) -> Any:
    """`read_csv` leaves dates as text. Only ISO 8601 says which number is the month."""
    import pandas as pd

    if column.dtype.kind in "OU":
        with suppress(ValueError, TypeError):
            return pd.to_datetime(column, format="ISO8601", utc=True)
    return column


def _seconds(clock: Any) -> Signal:
    import pandas as pd

    values = pd.Index(clock)
    if values.hasnans:
        raise ValueError(f"The time {clock.name!r} is missing in some rows. Leave those out.")
    unit = seconds_in_unit(str(clock.name))
    if values.dtype.kind in "fiu" and (since_1970 := unix_unit(values.min(), unit)):
        values, unit = values - values.min(), since_1970
    if values.dtype.kind == "M":
        values = values - values.min()
    if values.dtype.kind == "m":
        return np.asarray(values / pd.Timedelta(seconds=1), np.float64)
    if values.dtype.kind not in "fiu":
        raise TypeError(
            f"The time {clock.name!r} holds {values.dtype}. Convert it with pandas.to_datetime."
        )
    return values.to_numpy(np.float64) * (unit or 1.0)


def _refuse_repeats(times: Signal, order: Any, name: Hashable) -> None:
    """Sorting must not shuffle the samples of several recordings into one another."""
    is_shared = np.count_nonzero(np.diff(times[order]) == 0) >= max(len(times) // 4, 1)
    n_rises, n_still_neighbours = (np.diff(times) > 0).sum(), (np.diff(order) == 1).sum()
    if is_shared or (n_rises > 0.9 * len(times) and n_still_neighbours < 0.75 * len(times)):
        raise ValueError(
            f"Many rows share their time in {name or 'the index'!r}, or it starts anew. If they "
            "are of several subjects, trials or channels, use io.split_frame(frame, by=...); if "
            "the times are too coarse, leave them out and give sampling_rate."
        )


def _why_no_signal(column: "pd.Series", clock: Any) -> str | None:
    name = str(column.name)
    if (clock is not None and column.name == clock.name) or column.dtype.kind in "mM":
        return "time"
    if column.infer_objects().dtype.kind not in "fiu":
        return "not numbers"
    values = column.dropna().to_numpy(np.float64)
    if not len(values):
        return "empty"
    if names_time(name) and (np.diff(values) >= 0).all():
        return "time"
    is_whole = (values == np.rint(values)).all()
    seldom_changes = np.count_nonzero(np.diff(values)) <= len(values) / 50
    may_mark = names_bookkeeping(name) or (values.min(), values.max()) == (0, 1)
    if is_whole and (names_marker(name) or (may_mark and seldom_changes)):
        return "marker"
    may_count = names_counter(name) or name.startswith("Unnamed: ")  # an index that pandas saved
    return "counter" if is_whole and may_count and (np.diff(values) > 0).all() else None


def _on_clock(tracks: list[Track], times: Signal, given: float | None) -> list[Track]:
    beats = [_as_intervals(track, times) for track in tracks]
    if timed := next(filter(None, beats), None):
        return [
            own or replace(track, rate=None, times=timed.times, breaks=timed.breaks)
            for own, track in zip(beats, tracks, strict=True)
        ]
    rate, breaks = steady_clock(times)
    if rate and given and not math.isclose(rate, given, rel_tol=RATE_TOLERANCE):
        raise ValueError(
            f"The times, taken as seconds, give {rate:g} Hz, against sampling_rate={given:g}. "
            "Convert them to seconds, or leave them out."
        )
    if given and not rate:
        breaks = breaks_at_rate(times, given)
    rate = given or rate
    kept = times if len(breaks) or not rate else None
    return [replace(track, rate=rate, times=kept, breaks=breaks) for track in tracks]


def _as_intervals(track: Track, times: Signal) -> Track | None:
    """The track as intervals, if its values are the steps of the clock."""
    scale = guess_interval_scale(track.samples)
    if scale is None or len(times) < 3 or np.ptp(np.diff(times)) < 1e-6:
        return None
    seconds = track.samples / scale
    # Stamps in the intervals' own unit need not say so.
    for stamps in (times, times / scale):
        # Coarse stamps fit any slow signal, so they count only with a name such as RR.
        if (names_intervals(track.name) or _steps_by(stamps, seconds)) and (
            found := beat_ends(stamps, seconds)
        ):
            unit = "s" if scale == 1 else "ms"
            return replace(track, rate=None, unit=unit, times=found[0], breaks=found[1])
    return None


def _steps_by(times: Signal, seconds: Signal) -> bool:
    steps = np.diff(times)
    misfit = min(np.nanmedian(np.abs(steps - part)) for part in (seconds[1:], seconds[:-1]))
    return bool(misfit < 0.01 * np.nanmedian(seconds))
