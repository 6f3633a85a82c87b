"""Whether each feature goes with a continuous outcome, between subjects or within them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import rankdata

from .._utils.types import Floats, Integers
from .._utils.validation import check_choice
from ._covariates import describe_missing, encode_covariates, read_covariates
from ._keys import read_numbers
from ._linear import NEGLIGIBLE, basis_of, residuals
from ._permutation import fixed_shuffles, p_from_shuffles
from ._ranks import rounding_of, with_ties
from ._windows import describe_unequal_windows, first_windows
from .comparison import adjusted_for_false_discoveries
from .study import DesignError, Study, as_table, average, give_warnings, read_study

_COLUMNS = ["correlation", "low", "high", "p", "p_adjusted", "n", "test", "note"]
_FEWEST = 4  # subjects; Fisher's interval has n - 3 degrees of freedom
_MOST_SHUFFLED = 9  # subjects; with more, Student's distribution is close enough
_NEARLY_ONE = 1 - 1e-12  # has a finite Fisher's z


def correlate(
    table: pd.DataFrame,
    y: Any,
    groups: Any = None,
    covariates: Any = None,
    *,
    features: Any = None,
    equal_windows: bool = False,
) -> pd.DataFrame:
    """Correlate each feature with a continuous outcome, with the subject as the unit.

    An outcome such as age gives Spearman's correlation of the subjects' means. One that varies
    within at least half of the subjects, such as force, gives the repeated-measures correlation:
    Pearson's, after each subject's own means are taken off. A recording's windows with the same
    outcome are averaged first. See :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features. The channels and bands
        of a long table are taken one by one.
    y : str or array-like of shape (n_rows,)
        The outcome of each row, or the column that holds it. Rows that lack it are left out.
    groups, covariates, features, equal_windows
        As in :func:`compare_groups`. With covariates the correlation is partial. `equal_windows`
        is for Spearman's correlation alone.

    Returns
    -------
    DataFrame
        A row for each feature, or for each channel and feature, with these columns:

        ``correlation``, ``low``, ``high``
            The correlation and its 95 % interval, which for Spearman's is Bonett and Wright's.
        ``p``, ``p_adjusted``
            Two-sided, and adjusted over all rows for the false discovery rate. For repeated
            measures, `p` and the interval come from leaving out one subject at a time (the
            jackknife). The usual formula counts every row, and so is too certain where windows
            resemble each other or subjects differ in their slopes.
        ``n``, ``test``, ``note``
            The number of subjects, the kind of correlation, and why a result is NaN or what was
            left out.

    References
    ----------
    Bakdash and Marusich, "Repeated measures correlation", 2017. doi:10.3389/fpsyg.2017.00456

    Bonett and Wright, "Sample size requirements for estimating Pearson, Kendall and Spearman
    correlations", 2000. doi:10.1007/BF02294183

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.stats import correlate
    >>> table = pd.DataFrame({"age": range(20, 80, 10), "sampen": [2.1, 1.9, 2.0, 1.6, 1.5, 1.2]})
    >>> correlate(table, "age")[["correlation", "p", "n", "test"]].round(3)
             correlation      p  n      test
    feature
    sampen        -0.943  0.017  6  Spearman
    """
    if y is None:
        raise TypeError("correlate needs y: the outcome of each row, or its column.")
    check_choice("equal_windows", equal_windows, (False, True))
    table = as_table(table)
    key = read_numbers(table, y, "y", allow_missing=True)
    given = read_covariates(table, covariates)
    study = read_study(table, None, groups, features, [key, given])
    study.require_features()
    outcome, known = key.iloc[:, 0], encode_covariates(given, study)
    cautions = [*study.cautions(), *known.cautions]
    cautions.append(describe_missing(outcome.to_numpy(), "the outcome y", study))
    if outcome.nunique() < 2:
        raise DesignError("y is the same in every row, so nothing can correlate with it.")
    counts = outcome.groupby(study.subjects).nunique()
    is_repeated = (counts[counts > 0] > 1).mean() >= 0.5
    if not (is_repeated or equal_windows):
        ranks = outcome.groupby(study.subjects).mean().rank()
        is_high = (ranks > ranks.mean()).iloc[study.subjects]
        places = ["where y is low", "where it is high"]
        cautions.append(describe_unequal_windows(study, is_high.to_numpy(np.int64), places))
    others = np.c_[outcome, known.values]
    rows = study.results_by_feature(
        lambda part: _of_channel(part, others[part.rows], is_repeated, equal_windows)
    )
    give_warnings(cautions)
    result = pd.DataFrame(list(rows.values()), study.index_of(rows), _COLUMNS)
    test = "partial " * bool(known.names) + ("repeated measures" if is_repeated else "Spearman")
    return result.assign(p_adjusted=adjusted_for_false_discoveries(result["p"]), test=test)


def _of_channel(
    study: Study, others: Floats, is_repeated: bool, equal_windows: bool
) -> list[dict[str, Any]]:
    """`others` holds the outcome and then the covariates."""
    values = np.where(np.isnan(others[:, :1]), np.nan, study.values)
    keys = [study.subjects]
    if is_repeated:
        keys += [study.recordings, pd.factorize(others[:, 0])[0]]
    elif equal_windows:
        values = first_windows(values, study.subjects)
    (means, subjects, *_), other_means = average(values, *keys), average(others, *keys)[0]
    rows, n_subjects = [], len(study.subject_names)
    for column, windows, undefined in zip(
        means.T, values.T, study.describe_undefined(), strict=True
    ):
        points = np.c_[with_ties(column, rounding_of(windows)), other_means]
        is_used = ~np.isnan(points).any(axis=1)
        if is_repeated:  # a subject with a single outcome shows no slope
            counts = pd.Series(points[:, 1]).where(is_used).groupby(subjects).transform("nunique")
            is_used &= counts.to_numpy() > 1
        row: dict[str, Any] = {"n": len(set(subjects[is_used]))}
        left_out = study.describe_left_out(n_subjects - row["n"], n_subjects, undefined)
        row["note"] = "; ".join(filter(None, [undefined, left_out]))
        if row["n"] < _FEWEST:
            row["note"] = f"defined for fewer than {_FEWEST} {study.unit}s"
        elif is_repeated:
            row |= _repeated_measures(points[is_used], subjects[is_used])
        else:
            row |= _spearman(points[is_used])
        rows.append(row)
    return rows


def _unexplained(points: Floats) -> tuple[Floats, int, str]:
    """What the covariates leave of centred feature and outcome, their rank, and any obstacle."""
    sizes = np.linalg.norm(points, axis=0)
    points = points / np.where(sizes > 0, sizes, 1)
    basis = basis_of(points[:, 2:])
    left = residuals(points[:, :2], basis)
    for name, size, rest in zip(["the feature", "y"], sizes, left.T, strict=False):
        if np.linalg.norm(rest) < NEGLIGIBLE:
            return left, 0, f"the covariates determine {name}" if size else f"{name} does not vary"
    return left, basis.shape[1], ""


def _spearman(points: Floats) -> dict[str, Any]:
    """The columns are the feature, the outcome and the covariates."""
    n = len(points)
    left, n_covariates, obstacle = _unexplained(rankdata(points, axis=0) - (n + 1) / 2)
    if obstacle or n - n_covariates < _FEWEST:
        return {"note": obstacle or "too few subjects for these covariates"}
    r, n_free = np.asarray(np.corrcoef(left.T))[0, 1], n - 2 - n_covariates
    p = special.betainc(n_free / 2, 0.5, 1 - r**2)  # Student's, two-sided
    if n <= _MOST_SHUFFLED and not n_covariates:
        first, second = left[np.lexsort(left.T)].T  # in one order, whatever that of the rows
        p = p_from_shuffles(np.abs(first[fixed_shuffles((1,) * n, False)] @ second), p)
    margin = special.ndtri(0.975) * np.sqrt((1 + r**2 / 2) / (n_free - 1))
    return _with_interval(r, margin) | {"p": max(p, 2 / special.factorial(n))}


def _repeated_measures(points: Floats, subjects: Integers) -> dict[str, Any]:
    means, _ = average(points, subjects := pd.factorize(subjects)[0])
    centred, n = points - means[subjects], len(means)
    left, _, obstacle = _unexplained(centred)
    if obstacle:
        return {"note": f"{obstacle} within the subjects"}
    # Each subject's sums of products, so that one can be left out by a subtraction.
    columns = np.c_[left / np.linalg.norm(left, axis=0), basis_of(centred[:, 2:])]
    own = np.zeros((n, columns.shape[1], columns.shape[1]))
    np.add.at(own, subjects, columns[:, :, None] * columns[:, None])
    sums = own.sum(axis=0) - np.concatenate([0 * own[:1], own])
    inverse = np.linalg.pinv(sums[:, 2:, 2:], NEGLIGIBLE)
    partial = sums[:, :2, :2] - sums[:, :2, 2:] @ inverse @ sums[:, 2:, :2]
    if (variances := partial.diagonal(0, 1, 2)).min() < NEGLIGIBLE:
        return {"note": "varies within only one subject"}
    r = partial[:, 0, 1] / np.sqrt(variances.prod(axis=1))
    z = np.arctanh(r.clip(-_NEARLY_ONE, _NEARLY_ONE))
    error = max(np.sqrt((n - 1) * z[1:].var()), NEGLIGIBLE)
    p = 2 * special.stdtr(n - 1, -abs(z[0]) / error)
    return _with_interval(r[0], special.stdtrit(n - 1, 0.975) * error) | {"p": p}


def _with_interval(r: float, margin: float) -> dict[str, Any]:
    z = np.arctanh(np.clip(r, -_NEARLY_ONE, _NEARLY_ONE))
    return {"correlation": r, "low": np.tanh(z - margin), "high": np.tanh(z + margin)}
