"""Measures as the command line writes them: `sampen:m=1..3:r=0.15,0.2`, or `module:Class`."""

import importlib
import inspect
import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

from .._core.measure import Measure, checked_names
from .._utils.validation import MAX_GRID
from ..measures.table import MEASURES

_WORDS = {"true": True, "false": False, "none": None}
_NEXT_SETTING = re.compile(r"[,;( ]+(?=[A-Za-z_][\w.]*=)")
_TWO_NUMBERS = re.compile(r"(\d*\.?\d+)[-+](\d*\.?\d+)")


def parse_measure(text: str) -> Measure:
    if (spelling := _respelt(text)) != text:
        raise ValueError(f"write --measure {spelling}, not {text}.")
    name, *settings = _split(text)
    pairs = [setting.partition("=")[::2] for setting in settings]
    # A file's empty cells are gaps.
    measure = _construct(name, pairs, nan_policy="omit")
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
        checked_names(measure)
    except TypeError as error:
        has_span = any(_TWO_NUMBERS.fullmatch(value) for _, value in pairs)
        raise TypeError(f"{error}{' A range is written 1..5.' * has_span}") from None
    return measure


def measures_with(parameter: str) -> list[str]:
    """The names of the measures that have this parameter."""
    return [name for name, entry in MEASURES.items() if parameter in vars(entry.transformer())]


def _known() -> dict[str, type[Measure]]:
    known = {name: entry.transformer for name, entry in MEASURES.items()}
    return known | {kind.__name__.lower(): kind for kind in known.values()}


def _split(text: str) -> list[str]:
    """At each colon but that of `module:Class`, which may also be the value of `measure=`."""
    parts: list[str] = []
    for part in text.split(":"):
        key, _, module = parts[-1].rpartition("=") if parts else ("", "", "")
        names_measure = key.endswith("measure") or (len(parts) == 1 and not key)
        if names_measure and part.isidentifier() and _is_module(module):
            parts[-1] += f":{part}"
        else:
            parts.append(part)
    return parts


def _is_module(name: str) -> bool:
    return all(map(str.isidentifier, name.split("."))) and name.lower() not in _known()


def _construct(name: str, settings: list[Any], **options: Any) -> Measure:
    """With the parameters that have no default, which a user's measure may have."""
    kind = _import_class(*name.split(":")) if ":" in name else _known().get(name.lower())
    if kind is None:
        raise ValueError(
            f"there is no measure {name!r}. Choose from {', '.join(MEASURES)}, or write "
            "package.module:Class for your own."
        )
    for key, parameter in inspect.signature(kind).parameters.items():
        if parameter.default is parameter.empty:
            if key not in dict(settings):
                raise ValueError(f"{name} needs a value for {key}. Write {name}:{key}=VALUE.")
            options[key] = None
    return kind(**options)


def _import_class(module: str, name: str) -> type[Measure]:
    # As with `python -m`, but last, so that no file there hides a library. Workers inherit it.
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        kind = getattr(importlib.import_module(module), name, None)
    except ImportError as error:
        raise ValueError(
            f"the module {module} cannot be imported: {error}. Install it, or run the command in "
            "its folder."
        ) from None
    if not (isinstance(kind, type) and issubclass(kind, Measure)):
        raise ValueError(f"{module} has no subclass of skentropy.base.Measure called {name}.")
    return kind


def _respelt(text: str) -> str:
    """What `sampen:m=3,r=0.15`, `sampen(m=3)` or `sampen,apen` should have been."""
    if all(name.lower() in _known() for name in text.split(",")):
        return " --measure ".join(text.split(","))
    spelling = _NEXT_SETTING.sub(":", text)
    return spelling if spelling == text else spelling.removesuffix(")")


def _parse_setting(key: str, text: str) -> Any:
    if key == "measure":
        return _construct(text, [])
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
