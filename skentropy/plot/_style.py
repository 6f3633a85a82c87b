"""What all pictures share: axes, legends, labels, and maps over m and r."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any
from weakref import WeakSet

import numpy as np

from .._utils.extras import require
from .._utils.types import Floats

UNDEFINED: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.7", "hatch": "////", "lw": 0}
MARK: dict[str, Any] = {"color": "crimson", "mfc": "white", "mec": "black", "mew": 0.8, "ms": 4.5}
# For users' text, in which matplotlib would take $...$ for a formula.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}

_LABELLED_AS_TEXT: WeakSet[Any] = WeakSet()
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>"
_MAX_LEGEND_ENTRIES = 24  # a longer legend leaves no room for the data
_R_LABELS = {
    "sd": "r (SD)",
    "robust": "r (robust SD)",
    "train": "r (training SD)",
    "absolute": "r (signal's unit)",
}
_MEASURE_LABELS = {
    "apen": "ApEn",
    "bubble": "bubble entropy",
    "cosen": "CosEn",
    "dfa": "DFA exponent",
    "dispen": "dispersion entropy",
    "disten": "distribution entropy",
    "permen": "permutation entropy",
    "qse": "QSE",
    "rangeen": "RangeEn",
    "shannon": "Shannon entropy",
    "specen": "spectral entropy",
    **dict.fromkeys(["sampen", "mse", "cmse", "rcmse"], "SampEn"),
    **dict.fromkeys(["fuzzyen", "mfe", "cmfe", "rcmfe"], "FuzzyEn"),
}


def make_axes(ax: Any, **kind: Any) -> Any:
    if ax is None:
        layout = None if kind else "constrained"  # which older matplotlib gets wrong in 3-D
        return require("matplotlib.pyplot", "plot").figure(layout=layout).add_subplot(**kind)
    if kind and ax.name != "3d":
        raise ValueError('kind="3d" needs axes made with projection="3d".')
    return ax


def make_panels(count: int, inches: tuple[float, float], **sharing: bool) -> list[Any]:
    """A new figure with `count` axes of this size, in rows."""
    n_columns = min(count, max(4, math.ceil(math.sqrt(count))))
    n_rows = math.ceil(count / n_columns)
    size = inches[0] * n_columns, inches[1] * n_rows
    figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(n_rows, n_columns, squeeze=False, **sharing).flat)
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def label_as_text(line: Any, label: str) -> None:
    """Give a line a label that holds users' text, which every legend of ours shows as it is."""
    line.set_label(label)
    _LABELLED_AS_TEXT.add(line)


def legend_handles(axes: Any) -> list[Any]:
    own = [line for line in axes.lines if line in _LABELLED_AS_TEXT]
    return list(dict.fromkeys([*own, *axes.get_legend_handles_labels()[0]]))


def draw_legend(owner: Any, handles: Sequence[Any], **options: Any) -> None:
    # Labels are set afterwards, since matplotlib drops those that start with an underscore.
    legend = owner.legend(handles, ["label"] * len(handles), frameon=False, **options)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), **(AS_TEXT if handle in _LABELLED_AS_TEXT else {}))


