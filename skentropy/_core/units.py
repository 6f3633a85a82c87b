"""Recordings in different units, which matters to features that are not relative to the SD."""

import unicodedata
from typing import TypeAlias

from .._utils.issues import warn
from ..exceptions import UnitWarning
from ..recording import Track
from .batch import Batch

# The units met so far in a channel, each with the first place that has it.
Units: TypeAlias = dict[str, str]

_SHORTER = {"micro": "u", "μ": "u", "milli": "m", "volt": "v", "second": "s", "sec": "s"}


def check_units(
    batch: Batch, measure: object, known: list[Units] | None, when: str = ""
) -> list[Units]:
    """Each channel's units, with a warning if the recordings bring a second one."""
    known = known or [{}] * len(batch.channels)
    found = [dict(units) for units in known]
    for row in range(batch.n_rows):
        for index, track in enumerate(batch.tracks(row)):
            note_unit(found[index], unit_of(track), f"row {row}{batch.of_channel(index)}{when}")
    for units, before in zip(found, known, strict=True):
        if len(units) > max(len(before), 1):
            warn(unit_warning(units, measure), UnitWarning)
            break
    return found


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


def unit_warning(units: Units, measure: object) -> str:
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
