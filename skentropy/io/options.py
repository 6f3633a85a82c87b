"""The options of `read_recording`, checked."""

import codecs
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from .._utils.issues import warn
from ..exceptions import ReadWarning


@dataclass(frozen=True)
class Options:
    """Each format's reader takes the ones that apply to it."""

    channels: list[str | int] | None = None
    sampling_rate: float | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    blank_lines: str | None = None
    time_axis: int | None = None
    annotator: str | None = None
    beat_times: bool = False
    truncated: bool = False
    variable: str | None = None
    sheet: str | int | None = None
    file_name: str = ""  # no option: if it is set, each warning starts with it

    def warn(self, message: str) -> None:
        warn(f"{self.file_name}: {message}" if self.file_name else message, ReadWarning)


# For all that pass options on to the readers, such as `extract_features` and the command.
OPTION_NAMES = tuple(field.name for field in fields(Options) if field.name != "file_name")


def check_options(**given: Any) -> Options:
    """Check any of `read_recording`'s keywords, without a file."""
    options = Options(_channel_keys(given.pop("channels", None)), **given)
    for name, (is_valid, expected) in _RULES.items():
        if (value := getattr(options, name)) is not None and not is_valid(value):
            raise ValueError(f"{name} must be {expected}, got {value!r}")
    return options


def _channel_keys(channels: Any) -> list[str | int] | None:
    if channels is None:
        return None
    is_several = isinstance(channels, Iterable) and not isinstance(channels, str)
    keys = list(channels) if is_several else [channels]
    if not keys or not all(map(_is_key, keys)):
        raise ValueError(f"channels must be one or more names or positions, got {channels!r}")
    return keys


def _is_key(value: object) -> bool:
    return isinstance(value, str | Integral) and not isinstance(value, bool)


def _is_encoding(name: str) -> bool:
    try:
        codecs.lookup(name or "utf-8")
    except (LookupError, TypeError):
        return False
    return True


_RULES: dict[str, tuple[Any, str]] = {
    "sampling_rate": (
        lambda rate: isinstance(rate, Real) and 0 < float(rate) < math.inf,
        "a positive number of hertz",
    ),
    "delimiter": (
        lambda mark: isinstance(mark, str) and len(mark) == 1 and mark.isascii(),
        "one ASCII character",
    ),
    "decimal": (lambda mark: mark in (".", ","), '"." or ","'),
    "encoding": (_is_encoding, 'a name such as "cp1252"'),
    "header_line": (
        lambda line: isinstance(line, Integral) and int(line) >= 0,
        "a line number from 1, or 0 for no header",
    ),
    "blank_lines": (lambda meaning: meaning in ("skip", "gap"), '"skip" or "gap"'),
    "time_axis": (lambda axis: axis in (0, 1), "0 or 1"),
    "annotator": (lambda name: isinstance(name, str), 'an extension such as "atr"'),
    "beat_times": (lambda flag: flag in (True, False), "True or False"),
    "truncated": (lambda flag: flag in (True, False), "True or False"),
    "variable": (lambda name: isinstance(name, str), 'a name such as "emg" or "data.emg"'),
    "sheet": (_is_key, "a name, or a position from 0"),
}
