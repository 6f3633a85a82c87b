"""Multiscale curves, class by class."""

import re
from collections import defaultdict
from itertools import product
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.inputs import as_numbers
from .._utils.types import Floats, Mask
from ._channels import read_labels, split_channels
from ._style import (
    AS_TEXT,
    add_legend,
    draw_legend,
    label_as_text,
    legend_handles,
    line_style,
    make_axes,
    make_panels,
    measure_label,
    tell_apart,
    tick_whole_numbers,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The last such part of a name: a channel may be called "emg_s1", and an aggregate may follow.
_SCALED_NAME = re.compile(r"(.+)_s(\d+)((?:_.*)?)")
_MAX_BANDS = 6  # more shaded curves on one axes hide each other


class _Curves(NamedTuple):
    """One feature: a row for each recording, and a column for each scale."""

    name: str  # without the scale
    scales: Any
    values: Floats
    rows: Mask  # those of its channel


def plot_multiscale(
    entropy: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    scales: ArrayLike | None = None,
    ax: "Axes | None" = None,
    channel: str | int | None = None,
) -> "Axes":
    """Draw each class's median multiscale curve, in a band between its quartiles.

    A scale at which some of a class's values are undefined has a hollow marker. If several
    channels would make more than six curves, a new figure gives each channel,
    and each of its bands, a panel.

    Parameters
    ----------
    entropy : array-like of shape (n_samples, n_scales), or DataFrame
        From :func:`~skentropy.multiscale_entropy`, at one m and r. In a table, the columns named
        like ``mse_m2_r0.2_s5`` are drawn, with a curve for each channel, measure, m and r.
    labels : str or array-like of shape (n_samples,), optional
        The class of each row, or the column that holds it.
    scales : array-like of shape (n_scales,), optional
        The scale of each column. By default read from the columns' names, or else 1, 2, 3, ...
    ax : Axes, optional
        Where to draw; by default a new figure.
    channel : str or int, optional
        The only channel of a table to draw, by name or position.

    Returns
    -------
    Axes
        The first panel, if there are several. Its ``figure.axes`` holds them all.
    """
    if getattr(entropy, "ndim", 0) == 1 and hasattr(entropy, "to_frame"):
        entropy = entropy.to_frame().T  # type: ignore[union-attr]
    labels = read_labels(entropy, labels, "labels")
    channels = _read_channels(entropy, scales, channel)
    n_rows = len(next(iter(channels.values()))[0].rows)
    classes = np.full(n_rows, "") if labels is None else np.ravel(labels)
    if len(classes) != n_rows:
        raise ValueError(
            f"entropy must have a row for each of {len(classes)} labels; it has {n_rows}."
        )
    by_class = _split(classes)
    features = [curves for of_channel in channels.values() for curves in of_channel]
    label = measure_label([curves.name for curves in features], "entropy")
    label += " (median, quartiles)" if n_rows > 1 else ""
    if ax is None and len(channels) > 1 and len(by_class) * len(features) > _MAX_BANDS:
        return _draw_panels(channels, by_class, label)
    axes = make_axes(ax)
    _draw(axes, features, by_class, counts_in_legend=True)
    axes.set(xlabel="scale", ylabel=label.replace(" (", "\n(") if len(label) > 28 else label)
    add_legend(axes)
    return axes


def _draw_panels(channels: dict[str, list[_Curves]], by_class: dict[str, Mask], label: str) -> Any:
    panels = make_panels(len(channels), (2.2, 1.9), sharex=True, sharey=True)
    for axes, (channel, features) in zip(panels, channels.items(), strict=True):
        _draw(axes, features, by_class, counts_in_legend=False)
        counts = ", ".join(str(np.sum(rows & features[0].rows)) for rows in by_class.values())
        axes.set_title(f"{channel} (n = {counts})", fontsize="small", **AS_TEXT)
        axes.tick_params(labelbottom=True)
    figure = panels[0].figure
    figure.supxlabel("scale", fontsize="medium")
    figure.supylabel(label, fontsize="medium")
    handles = {line.get_label(): line for axes in panels for line in legend_handles(axes)}
    draw_legend(figure, [*handles.values()], loc="outside upper center", ncols=3)
    return panels[0]


def _draw(
    axes: Any, features: list[_Curves], by_class: dict[str, Mask], *, counts_in_legend: bool
) -> None:
    titles = tell_apart([curves.name for curves in features])
    bands = product(by_class.items(), zip(titles, features, strict=True))
    for number, ((name, rows), (title, curves)) in enumerate(bands):
        # An empty class still takes its colour, so that all panels agree.
        values = curves.values[rows & curves.rows]
        line = _draw_band(axes, curves.scales, values, **line_style(number))
        label = ", ".join(filter(None, [name, title])) or "median"
        label_as_text(line, f"{label} (n = {len(values)})" if counts_in_legend else label)
    if any(np.isnan(curves.values[curves.rows]).any() for curves in features):
        axes.plot([], [], "o", ms=4, color="0.3", mfc="white", label="partly undefined")
    tick_whole_numbers(axes.xaxis, np.unique(np.hstack([curves.scales for curves in features])))


def _read_channels(entropy: Any, scales: Any, channel: Any) -> dict[str, list[_Curves]]:
    """Each channel's features. Numbers without names are one feature."""
    named = [name for name in getattr(entropy, "columns", ()) if _SCALED_NAME.fullmatch(str(name))]
    if not named:
        if channel is not None:
            raise ValueError("channel=... needs a table with names such as Fz_mse_m2_r0.2_s5.")
        return {"": [_in_order(_read_unnamed(entropy), scales)]}
    channels = {}
    for name, part in split_channels(entropy, named, channel).items():
        found: dict[str, dict[Any, int]] = defaultdict(dict)
        for column in part.columns:
            stem, scale, rest = _SCALED_NAME.split(str(column))[1:4]
            found[part.prefix + stem + rest][column] = int(scale)
        features = (
            _Curves(
                stem, np.array([*at.values()]), as_numbers(entropy[[*at]], "entropy"), part.rows
            )
            for stem, at in found.items()
        )
        channels[name] = [_in_order(curves, scales) for curves in features]
    return channels


def _read_unnamed(entropy: Any) -> _Curves:
    names = list(getattr(entropy, "columns", ()))
    values = np.atleast_2d(as_numbers(entropy, "entropy"))
    if values.ndim > 2:
        raise ValueError(
            f"entropy must have a row for each recording and a column for each scale; got shape "
            f"{values.shape}. For several channels, m or r, give MultiscaleEntropy's named table."
        )
    are_scales = names and all(isinstance(name, Integral) and int(name) > 0 for name in names)
    scales = np.array(names if are_scales else range(1, values.shape[1] + 1))
    return _Curves("", scales, values, np.ones(len(values), bool))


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
    return curves._replace(scales=sizes, values=curves.values[:, order])


def _split(classes: Any) -> dict[str, Mask]:
    codes, names = pd.factorize(classes, sort=True, use_na_sentinel=False)
    return {str(name): codes == code for code, name in enumerate(names)}


def _draw_band(axes: Any, scales: Any, rows: Floats, **style: Any) -> Any:
    """Returns the median's line."""
    low, median, high = np.transpose([_quartiles(column) for column in rows.T])
    (line,) = axes.plot(scales, median, ms=4, **style)
    color, partly = line.get_color(), np.isnan(rows).any(axis=0)
    axes.fill_between(scales, low, high, color=color, alpha=0.15, lw=0)
    edges = np.hstack([scales, np.nan, scales]), np.hstack([low, np.nan, high])
    axes.plot(*edges, color=color, ls=style["ls"], lw=0.4)  # in grey, bands would merge
    axes.plot(scales[partly], median[partly], style["marker"], ms=4, color=color, mfc="white")
    return line


def _quartiles(values: Floats) -> Any:
    defined = values[~np.isnan(values)]
    return np.percentile(defined, [25, 50, 75]) if len(defined) else [np.nan] * 3
