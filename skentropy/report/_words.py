"""Numbers and lists as the report writes them."""

import inspect
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._utils import words

EFFECT_SIZES = {
    "Mann-Whitney U": "the rank-biserial correlation",
    "Wilcoxon signed-rank": "the matched-pairs rank-biserial correlation",
    "Kruskal-Wallis": "epsilon squared",
    "Friedman": "Kendall's W",
}


class Grid(NamedTuple):
    """A table of the page, as text."""

    header: list[str]
    rows: list[list[str]]
    bold_rows: frozenset[int] = frozenset()


def listed(items: Iterable[Any], most: int = 12) -> str:
    return words.listed(items, most, last=" and ")


def number(value: float) -> str:
    """Three significant digits."""
    if math.isnan(value):
        return "\N{EN DASH}"
    if 100 <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".") if value else "0"


def percent(share: float) -> str:
    if math.isnan(share):
        return number(share)
    return f"{100 * share:.{3 if share >= 0.1 else 2}g}\N{NO-BREAK SPACE}%"


def two_decimals(value: float) -> str:
    return number(value) if math.isnan(value) else f"{round(value, 2) + 0:.2f}"


def p_value(p: float) -> str:
    return number(p) if math.isnan(p) else "<\N{NO-BREAK SPACE}0.001" if p < 0.001 else f"{p:.3f}"


def feature_name(key: Any) -> str:
    """Of a feature, after its channel and band in a long table."""
    return f"{', '.join(key[:-1])}: {key[-1]}" if isinstance(key, tuple) else str(key)


def setting(value: Any) -> str:
    """A parameter's value. A long grid is given by its ends."""
    if isinstance(value, dict) and value.keys() >= {"name", "parameters"}:
        inside = settings(value["parameters"])
        return value["name"] + (inside and f"({inside})")
    if isinstance(value, dict):
        return f"({settings(value)})"
    if isinstance(value, list | tuple):
        if len(value) > 20 and all(isinstance(each, int | float) for each in value):
            return f"{len(value):,} values from {setting(min(value))} to {setting(max(value))}"
        return f"[{', '.join(map(setting, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)


def settings(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {setting(value)}" for name, value in parameters.items())


def changed_settings(kind: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters that differ from their defaults in the class `kind`, which may be None."""
    known = inspect.signature(kind).parameters if kind else {}
    defaults = {name: setting(each.default) for name, each in known.items()}
    return {
        name: value
        for name, value in parameters.items()
        if setting(value) != defaults.get(name, "None")
    }