def add_legend(axes: Any, *, under_label: bool = True) -> None:
    """Under the axis's label, where it hides neither data nor title, in as many columns as fit."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.transforms import offset_copy

    handles = list({handle.get_label(): handle for handle in legend_handles(axes)}.values())
    labels = [handle.get_label() for handle in handles]
    if not 0 < len(labels) <= _MAX_LEGEND_ENTRIES:
        return
    em = FontProperties(size="small").get_size_in_points()
    n_letters = max(len(re.sub(r"\\\w+|[${}]", "", label)) for label in labels)
    n_columns = int(axes.bbox.width * 72 / axes.figure.dpi / (em * (0.45 * n_letters + 2.4)))
    is_3d = axes.name == "3d"  # whose labels slant, and whose top is empty
    drop = 0 if is_3d else (3.2 if under_label else 0.3) * axes.xaxis.label.get_size()
    figure = axes.figure.figure  # the whole one, of a subfigure
    draw_legend(
        axes,
        handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 1 if is_3d else 0),
        bbox_transform=offset_copy(axes.transAxes, figure, y=-drop, units="points"),
        ncols=max(n_columns, 1),
        fontsize=em,
        borderaxespad=0.2,
        columnspacing=0.8,
        handlelength=1.8,
        handletextpad=0.4,
        labelspacing=0.25,
    )


def line_style(index: int) -> dict[str, Any]:
    """The dashes and marker of one of several lines."""
    return {"ls": _DASHES[index % len(_DASHES)], "marker": _MARKERS[index % len(_MARKERS)]}


def r_label(r_scale: str | None) -> str:
    return _R_LABELS.get(r_scale or "", "r")


def measure_label(names: Iterable[str], otherwise: str) -> str:
    """What features with these names measure, if it is one thing."""
    found = set()
    for name in names:
        known = [_MEASURE_LABELS[word] for word in name.split("_") if word in _MEASURE_LABELS]
        found.add(known[-1] if known else otherwise)
    return found.pop() if len(found) == 1 else otherwise


def kind_label(name: str) -> str:
    """What a feature measures, without its parameters or band: features of a kind share a unit."""
    kind = re.split(r"_[mrnks]\d|(?<=power)_", name)[0]
    return " ".join(_MEASURE_LABELS.get(word, word) for word in kind.split("_")).strip()


def tell_apart(names: list[str]) -> list[str]:
    """Each name without the words that all have."""
    words = [name.split("_") for name in names]
    shared = set(words[0]).intersection(*words)
    short = [" ".join(word for word in name if word not in shared) for name in words]
    return short if len(set(short)) == len(names) else names


def use_log_r(axes: Any) -> None:
    """A logarithmic axis with ticks such as 0.2, as tolerances are written."""
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1,) if high / low > 150 else (1, 2, 5) if high / low > 8 else None
    even = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps) if steps else even)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def tick_whole_numbers(axis: Any, values: Any) -> None:
    """At the values themselves, if they are few and far enough apart."""
    if len(values) == 1 or np.diff(values).min() >= np.ptp(values) / 11:
        axis.set_ticks(values)
    elif (values % 1 == 0).all():
        axis.get_major_locator().set_params(integer=True)


def map_colors(low: float, high: float, gamma: float = 1) -> dict[str, Any]:
    """From pale to a middle blue, evenly darker also in grey. A low `gamma` spreads low values."""
    matplotlib = require("matplotlib", "plot")
    shades = matplotlib.colormaps["YlGnBu"](np.linspace(0, 0.75, 256))
    norm = matplotlib.colors.PowerNorm(gamma, low, high)
    return {"cmap": matplotlib.colors.ListedColormap(shades), "norm": norm}


def draw_map(axes: Any, m: Any, r: Floats, values: Floats, gap: str, **colors: Any) -> Any:
    """Draw and return cells over sorted m and r. NaN is hatched, and called `gap`."""
    r_edges, m_edges = np.exp(_edges(np.log(r))), _edges(m)
    if np.isnan(values).any():
        axes.fill_between(r_edges[[0, -1]], *m_edges[[0, -1]], label=gap, **UNDEFINED)
    mesh = axes.pcolormesh(r_edges, m_edges, values, rasterized=True, **colors)
    axes.set(xlim=r_edges[[0, -1]], ylim=m_edges[[0, -1]], ylabel="m")
    use_log_r(axes)
    tick_whole_numbers(axes.yaxis, m)
    return mesh


def _edges(centres: Floats) -> Floats:
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.append(
        centres - np.append(steps[0], steps)[: len(centres)] / 2, centres[-1] + steps[-1] / 2
    )
