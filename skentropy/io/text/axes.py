"""Headers with a row such as "Time, Hip, Toe" above one such as "s, X, Y, X, Y"."""

import re

from ..._columns.names import is_unit, names_counter, names_time
from .cells import kind_of

_AXIS = re.compile(r"(?i)([xyz])\d*")


def name_axes(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]] | None:
    """Return the names, such as "Hip X", and the units. None if the rows are not of this kind."""
    axes = [match[1] if (match := _AXIS.fullmatch(cell)) else "" for cell in lower]
    if len({*filter(None, axes)}) < 2:
        return None
    first_axis = next(filter(None, axes))
    if axes.count(first_axis) == 1 and not (names_time(upper[0]) or names_counter(upper[0])):
        return None  # a title above X, Y and Z
    if len(upper) < len(lower) and all(upper):  # spaces leave no trace of the empty cells
        starts = [i for i, axis in enumerate(axes) if axis in ("", first_axis)]
        if len(starts) != len(upper):
            return None
        upper = [upper[starts.index(i)] if i in starts else "" for i in range(len(lower))]
    names, units, group = [], [], ""
    for above, cell, axis in zip(upper + [""] * len(lower), lower, axes, strict=False):
        group = above if axis == first_axis else group
        if axis and (kind_of(group) != "text" or above not in ("", group)):
            return None
        is_named_above = not axis and above and (not cell or is_unit(cell))
        names.append(f"{group} {axis}" if axis else above if is_named_above else cell)
        units.append(cell if is_named_above else "")
    return names, units
