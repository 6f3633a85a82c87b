"""The report's section on the signals' quality, and whether it differs between the classes."""

from typing import Any, NamedTuple

import numpy as np

from .._feature_table import QUALITY
from ..stats.comparison import Comparison
from ..stats.quality import kind_of
from ..stats.study import Study
from ._words import Grid, feature_name, listed, number, p_value, percent

_MAX_PANELS = 8
_MAX_ROWS = 80
_MAX_CLASS_COLUMNS = 5
_STEP, _REPEATED = "quality_step", "quality_repeated"
_MEANINGS = {
    _STEP: "the recorder's step (its resolution) divided by the signal's SD",
    _REPEATED: "the share of samples that equal the one before",
    "quality_clipped": "the share of clipped samples",
    "quality_missing": "the share of missing or removed samples",
    "quality_outliers": "the share of the SD that is due to outliers",
}


class Quality(NamedTuple):
    findings: list[str]  # a sentence for each kind of quality that differs
    advice: str
    drawn: list[Any]
    grid: Grid
    grid_note: str


def describe_quality(study: Study, of_features: Comparison | None) -> Quality:
    """`study` has the quality columns as its features."""
    means = study.means_by_class()
    keys, differing, result = list(means), [], None
    if of_features and of_features.quality:
        result, differing = of_features.quality.result, of_features.quality.differing
        if len(keys) > _MAX_PANELS:
            keys = list(result.sort_values("p", kind="stable").index)
    if "band" in study.levels:  # quality is of the signal as read, so bands as a rule repeat it
        place, distinct = study.levels.index("band"), dict[Any, Any]()
        for key in keys:
            distinct.setdefault((key[:place], key[-1], means[key].tobytes()), key)
        keys = list(distinct.values())
        differing = [key for key in differing if key in keys]
    findings = []
    for kind in QUALITY:
        if found := [key for key in differing if kind_of(key) == kind]:
            findings.append(_finding(found, means[found[0]], study, result, of_features))

    classes = study.class_names[:_MAX_CLASS_COLUMNS]
    header, rows = ["", *map(str, classes)], []
    for key in keys[:_MAX_ROWS]:
        cells = [_median_and_highest(values, key) for values in means[key][: len(classes)]]
        tests = [] if result is None else [p_value(result.loc[key, "p_adjusted"])]
        rows.append([feature_name(key), *cells, *tests])
    meanings = [f"{kind} is {_MEANINGS[kind]}" for kind in dict.fromkeys(map(kind_of, means))]
    note = f"The median over the {study.unit}s, and in brackets the highest. {'; '.join(meanings)}."
    if len(keys) < len(means):
        note += " Where a channel's bands have the same quality, one is listed."
    if len(rows) < len(keys) or len(classes) < len(study.class_names):
        note += " Only the first rows and classes are listed."
    bold = frozenset(index for index, key in enumerate(keys) if key in differing)
    grid = Grid(header + ["adjusted p"] * (result is not None), rows, bold)
    varying = [key for key in keys if len(np.unique(means[key][~np.isnan(means[key])])) > 1]
    advice = "A feature may differ between the classes for such a reason alone."
    if {_STEP, _REPEATED} & set(map(kind_of, differing)):
        advice += (
            " A weaker signal also has a larger relative step and more repeated samples. The step "
            "matters most where it comes near the tolerance r."
        )
    return Quality(findings, advice, varying[:_MAX_PANELS], grid, note)


def _channel(key: Any) -> str:
    """With its band, if any."""
    is_long = isinstance(key, tuple)
    return " ".join(key[:-1]) if is_long else key.removesuffix(kind_of(key)).removesuffix("_")


def _as_text(value: float, key: Any) -> str:
    return number(value) if kind_of(key) == _STEP else percent(value)


def _median_and_highest(values: Any, key: Any) -> str:
    if np.isnan(values).all():
        return number(np.nan)
    return f"{_as_text(np.nanmedian(values), key)} ({_as_text(np.nanmax(values), key)})"


def _finding(keys: list[Any], values: Any, study: Study, result: Any, of_features: Any) -> str:
    """`keys` are the channels in which one kind of quality differs. `values` are of the first."""
    key, centre, levels = keys[0], "median", np.nanmedian(values, axis=1)
    if np.ptp(levels) == 0:  # as when under half of a class is clipped
        centre, levels = "mean", np.nanmean(values, axis=1)
    by_class = [
        f"{_as_text(level, key)} for {'class ' * str(name).isdigit()}{name}"
        for level, name in zip(levels, study.class_names, strict=True)
    ]
    meaning = _MEANINGS[kind_of(key)]
    where = f" in {listed(map(_channel, keys), 6)}" if _channel(key) else ""
    whose = f"In {_channel(key)} its" if len(keys) > 1 else "Its"
    auc, best = _strength(result.loc[key, "auc"]), _strength(of_features.result["auc"]).max()
    return (
        f"{meaning[0].upper()}{meaning[1:]} differs between the classes{where}. {whose} {centre} "
        f"is {listed(by_class)}. By itself it separates the classes with an AUC of {auc:.2f}"
        + ("." if np.isnan(best) else f", against {best:.2f} for the best feature.")
    )


def _strength(auc: Any) -> Any:
    return 0.5 + abs(auc - 0.5)
