"""Each feature's distribution by class, with a dot for each subject."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.types import Floats
from ..stats.study import read_study
from ._style import AS_TEXT, make_panels

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_PANELS = 60  # more take long to draw, and are too small to read on a page
_MAX_JOINED_SUBJECTS = 100  # more lines merge into grey
_MAX_VECTOR_DOTS = 600  # in a panel; more would make a PDF or SVG file large
_PANEL_INCHES = (2.2, 2.1)


def plot_groups(
    table: "pd.DataFrame",
    y: Any = None,
    groups: Any = None,
    *,
    features: str | Sequence[Any] | None = None,
    axes: "Sequence[Axes] | Axes | None" = None,
) -> "Sequence[Axes]":
    """Draw each feature by class: a dot for each subject, over a box of the median and quartiles.

    A dot is the mean of a subject's windows, as in :func:`~skentropy.stats.compare_groups`. If
    every subject has every class, lines join each subject's dots. The number of dots is
    given under each class.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features.
    y : str or array-like of shape (n_rows,), optional
        The class of each row, or the column that holds it. By default all rows are one class.
    groups : str, list of str or array-like of shape (n_rows,), optional
        The subject of each row, or the columns that hold it. By default each recording is a
        subject, or each row if the table names no recordings.
    features : str or sequence, optional
        The columns to draw; by default all features. In a long table each gets a panel for each
        channel and band. A row of the index of `compare_groups`, such as ``(channel, column)``,
        chooses one.
    axes : Axes or sequence of Axes, optional
        One for each panel; by default a new figure, of at most 60 panels.

    Returns
    -------
    list of Axes

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.plot import plot_groups
    >>> table = pd.DataFrame({"sampen": [1.9, 2.1, 2.0, 1.2, 1.5, 1.4]})
    >>> [axes.get_title() for axes in plot_groups(table, ["rest"] * 3 + ["grip"] * 3)]
    ['sampen']
    """
    wanted = None if features is None else [features] if isinstance(features, str) else [*features]
    if wanted == []:
        raise ValueError("features is empty. Name at least one, or leave it out to draw all.")
    names = wanted and [
        *dict.fromkeys(key[-1] if isinstance(key, tuple) else key for key in wanted)
    ]
    study = read_study(table, y, groups, names)
    means = study.means_by_class()
    keys = _choose_panels(list(means), wanted)
    if axes is None and len(keys) > _MAX_PANELS:
        raise ValueError(
            f"There are {len(keys):,} panels to draw, and one figure holds {_MAX_PANELS}. Choose "
            'some with features=..., such as compare_groups(...).nsmallest(12, "p").index.'
        )
    width = max(_PANEL_INCHES[0], 0.5 * len(study.class_names))
    if axes is None:
        panels = make_panels(len(keys), (width, _PANEL_INCHES[1]))
    else:
        panels = list(np.array(axes, object).flat)
    if len(panels) != len(keys):
        raise ValueError(f"axes must hold {len(keys)} Axes, one for each panel; got {len(panels)}.")
    for panel, key in zip(panels, keys, strict=True):
        _draw(panel, means[key], study.class_names, study.is_paired())
        lines = key if isinstance(key, tuple) else [key]
        title = "\n".join(textwrap.fill(str(line), 28) for line in lines)
        panel.set_title(title, fontsize="small", **AS_TEXT)
    return panels


def _choose_panels(keys: list[Any], wanted: list[Any] | None) -> list[Any]:
    chosen = []
    for want in wanted or ():
        found = [key for key in keys if key == want or (isinstance(key, tuple) and key[-1] == want)]
        if not found:
            raise ValueError(f"The table has no channel and feature {want!r}.")
        chosen += found
    return chosen or keys


def _draw(axes: Any, values: Floats, class_names: list[Any], is_paired: bool) -> None:
    """`values` has a row for each class and a column for each subject."""
    n_classes, n_subjects = values.shape
    # The golden ratio spreads the dots evenly, and the same way each time.
    shifts = 0.36 * ((np.arange(n_subjects) * 0.618034 + 0.5) % 1 - 0.5)
    places = np.arange(n_classes)[:, None] + shifts
    if is_paired and n_subjects <= _MAX_JOINED_SUBJECTS:
        ends = [(0, 1), (0, 0)]  # a NaN after each subject makes one line of all
        joined = (
            np.pad(each, ends, constant_values=np.nan).ravel("F") for each in (places, values)
        )
        axes.plot(*joined, color="0.8", lw=0.4, zorder=1)
    counts = (~np.isnan(values)).sum(axis=1)
    is_crowded = counts.sum() > _MAX_VECTOR_DOTS
    for number in np.flatnonzero(counts):
        is_defined = ~np.isnan(values[number])
        heights = values[number, is_defined]
        low, median, high = np.percentile(heights, [25, 50, 75])
        left, right = number - 0.3, number + 0.3
        box = [left, right, right, left, left], [low, low, high, high, low]
        axes.plot(*box, color="0.25", lw=0.7, zorder=3)
        axes.plot([left, right], [median, median], color="black", lw=1.6, zorder=3)
        look = {"s": 3 if is_crowded else 10, "color": f"C{number}", "alpha": 0.7, "lw": 0}
        axes.scatter(places[number, is_defined], heights, zorder=2, rasterized=is_crowded, **look)
    if not counts.any():
        axes.text(0.5, 0.5, "undefined", ha="center", color="0.4", transform=axes.transAxes)
        axes.set_yticks([])
    axes.set_xlim(-0.6, n_classes - 0.4)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize="small")
    _name_classes(axes, [str(name) for name in class_names], counts)


def _name_classes(axes: Any, names: list[str], counts: Any) -> None:
    """Names that would run into each other are made smaller, or else slanted."""
    room = axes.bbox.width / axes.figure.dpi / len(names)  # inches
    letters_per_inch = max(7, *map(len, names)) / room
    is_level = letters_per_inch <= 19
    axes.tick_params("x", labelsize="small" if letters_per_inch <= 15 else "x-small")
    labels = [
        textwrap.fill(name, 24) + (f"\nn = {count}" if is_level else f" ({count})")
        for name, count in zip(names, counts, strict=True)
    ]
    slant = {} if is_level else {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), labels, **slant, **AS_TEXT)
