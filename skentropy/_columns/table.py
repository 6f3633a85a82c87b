"""A table whatever it came from, with its cells as numbers, and its dates as seconds."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from .._clock import UNDATED
from .._utils.types import Floats

if TYPE_CHECKING:
    import pandas as pd
    from pandas.api.extensions import ExtensionArray

SIGNAL = "signal"

FIRST_VALUES = 500  # values that settle most questions, and spare a look at the rest

_PART = 100_000  # cells that are Python's strings at one time
_STAMP = re.compile(
    r"['\[]?((?:\d+ days? )?\d+:\d\d|\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\2\d{2,4}(?![\d.,]))"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Minutes and seconds alone need a fraction, for 12:30 may as well be hours and minutes.
_TIME_OF_DAY = re.compile(r"(?<![\d:])(?:(\d+):|(?=\d+:\d\d[.,]\d))(\d\d?):(\d\d)(?:[.,:](\d+))?")


class TableError(ValueError):
    """The table cannot be read as asked. The message follows the file's name."""


@dataclass(eq=False)
class Column:
    name: str
    values: Floats | None = None  # None for text
    unit: str = ""
    is_clock: bool = False  # dates or times of day, in `values` as seconds since `origin`
    origin: float = 0.0
    zero: datetime | None = None  # the moment that a value of 0 stands for, if the cells tell it
    fault: str | None = None  # why a column of numbers cannot be read
    rate: float | None = None  # as the file states it
    role: str | None = None  # if the device settles it: SIGNAL, or why it is none
    alias: str = ""  # another name that selects it
    labels: "ExtensionArray | np.ndarray | None" = None  # the cells of a column of text
    is_seconds_by_default: bool = False  # a time that is taken for seconds, whatever its name

    def set_clock(self, seconds: Floats | None, origin: float, first_cell: str) -> None:
        """Only the text of a stamp has its time zone, and says whether it is a time of day."""
        self.values, self.origin, self.is_clock = seconds, origin, True
        if seconds is not None and (moment := moment_in(first_cell)):
            self.zero = moment - timedelta(seconds=float(present(seconds)[0]))


@dataclass(eq=False)
class Table:
    columns: list[Column]
    first_line: int = 1
    block_starts: list[int] = field(default_factory=list)  # rows at which the recording resumed
    unit: str | None = None  # of the signals that state none themselves
    time: Column | None = None  # the one time column to follow, if the user chose it
    start: datetime | None = None  # of the first row, if the lines above the table state it

    @property
    def n_rows(self) -> int:
        return max((len(c.values) for c in self.columns if c.values is not None), default=0)

    def name_of(self, column: Column) -> str:
        return column.name or f"column{self.columns.index(column)}"

    def state_rate(self, rate: float | None) -> None:
        """Give the rate to the columns that have none of their own."""
        for column in self.columns:
            column.rate = column.rate or rate

    def drop_rows(self, is_dropped: np.ndarray) -> None:
        if is_dropped.any():
            for column in self.columns:
                if column.values is not None:
                    column.values = column.values[~is_dropped[: len(column.values)]]
                if column.labels is not None:
                    kept = np.flatnonzero(~is_dropped[: len(column.labels)])
                    column.labels = column.labels[kept]
            self.block_starts = [row - int(is_dropped[:row].sum()) for row in self.block_starts]

    def is_continued_by(self, other: "Table") -> bool:
        """Tell whether both have the same columns, comments aside."""
        own, others = _without_comments(self), _without_comments(other)
        return len(own) == len(others) and all(
            a.name == b.name and b.unit in (a.unit, "") and b.rate in (a.rate, None)
            for a, b in zip(own, others, strict=True)
        )


def join_blocks(tables: list[Table]) -> list[Table]:
    """Join the tables that continue one another, in the order of their first blocks."""
    groups: list[list[Table]] = []
    for table in tables:
        if group := next((g for g in groups if g[0].is_continued_by(table)), None):
            group.append(table)
        else:
            groups.append([table])
    return [_joined(group) if len(group) > 1 else group[0] for group in groups]


def _joined(blocks: list[Table]) -> Table:
    columns = []
    for parts in zip(*(block.columns for block in blocks), strict=False):
        first = parts[0]
        values = [
            part.values + (part.origin - first.origin) for part in parts if part.values is not None
        ]
        fault = next((part.fault for part in parts if part.fault), None)
        is_whole = len(values) == len(parts)
        joined = replace(first, values=np.concatenate(values) if is_whole else None, fault=fault)
        labels = [part.labels for part in parts if part.labels is not None]
        joined.labels = np.concatenate(labels) if len(labels) == len(parts) else None
        columns.append(joined)
    starts = np.cumsum([block.n_rows for block in blocks[:-1]])
    return Table(
        columns, blocks[0].first_line, starts.tolist(), blocks[0].unit, start=blocks[0].start
    )


