"""The report's section on the features: what differs, and the table of statistics."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.words import counted
from ..stats.comparison import SIGNIFICANCE, Comparison
from ..stats.study import Study
from ._words import (
    EFFECT_SIZES,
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
# With fewer subjects in each of two classes, a difference of 0.9 SD is missed one time in five.
_FEW_SUBJECTS = 20

UnitOf = Callable[[Any], str]


class Features(NamedTuple):
    summary: str
    drawn: list[Any]
    figure_note: str
    grid: Grid
    grid_note: str
    caveat: str = ""


def compared_features(comparison: Comparison, unit_of: UnitOf) -> Features:
    result, differing = comparison.result, comparison.differing
    ranked = result.sort_values("p", kind="stable")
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
        _statistics(comparison, shown, unit_of),
        _explain_statistics(comparison)
        + _some_of(len(shown), len(result), " Only the first {} of {} are listed."),
        "" if differing or not n_tested else _too_few(comparison),
    )


def _too_few(comparison: Comparison) -> str:
    """What it means that no feature differs, if the classes are small."""
    study = comparison.study
    tested = comparison.result.index[comparison.result["p"].notna()]
    sizes = max(([*map(len, comparison.samples[key])] for key in tested), key=min)
    if min(sizes) >= _FEW_SUBJECTS:
        return ""
    counts = f"{sizes[0]:,}" if study.is_paired() else listed(f"{size:,}" for size in sizes)
    power = "only a very large difference could have been found"
    if len(sizes) == 2 and "difference" not in comparison.result:
        n_orders = 2 ** sizes[0] if study.is_paired() else math.comb(sum(sizes), sizes[0])
        if 2 / n_orders >= SIGNIFICANCE:
            power = f"the test cannot give a p below {SIGNIFICANCE}, however large the difference"
    return (
        f"This does not show that the classes are alike. With {counts} {study.unit}s, {power}. "
        "The intervals in the table show how large a difference may still be."
    )


def described_features(study: Study, unit_of: UnitOf) -> Features:
    """Without a test."""
    means = study.means_by_class()
    places = [(key, index) for key in means for index in range(len(study.class_names))]
    has_classes = len(study.class_names) > 1
    rows = []
    for key, index in places[:_MAX_ROWS]:
        values = means[key][index][~np.isnan(means[key][index])]
        points = np.percentile(values, [0, 25, 50, 75, 100]) if len(values) else [np.nan] * 5
        names = [_with_unit(key, unit_of), str(study.class_names[index])][: 1 + has_classes]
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


def _with_unit(key: Any, unit_of: UnitOf) -> str:
    return feature_name(key) + (f" ({unit})" if (unit := unit_of(key)) else "")


def _with_range(middle: float, low: float, high: float, as_text: Any = number) -> str:
    return as_text(middle) + ("" if np.isnan(low) else f"\n({as_text(low)} to {as_text(high)})")


def _statistics(comparison: Comparison, result: pd.DataFrame, unit_of: UnitOf) -> Grid:
    names = comparison.study.class_names
    classes = names if len(names) <= _MAX_CLASS_COLUMNS else []
    has_notes = bool(result["note"].any())
    has_difference = "difference" in result and len(names) == 2
    rows = []
    for key, row in zip(result.index, result.to_dict("records"), strict=True):
        samples = comparison.samples[key]
        points = [
            np.percentile(each, [50, 25, 75]) if len(each) else [np.nan] * 3 for each in samples
        ]
        sizes = [*map(len, samples)] if classes else [sum(map(len, samples))]
        difference = (row.get(f"difference{end}", np.nan) for end in ("", "_low", "_high"))
        rows.append(
            [
                _with_unit(key, unit_of),
                ", ".join(map(str, sizes)),
                *(_with_range(*each) for each in points[: len(classes)]),
                *[_with_range(*difference)] * has_difference,
                _with_range(row["auc"], row["auc_low"], row["auc_high"], two_decimals),
                two_decimals(row["effect_size"]),
                p_value(row["p"]),
                p_value(row["p_adjusted"]),
                *[row["note"]] * has_notes,
            ]
        )
    header = ["feature", "n", *(f"median (quartiles), {name}" for name in classes)]
    interval = "(95\N{NO-BREAK SPACE}% interval)"
    header += [*[f"adjusted difference {interval}"] * has_difference, f"AUC {interval}"]
    header += ["effect size", "p", "adjusted p", *["note"] * has_notes]
    return Grid(header, rows, frozenset(np.flatnonzero(result["p_adjusted"] < SIGNIFICANCE)))


def _explain_statistics(comparison: Comparison) -> str:
    study, has_covariates = comparison.study, "difference" in comparison.result
    test = "linear model" if has_covariates else f"{comparison.rank_test} test"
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
    text = (
        f"Sorted by the p of the {test}, and bold where the adjusted p is below {SIGNIFICANCE}. n "
        f"counts the {study.unit}s of each class that were tested. {auc} The effect size is "
        f"{EFFECT_SIZES[comparison.rank_test]}."
    )
    if has_covariates:
        text += " The medians, the AUC and the effect size do not allow for the covariates."
        text += f" The difference is {second} minus {first}." if len(study.class_names) == 2 else ""
    return text
