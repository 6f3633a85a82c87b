"""One signal's surface over m and r."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._utils.types import Floats
from .._utils.validation import check_choice
from ..measures.surface import EntropySurface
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
    from matplotlib.axes import Axes

Quantity = Literal["correlation_sum", "escaping_vectors", "sample_entropy"]

LABELS = {
    "correlation_sum": "correlation sum C",
    "escaping_vectors": "escaping vectors E",
    "sample_entropy": "SampEn",
}
R_MAX = r"$r_\mathrm{MAX}$"


def plot_surface(
    surface: EntropySurface,
    quantity: Quantity = "sample_entropy",
    *,
    kind: Literal["heatmap", "3d"] = "heatmap",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a surface over m and r, with SampEn's ridge and ledge, or else r_MAX.

    Parameters
    ----------
    surface : EntropySurface
        From :func:`~skentropy.entropy_surface`. The ridge needs ``self_matches=True``.
    quantity : {"sample_entropy", "escaping_vectors", "correlation_sum"}
        What to draw.
    kind : {"heatmap", "3d"}, default="heatmap"
        A heat map, or a surface on axes with ``projection="3d"``.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import entropy_surface
    >>> from skentropy.plot import plot_surface
    >>> x = np.random.default_rng(0).normal(size=1000)
    >>> plot_surface(entropy_surface(x, self_matches=True)).get_ylabel()
    'm'
    """
    m, r, values, rows = sorted_grid(surface, quantity)
    if quantity != "sample_entropy":
        marks = {R_MAX: (surface.r_max, "o-")}
    else:
        marks = {"ledge": (surface.ledge.r, "s")}
        if surface.self_matches:  # or SampEn only falls with r, from where the counts run out
            marks = {"ridge (with self-matches)": (surface.ridge.r, "o-"), **marks}
    is_flat = check_choice("kind", kind, ("heatmap", "3d")) == "heatmap"
    if not is_flat and len(m) < 2:
        raise ValueError('kind="3d" needs at least two values of m. For one, use plot_curves.')
    axes = make_axes(ax) if is_flat else make_axes(ax, projection="3d")
    if is_flat:
        mesh = draw_map(axes, m, r, values, "undefined", **_colors(values))
        axes.figure.colorbar(mesh, ax=axes, label=LABELS[quantity])
    else:
        _draw_3d(axes, m, r, values, LABELS[quantity])
    for label, (place, style) in marks.items():
        if (found := (place := place[rows]) > 0).any():
            place, height = place[found], read_off(r, values, place)[found]
            points = (place, m[found]) if is_flat else (np.log10(place), m[found], height)
            axes.plot(*points, style, label=label, **MARK)
    if is_flat:
        _trim_first_step(axes, r, values)
    axes.set(xlabel=r_label(surface.r_scale), ylabel="m")
    add_legend(axes)
    return axes


def sorted_grid(surface: EntropySurface, quantity: str) -> tuple[Any, Floats, Floats, Any]:
    """m, the r that a logarithmic axis can show, the values there, and the rows they came from."""
    values = getattr(surface, check_choice("quantity", quantity, tuple(LABELS)))
    m, rows = np.unique(surface.m, return_index=True)
    r, columns = np.unique(surface.r, return_index=True)
    if (r > 0).sum() < 2:
        raise ValueError("A picture needs a surface with at least two values of r above zero.")
    return m, r[r > 0], values[np.ix_(rows, columns[r > 0])], rows


def read_off(r: Floats, curves: Floats, places: Floats) -> Floats:
    return np.array([np.interp(place, r, row) for place, row in zip(places, curves, strict=True)])


def _colors(values: Floats) -> dict[str, Any]:
    """Most of a surface lies far below its top, so low values get more of the shades."""
    defined = values[np.isfinite(values)]
    return map_colors(defined.min(initial=0), defined.max(initial=0) or 1, gamma=0.6)


def _trim_first_step(axes: Any, r: Floats, values: Floats) -> None:
    """Below a quantised signal's step nothing changes, so a little of that range is enough."""
    is_same = np.isclose(values, values[:, :1], rtol=0, atol=0, equal_nan=True).all(axis=0)
    marked = [np.min(line.get_xdata()) / 1.2 for line in axes.lines]
    if (left := min([r[is_same.argmin()] / 2, *marked])) > r[0]:
        axes.set_xlim(left=left)
        use_log_r(axes)


def _draw_3d(axes: Any, m: Any, r: Floats, values: Floats, label: str) -> None:
    """Undefined cells are left open."""
    axes.computed_zorder = False  # or the surface hides its ridge
    # 3-D axes have no logarithmic scale, so they get the logarithms and matching labels.
    shown = np.unique(np.searchsorted(r, np.geomspace(r[0], r[-1], 120)).clip(max=len(r) - 1))
    grid = np.meshgrid(np.log10(r[shown]), m)
    look = {"rstride": 1, "cstride": 1, "lw": 0, "antialiased": False}
    axes.plot_surface(*grid, values[:, shown], zorder=1, **look, **_colors(values))
    axes.plot_wireframe(*grid, values[:, shown], cstride=0, color="0.3", lw=0.4, zorder=1.5)
    decades = np.arange(np.ceil(np.log10(r[0])), np.log10(r[-1]) + 1e-9)
    ticks = decades if len(decades) > 1 else np.log10(r[[0, -1]])
    axes.set_xticks(ticks, [f"{10**tick:.3g}" for tick in ticks])
    tick_whole_numbers(axes.yaxis, m[:: -(-len(m) // 5)])
    axes.set_zlabel(label)
    axes.set_box_aspect(None, zoom=0.85)
