"""Pictures of entropy, with matplotlib. Each function takes axes, or makes them, and returns them.

Where entropy is undefined, maps are hatched, curves are broken, and time is shaded.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._batch.inputs import as_numbers
from ._batch.parameters import Lengths, Radii, check_choice, check_m, check_r
from ._extras import require
from ._ncm import Floats
from .measures.approximate import approximate_entropy
from .measures.maximum_apen import DEFAULT_R
from .measures.parametric import ParametricEntropy
from .measures.surface import EntropySurface

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

__all__ = [
    "plot_apen",
    "plot_curves",
    "plot_multiscale",
    "plot_over_time",
    "plot_parametric",
    "plot_surface",
]

Quantity = Literal["correlation_sum", "escaping_vectors", "sample_entropy"]

_LABELS = {
    "correlation_sum": "correlation sum C",
    "escaping_vectors": "escaping vectors E",
    "sample_entropy": "SampEn",
}
_UNDEFINED: dict[str, Any] = {"facecolor": "0.95", "edgecolor": "0.7", "hatch": "////", "lw": 0}
_MAX_LEGEND_ENTRIES = 6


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
        From :func:`~skentropy.entropy_surface`. Give it ``self_matches=True`` for a true ridge.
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
    m, r, values, rows = _sorted_grid(surface, quantity)
    if quantity == "sample_entropy":
        counted = "with" if surface.self_matches else "without"
        name = "ridge" if surface.self_matches else "maximum"
        marks = {f"{name} ({counted} self-matches)": surface.ridge.r, "ledge": surface.ledge.r}
    else:
        marks = {r"$r_\mathrm{MAX}$": surface.r_max}
    is_flat = check_choice("kind", kind, ("heatmap", "3d")) == "heatmap"
    axes = _axes(ax) if is_flat else _axes(ax, projection="3d")
    if is_flat:
        _heat_map(axes, m, r, values, _LABELS[quantity])
    else:
        _relief(axes, m, r, values, _LABELS[quantity])
    for (label, place), style in zip(marks.items(), ("o-", "s"), strict=False):
        if (found := ~np.isnan(place := place[rows])).any():
            place, height = place[found], _read_off(r, values, place)[found]
            points = (place, m[found]) if is_flat else (np.log10(place), m[found], height)
            axes.plot(*points, style, color="crimson", mfc="white", ms=4, label=label)
    axes.set(xlabel="r", ylabel="m")
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    _legend(axes, loc="upper left")
    return axes


def plot_curves(
    surface: EntropySurface, quantity: Quantity = "escaping_vectors", *, ax: "Axes | None" = None
) -> "Axes":
    """Draw E, C or SampEn against r for each m, with r_MAX marked.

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
    m, r, values, rows = _sorted_grid(surface, quantity)
    axes = _axes(ax)
    _curves_by_m(axes, m, r, values, surface.r_max[rows], r"$r_\mathrm{MAX}$")
    axes.set(xscale="log", ylabel=_LABELS[quantity])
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
    x : array-like of shape (n_times,)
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
    lengths, radii = np.unique(check_m(m)), np.unique(check_r(r, DEFAULT_R))
    curves = approximate_entropy(_one_signal(x), lengths, radii, **options)
    best = np.where(np.isnan(curves[:, 0]), np.nan, radii[curves.argmax(axis=1)])
    axes = _axes(ax)
    _curves_by_m(axes, lengths, radii, curves, best, "maximum")
    axes.set_ylabel("ApEn")
    return axes


