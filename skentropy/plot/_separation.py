"""Where on a grid of m and r the classes differ."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_consistent_length

from .._core.inputs import as_numbers
from .._core.parameters import FittedRScale
from .._utils.keys import get_column
from .._utils.validation import check_choice
from ..measures.feature_names import Point, columns_by_point
from ..measures.separation import separation
from ..stats.comparison import SIGNIFICANCE, compare
from ..stats.study import as_table, give_warnings
from ._channels import Part, read_labels, split_channels
from ._style import (
    AS_TEXT,
    MARK,
    add_legend,
    draw_map,
    make_axes,
    make_panels,
    map_colors,
    r_label,
    tick_whole_numbers,
    use_log_r,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL = Point(2, 0.2)  # the m and r of most papers


def plot_separation(
    table: "pd.DataFrame",
    labels: ArrayLike,
    groups: ArrayLike | None = None,
    *,
    r_scale: FittedRScale = "sd",
    ax: "Axes | None" = None,
    channel: str | int | None = None,
    test: bool = True,
) -> "Axes":
    """Draw the AUC between classes over m and r, with the best point and the usual (2, 0.2).

    The AUC runs from 0.5 to 1, whichever class is higher. It is averaged over all pairs of classes,
    and over a point's scales and aggregates. Points with more undefined values than others are
    hatched. The best point was chosen on all rows, so its AUC is optimistic: to score a model,
    choose with :class:`~skentropy.SelectMR` inside the cross-validation.

    A dot marks each point at which the classes differ in a permutation test, as by
    ``compare_groups(..., adjust="permutation")``. If they differ nowhere, the chance of any dot in
    the whole figure is at most 5 %. A point's dot stands for any of its scales and aggregates, and
    in the first panel for any channel. If the rows are windows, the test needs `groups`.

    With several channels or bands, the first panel shows them together, as `SelectMR` scores them,
    and each gets a panel of its own. Given `ax`, only the first is drawn.

    Parameters
    ----------
    table : DataFrame
        Features named like ``sampen_m2_r0.2``, from a transformer's pandas output or from
        :func:`~skentropy.extract_features`. Other columns are ignored. A grid of m alone gives a
        curve.
    labels : str or array-like of shape (n_samples,)
        The class of each row, or the column that holds it.
    groups : str or array-like of shape (n_samples,), optional
        The subject of each row, or the column that holds it. A subject then counts once in each of
        its classes, with its mean.
    r_scale : {"sd", "robust", "absolute", "train"}, default="sd"
        The measure's `r_scale`, for the axis label. With "absolute", (2, 0.2) is not marked.
    ax : Axes, optional
        Where to draw; by default a new figure.
    channel : str or int, optional
        The only channel to draw, by name or position.
    test : bool, default=True
        False leaves out the test, and so does a design that `compare_groups` cannot test.

    Returns
    -------
    Axes
        The first panel, if there are several. Its ``figure.axes`` holds them all.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import SampEn
    >>> from skentropy.plot import plot_separation
    >>> X = np.random.default_rng(0).normal(size=(20, 500))
    >>> grid = SampEn(m=[1, 2], r=[0.2, 0.4, 0.8]).set_output(transform="pandas")
    >>> plot_separation(grid.fit_transform(X), [0, 1] * 10).get_xlabel()
    'r (SD)'
    """
    check_choice("r_scale", r_scale, ("sd", "robust", "absolute", "train"))
    names = list(getattr(table, "columns", ()))
    used = [names[column] for columns in columns_by_point(names).values() for column in columns]
    labels, groups = read_labels(table, labels, "labels"), read_labels(table, groups, "groups")
    check_consistent_length(table, labels, groups)
    parts = split_channels(table, used, channel)
    is_significant, legend = _test(table, [*parts.values()], labels, groups) if test else (None, "")
    if len(parts) > 1:
        together = {"all channels": Part(np.ones(len(table), bool), used)}
        classes = np.ravel(labels)
        alone = {name: part for name, part in parts.items() if len(set(classes[part.rows])) > 1}
        parts = together | alone if ax is None else together
    scores = [_score(table, part, labels, groups) for part in parts.values()]
    panels = make_panels(len(parts), (3.2, 2.7)) if len(parts) > 1 else [make_axes(ax)]
    label = "AUC" if groups is None else "AUC by subject"
    if next(iter(scores[0])).r is None:
        for axes, of_panel in zip(panels, scores, strict=True):
            _draw_curve(axes, of_panel, label)
    else:
        r_name = r_label(None if "rangeen" in used[0].split("_") else r_scale)
        for axes, of_panel in zip(panels, scores, strict=True):
            mesh = _draw_cells(axes, of_panel, r_name, has_usual=r_scale != "absolute")
        slim = {"shrink": 0.7, "aspect": 30} if len(panels) > 4 else {}
        axes.figure.colorbar(mesh, ax=panels if len(panels) > 1 else axes, label=label, **slim)
    for axes, of_panel, (title, part) in zip(panels, scores, parts.items(), strict=True):
        if defined := [point for point, score in of_panel.items() if not np.isnan(score)]:
            best = max(defined, key=of_panel.__getitem__)
            _mark(axes, best, of_panel[best], "best", marker="*", ms=10)
        if is_significant is not None:
            _dot(axes, of_panel, is_significant.loc[part.rows, part.columns].any(), legend)
        if len(panels) > 1:
            axes.set_title(title, fontsize="medium", **AS_TEXT)
        add_legend(axes)
    return panels[0]


def _score(table: Any, part: Part, labels: Any, groups: Any) -> dict[Point, float]:
    at_point = columns_by_point(part.columns)
    points = [point for point in at_point if point.r != 0]  # off a logarithmic axis
    if not points:
        raise ValueError("A picture needs a value of r above zero.")
    values = as_numbers(table[part.columns], "table")[part.rows].astype(np.float64)
    y, subjects = (
        None if each is None else np.asarray(each)[part.rows] for each in (labels, groups)
    )
    return dict(
        zip(points, separation(values, map(at_point.__getitem__, points), y, subjects), strict=True)
    )


def _test(table: Any, parts: list[Part], labels: Any, groups: Any) -> tuple[Any, str]:
    """Whether each cell of the table belongs to a significant feature, and the dots' legend."""
    table, rows = as_table(table), np.any([part.rows for part in parts], axis=0)
    columns = list(dict.fromkeys(column for part in parts for column in part.columns))
    y, subjects = (None if key is None else np.ravel(key)[rows] for key in (labels, groups))
    try:
        found = compare(table[rows], y, subjects, features=columns, adjust="permutation")
    except ValueError:  # an AUC can be drawn of designs that cannot be tested
        return None, ""
    give_warnings([*found.cautions, found.quality_caution])
    is_significant = pd.DataFrame(False, range(len(table)), columns)
    levels = found.result.index.names[:-1]
    names = [get_column(table, level).astype(str).to_numpy() for level in levels]
    for key in found.differing:
        *signal, column = key if levels else [key]
        is_of_signal = np.all([rows, *map(np.equal, names, signal)], axis=0)
        is_significant.loc[is_of_signal, column] = True
    return is_significant, f"adjusted p < {SIGNIFICANCE}, by {found.study.unit}"


