"""The rate, names and units that the lines above a table state."""

import math
import re
from contextlib import suppress
from datetime import datetime
from itertools import pairwise, takewhile

from ..._clock import UNDATED
from ..._columns.names import SECONDS_IN, is_unit
from ..._columns.table import Column, Table, count_falls, moment_in
from .cells import kind_of, split, split_quantity, to_number

# 1,000 may be one or a thousand, so it states nothing.
_HERTZ = (
    r"(?:\W{1,3}(?P<before>k?)hz|_hz)?[^\w\n]*(?!\d{1,3},\d{3}\b|\d\.000\b|\d+ \d{3})"
    r"(?P<number>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
    r"(?= *(?P<unit>khz|[/a-z\xb5\u03bc]+\b(?! ?[:=]|\^?-1))?)"
)
_KILO = re.compile(r"k(hz|hertz|sps|s(a|amples)?/s\w*)?")
_NO_HERTZ = re.compile(r"mhz|bits?|k?bps|baud|bpm|\w*/min\w*")
_FLAGS = re.IGNORECASE | re.MULTILINE
_RATE = re.compile(
    r"(?:\bsampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bsamples per sec(?:ond)?"
    r"|^[^\w\n]*(?:fs|frequency))" + _HERTZ,
    _FLAGS,
)
# Among other settings on one line, a short key counts if no word before it qualifies it.
_SHORT_RATE = re.compile(
    r"(?:\b(?:fs|sr|srate|sfreq|sampling(?:rate)?|abtastrate)"
    r"|(?:^|[,;|\t#{]|[:=] ?[^\s,;|]{1,40} (?<!heart ))[ \"]*"
    r"(?:rate|freq|frequency|hz))(?=[^\n:=]{0,7}[:=])" + _HERTZ,
    _FLAGS,
)
_NUMBER = r"(?P<number>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_PERIOD = re.compile(
    rf"(?:\bsampl(?:e|ing)[ _]?(?:interval|period)|\bdt)[^\w\n]*{_NUMBER} *(?P<unit>[a-z\xb5]+)",
    _FLAGS,
)
_EPOCH = re.compile(r"(?i)\bepoch (?:period|length)\D*(\d\d):(\d\d):(\d\d)\b")
_FRAME_RATE = re.compile(r"\b(?:frame|data)[ _]?rate" + _HERTZ, _FLAGS)
# With several samples to a frame, the rate of frames is not that of the rows.
_SUBFRAMES = re.compile(r"(?i)multiple\W*(?!1\b)\d")
_UNITS = re.compile(
    r"(?:^|[,;|#])[^\w\n]*(?:(?:measure(?:ment)?|data|signal) )?units?\b *(?::=|[:=\t,;])(.*)",
    _FLAGS,
)
_LABELS = re.compile(
    r"^[^\w\n]*(?:labels|columns|channels|(?:channel|column) (?:names|labels)) *(?::=|[:=])(.*)",
    _FLAGS,
)
# Other times and dates, such as those of the export, bear other words. JSON quotes its keys.
_START_TIME = re.compile(r'(?:\bstart(?:ed|[ _]?time)?|"time")[^\w\n]{1,4}(\d[^"\t,;\n]*)', _FLAGS)
_START_DATE = re.compile(r'(?:^\W*|"|start[ _]?)date\W{1,4}(\d{4})-?(\d\d?)-?(\d\d?)\b', _FLAGS)
# Biometrics lists its digital inputs as one more channel.
_CHANNEL = re.compile(
    r"^[^\w\n]*(?:(?:ch(?:annel)?|col(?:umn)?) ?\d+ *[:=] *|(?=digitals\b))"
    r"""(?:["'](?P<quoted>[^"'\n]*)["']|(?P<bare>[^\W\d][^,;:=\n]*))"""
    r"(?:.*?\bunits? *[:=] *(?P<unit>[^\s,;]+))?",
    _FLAGS,
)


def describe_by_preamble(table: Table, preamble: str, delimiter: str) -> None:
    """Fill in what the table's own header leaves open."""
    preamble = preamble.replace("\N{NO-BREAK SPACE}", " ")
    lines = preamble.strip().splitlines()
    if len(lines) == 1 and not re.search(r"[\d:=]", preamble):
        return  # the names
    # A value follows its key, or stands below it.
    rows = [split(line, delimiter) for line in lines]
    pairs = [pair for keys, values in pairwise(rows) for pair in zip(keys, values, strict=False)]
    below = "\n".join(f"{key}={value}" for key, value in pairs if not re.search(r"\d", key))
    table.state_rate(_stated_rate(preamble, below))
    table.start = stated_start(preamble)

    columns = [column for column in table.columns if column.name or column.values is not None]
    channels = [*_CHANNEL.finditer(preamble)]
    names = [(match["quoted"] or match["bare"] or "").strip() for match in channels]
    for listed in (names, *_lists(_LABELS, preamble, len(columns))):
        if not any(column.name for column in columns) and "number" not in map(kind_of, listed):
            for column, name in _paired(columns, listed):
                column.name = name
    units = {name: match["unit"] or "" for name, match in zip(names, channels, strict=True)}
    for column in columns:
        column.unit = column.unit or units.get(column.name, "")
    if not channels:
        # Below "Units" may also start a list with a row for each channel.
        is_one_row = any(kind_of(row[0]) == "number" for row in rows)
        _state_units(table, columns, f"{preamble}\n{below * is_one_row}")