def plot_over_time(
    x: ArrayLike, table: "pd.DataFrame", *, axes: "Sequence[Axes] | None" = None
) -> "Sequence[Axes]":
    """Draw a signal, and under it its entropy window by window.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_channels, n_times)
        The recording.
    table : DataFrame
        From :func:`~skentropy.entropy_over_time`. Every feature in it is drawn.
    axes : two Axes, optional
        For the signal and for the entropy; by default a new figure.

    Returns
    -------
    two Axes
    """
    if not {"start", "stop"} <= set(getattr(table, "columns", ())):
        raise ValueError("table must come from entropy_over_time: it lacks start and stop.")
    if axes is None:
        pyplot = require("matplotlib.pyplot", "plot")
        axes = pyplot.subplots(2, sharex=True, layout="constrained")[1]
    upper, lower = axes
    middle = ((table["start"] + table["stop"]) / 2).to_numpy()
    period = table["time"].iloc[0] / middle[0] if "time" in table else 1
    signals = np.atleast_2d(as_numbers(x, "x"))
    upper.plot(period * np.arange(signals.shape[1]), signals.T, lw=0.5)
    upper.set_ylabel("signal")

    features = table.drop(columns=["start", "stop", "time"], errors="ignore")
    for name in features:
        lower.plot(period * middle, features[name], ".-", ms=3, label=name)
    step = np.diff(middle).min() if len(middle) > 1 else 2 * middle[0]
    undefined = middle[features.isna().any(axis=1).to_numpy()]
    if len(undefined):
        spans = [(period * (centre - step / 2), period * step) for centre in undefined]
        shade = {"transform": lower.get_xaxis_transform(), "label": "undefined", **_UNDEFINED}
        limits = lower.get_ylim()
        lower.broken_barh(spans, (0, 1), **shade)
        lower.set_ylim(limits)
    lower.set(xlabel="time (s)" if "time" in table else "sample", ylabel="entropy")
    _legend(lower)
    return axes


