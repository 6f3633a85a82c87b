"""Measures as the command line writes them: `sampen:m=1..3:r=0.15,0.2`."""

import re
from decimal import Decimal
from typing import Any

from .._core.measures import check_measure
from .._core.transformer import EntropyTransformer
from .._utils.validation import MAX_GRID
from ..measures.table import MEASURES

_WORDS = {"true": True, "false": False, "none": None}
_NEXT_SETTING = re.compile(r"[,;( ]+(?=[A-Za-z_][\w.]*=)")
_TWO_NUMBERS = re.compile(r"(\d*\.?\d+)[-+](\d*\.?\d+)")


def parse_measure(text: str) -> EntropyTransformer:
    if (spelling := _respelt(text)) != text:
        raise ValueError(f"write --measure {spelling}, not {text}.")
    name, *settings = text.split(":")
    # A file's empty cells are gaps.
    measure = _find(name)(nan_policy="omit")
    pairs = [setting.partition("=")[::2] for setting in settings]
    # A measure inside this one must be there before its own parameters are.
    for written, value in sorted(pairs, key=lambda pair: pair[0].rpartition("_")[2] != "measure"):
        key = written.replace(".", "__")
        if key not in measure.get_params() or not value:
            known = ", ".join(measure.get_params()).replace("__", ".")
            raise ValueError(
                f"{name} cannot take {written + '=' * bool(value) + value!r}. Write NAME=VALUE, "
                f"with a name from {known}."
            )
        measure.set_params(**{key: _parse_setting(key.rpartition("__")[2], value)})
    try:
        check_measure(measure)
    except TypeError as error:
        has_span = any(_TWO_NUMBERS.fullmatch(value) for _, value in pairs)
        raise TypeError(f"{error}{' A range is written 1..5.' * has_span}") from None
    return measure


def measures_with(parameter: str) -> list[str]:
    """The names of the measures that have this parameter."""
    return [name for name, entry in MEASURES.items() if parameter in vars(entry.transformer())]


def _known() -> dict[str, type[EntropyTransformer]]:
    known = {name: entry.transformer for name, entry in MEASURES.items()}
    return known | {kind.__name__.lower(): kind for kind in known.values()}


def _find(name: str) -> type[EntropyTransformer]:
    if name.lower() not in _known():
        raise ValueError(f"there is no measure {name!r}. Choose from {', '.join(MEASURES)}.")
    return _known()[name.lower()]


def _respelt(text: str) -> str:
    """What `sampen:m=3,r=0.15`, `sampen(m=3)` or `sampen,apen` should have been."""
    if all(name.lower() in _known() for name in text.split(",")):
        return " --measure ".join(text.split(","))
    spelling = _NEXT_SETTING.sub(":", text)
    return spelling if spelling == text else spelling.removesuffix(")")


def _parse_setting(key: str, text: str) -> Any:
    if key == "measure":
        return _find(text)()
    if key == "pairs":
        return [tuple(pair.split("+")) for pair in text.split(",")]
    return parse_value(text)


def parse_value(text: str) -> Any:
    """A number, word, fraction or span (`8-13`), or a list with ranges (`1..5`, `0.1..1..0.05`)."""
    # A span is always in a list, or m=1-3 would pass for m=1,3.
    if "," not in text and ".." not in text and not _TWO_NUMBERS.fullmatch(text):
        return _scalar(text)
    items = [item for item in text.split(",") if item]
    return [
        value for item in items for value in (_range(item) if ".." in item else [_scalar(item)])
    ]


def _scalar(text: str) -> Any:
    for convert in (int, float, _fraction):
        try:
            return convert(text)
        except (ValueError, ZeroDivisionError):
            continue
    if span := _TWO_NUMBERS.fullmatch(text):
        return tuple(map(_scalar, span.groups()))
    return _WORDS.get(text.lower(), text)


def _fraction(text: str) -> float:
    numerator, denominator = text.split("/")
    return float(numerator) / float(denominator)


def _range(text: str) -> list[Any]:
    parts = text.split("..")
    try:
        # Decimal, so that 0.1..0.3..0.1 ends on the very 0.3 that one would type.
        first, last, step = map(Decimal, parts if len(parts) > 2 else [*parts, "1"])
        count = int((last - first) / step) + 1
    except (ValueError, ArithmeticError):
        raise ValueError(f"{text!r} is no range. Write FIRST..LAST or FIRST..LAST..STEP.") from None
    if len(parts) == 2 and not all(part.isdigit() for part in parts):
        raise ValueError(f"the range {text} needs a step, as in 0.1..0.5..0.05.")
    if not 0 < count <= MAX_GRID:
        raise ValueError(f"the range {text} must have from 1 to the limit of {MAX_GRID:,} values.")
    convert = int if all(part.isdigit() for part in parts) else float
    return [convert(first + index * step) for index in range(count)]
