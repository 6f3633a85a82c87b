"""How well each feature repeats within a subject."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import f

from .._utils.types import Floats, Integers
from .study import DesignError, Study, average, read_study

_COLUMNS = ["n_subjects", "n_repeats", "icc", "icc_low", "icc_high", "cv", "note"]


def repeatability(table: pd.DataFrame, groups: Any) -> pd.DataFrame:
    """The test-retest reliability of each feature: its intraclass correlation (ICC) and CV.

    The repeats are a subject's recordings, each as the mean of its windows. If every subject has
    one recording, or the table names none, the repeats are the rows. Subjects may have different
    numbers of them. See :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features. The channels of a long
        table are taken one by one.
    groups : str, list of str or array-like of shape (n_rows,)
        The subject of each row, or the columns that hold it. With ``["subject", "task"]``, only
        recordings of the same task are repeats. A Series is matched by its index.

    Returns
    -------
    DataFrame
        A row for each feature, or for each channel and feature, with these columns:

        ``n_subjects``, ``n_repeats``
            The numbers of subjects and of all their repeats for which the feature is defined.
        ``icc``, ``icc_low``, ``icc_high``
            The one-way intraclass correlation of a single repeat, ICC(1,1), and its 95 % interval.
        ``cv``
            The coefficient of variation: the SD within subjects divided by the absolute mean, as a
            fraction. NaN for a feature that has both positive and negative values.
        ``note``
            Why a result is NaN. Otherwise empty.

    References
    ----------
    Shrout and Fleiss, "Intraclass correlations: uses in assessing rater reliability", 1979.
    doi:10.1037/0033-2909.86.2.420

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.stats import repeatability
    >>> table = pd.DataFrame({"sampen": [1.0, 1.1, 1.5, 1.4, 2.0, 2.2], "subject": list("aabbcc")})
    >>> repeatability(table, "subject")[["icc", "icc_low", "icc_high", "cv"]].round(2)
              icc  icc_low  icc_high    cv
    feature
    sampen   0.97     0.56       1.0  0.07
    """
    if groups is None:
        raise TypeError("repeatability needs groups: the subject of each row, or its column.")
    study = read_study(table, None, groups)
    rows = study.results_by_feature(_of_channel)
    if all(row["n_repeats"] == row["n_subjects"] > 0 for row in rows.values()):
        raise DesignError(
            "No subject has more than one row, so there are no repeats to compare. Give several "
            "recordings of each subject, or cut each recording into windows."
        )
    return pd.DataFrame(list(rows.values()), study.index_of(rows), _COLUMNS)


def _of_channel(study: Study) -> list[dict[str, Any]]:
    values, subjects, _ = average(study.values, study.subjects, study.recordings)
    if len(set(subjects)) == len(subjects):
        values, subjects = study.values, study.subjects
    return [_one_way(column, subjects) for column in values.T]


def _one_way(values: Floats, subjects: Integers) -> dict[str, Any]:
    """One row of the result, from a one-way analysis of variance."""
    is_defined = ~np.isnan(values)
    values = values[is_defined]
    _, subjects, counts = np.unique(subjects[is_defined], return_inverse=True, return_counts=True)
    n, total = len(counts), len(values)
    row: dict[str, Any] = {"n_subjects": n, "n_repeats": total}
    if total == n:
        return row | {"note": "no subject has two defined values"}
    if np.ptp(values) == 0:
        return row | {"note": "constant"}
    means = np.bincount(subjects, values) / counts
    within = np.sum((values - means[subjects]) ** 2) / (total - n)
    notes = []
    if values.min() < 0 < values.max():
        notes.append("no cv, since the values have both signs")
    else:
        row["cv"] = np.sqrt(within) / abs(values.mean())
    if n < 2:
        notes.append("no icc, since there is only one subject")
    else:
        between = counts @ (means - values.mean()) ** 2 / (n - 1)
        size = (total - counts @ counts / total) / (n - 1)  # the repeats of each, if all are equal
        row["icc"] = icc = (between - within) / (between + (size - 1) * within)
        ratios = f.ppf([0.975, 0.025], n - 1, total - n)
        low, high = (_wald_limit(means, counts, ratio * within) for ratio in ratios)
        row["icc_low"], row["icc_high"] = min(low, icc), max(high, icc)
    return row | {"note": "; ".join(notes)}


def _wald_limit(means: Floats, counts: Integers, mean_square: float) -> float:
    """The ICC at which the subjects' weighted means have this mean square (Wald, 1940).

    With equal numbers of repeats this is Shrout and Fleiss's limit. It stays exact with others.
    """

    def excess(icc: float) -> float:
        weights = counts * (1 - icc) / (1 + (counts - 1) * icc)
        centre = np.average(means, weights=weights)
        return weights @ (means - centre) ** 2 / (len(means) - 1) - mean_square

    lowest, highest = -1 / (counts.max() - 1) + 1e-12, 1 - 1e-12
    if excess(highest) > 0:
        return 1.0
    return lowest if excess(lowest) <= 0 else brentq(excess, lowest, highest)