def _dot(axes: Any, scores: dict[Point, float], is_significant: Any, label: str) -> None:
    at_point = columns_by_point(list(is_significant.index))
    points = [point for point in scores if is_significant.iloc[at_point[point]].any()]
    places = [(m, scores[Point(m, r)]) if r is None else (r, m) for m, r in points]
    label = label if points else f"{label}: none"
    axes.plot(*np.reshape(places, (-1, 2)).T, ".", color="black", ms=4, label=label)


def _draw_curve(axes: Any, scores: dict[Point, float], label: str) -> None:
    m = np.unique([point.m for point in scores])
    axes.plot(m, [scores[Point(length, None)] for length in m], "o-", ms=4)
    axes.set(xlabel="m", ylabel=label, ylim=(0.48, 1.02))
    tick_whole_numbers(axes.xaxis, m)


def _draw_cells(axes: Any, scores: dict[Point, float], r_name: str, *, has_usual: bool) -> Any:
    m, r = (np.unique(values) for values in zip(*scores, strict=True))
    cells = np.array([[scores.get(Point(i, j), np.nan) for j in r] for i in m])
    mesh = draw_map(axes, m, r, cells, "undefined for some", **map_colors(0.5, 1))
    axes.set_xlabel(r_name)
    if has_usual:
        _mark(axes, _USUAL, scores.get(_USUAL, np.nan), "usual", marker="o", ms=7)
    return mesh


def _mark(axes: Any, point: Point, score: float, name: str, **style: Any) -> None:
    """The axes grow to hold a point that is off the grid."""
    m, r = point
    label = f"{name} (m = {m})" if r is None else f"{name} ({m}, {r:.3g})"
    label += "" if np.isnan(score) else f": {score:.2f}"
    axes.plot(*((m, score) if r is None else (r, m)), ls="", label=label, **MARK | style)
    if r is not None:
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        if not left < r < right:
            axes.set_xlim(min(left, r / 1.1), max(right, r * 1.1))
            use_log_r(axes)
        if not bottom < m < top:
            axes.set_ylim(min(bottom, m - 0.5), max(top, m + 0.5))
            tick_whole_numbers(axes.yaxis, np.union1d(axes.get_yticks(), m))
