"""Multiscale curves, class by class."""

import re
from collections import defaultdict
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.inputs import as_numbers
from .._utils.types import Floats
from ._style import add_legend, line_style, make_axes, measure_label, tick_whole_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The last such part of a name: a channel may be called "emg_s1", and an aggregate may follow.
_SCALED_NAME = re.compile(r"(.+)_s(\d+)((?:_.*)?)")


class _Curves(NamedTuple):
    """One feature: a row for each recording, and a column for each scale."""

    scales: Any
    values: Floats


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
    entropy : array-like of shape (n_samples, n_scales), or DataFrame
        From :func:`~skentropy.multiscale_entropy`, at one m and r. Of a table, the columns named
        like ``mse_m2_r0.2_s5`` are drawn, with a curve for each channel, measure, m and r.
    labels : array-like of shape (n_samples,), optional
        The class of each row.
    scales : array-like of shape (n_scales,), optional
        Those of a curve's columns. By default their names tell, or else 1, 2, 3 and so on.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
    """
    features = {name: _in_order(curves, scales) for name, curves in _read(entropy).items()}
    n_rows = len(next(iter(features.values())).values)
    classes = np.full(n_rows, "") if labels is None else np.ravel(labels)
    if len(classes) != n_rows:
        raise ValueError(
            f"entropy must have a row for each of {len(classes)} labels; it has {n_rows}."
        )
    axes, drawn = make_axes(ax), 0
    for name, rows in _split(classes).items():
        for title, (sizes, values) in zip(_tell_apart([*features]), features.values(), strict=True):
            label = f"{', '.join(filter(None, [name, title])) or 'median'} (n = {len(rows)})"
            _draw_band(axes, sizes, values[rows], label=label, **line_style(drawn))
            drawn += 1
    if any(np.isnan(curves.values).any() for curves in features.values()):
        axes.plot([], [], "o", ms=4, color="0.3", mfc="white", label="partly undefined")
    summary = " (median, quartiles)" if n_rows > 1 else ""
    axes.set(xlabel="scale", ylabel=measure_label(features, "entropy") + summary)
    if len(axes.get_ylabel()) > 28:
        axes.set_ylabel(axes.get_ylabel().replace(" (", "\n("))
    tick_whole_numbers(axes.xaxis, np.unique(np.hstack([c.scales for c in features.values()])))
    add_legend(axes)
    return axes


def _read(entropy: Any) -> dict[str, _Curves]:
    """Each feature by its name without the scale. Numbers without names are one feature."""
    if getattr(entropy, "ndim", 0) == 1 and hasattr(entropy, "to_frame"):
        entropy = entropy.to_frame().T
    names = list(getattr(entropy, "columns", ()))
    found: dict[str, dict[Any, int]] = defaultdict(dict)
    for name in names:
        if match := _SCALED_NAME.fullmatch(str(name)):
            found[match[1] + match[3]][name] = int(match[2])
    if found:
        return {
            stem: _Curves(np.array([*at.values()]), as_numbers(entropy[[*at]], "entropy"))
            for stem, at in found.items()
        }
    values = np.atleast_2d(as_numbers(entropy, "entropy"))
    if values.ndim > 2:
        raise ValueError(
            f"entropy must have a row for each recording and a column for each scale; got shape "
            f"{values.shape}. For several channels, m or r, give MultiscaleEntropy's named table."
        )
    are_scales = names and all(isinstance(name, Integral) and int(name) > 0 for name in names)
    return {"": _Curves(np.array(names if are_scales else range(1, values.shape[1] + 1)), values)}


def _in_order(curves: _Curves, scales: Any) -> _Curves:
    sizes = curves.scales
    if scales is not None:
        sizes = np.ravel(scales) if np.ndim(scales) else np.arange(1, scales + 1)
    if len(sizes) != len(curves.scales):
        raise ValueError(
            f"entropy must have a column for each of {len(sizes)} scales; it has "
            f"{len(curves.scales)}."
        )
    sizes, order = np.unique(sizes, return_index=True)
    if len(sizes) < len(curves.scales):
        raise ValueError("A scale appears twice. Give one curve's columns, or a named table.")
    return _Curves(sizes, curves.values[:, order])


def _split(classes: Any) -> dict[str, Any]:
    import pandas as pd

    codes, names = pd.factorize(classes, sort=True, use_na_sentinel=False)
    return {str(name): np.flatnonzero(codes == code) for code, name in enumerate(names)}


def _tell_apart(names: list[str]) -> list[str]:
    """Each name without the words that all have."""
    words = [name.split("_") for name in names]
    shared = set(words[0]).intersection(*words)
    short = [" ".join(word for word in name if word not in shared) for name in words]
    return short if len(set(short)) == len(names) else names


def _draw_band(axes: Any, scales: Any, rows: Floats, **style: Any) -> None:
    low, median, high = np.transpose([_quartiles(column) for column in rows.T])
    (line,) = axes.plot(scales, median, ms=4, **style)
    color, partly = line.get_color(), np.isnan(rows).any(axis=0)
    axes.fill_between(scales, low, high, color=color, alpha=0.15, lw=0)
    edges = np.hstack([scales, np.nan, scales]), np.hstack([low, np.nan, high])
    axes.plot(*edges, color=color, ls=style["ls"], lw=0.4)  # in grey, bands would merge
    axes.plot(scales[partly], median[partly], style["marker"], ms=4, color=color, mfc="white")


def _quartiles(values: Floats) -> Any:
    defined = values[~np.isnan(values)]
    return np.percentile(defined, [25, 50, 75]) if len(defined) else [np.nan] * 3
