"""MATLAB files: which variables are the signals, and what the others say about them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._columns.names import SECONDS_IN, names_time
from .._channels import Channel, Contents, failing
from .._recording import ReadError
from ..options import Options
from ..text import read_arrays
from ..text.preamble import rate_of
from .mat_variables import read_variables
from .npy import channels_of

# These match names in lower case, without underscores.
_RATE = r"(fs|sr|srate|sfreq|fsamp(le)?|samp(le|ling)?(rate|freq(uency)?))(hz)?"
_LABELS = r"(ch|chan|channel)?(labels?|names?)|channels"
_UNITS = r"units?"
_HEADER = r"hdr|header|info|meta(data)?"
_MOST_LISTED = 12


def read_matlab(path: Path, options: Options) -> Contents:
    variables = read_variables(path)
    if np.size(variables.get("datastart", 0)) > 1 and "dataend" in variables:
        raise ReadError("LabChart has put all its channels in one array: export them as text")
    chosen, clocks = _choose(variables, options.variable)
    columns: list[tuple[str, np.ndarray]] = []
    units: list[str] = []
    for name in chosen:
        signals = _signals(variables, name, clocks, options.time_axis)
        own = [_own_name(name, chosen)] if len(signals) == 1 else [""] * len(signals)
        # Among several variables, only a struct's own fields can be told to describe one.
        is_described = sum(_scope(other) == _scope(name) for other in chosen) == 1
        labels = is_described and _texts(variables, name, _LABELS, len(signals))
        stated = is_described and _texts(variables, name, _UNITS, len(signals))
        columns += zip(labels or own, signals, strict=True)
        units += stated or [""] * len(signals)
    length = len(columns[0][1])
    clocks = [name for name in clocks if variables[name].size == length]
    columns += [(_last_part(name), variables[name]) for name in clocks]
    rates = {_rate(variables, name) for name in chosen}
    if len(rates) > 1:
        raise ReadError(f"its variables differ in rate: pass {_choices(variables, chosen)}")
    channels = read_arrays(columns, rate=rates.pop(), **options.of_columns(path))
    for channel, unit in zip(channels, units, strict=False):
        channel.unit = unit or channel.unit
    if options.variable and len(units) == 1:
        channels[0].left_out = None
    cause = "not an array of real numbers"
    unread = [name for name, value in variables.items() if value is None and not options.variable]
    return Contents(
        channels + [Channel(n, failing(f"{n}: {cause}"), left_out=cause) for n in unread]
    )


def _choose(variables: dict[str, Any], wanted: str | None) -> tuple[list[str], list[str]]:
    """The variables that hold the signals, and those beside them that may hold their times."""
    arrays = [n for n, v in variables.items() if isinstance(v, np.ndarray) and v.size > 1]
    clocks = [name for name in arrays if _is_clock(name, variables[name])]
    if wanted is None:
        chosen = [name for name in arrays if name not in clocks] or arrays
    else:
        chosen = _named(arrays, clocks, wanted)
    if not chosen:
        lack = f"no array of numbers named {wanted!r}" if wanted else "no array of real numbers"
        remedy = "save tables and other objects as plain arrays"
        raise ReadError(
            f"it holds {lack}: {'pass ' + _choices(variables, arrays) if arrays else remedy}"
        )
    shapes = {variables[name].shape for name in chosen}
    if len(chosen) > 1 and (len(shapes) > 1 or len(min(shapes)) > 1):
        raise ReadError(f"it holds several variables: pass {_choices(variables, chosen)}")
    if variables[chosen[0]].ndim > 2:
        raise ReadError(
            f"its variable {chosen[0]!r} has shape {shapes.pop()}, which is not a signal or a "
            "table of signals"
        )
    scopes = {_scope(name) for name in chosen}
    return chosen, [name for name in clocks if name not in chosen and {_scope(name)} == scopes]


def _named(arrays: list[str], clocks: list[str], wanted: str) -> list[str]:
    """The array of this name, or the signals in the struct or cell of this name."""
    folded = wanted.casefold()
    return (
        [name for name in arrays if name == wanted]
        or [name for name in arrays if folded in (name.casefold(), _last_part(name).casefold())]
        or [
            name
            for name in arrays
            if name.casefold().startswith((f"{folded}.", f"{folded}{{")) and name not in clocks
        ]
    )


def _is_clock(name: str, values: np.ndarray) -> bool:
    is_named_so = values.ndim == 1 and names_time(_last_part(name))
    return is_named_so and bool((values[1:] >= values[:-1]).all())


def _signals(
    variables: dict[str, Any], name: str, clocks: list[str], time_axis: int | None
) -> np.ndarray:
    values = variables[name]
    timed = [a for a, n in enumerate(values.shape) if n in {variables[c].size for c in clocks}]
    return channels_of(values, timed[0] if time_axis is None and len(timed) == 1 else time_axis)


def _rate(variables: dict[str, Any], name: str) -> float | None:
    """From a number such as `fs` or `fs_emg`, or from BIOPAC's or Spike2's interval."""
    own = re.escape(_plain(name))
    for pattern in (f"{own}{_RATE}|{_RATE}{own}", _RATE):
        found = _nearest(variables, name, pattern)
        rates = {k: float(v.item()) for k, v in found.items() if _is_positive_number(v)}
        if len(set(rates.values())) > 1:
            raise ReadError(f"it states several rates, {rates}: save it with only one")
        if rates:
            return rates.popitem()[1]
    interval, unit = variables.get("isi"), variables.get("isi_units")
    if _is_positive_number(interval) and isinstance(unit, list) and "".join(unit) in SECONDS_IN:
        return 1 / (float(variables["isi"].item()) * SECONDS_IN["".join(unit)])
    seconds = variables.get(f"{_scope(name)}.interval", np.empty(0))
    if _last_part(name) == "values" and _is_positive_number(seconds):
        return rate_of(f"{seconds.item()} s")
    return None


def _texts(variables: dict[str, Any], name: str, pattern: str, count: int) -> list[str] | None:
    found = (v for k, v in _nearest(variables, name, pattern).items() if _scope(k) == _scope(name))
    return next((texts for texts in found if isinstance(texts, list) and len(texts) == count), None)


def _nearest(variables: dict[str, Any], name: str, pattern: str) -> dict[str, Any]:
    """The variables that match, in the innermost struct around `name`, or else in its header."""
    matching = {k: v for k, v in variables.items() if re.fullmatch(pattern, _plain(k))}
    while name:
        name = _scope(name)
        if found := {k: v for k, v in matching.items() if _scope(k) == name}:
            return found
    return {k: v for k, v in matching.items() if re.fullmatch(_HEADER, _scope(k).casefold())}


def _is_positive_number(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size == 1 and 0 < value.item() < np.inf


def _choices(variables: dict[str, Any], names: list[str]) -> str:
    largest = sorted(names, key=lambda name: -variables[name].size)[:_MOST_LISTED]
    choices = [f'variable="{n}" ({" x ".join(map(str, variables[n].shape))})' for n in largest]
    return " or ".join(choices) + (", among others" if len(names) > len(largest) else "")


def _own_name(name: str, chosen: list[str]) -> str:
    is_distinct = sum(_last_part(other) == _last_part(name) for other in chosen) == 1
    return _last_part(name) if is_distinct else name


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _plain(name: str) -> str:
    return _last_part(name).casefold().replace("_", "")
