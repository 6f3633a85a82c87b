"""The unit of each feature, from its measure and the unit of its channel."""

from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from typing import Any

from .._history import History, Run
from ..tables.repeating import rebuild
from ._words import listed


def units_of(history: History, levels: list[str]) -> Callable[[Any], str]:
    """Gives the unit for a row of the statistics, or "" if it has none or that is not known."""
    templates = [(run, _templates(run)) for run in history.runs]

    def unit_of(key: Any) -> str:
        feature = key[-1] if levels else key
        # A wide table has the channel in front of the feature's name.
        place = f"{key[0]}_" if "channel" in levels else str(feature)
        found = [
            own[feature].replace("{unit}", unit)
            for run, own in templates
            if feature in own
            for unit in _channel_units(run, place)
        ]
        return listed(dict.fromkeys(found)).replace(" and ", " or ")

    return unit_of


def _templates(run: Run) -> dict[Any, str]:
    found: dict[Any, str] = {}
    for measure in run.as_record().get("settings", {}).get("measures", ()):
        # A user's measure has its units in its settings. Another library's transformer has none.
        with suppress(ValueError, TypeError, KeyError, AttributeError):
            units = measure.get("units") or rebuild(measure).feature_units()
            # A wide table has them for each channel in turn.
            found |= dict(zip(measure["features"], cycle(map(str, units))))
    return found


def _channel_units(run: Run, place: str) -> list[str]:
    """Of the channel that `place` starts with, or else of all channels."""
    units = [
        (name, unit or "(signal's unit)")
        for layout in run.log.get("read", ())
        for name, unit in zip(layout["used"], layout.get("units", ()), strict=False)
    ]
    own = max((name for name, _ in units if place.startswith(f"{name}_")), key=len, default=None)
    return [unit for name, unit in units if own in (name, None)] or ["(signal's unit)"]
