"""Whether a finding survives other reasonable ways to analyse a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._feature_table import SIGNAL_KEYS
from .._utils.words import listed
from ._keys import get_column, has_column
from .comparison import SIGNIFICANCE, Comparison, compare
from .study import give_warnings


def compare_analyses(
    tables: Mapping[Any, pd.DataFrame], y: Any, groups: Any = None, **options: Any
) -> pd.DataFrame:
    """Compare the classes in several tables of one study, and say where the verdicts agree.

    Each table is made with other reasonable choices, such as of the cleaning or the tolerance.
    Choose them before you see the results, and report them all.
    :func:`~skentropy.plot.plot_analyses` draws the result. See :doc:`/evidence`.

    Parameters
    ----------
    tables : dict of DataFrame
        A table of features under the name of each analysis. Features are matched by their names.
    y, groups : str, list of str or Series
        The class and the subject, as in :func:`compare_groups`. They must fit every table.
    **options
        Other arguments of :func:`compare_groups`, such as `features` or `covariates`.

    Returns
    -------
    DataFrame
        A row for each feature and analysis. It has the columns of :func:`compare_groups`, with `p`
        adjusted within each analysis, and then these:

        ``verdict``
            "higher" or "lower" if the second class is so at an adjusted `p` below 0.05, or
            "differs" if the test has no direction. Otherwise "no clear difference" or "not tested".
        ``agrees``
            Whether every analysis tested this feature, and gave it the same verdict.

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.stats import compare_analyses
    >>> raw = pd.DataFrame({"sampen": [1.9, 2.1, 2.0, 2.2, 1.2, 1.5, 1.4, 1.6]})
    >>> cleaned = pd.DataFrame({"sampen": [1.9, 2.1, 2.0, 2.2, 2.3, 1.8, 1.4, 2.4]})
    >>> y = ["healthy"] * 4 + ["ill"] * 4
    >>> compare_analyses({"raw": raw, "cleaned": cleaned}, y)[["verdict", "agrees"]]
                                  verdict  agrees
    feature analysis
    sampen  raw                     lower   False
            cleaned   no clear difference   False
    """
    if not isinstance(tables, Mapping):
        raise TypeError(
            'tables must be a dict that names each analysis, such as {"raw": table, "cleaned": '
            f"other}}; got a {type(tables).__name__}."
        )
    if len(tables) < 2:
        raise ValueError(f"tables must hold at least two analyses; got {len(tables)}.")
    comparisons = {}
    for name, table in tables.items():
        try:
            comparisons[name] = compare(table, y, groups, **options)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"In the analysis {name!r}: {error}") from None
    comparisons = _with_same_levels(comparisons, tables)
    _check_overlap(comparisons)
    heard: dict[str, list[str]] = {}
    for name, each in comparisons.items():
        for caution in filter(None, [*each.cautions, each.quality_caution]):
            heard.setdefault(caution, []).append(repr(name))
    give_warnings(f"In {listed(names)}: {caution}" for caution, names in heard.items())

    results = [each.result.assign(verdict=_verdicts(each)) for each in comparisons.values()]
    # In an array of objects, a name that is a tuple stays one name.
    names = pd.Index(list(tables), name="analysis", tupleize_cols=False)
    result = pd.concat(results)
    rows = pd.factorize(result.index)[0]
    verdicts = result["verdict"].where(result["verdict"] != "not tested").groupby(rows)
    agrees = (verdicts.transform("count") == len(tables)) & (verdicts.transform("nunique") == 1)
    result = result.assign(agrees=agrees.to_numpy())
    result = result.set_index(names.repeat(list(map(len, results))), append=True)
    return result.iloc[np.argsort(rows, kind="stable")]


def _with_same_levels(comparisons: dict[Any, Comparison], tables: Any) -> dict[Any, Comparison]:
    """A table of one channel or band has no level for it, but needs one beside other channels."""
    for level in reversed(SIGNAL_KEYS):
        if not all(has_column(pd.DataFrame(table), level) for table in tables.values()):
            continue
        values = {name: {*map(str, get_column(table, level))} for name, table in tables.items()}
        for name, each in comparisons.items() if len(set.union(*values.values())) > 1 else ():
            if len(values[name]) == 1:
                result = pd.concat({min(values[name]): each.result}, names=[level])
                order = [key for key in SIGNAL_KEYS if key in result.index.names]
                order += [key for key in result.index.names if key not in order]
                comparisons[name] = each._replace(result=result.reorder_levels(order))
    return comparisons


def _check_overlap(comparisons: dict[Any, Comparison]) -> None:
    """Every analysis must have the first one's classes, and some subjects and features of all."""
    (first_name, first), *others = comparisons.items()
    subjects, features = set(map(str, first.study.subject_names)), set(first.result.index)
    for name, each in others:
        if each.study.class_names != first.study.class_names:
            raise ValueError(
                f"The analysis {name!r} has the classes {each.study.class_names}, but "
                f"{first_name!r} has {first.study.class_names}. Give both the same, in one order."
            )
        for kind, shared, own in [
            (f"{each.study.unit}s", subjects, list(map(str, each.study.subject_names))),
            ("features", features, list(each.result.index)),
        ]:
            if shared.isdisjoint(own):
                raise ValueError(
                    f"The analysis {name!r} shares no {kind} with those before it: it has "
                    f"{listed(list(map(str, own)))}, and they have "
                    f"{listed(sorted(map(str, shared)))}. The tables must be of one study, and "
                    f"give their {kind} the same names."
                )
            shared.intersection_update(own)


def _verdicts(comparison: Comparison) -> Any:
    result = comparison.result
    n_classes = np.array([len(samples) for samples in comparison.samples.values()])
    effect = result.get("difference", result["effect_size"])
    has_direction = (n_classes == 2) & (result["test"] != "mixed ANOVA")
    return np.select(
        [result["p"].isna(), result["p_adjusted"] >= SIGNIFICANCE, ~has_direction, effect > 0],
        ["not tested", "no clear difference", "differs", "higher"],
        "lower",
    )
