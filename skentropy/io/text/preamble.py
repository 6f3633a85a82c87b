"""The sampling rate that the lines above a table state."""

import math
import re
from itertools import pairwise

from ...tables.names import SECONDS_IN
from .cells import split, split_quantity, to_number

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


def stated_rate(preamble: str, delimiter: str) -> float | None:
    """Return the sampling rate that the preamble states, unless it states several."""
    # A value follows its key, or stands below it.
    rows = [split(line, delimiter) for line in preamble.splitlines()]
    pairs = [pair for keys, values in pairwise(rows) for pair in zip(keys, values, strict=False)]
    below = "\n".join(f"{key}={value}" for key, value in pairs if not re.search(r"\d", key))
    unfiltered = re.sub(r"(?i)(filter|notch|stimul|cut-?off|[a-z ]pass\b).*", "", preamble)
    rates = (
        {*map(_hertz, _RATE.finditer(f"{preamble}\n{below}"))}
        or {*map(_hertz, _SHORT_RATE.finditer(unfiltered))}
        or {rate_of(f"{m['number']} {m['unit']}") for m in _PERIOD.finditer(preamble)}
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
    """Return the rate that "2 kHz" or "0.5 ms" stands for."""
    number, unit = split_quantity(quantity) or ("", "")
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
