"""The effects of one study under several reasonable choices."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.extras import require
from ._style import AS_TEXT, draw_legend, label_as_text, line_style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_INTERVALS = 300  # more make a figure that is several pages high
_UNCLEAR = ("no clear difference", "not tested")


def plot_analyses(result: "pd.DataFrame", *, ax: "Axes | None" = None) -> "Axes":
    """Draw each feature's effect and its 95 % interval, under each analysis of one study.

    A filled marker is a significant difference, after the adjustment for testing many features.
    The intervals are not adjusted, so one with a hollow marker may still miss the line of no
    effect. A feature on whose verdict the analyses disagree is shaded, and marked as such.

    The effect is the AUC. With covariates it is the adjusted difference, which has the feature's
    own unit, so a new figure then gives each feature its own axis.

    Parameters
    ----------
    result : DataFrame
        From :func:`~skentropy.stats.compare_analyses`, or some of its rows.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The first panel, if there are several. Its ``figure.axes`` holds them all.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skentropy.plot import plot_analyses
    >>> from skentropy.stats import compare_analyses
    >>> rng, y = np.random.default_rng(0), ["control"] * 10 + ["patient"] * 10
    >>> tables = {name: pd.DataFrame({"sampen": rng.normal(size=20)}) for name in ("raw", "clean")}
    >>> plot_analyses(compare_analyses(tables, y)).get_xlabel()
    'AUC: the chance of a higher value in patient than in control'
    """
    effect, label = _choose_effect(result)
    analyses = list(result.index.unique("analysis"))
    features: dict[str, list[int]] = {}
    for row, key in enumerate(result.index.droplevel("analysis")):
        features.setdefault(", ".join(map(str, np.ravel(key))), []).append(row)
    is_split = effect == "difference" and ax is None
    parts = [[name] for name in features] if is_split else [list(features)]
    panels: list[Any] = [ax]
    if ax is None:
        height = 1.1 + len(features) * (0.15 + 0.11 * len(analyses) + 0.35 * is_split)
        size = 7.5, height + 0.1 * len(analyses)
        figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
        panels = list(figure.subplots(len(parts), squeeze=False).flat)
    for axes, names in zip(panels, parts, strict=True):
        _draw(axes, {name: result.iloc[features[name]] for name in names}, effect, analyses)
    axes.set_xlabel(label, **AS_TEXT)
    handles = [_key(axes, str(name), **_look(number)) for number, name in enumerate(analyses)]
    handles.append(_key(axes, "hollow: not significant", marker="o", color="0.3", mfc="white"))
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "fontsize": "small"}
    draw_legend(panels[0], handles, ncols=2, **above)
    return panels[0]


def _choose_effect(result: Any) -> tuple[str, str]:
    """The column to draw, and the axis's label."""
    if "agrees" not in getattr(result, "columns", ()) or "analysis" not in result.index.names[1:]:
        raise ValueError("result must come from compare_analyses, with its index and columns.")
    if not 0 < len(result) <= _MAX_INTERVALS:
        raise ValueError(
            f"result has {len(result):,} rows, and one figure holds 1 to {_MAX_INTERVALS}. Choose "
            "some, or give compare_analyses features=[...]."
        )
    classes = [name.removeprefix("median_") for name in result if name.startswith("median_")]
    if "first" in result.index.names:  # each row has its own pair of classes
        classes = ["the first class", "the second class"]
    if len(classes) != 2:
        return "auc", "AUC, averaged over the pairs of classes"
    if "difference" in result:
        return "difference", "difference: {1} minus {0}".format(*classes)
    return "auc", "AUC: the chance of a higher value in {1} than in {0}".format(*classes)


def _draw(axes: Any, features: dict[str, Any], effect: str, analyses: list[Any]) -> None:
    axes.axvline(0.5 if effect == "auc" else 0, color="0.5", lw=0.8)
    names = []
    for place, (name, rows) in enumerate(features.items()):
        agrees = rows["agrees"].all()
        names.append(name if agrees else f"{name}\n(analyses disagree)")
        if not agrees:
            axes.axhspan(place - 0.47, place + 0.47, color="0.93", lw=0, zorder=0)
        numbers = map(analyses.index, rows.index.get_level_values("analysis"))
        for number, (_, row) in zip(numbers, rows.iterrows(), strict=True):
            height, look = place + 0.8 * ((number + 0.5) / len(analyses) - 0.5), _look(number)
            interval = row[f"{effect}_low"], row[f"{effect}_high"]
            axes.plot(interval, [height, height], color=look["color"], lw=1.2)
            fill = "white" if row["verdict"] in _UNCLEAR else look["color"]
            axes.plot(row[effect], height, mfc=fill, **look)
    axes.set_yticks(range(len(names)), names, fontsize="small", **AS_TEXT)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.spines[["top", "right"]].set_visible(False)
    if effect == "auc":
        axes.set_xlim(-0.02, 1.02)


def _look(number: int) -> dict[str, Any]:
    return {"color": f"C{number}", "marker": line_style(number)["marker"], "ms": 5}


def _key(axes: Any, label: str, **look: Any) -> Any:
    (line,) = axes.plot([], [], ls="", **look)
    label_as_text(line, label)
    return line
