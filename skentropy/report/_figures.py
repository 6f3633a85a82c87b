"""`plot_groups` as SVG, a row of panels at a time, so that a page can break between rows."""

import io
import re
from collections.abc import Callable
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure

from .._utils.capture import capture_warnings
from ..plot import plot_groups
from ._words import feature_name, listed

MAX_CLASSES = 40

_WIDTH, _HEIGHT = 8.8, 2.3  # inches
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


def draw_rows(
    table: Any,
    y: Any,
    groups: Any,
    keys: list[Any],
    n_classes: int,
    unit_of: Callable[[Any], str] = lambda key: "",
) -> list[Markup]:
    if not keys or n_classes > MAX_CLASSES:
        return []
    n_columns = 4 if n_classes <= 4 else 2 if n_classes <= 12 else 1
    rows = [keys[start : start + n_columns] for start in range(0, len(keys), n_columns)]
    # Text stays text, so the browser draws it, also in scripts that matplotlib's font lacks.
    # Its warnings about such glyphs, and about crowded panels, are of no use to the reader.
    with matplotlib.style.context(["default", {"svg.fonttype": "none"}]), capture_warnings():
        figures = [Figure((_WIDTH, _HEIGHT), layout="constrained") for _ in rows]
        panels = [
            axes for figure in figures for axes in figure.subplots(1, n_columns, squeeze=False)[0]
        ]
        plot_groups(table, y, groups, features=keys, axes=panels[: len(keys)])
        for panel, key in zip(panels, keys, strict=False):
            panel.set_ylabel(unit_of(key), fontsize="small", parse_math=False)
        for spare in panels[len(keys) :]:
            spare.set_axis_off()
        return [
            _as_svg(figure, listed(map(feature_name, row)))
            for figure, row in zip(figures, rows, strict=True)
        ]


def _as_svg(figure: Figure, names: str) -> Markup:
    """matplotlib escapes the text that it writes."""
    file = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": names}):  # the same ids each time
        figure.savefig(file, format="svg", dpi=150, metadata=_NO_METADATA)
    content = file.getvalue().partition("<svg ")[2].partition(">")[2]
    content = re.sub(r'<g id="[^"]*"', "<g", content)  # these ids would repeat in each figure
    opening = Markup('<svg viewBox="0 0 {:g} {:g}" role="img" aria-label="Distributions of {}">')
    return opening.format(72 * _WIDTH, 72 * _HEIGHT, names) + Markup(content)