def plot_multiscale(
    entropy: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    scales: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw each class's median multiscale curve, in a band between its quartiles.

    A scale at which some of a class's values are undefined has a hollow marker.

    Parameters
    ----------
    entropy : array-like of shape (n_samples, n_scales)
        From :func:`~skentropy.multiscale_entropy`, at one m and r.
    labels : array-like of shape (n_samples,), optional
        The class of each row.
    scales : array-like of shape (n_scales,), optional
        By default 1, 2, 3 and so on.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
    """
    values = np.atleast_2d(as_numbers(entropy, "entropy"))
    classes = np.full(len(values), "median") if labels is None else np.asarray(labels)
    sizes = np.arange(1, values.shape[-1] + 1) if scales is None else np.asarray(scales)
    if values.shape != (classes.size, sizes.size):
        raise ValueError(
            f"entropy must have a row for each of {classes.size} labels and a column for each of "
            f"{sizes.size} scales; got shape {values.shape}."
        )
    axes = _axes(ax)
    for name in np.unique(classes):
        rows = values[classes == name]
        low, median, high = np.transpose([_quartiles(column) for column in rows.T])
        (line,) = axes.plot(sizes, median, "o-", ms=5, label=f"{name} (n = {len(rows)})")
        axes.fill_between(sizes, low, high, color=line.get_color(), alpha=0.2, lw=0)
        partly = np.isnan(rows).any(axis=0)
        axes.plot(sizes[partly], median[partly], "o", ms=5, color=line.get_color(), mfc="white")
    if np.isnan(values).any():
        axes.plot([], [], "o", ms=5, color="0.3", mfc="white", label="partly undefined")
    axes.set(xlabel="scale", ylabel="entropy (median, quartiles)")
    axes.locator_params(axis="x", integer=True)
    _legend(axes)
    return axes


def plot_parametric(result: ParametricEntropy, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each window's measured SampEn against the range that its linear model gives.

    Parameters
    ----------
    result : named tuple
        From :func:`~skentropy.parametric_sample_entropy`, at one m and r.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
    """
    if np.ndim(result.sample_entropy) > 1:
        raise ValueError("result must be for one m, one r and one channel.")
    measured, mean, low, high = np.atleast_1d(
        result.sample_entropy, result.mean, result.low, result.high
    )
    window, axes = np.arange(len(measured)), _axes(ax)
    axes.vlines(window, low, high, color="lightsteelblue", lw=4, label="model's central 95 %")
    axes.plot(window, mean, "_", color="steelblue", label="model's mean")
    inside, outside = (low <= measured) & (measured <= high), (measured < low) | (measured > high)
    for which, name, color in [(inside, "inside", "black"), (outside, "outside", "crimson")]:
        label = f"measured, {name} ({which.sum()})"
        axes.plot(window[which], measured[which], "o", ms=4, color=color, label=label)
    if len(undefined := window[~inside & ~outside]):
        bottom, transform = np.full(len(undefined), 0.03), axes.get_xaxis_transform()
        axes.plot(undefined, bottom, "x", color="0.5", transform=transform, label="undefined")
    axes.set(xlabel="window", ylabel="SampEn")
    axes.locator_params(axis="x", integer=True)
    _legend(axes, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return axes


def _axes(ax: "Axes | None", **kind: Any) -> Any:
    if ax is None:
        layout = None if kind else "constrained"  # which older matplotlib gets wrong in 3-D
        return require("matplotlib.pyplot", "plot").figure(layout=layout).add_subplot(**kind)
    if kind and ax.name != "3d":
        raise ValueError('kind="3d" needs axes made with projection="3d".')
    return ax


def _legend(axes: Any, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small", **options)


def _one_signal(x: ArrayLike) -> Any:
    if (signal := as_numbers(x, "x")).ndim != 1:
        raise ValueError(f"x must be one signal; got shape {signal.shape}.")
    return signal


def _sorted_grid(surface: EntropySurface, quantity: str) -> tuple[Any, Floats, Floats, Any]:
    """m, the r that a logarithmic axis can show, the values there, and the rows they came from."""
    values = getattr(surface, check_choice("quantity", quantity, tuple(_LABELS)))
    m, rows = np.unique(surface.m, return_index=True)
    r, columns = np.unique(surface.r, return_index=True)
    if (r > 0).sum() < 2:
        raise ValueError("A picture needs a surface with at least two values of r above zero.")
    return m, r[r > 0], values[np.ix_(rows, columns[r > 0])], rows


def _read_off(r: Floats, curves: Floats, places: Floats) -> Floats:
    return np.array([np.interp(place, r, row) for place, row in zip(places, curves, strict=True)])


def _quartiles(values: Floats) -> Any:
    defined = values[~np.isnan(values)]
    return np.percentile(defined, [25, 50, 75]) if len(defined) else [np.nan] * 3


def _edges(centres: Floats) -> Floats:
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.append(
        centres - np.append(steps[0], steps)[: len(centres)] / 2, centres[-1] + steps[-1] / 2
    )


def _heat_map(axes: Any, m: Any, r: Floats, values: Floats, label: str) -> None:
    r_edges, m_edges = np.exp(_edges(np.log(r))), _edges(m)
    if np.isnan(values).any():
        axes.fill_between(r_edges[[0, -1]], *m_edges[[0, -1]], label="undefined", **_UNDEFINED)
    mesh = axes.pcolormesh(r_edges, m_edges, values, rasterized=True)
    axes.set(xscale="log", xlim=r_edges[[0, -1]], ylim=m_edges[[0, -1]])
    axes.figure.colorbar(mesh, ax=axes, label=label)


def _relief(axes: Any, m: Any, r: Floats, values: Floats, label: str) -> None:
    """Undefined cells are left open."""
    axes.computed_zorder = False  # or the surface hides its ridge
    # 3-D axes have no logarithmic scale, so they get the logarithms and matching labels.
    shown = np.unique(np.searchsorted(r, np.geomspace(r[0], r[-1], 120)).clip(max=len(r) - 1))
    grid = np.meshgrid(np.log10(r[shown]), m)
    axes.plot_surface(*grid, values[:, shown], cmap="viridis", rstride=1, cstride=1, zorder=1)
    decades = np.arange(np.ceil(np.log10(r[0])), np.log10(r[-1]) + 1e-9)
    ticks = decades if len(decades) > 1 else np.log10(r[[0, -1]])
    axes.set_xticks(ticks, [f"{10**tick:.3g}" for tick in ticks])
    axes.set_zlabel(label)
    axes.set_box_aspect(None, zoom=0.9)


def _curves_by_m(axes: Any, m: Any, r: Floats, curves: Floats, marks: Floats, name: str) -> None:
    colors = require("matplotlib", "plot").colormaps["viridis"](np.linspace(0, 0.9, len(m)))
    named = set(np.linspace(0, len(m) - 1, _MAX_LEGEND_ENTRIES).round().astype(int))
    for index, (curve, color) in enumerate(zip(curves, colors, strict=True)):
        axes.plot(r, curve, color=color, label=f"m = {m[index]}" if index in named else None)
    heights = _read_off(r, curves, marks)
    axes.plot(marks, heights, "o", color="crimson", mfc="white", ms=5, label=name)
    axes.set_xlabel("r")
    _legend(axes)
