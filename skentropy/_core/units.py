"""Recordings in different units, which matters to features that are not relative to the SD."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

import numpy as np

from .._utils.issues import warn
from ..exceptions import UnitWarning
from ..recording import Track
from .batch import Batch

# The units met so far in a channel, each with the first place that has it.
Units: TypeAlias = dict[str, str]

_SHORTER = {"micro": "u", "μ": "u", "milli": "m", "volt": "v", "second": "s", "sec": "s"}
_are_checked = ContextVar("units_are_checked", default=False)


def check_units(
    batch: Batch, measure: object, known: list[Units] | None, when: str = ""
) -> list[Units] | None:
    """Each channel's units, with a warning if the recordings bring a second one."""
    if _are_checked.get():
        return None
    known = known or [{}] * len(batch.channels)
    found = [dict(units) for units in known]
    for row, index in np.ndindex(batch.n_rows, len(found)):
        place = f"row {row}{batch.of_channel(index)}{when}"
        note_unit(found[index], unit_of(batch.track(row, index)), place)
    for units, before in zip(found, known, strict=True):
        if len(units) > max(len(before), 1):
            warn(doubt_units(units, measure), UnitWarning)
            break
    return found


@contextmanager
def units_checked() -> Iterator[None]:
    """For windows of recordings that were checked whole."""
    token = _are_checked.set(True)
    try:
        yield
    finally:
        _are_checked.reset(token)


def unit_of(track: Track) -> str | None:
    """As stated, or for intervals, as their size shows."""
    scale = track.interval_scale()
    return track.unit if scale is None else "s" if scale == 1 else "ms"


def note_unit(units: Units, unit: str | None, place: str) -> None:
    if unit and unit not in units and _spelling(unit) not in map(_spelling, units):
        units[unit] = place


def mismatch(units: Units) -> str:
    """Words for the first two units, if there are two."""
    if len(units) < 2:
        return ""
    return " and ".join(f"{place} is in {unit}" for unit, place in [*units.items()][:2])


def doubt_units(units: Units, measure: object) -> str:
    return (
        f"The features of {type(measure).__name__} depend on the signal's unit, but "
        f"{mismatch(units)}. Convert the recordings to one unit."
    )


def _spelling(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).casefold().strip()
    unit = unit.removesuffix("s") if len(unit) > 3 else unit
    for long, short in _SHORTER.items():
        unit = unit.replace(long, short)
    return unit
