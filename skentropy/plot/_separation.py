"""Where on a grid of m and r the classes differ."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.inputs import as_numbers
from .._core.parameters import FittedRScale
from .._utils.validation import check_choice
from ..measures.feature_names import Point, columns_by_point
from ..measures.separation import separation
from ._style import (
    MARK,
    add_legend,
    draw_map,
    make_axes,
    map_colors,
    r_label,
    tick_whole_numbers,
    use_log_r,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_USUAL = Point(2, 0.2)


def plot_separation(
    table: "pd.DataFrame",
    labels: ArrayLike,
    groups: ArrayLike | None = None,
    *,
    r_scale: FittedRScale = "sd",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the AUC between classes over m and r, with the best point and the usual (2, 0.2).

    The AUC runs from 0.5 to 1, whichever class is higher. It is averaged over all pairs of classes,
    and over a point's channels, scales and aggregates. Points that lack more values than others are
    hatched. The best point has seen every label: to score a model, choose with
    :class:`~skentropy.SelectMR` inside its folds.

    Parameters
    ----------
    table : DataFrame
        Features named like ``sampen_m2_r0.2``, from a transformer's pandas output or from
        :func:`~skentropy.extract_features`. Other columns are ignored. A grid of m alone gives a
        curve.
    labels : array-like of shape (n_samples,)
        The class of each row.
    groups : array-like of shape (n_samples,), optional
        The subject of each row. A subject then counts once in each of its classes, with its mean.
    r_scale : {"sd", "absolute", "train"}, default="sd"
        That of the measure, for the axis. An absolute r has no usual value.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes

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
    check_choice("r_scale", r_scale, ("sd", "absolute", "train"))
    names = list(getattr(table, "columns", ()))
    at_point = columns_by_point(names)
    points = [point for point in at_point if point.r != 0]  # off a logarithmic axis
    if not points:
        raise ValueError("A picture needs a value of r above zero.")
    used = [names[column] for point in points for column in at_point[point]]
    values = as_numbers(table[used], "table").astype(np.float64)
    columns = np.arange(len(used)).reshape(len(points), -1).tolist()
    scores = dict(zip(points, separation(values, columns, labels, groups), strict=True))
    m, axes = np.unique([point.m for point in points]), make_axes(ax)
    label = "AUC" if groups is None else "AUC by subject"
    if points[0].r is None:
        axes.plot(m, [scores[Point(length, None)] for length in m], "o-", ms=4)
        axes.set(xlabel="m", ylabel=label, ylim=(0.48, 1.02))
        tick_whole_numbers(axes.xaxis, m)
    else:
        r = np.unique(np.array([point.r for point in points]))
        cells = np.array([[scores.get(Point(i, j), np.nan) for j in r] for i in m])
        draw_map(axes, m, r, cells, label, "undefined for some", **map_colors(0.5, 1))
        is_ratio = "rangeen" in used[0].split("_")
        axes.set_xlabel(r_label(None if is_ratio else r_scale))
        if r_scale != "absolute":
            _mark(axes, _USUAL, scores.get(_USUAL, np.nan), "usual", marker="o", ms=7)
    if defined := [point for point in points if not np.isnan(scores[point])]:
        best = max(defined, key=scores.__getitem__)
        _mark(axes, best, scores[best], "best", marker="*", ms=10)
    add_legend(axes)
    return axes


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
