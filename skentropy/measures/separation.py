"""How well the features at each point of a grid tell classes apart, with no model."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np
from sklearn.utils import check_consistent_length, column_or_1d

from .._utils.types import Floats, Integers


def separation(values: Floats, points: Iterable[list[int]], y: Any, groups: Any = None) -> Floats:
    """Each point's AUC, from 0.5 to 1, averaged over its columns and over all pairs of classes.

    A point with more undefined values than another gets NaN, since their AUCs would not compare.
    """
    import pandas as pd

    columns = np.array(list(points))
    check_consistent_length(values, y, groups)
    classes, names = number_classes(y)
    if len(names) < 2:
        raise ValueError("An AUC needs at least two classes, but the labels hold one class.")
    values = values[:, columns.ravel()]
    n_missing = np.isnan(values).sum(axis=0).reshape(columns.shape).sum(axis=1)
    if groups is not None:
        subjects = pd.factorize(column_or_1d(groups))[0]
        if (subjects < 0).any():
            raise ValueError("groups has missing values. Give each row its subject.")
        means = pd.DataFrame(values).groupby([classes, subjects]).mean()
        values, classes = means.to_numpy(), means.index.get_level_values(0).to_numpy()
    pairs = combinations(range(classes.max() + 1), 2)
    areas = [_area(values[classes == one], values[classes == other]) for one, other in pairs]
    scores = np.mean(areas, axis=0).reshape(columns.shape).mean(axis=1)
    is_empty = np.isnan(values).reshape(-1, *columns.shape).all(axis=(0, 2))
    return np.where((n_missing > n_missing.min()) | is_empty, np.nan, scores)


def number_classes(y: Any) -> tuple[Integers, list[Any]]:
    """Each row's class as a number, and the classes: sorted, or in a Categorical's own order."""
    import pandas as pd

    classes, names = pd.factorize(y if isinstance(y, pd.Series) else column_or_1d(y), sort=True)
    if (classes < 0).any():
        raise ValueError("Some labels are missing. Leave those rows out.")
    if any(isinstance(name, float) and not name.is_integer() for name in names.tolist()):
        raise ValueError(
            "Classes are needed, but the labels are continuous. Cut them into classes with "
            "pandas.cut, or give them as text if each value is a class. To choose m and r for a "
            "regression, give SelectMR an estimator."
        )
    return np.asarray(classes), names.tolist()


def _area(one: Floats, other: Floats) -> Floats:
    """Each column's AUC, whichever class is higher. A pair with an undefined value is a tie."""
    from scipy.stats import rankdata

    both = np.concatenate([one, other])
    n_one, n_both = (~np.isnan(one)).sum(axis=0), (~np.isnan(both)).sum(axis=0)
    ranks = rankdata(np.where(np.isnan(both), np.inf, both), axis=0)[: len(one)]
    lead = np.sum(ranks, axis=0, where=~np.isnan(one)) - n_one * (n_both + 1) / 2
    return np.asarray(0.5 + np.abs(lead) / (len(one) * len(other)))
