"""Reading m and r back from feature names such as `ch0_sampen_m2_r0.2_mean`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

_POINT = re.compile(r"_m(\d+)(?:_r(\d+(?:\.\d+)?(?:e[-+]\d+)?))?(?=_|$)")


class Point(NamedTuple):
    """A place on a grid. A measure without a tolerance has no r."""

    m: int
    r: float | None

    def as_params(self) -> dict[str, Any]:
        return {"m": self.m} if self.r is None else {"m": self.m, "r": self.r}


def columns_by_point(names: Iterable[object]) -> dict[Point, list[int]]:
    """Each point of a table's grid, in the table's order, with the columns measured there.

    A feature that stands at only one point beside a grid belongs to none.
    """
    features = _read_features([str(name) for name in names])
    grids = {name: at for name, at in features.items() if len(at) > 1} or features
    if not grids:
        raise ValueError(
            "No feature is named after an m, as sampen_m2_r0.2 is. Use a measure that has m, and "
            'keep its names with set_output(transform="pandas").'
        )
    (first, points), *others = grids.items()
    for name, at in others:
        if at.keys() != points.keys():
            raise ValueError(
                f"The features {first} and {name} lie on different grids of m and r. Give them one "
                "grid, or take each measure's columns on their own."
            )
    return {point: [at[point] for at in grids.values()] for point in points}


def _read_features(names: list[str]) -> dict[str, dict[Point, int]]:
    """For each name with its point left out, the column at each point."""
    matches = [list(_POINT.finditer(name)) for name in names]
    # What comes before a name's last m is its channel, which may itself be called "emg_m1".
    channels = {match.string[: match.end()] for found in matches for match in found[:-1]}
    features: dict[str, dict[Point, int]] = defaultdict(dict)
    for column, (name, found) in enumerate(zip(names, matches, strict=True)):
        if found and name[: (last := found[-1]).end()] not in channels:
            point = Point(int(last[1]), float(last[2]) if last[2] else None)
            at = features[f"{name[: last.start()]}_*{name[last.end() :]}"]
            if at.setdefault(point, column) != column:
                raise ValueError(f"The feature {name} appears twice. Remove or rename one.")
    return features
