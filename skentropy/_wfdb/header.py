"""Header files, after header(5) of the WFDB Applications Guide.

wfdb 4.3 stops at the first character of a field that it does not expect, and misreads the rest of
the line: the rate 3.6e2 becomes 3.6, and the unit "a.u." loses the signal's zero and name.
"""

import math
import re
from contextlib import suppress
from datetime import date, time
from pathlib import Path
from typing import NamedTuple

# What the format assumes where a header is silent.
_DEFAULT_RATE, _DEFAULT_GAIN, _DEFAULT_UNIT = 250.0, 200.0, "mV"

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# The time and date that may follow are often malformed, which must not spoil the rest.
_RECORD_LINE = re.compile(
    rf"""[^\s/]+ (?:/(?P<n_segments>\d+))? \s+ (?P<n_signals>\d+)
    (?: \s+ (?P<rate>{_NUMBER}) (?:[/(]\S*)?
        (?: \s+ (?P<length>{_NUMBER}) (?:\s.*)? | \s+ \d+:.* )? )?""",
    re.VERBOSE,
)
_START = re.compile(r"\s(\d+):(\d+):(\d+(?:\.\d*)?)(?:\s+(\d+)/(\d+)/(\d{4})\b)?")
_SIGNAL_LINE = re.compile(
    rf"""(?P<file>\S+) \s+ (?P<format>\d+) (?P<modifiers>(?:[x:+]\d+)*)
    (?: \s+ (?P<gain>{_NUMBER}) (?:\((?P<baseline>[-+]?\d+)(?:\.0*)?\))? (?:/(?P<unit>\S*))?
        (?P<integers>(?:\s+[-+]?\d+(?:\.0*)?(?!\S)){{0,5}}) (?:\s+(?P<name>.*))?
      | \s+ (?P<bare_name>[^\W\d].*) )?""",
    re.VERBOSE,
)
_SEGMENT_LINE = re.compile(r"(?P<name>\S+)\s+(?P<length>\d+)(?:\s.*)?")


class SignalLine(NamedTuple):
    file: str  # "~" if the signal is not stored
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    first_value: int
    name: str


class Header(NamedTuple):
    rate: float | None
    length: int | None  # in frames
    n_signals: int
    is_segmented: bool
    n_lines: int  # that should follow the record line
    lines: list[str]
    comments: list[str]
    time_of_day: time | None  # of the first frame
    day: date | None

    def signals(self) -> list[SignalLine]:
        return [_signal(line) for line in self._stated_lines()]

    def segments(self) -> list[tuple[str, int]]:
        """The name and length of each segment. A gap is named "~"."""
        matches = (_match(_SEGMENT_LINE, line) for line in self._stated_lines())
        return [(match["name"], int(match["length"])) for match in matches]

    def _stated_lines(self) -> list[str]:
        if len(self.lines) < self.n_lines:
            kind = "segments" if self.is_segmented else "signals"
            raise ValueError(
                f"the header states {self.n_lines} {kind}, and lists {len(self.lines)}"
            )
        return self.lines[: self.n_lines]


def read_header(path: Path) -> Header:
    lines, comments = _lines_and_comments(path)
    if not lines:
        raise ValueError("the header is empty")
    record = _match(_RECORD_LINE, lines[0])
    rate, length = float(record["rate"] or _DEFAULT_RATE), float(record["length"] or 0)
    if not (0 <= rate < math.inf and length >= 0 and length.is_integer()):
        raise ValueError(f"the header's line {lines[0]!r} has an impossible rate or length")
    time_of_day = day = None
    if start := _START.search(lines[0]):
        with suppress(ValueError, OverflowError):
            seconds, microseconds = divmod(round(float(start[3]) * 1e6), 10**6)
            time_of_day = time(int(start[1]), int(start[2]), seconds, microseconds)
            day = date(int(start[6]), int(start[5]), int(start[4])) if start[4] else None
    return Header(
        rate=rate or None,
        length=int(length) or None,
        n_signals=int(record["n_signals"]),
        is_segmented=bool(record["n_segments"]),
        n_lines=int(record["n_segments"] or record["n_signals"]),
        lines=lines[1:],
        comments=comments,
        time_of_day=time_of_day,
        day=day,
    )


def files_named_in(path: Path) -> list[str]:
    """The signal files of a record or the headers of its segments, even if it is damaged."""
    names = [line.split()[0] for line in _lines_and_comments(path)[0]]
    suffix = ".hea" if names and "/" in names[0] else ""
    return [name + suffix for name in dict.fromkeys(names[1:]) if name != "~"]


def _lines_and_comments(path: Path) -> tuple[list[str], list[str]]:
    content = path.read_bytes().rstrip(b"\0\x1a")
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = [line.strip() for line in re.split(r"[\r\n]+", text)]
    return (
        [line for line in lines if line and not line.startswith("#")],
        [line.strip(" \t#") for line in lines if line.startswith("#")],
    )


def _match(pattern: re.Pattern[str], line: str) -> re.Match[str]:
    if match := pattern.fullmatch(line):
        return match
    raise ValueError(f"the header's line {line[:80]!r} does not follow the WFDB format")


def _signal(line: str) -> SignalLine:
    match = _match(_SIGNAL_LINE, line)
    modifiers = {sign: int(n) for sign, n in re.findall(r"(\D)(\d+)", match["modifiers"])}
    # These are the resolution, the zero, the first value, the checksum and the block size.
    integers = [int(float(word)) for word in (match["integers"] or "").split()]
    zero = integers[1] if len(integers) > 1 else 0
    name = match["name"] or match["bare_name"] or ""
    gain = float(match["gain"] or 0) or _DEFAULT_GAIN
    if math.isinf(gain) or (len(integers) < 2 and re.match(rf"{_NUMBER}\s+{_NUMBER}", name)):
        raise ValueError(f"the header's line {line[:80]!r} has an impossible gain or zero")
    return SignalLine(
        file=match["file"],
        format=int(match["format"]),
        per_frame=modifiers.get("x") or 1,
        skew=modifiers.get(":", 0),
        offset=modifiers.get("+", 0),
        gain=gain,
        baseline=int(match["baseline"] or zero),
        unit=match["unit"] or _DEFAULT_UNIT,
        first_value=integers[2] if len(integers) > 2 else zero,
        name=name.partition("\t")[0],
    )
