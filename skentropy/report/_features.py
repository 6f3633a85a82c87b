"""The report's section on the features: what differs, and the table of statistics."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.words import counted
from ..stats.study import Study
from ._words import (
    EFFECT_SIZES,
    SIGNIFICANCE,
    Grid,
    feature_name,
    listed,
    number,
    p_value,
    two_decimals,
)

_MAX_PANELS = 24
_MAX_ROWS = 2000
_MAX_CLASS_COLUMNS = 5


class Features(NamedTuple):
    summary: str
    drawn: list[Any]
    figure_note: str
    grid: Grid
    grid_note: str


def compared_features(study: Study, result: pd.DataFrame) -> Features:
    """`result` is from `compare_groups`."""
    ranked = result.sort_values("p", kind="stable")
    differing = ranked.index[ranked["p_adjusted"] < SIGNIFICANCE]
    n_tested = int(result["p"].notna().sum())
    summary = (
        f"{len(differing):,} of {counted(n_tested, 'feature')} "
        f"{'differs' if len(differing) == 1 else 'differ'} between the classes at an adjusted p "
        f"below {SIGNIFICANCE}"
    )
    summary += f": {listed(map(feature_name, differing), 5)}." if len(differing) else "."
    if n_tested < len(result):
        summary += f" {len(result) - n_tested:,} more could not be tested, as the table says."
    shown = ranked[:_MAX_ROWS]
    drawn = list(result.index if len(result) <= _MAX_PANELS else ranked.index[:_MAX_PANELS])
    return Features(
        summary,
        drawn,
        _some_of(len(drawn), len(result), "These are the {} with the smallest p, of {}."),
        _statistics(study, shown),
        _explain_statistics(study, result["test"].iloc[0])
        + _some_of(len(shown), len(result), " Only the first {} of {} are listed."),
    )


def described_features(study: Study) -> Features:
    """Without a test."""
    means = study.means_by_class()
    places = [(key, index) for key in means for index in range(len(study.class_names))]
    has_classes = len(study.class_names) > 1
    rows = []
    for key, index in places[:_MAX_ROWS]:
        values = means[key][index][~np.isnan(means[key][index])]
        points = np.percentile(values, [0, 25, 50, 75, 100]) if len(values) else [np.nan] * 5
        names = [feature_name(key), str(study.class_names[index])][: 1 + has_classes]
        rows.append([*names, f"{len(values):,}", *map(number, points)])
    header = ["n", "lowest", "lower quartile", "median", "upper quartile", "highest"]
    drawn = list(means)[:_MAX_PANELS]
    return Features(
        "",
        drawn,
        _some_of(len(drawn), len(means), "These are the first {} of {} features."),
        Grid(["feature", "class"][: 1 + has_classes] + header, rows),
        f"n counts the {study.unit}s for which the feature is defined."
        + _some_of(len(rows), len(places), " Only the first {} of {} rows are listed."),
    )


def _some_of(count: int, total: int, sentence: str) -> str:
    return sentence.format(f"{count:,}", f"{total:,}") if count < total else ""


def _statistics(study: Study, result: pd.DataFrame) -> Grid:
    classes = study.class_names if len(study.class_names) <= _MAX_CLASS_COLUMNS else []
    has_notes = bool(result["note"].any())
    rows = []
    for key, row in zip(result.index, result.to_dict("records"), strict=True):
        auc, low, high = (two_decimals(row[name]) for name in ("auc", "auc_low", "auc_high"))
        rows.append(
            [
                feature_name(key),
                *(number(row[f"median_{name}"]) for name in classes),
                auc if np.isnan(row["auc"]) else f"{auc} ({low} to {high})",
                two_decimals(row["effect_size"]),
                p_value(row["p"]),
                p_value(row["p_adjusted"]),
                *[row["note"]] * has_notes,
            ]
        )
    header = ["feature", *(f"median, {name}" for name in classes), "AUC (95 % interval)"]
    header += ["effect size", "p", "adjusted p", *["note"] * has_notes]
    return Grid(header, rows, frozenset(np.flatnonzero(result["p_adjusted"] < SIGNIFICANCE)))


def _explain_statistics(study: Study, test: str) -> str:
    if len(study.class_names) == 2:
        first, second = study.class_names
        auc = (
            f"The AUC is the chance that a value from the class {second} exceeds one from the "
            f"class {first}: 0.5 is no separation, and 0 and 1 are both perfect."
        )
    else:
        auc = "The AUC is the mean over all pairs of classes, from 0.5 (no separation) to 1."
    if study.is_paired():
        auc += f" The AUC ignores the pairing, while the test compares within each {study.unit}."
    return (
        f"Sorted by the p of the {test} test, and bold where the adjusted p is below "
        f"{SIGNIFICANCE}. {auc} The effect size is {EFFECT_SIZES[test]}."
    )
