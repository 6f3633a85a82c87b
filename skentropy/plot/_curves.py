"""Curves over r, one for each m."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.inputs import read_signals
from .._core.parameters import Lengths, Radii, check_m, check_r, first_maximum
from .._utils.extras import require
from .._utils.types import Floats
from ..measures.approximate import approximate_entropy
from ..measures.maximum_apen import DEFAULT_R
from ..measures.surface import EntropySurface
from ._style import MARK, add_legend, line_style, make_axes, r_label, use_log_r
from ._surface import LABELS, R_MAX, Quantity, read_off, sorted_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NAMED_CURVES = 4  # there are four kinds of dashes


def plot_curves(
    surface: EntropySurface, quantity: Quantity = "escaping_vectors", *, ax: "Axes | None" = None
) -> "Axes":
    """Draw escaping vectors, correlation sums or SampEn against r for each m, and mark r_MAX.

    Parameters
    ----------
    surface : EntropySurface
        From :func:`~skentropy.entropy_surface`.
    quantity : {"escaping_vectors", "correlation_sum", "sample_entropy"}
        What to draw.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
    """
    m, r, values, rows = sorted_grid(surface, quantity)
    axes = make_axes(ax)
    _curves_by_m(axes, m, r, values, surface.r_max[rows], R_MAX)
    axes.set(xscale="log", xlabel=r_label(surface.r_scale), ylabel=LABELS[quantity])
    use_log_r(axes)
    return axes


def plot_apen(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii | None = None,
    *,
    ax: "Axes | None" = None,
    **options: Any,
) -> "Axes":
    """Draw one signal's approximate entropy against r for each m, with its maximum marked.

    Parameters
    ----------
    x : array-like of shape (n_times,), or Recording
        The signal.
    m : int or sequence of int, default=2
        Template lengths.
    r : sequence of float, optional
        Tolerances; by default 0.01 to 1 in steps of 0.01.
    ax : Axes, optional
        Where to draw; by default a new figure.
    **options
        For :func:`~skentropy.approximate_entropy`.

    Returns
    -------
    Axes
    """
    if leading := read_signals(x)[1]:
        raise ValueError(f"x must be one signal, but it has the leading shape {leading}.")
    lengths, radii = np.unique(check_m(m)), np.unique(check_r(r, DEFAULT_R))
    curves = approximate_entropy(x, lengths, radii, **options)
    best = np.where(np.isnan(curves).all(axis=1), np.nan, radii[first_maximum(curves, radii)])
    axes = make_axes(ax)
    _curves_by_m(axes, lengths, radii, curves, best, "maximum")
    axes.set(xlabel=r_label(options.get("r_scale", "sd")), ylabel="ApEn")
    return axes


def _curves_by_m(axes: Any, m: Any, r: Floats, curves: Floats, marks: Floats, name: str) -> None:
    """A few curves get their own dashes and a legend entry. The others are drawn thin."""
    colors = require("matplotlib", "plot").colormaps["viridis"](np.linspace(0, 0.8, len(m)))
    named = np.unique(np.linspace(0, len(m) - 1, _MAX_NAMED_CURVES).round()).tolist()
    for index, (curve, color) in enumerate(zip(curves, colors, strict=True)):
        if index in named:
            dashes = line_style(named.index(index))["ls"]
            axes.plot(r, curve, color=color, ls=dashes, label=f"m = {m[index]}")
        else:
            axes.plot(r, curve, color=color, lw=0.5)
    axes.plot(marks, read_off(r, curves, marks), "o", label=name, **MARK)
    add_legend(axes)