def stated_start(preamble: str) -> datetime | None:
    """Return the start. Only a date that opens with its year leaves no doubt of the month."""
    match = _START_TIME.search(preamble)
    start = moment_in(match[1]) if match and ":" in match[1] else None
    if start and start.year == UNDATED.year and (day := _START_DATE.search(preamble)):
        with suppress(ValueError):
            return start.replace(int(day[1]), int(day[2]), int(day[3]))
    return start


def _state_units(table: Table, columns: list[Column], text: str) -> None:
    lists = _lists(_UNITS, text, len(columns))
    stated = {tuple(takewhile(is_unit, units)) for units in lists} - {()}
    if len(stated) == 1 and len(units := stated.pop()) == 1:
        table.unit = units[0].strip("()[]")
    elif len(lists) == 1 and any(map(is_unit, lists[0])):
        for column, unit in _paired(columns, lists[0]):
            column.unit = column.unit or unit


def _paired(columns: list[Column], items: list[str]) -> list[tuple[Column, str]]:
    """Pair each column with its item, if their numbers agree. A list may omit the time."""
    if items and len(items) == len(columns) - 1:
        first = columns[0].values
        columns = columns[first is None or not count_falls(first) :]
    return [*zip(columns, items, strict=True)] if len(items) == len(columns) else []


def is_list(line: str) -> bool:
    """Tell a line such as "Labels: EMG, MMG" or "Units: mV, N" from a row of names."""
    return bool(_LABELS.match(line) or re.match(r"(?i)\W*units? *[:=]", line))


def names_rate(cell: str) -> bool:
    """Tell a key such as "Sampling rate (Hz)", whose value stands in the next cell."""
    return bool(_RATE.fullmatch(f"{cell} 1"))


def _lists(key: re.Pattern[str], text: str, length: int) -> list[list[str]]:
    """Return the items after each such key. Spaces separate them if nothing else does."""
    lists = []
    for rest in key.findall(text):
        items = [*filter(None, (item.strip(" '\"") for item in re.split(r"[\t,;]", rest)))]
        lists.append(items[0].split() if len(items) == 1 < length else items)
    return lists


def _stated_rate(preamble: str, below: str) -> float | None:
    """Return the sampling rate that the preamble states, unless it states several."""
    unfiltered = re.sub(r"(?i)(filter|notch|stimul|cut-?off|[a-z ]pass\b).*", "", preamble)
    epochs = (3600 * int(h) + 60 * int(m) + int(s) for h, m, s in _EPOCH.findall(preamble))
    frames = "" if _SUBFRAMES.search(preamble) else f"{preamble}\n{below}"
    rates = (
        {*map(_hertz, _RATE.finditer(f"{preamble}\n{below}"))}
        or {*map(_hertz, _SHORT_RATE.finditer(unfiltered))}
        or {rate_of(f"{m['number']} {m['unit']}") for m in _PERIOD.finditer(preamble)}
        or {rate_of(f"{seconds} s") for seconds in epochs}
        or {*map(_hertz, _FRAME_RATE.finditer(frames))}
    )
    return rates.pop() if len(rates) == 1 else None


def _hertz(match: re.Match[str]) -> float | None:
    """Heed the word after the number: some write "Sample rate: 2 ms"."""
    unit = (match["unit"] or "").casefold()
    if unit in SECONDS_IN:
        return rate_of(f"{match['number']} {unit}")
    if _NO_HERTZ.fullmatch(unit):
        return None
    factor = 1e3 if match["before"] or _KILO.fullmatch(unit) else 1
    return as_rate(float(match["number"].replace(",", ".")) * factor)


def rate_of(quantity: str) -> float | None:
    """Return the rate that "2 kHz" or "(0.5 ms)" stands for."""
    number, unit = split_quantity(quantity.strip("()[] ")) or ("", "")
    value, unit = as_rate(to_number(number)), unit.casefold()
    if value and unit in SECONDS_IN:
        return as_rate(_rate_at_period(value, SECONDS_IN[unit]))
    return value * (1e3 if unit == "khz" else 1) if value and unit in ("hz", "khz") else None


def as_rate(number: float | None) -> float | None:
    """Return the number if it can be a rate."""
    return number if number and 1e-9 < number < 1e12 else None


def _rate_at_period(period: float, unit: float) -> float:
    """Take 0.000488281 s, which was rounded, for 2048 Hz."""
    rate = 1 / (period * unit)
    is_whole = math.isclose(rate, round(rate), rel_tol=1e-5)
    return float(round(rate) if is_whole else f"{rate:.9g}")