def _without_comments(table: Table) -> list[Column]:
    columns = table.columns[:]
    while columns and columns[-1].values is None and not (columns[-1].name or columns[-1].fault):
        columns.pop()
    return columns


def present(values: Floats) -> Floats:
    is_finite = np.isfinite(values)
    return values if np.count_nonzero(is_finite) == len(values) else values[is_finite]


def without_trailing_gap(values: Floats) -> Floats:
    """Cut the missing values off the end: they only make a channel shorter."""
    if not len(values) or not math.isnan(values[-1]):
        return values
    is_present = ~np.isnan(values)
    return values[: len(values) - is_present[::-1].argmax()] if is_present.any() else values[:0]


def is_whole(values: Floats) -> bool:
    return all(
        (part == np.rint(part)).all() for part in (values[:FIRST_VALUES], values[FIRST_VALUES:])
    )


def count_falls(values: Floats) -> int:
    return int(np.count_nonzero(values[1:] < values[:-1]))


def is_ordered(values: Floats) -> bool:
    """Tell values that nearly always move in one direction, if they move."""
    falls, rises = count_falls(values), count_falls(values[::-1])
    return min(falls, rises) <= min((len(values) - 1) / 10, (falls + rises) / 4)


def column_of(name: str, values: np.ndarray, unit: str = "") -> Column:
    """Return the column for numbers, dates, durations, or text with None in its empty cells."""
    if values.ndim != 1:
        return Column(name)
    if values.dtype.kind in "biuf":
        return Column(name, values.astype(np.float64), unit)
    if values.dtype.kind in "mM":
        known = values[~np.isnat(values)]
        zero = None
        if values.dtype.kind == "M" and len(known):
            values, zero = values - known.min(), moment_in(str(known.min()))
        seconds = values / np.timedelta64(1, "s") if len(known) else np.full(len(values), np.nan)
        return Column(name, seconds, is_clock=True, zero=zero)
    if values.dtype.kind not in "OU":
        return Column(name)
    import pandas as pd

    cells = pd.Series(values, dtype=object)
    sample = cells.dropna().iloc[:: len(cells) // 500 + 1]
    if 2 * sum(is_stamp(str(cell).strip()) for cell in sample) <= len(sample):
        return Column(name, labels=values)
    column = Column(name)
    column.set_clock(*clock_seconds(cells.map(str, na_action="ignore")), str(sample.iloc[0]))
    return column


def is_stamp(cell: str) -> bool:
    """Tell whether a cell starts with a date, a time of day or a duration as pandas writes it."""
    return bool(_STAMP.match(cell))


def moment_in(cell: str) -> datetime | None:
    """Return what an ISO date or a time of day stands for, or None if it may be a duration."""
    cell = cell.strip(" '[]")
    with suppress(ValueError):
        if _ISO_DATE.match(cell):
            return datetime.fromisoformat(cell)
    if not (match := _TIME_OF_DAY.search(cell)) or not match[1] or "day" in cell:
        return None
    hours, minutes, seconds = map(int, match.groups()[:3])
    if half := re.search(r"(?i)(?<![a-z])([ap])m\b", cell):
        hours = hours % 12 + 12 * (half[1] in "pP")
    elif hours > 23 or not (hours or match.start()):  # a stopwatch starts at 00:00:00
        return None
    seconds_of_day = 3600 * hours + 60 * minutes + seconds + float(f".{match[4] or 0}")
    return datetime.combine(UNDATED, datetime.min.time()) + timedelta(seconds=seconds_of_day)


def clock_seconds(cells: "pd.Series") -> tuple[Floats | None, float]:
    """Return the seconds since an origin, and that origin. None for an unknown spelling."""
    is_filled = cells.notna().to_numpy()
    filled = cells if is_filled.all() else cells[is_filled]
    first = filled.iloc[0].strip()
    if _ISO_DATE.match(first):
        dates = np.concatenate([*map(_parse_dates, _in_parts(cells))])
        if not np.isnat(dates).all():
            return seconds_since_first(dates)
    if not (time := _TIME_OF_DAY.search(first)):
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
    time = _TIME_OF_DAY.search(cells[0])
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
    for i, time in enumerate(map(_TIME_OF_DAY.search, cells)):
        if time:
            hours, minutes, seconds, fraction = time.groups("0")
            wholes[i] = 3600 * float(hours) + 60 * int(minutes) + int(seconds)
            fractions[i] = float(f".{fraction}")
    return wholes, fractions
