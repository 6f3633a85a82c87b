"""Every measure of this folder, by its name in the command, as its class gives it."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .._core.measure import Measure, command_of


class Entry(NamedTuple):
    transformer: type[Measure]
    function: Callable[..., Any]


def _find_measures() -> Iterator[tuple[str, Entry]]:
    for found in pkgutil.iter_modules(importlib.import_module(__package__).__path__):
        for kind in [*vars(importlib.import_module(f".{found.name}", __package__)).values()]:
            is_measure = isinstance(kind, type) and issubclass(kind, Measure)
            if is_measure and (command := command_of(kind)):
                yield command[0], Entry(kind, command[1])


# The default measure leads, as the command prefers the first that fits.
MEASURES = dict(sorted(_find_measures(), key=lambda item: (item[0] != "sampen", item[0])))
