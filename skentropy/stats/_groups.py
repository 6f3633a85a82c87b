"""Whether each feature differs between classes."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._utils.types import Floats
from ._auc import auc_with_interval
from .study import DesignError, Study, read_study

_RESULTS = ["auc", "auc_low", "auc_high", "effect_size", "test", "p", "p_adjusted", "note"]


def compare_groups(table: pd.DataFrame, y: Any, groups: Any = None) -> pd.DataFrame:
    """Test each feature for a difference between classes, with the subject as the unit.

    Windows are first averaged within each subject and class. The test is paired if every subject
    is in every class, and unpaired if each is in one. A mixture of the two raises an error. See
    :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features. The channels of a long
        table are tested one by one.
    y : str or array-like of shape (n_rows,)
        The class of each row, or the column that holds it. A Series is matched by its index.
        Classes are sorted; a Categorical keeps its own order.
    groups : str, list of str or array-like of shape (n_rows,), optional
        The subject of each row, or the columns that hold it. By default each recording is a
        subject, or each row if the table names no recordings. A warning says if the table shows
        that several of those belong to one subject.

    Returns
    -------
    DataFrame
        A row for each feature, or for each channel and feature, with these columns:

        ``n_<class>``, ``median_<class>``
            The number of subjects that were used, and their median.
        ``auc``, ``auc_low``, ``auc_high``
            The chance that a subject's value in the second class exceeds one in the first, and its
            95 % interval. For more classes, the mean over all pairs of classes, each pair ordered
            so that its AUC is at least 0.5.
        ``effect_size``
            For two classes the rank-biserial correlation, positive if the second is higher. For
            more, epsilon squared if unpaired and Kendall's W if paired.
        ``test``, ``p``
            Mann-Whitney U or Kruskal-Wallis if unpaired; Wilcoxon signed-rank or Friedman if
            paired. `p` is two-sided.
        ``p_adjusted``
            Adjusted over all rows for the false discovery rate, by Benjamini and Hochberg's method.
        ``note``
            Why a result is NaN, or how many rows and subjects were left out. Otherwise empty.

    References
    ----------
    Benjamini and Hochberg, "Controlling the false discovery rate: a practical and powerful approach
    to multiple testing", 1995. doi:10.1111/j.2517-6161.1995.tb02031.x

    Newcombe, "Confidence intervals for an effect size measure based on the Mann-Whitney statistic.
    Part 2: asymptotic methods and evaluation", 2006. doi:10.1002/sim.2324

    DeLong, DeLong and Clarke-Pearson, "Comparing the areas under two or more correlated receiver
    operating characteristic curves: a nonparametric approach", 1988. doi:10.2307/2531595

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.stats import compare_groups
    >>> table = pd.DataFrame({"sampen": [1.9, 2.1, 2.0, 2.2, 1.2, 1.5, 1.4, 1.6]})
    >>> result = compare_groups(table, ["healthy"] * 4 + ["ill"] * 4)
    >>> result[["median_healthy", "median_ill", "auc", "test", "p"]].round(3)
             median_healthy  median_ill  auc            test      p
    feature
    sampen             2.05        1.45  0.0  Mann-Whitney U  0.029
    """
    if y is None:
        raise TypeError("compare_groups needs y: the class of each row, or its column.")
    study = read_study(table, y, groups)
    study.require_two_of_each()
    is_paired = study.is_paired()
    if not is_paired:
        _refuse_mixture(study)
    study.warn_if_not_independent()
    means = study.means_by_class()
    gaps = study.results_by_feature(_describe_undefined)
    rows = [_compare(means[key], is_paired, study, gaps[key]) for key in means]
    by_class = [f"{kind}_{name}" for kind in ("n", "median") for name in study.class_names]
    result = pd.DataFrame(rows, study.index_of(means), by_class + _RESULTS)
    if (is_tested := result["p"].notna()).any():
        result.loc[is_tested, "p_adjusted"] = stats.false_discovery_control(result["p"][is_tested])
    return result


def _refuse_mixture(study: Study) -> None:
    has = study.membership()
    if (n_classes := has.sum(axis=0)).max() == 1:
        return

    def describe(subject: Any) -> str:
        classes = [repr(study.class_names[index]) for index in np.flatnonzero(has[:, subject])]
        return f"{study.unit} {study.subject_names[subject]!r} has {', '.join(classes)}"

    raise DesignError(
        f"The comparison is neither paired nor unpaired: {describe(n_classes.argmax())}, but "
        f"{describe(n_classes.argmin())} and no other class. For a paired test, keep the "
        f"{(n_classes == len(has)).sum()} of {len(n_classes)} that have every class. For an "
        "unpaired one, keep one class of each. If different people share a name or number, give "
        'groups that tell them apart, such as ["group", "subject"].'
    )


def _describe_undefined(study: Study) -> list[str]:
    counts, n_rows = np.isnan(study.values).sum(axis=0), len(study.values)
    return [f"undefined in {count:,} of {n_rows:,} rows" if count else "" for count in counts]


def _compare(values: Floats, is_paired: bool, study: Study, gaps: str) -> dict[str, Any]:
    """One row of the result. `values` has a row for each class and a column for each subject."""
    is_used = ~np.isnan(values)
    if is_paired:
        is_used &= is_used.all(axis=0)
    samples = [of_class[used] for of_class, used in zip(values, is_used, strict=True)]
    row: dict[str, Any] = {}
    for name, sample in zip(study.class_names, samples, strict=True):
        row[f"n_{name}"] = len(sample)
        row[f"median_{name}"] = np.median(sample) if len(sample) else np.nan
    row["test"], run_test = _TESTS[is_paired, len(samples) > 2]
    if min(map(len, samples)) < 2:
        return row | {"note": f"defined for fewer than two {study.unit}s in a class"}
    if np.ptp(np.concatenate(samples)) == 0:
        return row | {"note": "constant"}
    if is_paired and not np.ptp(samples, axis=0).any():
        return row | {"note": f"constant within each {study.unit}"}
    row["auc"], row["auc_low"], row["auc_high"] = auc_with_interval(samples, is_paired)
    row["effect_size"], row["p"] = run_test(*samples)
    n_left_out = 0 if study.unit == "row" else (~is_used.any(axis=0)).sum()
    left_out = f"{n_left_out:,} of {values.shape[1]:,} {study.unit}s left out" if n_left_out else ""
    return row | {"note": "; ".join(filter(None, [gaps, left_out]))}


def _mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    result = stats.mannwhitneyu(second, first)
    return 2 * result.statistic / (len(first) * len(second)) - 1, result.pvalue


def _wilcoxon(first: Floats, second: Floats) -> tuple[float, float]:
    changes = (second - first)[second != first]
    ranks = stats.rankdata(np.abs(changes))
    with warnings.catch_warnings():  # SciPy before 1.15 warns of subjects that do not change
        warnings.filterwarnings("ignore", "Exact p-value calculation|Sample size too small")
        p = stats.wilcoxon(second, first).pvalue
    return ranks @ np.sign(changes) / ranks.sum(), p


def _kruskal_wallis(*samples: Floats) -> tuple[float, float]:
    result = stats.kruskal(*samples)
    return result.statistic / (sum(map(len, samples)) - 1), result.pvalue


def _friedman(*samples: Floats) -> tuple[float, float]:
    result = stats.friedmanchisquare(*samples)
    return result.statistic / (len(samples[0]) * (len(samples) - 1)), result.pvalue


# By whether the classes are paired, and more than two. Each gives the effect size and p.
_TESTS: dict[tuple[bool, bool], tuple[str, Any]] = {
    (False, False): ("Mann-Whitney U", _mann_whitney),
    (True, False): ("Wilcoxon signed-rank", _wilcoxon),
    (False, True): ("Kruskal-Wallis", _kruskal_wallis),
    (True, True): ("Friedman", _friedman),
}
