"""Dates and times of day, as seconds."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._utils.types import Floats

if TYPE_CHECKING:
    import pandas as pd

_PART = 100_000
_STAMP = re.compile(
    r"['\[]?((?:\d+ days? )?\d+:\d\d|\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\2\d{2,4}(?![\d.,]))"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Minutes and seconds alone need a fraction, for 12:30 may as well be hours and minutes.
_TIME = re.compile(r"(?<![\d:])(?:(\d+):|(?=\d+:\d\d[.,]\d))(\d\d?):(\d\d)(?:[.,:](\d+))?")


def is_stamp(cell: str) -> bool:
    """Tell whether a cell starts with a date, a time of day or a duration as pandas writes it."""
    return bool(_STAMP.match(cell))


def clock_seconds(cells: "pd.Series") -> tuple[Floats | None, float]:
    """Return the seconds since an origin, and that origin. None for an unknown spelling."""
    is_filled = cells.notna().to_numpy()
    filled = cells if is_filled.all() else cells[is_filled]
    first = filled.iloc[0].strip()
    if _ISO_DATE.match(first):
        dates = np.concatenate([*map(_parse_dates, _in_parts(cells))])
        if not np.isnat(dates).all():
            return seconds_since_first(dates)
    if not (time := _TIME.search(first)):
        return None, 0.0
    # Day and month may stand in either order, so only the time of day is read.
    texts = (np.asarray(part).tolist() for part in _in_parts(filled))
    wholes, fractions = np.hstack([_by_position(part) or _by_pattern(part) for part in texts])
    origin = np.nanmin(wholes)
    is_half_days = re.search(r"(?i)\b[ap]m\b", first)
    cycle = 3600 if not time[1] else 43200 if is_half_days else 86400
    is_known = ~np.isnan(wholes)
    steps = np.diff(wholes[is_known], prepend=origin)
    wholes[is_known] += cycle * np.cumsum(steps < -0.5 * cycle)
    seconds = np.full(len(cells), np.nan)
    seconds[is_filled] = wholes - origin + fractions
    return seconds, float(origin)


def iso_dates(cells: "pd.Series") -> np.ndarray | None:
    """Return the dates, if the cells hold nothing but dates in ISO format, and gaps."""
    if not _ISO_DATE.match(str(cells.iloc[0])):
        return None
    dates = _parse_dates(cells)
    return dates if np.array_equal(np.isnat(dates), cells.isna()) else None


def seconds_since_first(dates: np.ndarray) -> tuple[Floats, float]:
    """Return the seconds since the earliest date, and that date as a Unix time."""
    first, second = np.nanmin(dates), np.timedelta64(1, "s")
    return (dates - first) / second, float((first - np.datetime64(0, "s")) / second)


def _parse_dates(cells: "pd.Series") -> np.ndarray:
    import pandas as pd

    dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True, cache=False)
    # Before pandas 3, `dates.dt` keeps the dates in memory until the garbage is collected.
    return pd.DatetimeIndex(dates).tz_localize(None).to_numpy()


def _in_parts(cells: "pd.Series") -> Iterator["pd.Series"]:
    """As Python's strings, all cells at once would take many times the memory of their numbers."""
    return (cells.iloc[start : start + _PART] for start in range(0, len(cells), _PART))


def _by_position(cells: list[str]) -> tuple[Floats, Floats] | None:
    """Read times that all have their digits in the same places, which is quick."""
    time = _TIME.search(cells[0])
    text = ("\n".join(cells) + "\n").encode("ascii", "replace")
    if not time or len(text) != len(cells) * (len(cells[0]) + 1):
        return None
    digits = np.frombuffer(text, np.uint8).reshape(len(cells), -1) - np.uint8(ord("0"))
    if ((digits > 9) != (digits[0] > 9)).any():
        return None

    def number(group: int) -> Floats:
        value = np.zeros(len(cells))
        for place in digits[:, slice(*time.span(group))].T[:15]:
            value *= 10
            value += place
        return value

    wholes = 3600 * number(1) + 60 * number(2) + number(3)
    return wholes, number(4) / 10.0 ** min(len(time[4] or ""), 15)


def _by_pattern(cells: list[str]) -> tuple[Floats, Floats]:
    wholes, fractions = np.full((2, len(cells)), np.nan)
    for i, time in enumerate(map(_TIME.search, cells)):
        if time:
            hours, minutes, seconds, fraction = time.groups("0")
            wholes[i] = 3600 * float(hours) + 60 * int(minutes) + int(seconds)
            fractions[i] = float(f".{fraction}")
    return wholes, fractions
