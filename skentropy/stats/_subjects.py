"""Tables made from each subject's own rows: their means, and standard scores."""

from typing import Any

import numpy as np
import pandas as pd

from .._feature_table import POSITIONS, quality_columns
from .._history import remember
from .._utils.keys import get_column
from .._utils.words import listed
from ._keys import read_key
from ._ranks import ROUNDING
from .study import as_table, average, give_warnings, read_study, read_values


def subject_means(
    table: pd.DataFrame, y: Any = None, groups: Any = None, *, features: Any = None
) -> pd.DataFrame:
    """Average the windows of each subject and class, as the tests do.

    Save the result with ``to_csv`` for a mixed model in R or SPSS. See :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features.
    y : str, list of str or array-like of shape (n_rows,), optional
        The class of each row, or the columns that hold it, such as ``["group", "time"]``.
    groups, features
        As in :func:`compare_groups`.

    Returns
    -------
    DataFrame
        A row for each subject, class, channel and band. After the columns that name those come any
        others that have one value in each mean, such as age; then ``n_windows``, and the means of
        the quality columns and of the features. Undefined values are left out of a mean.

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.stats import subject_means
    >>> table = pd.DataFrame({"subject": list("aabb"), "sampen": [1.0, 1.5, 2.0, 2.5]})
    >>> subject_means(table, groups="subject")
      subject  n_windows  sampen
    0       a          2    1.25
    1       b          2    2.25
    """
    table = as_table(table)
    labels = None if y is None else read_key(table, y, "y")
    study = read_study(table, None, groups, features, [labels])
    give_warnings([study.warning, study.unlike])  # other columns are kept, or are not asked for
    names = np.array(study.subject_names, object)[study.subjects]
    owners = (
        pd.DataFrame({study.unit: names}) if groups is None else read_key(table, groups, "groups")
    )
    keys = {"subject" if name is None else name: column for name, column in owners.items()}
    for name, column in () if labels is None else labels.items():
        keys["class" if name is None else name] = column
    keys |= {name: get_column(table, name).array for name in study.levels}
    named = pd.DataFrame(keys).infer_objects()
    cells = named.groupby(list(named), sort=False, observed=True, dropna=False).ngroup().to_numpy()

    averaged = list(dict.fromkeys([*quality_columns(table), *study.features]))
    taken = {*keys, *averaged, *POSITIONS, "n_windows"}
    others = table[[name for name in table if name not in taken]].reset_index(drop=True)
    others = others.loc[:, others.groupby(cells).nunique(dropna=False).max() == 1]
    firsts = pd.concat([named, others], axis=1)[~pd.Index(cells).duplicated()]
    means = pd.DataFrame(average(read_values(table, averaged), cells)[0], columns=averaged)
    result = firsts.reset_index(drop=True).assign(n_windows=np.bincount(cells)).join(means)
    result.attrs = {"features": study.features}
    remember(result, result.attrs)  # so that the features are known after a merge
    return result


def standardize_by_subject(
    table: pd.DataFrame, groups: Any, baseline: Any = None, *, features: Any = None
) -> pd.DataFrame:
    """Give each feature in SDs from its subject's own mean, so that subjects become comparable.

    Without `baseline`, each row's score rests on all of that subject's rows, of every class. A
    model is then tested fairly only if each new person will also supply such recordings, in the
    same proportions. If each subject has one class, this removes the difference between the
    classes. See :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features. The channels and bands
        of a long table are taken one by one.
    groups : str, list of str or array-like of shape (n_rows,)
        The subject of each row, or the columns that hold it.
    baseline : array-like of bool of shape (n_rows,), or str, optional
        The rows that give the mean and the SD, such as ``table["task"] == "rest"``, or the column
        that marks them. Every subject needs some. By default all rows.
    features : list of str, optional
        The columns to change; by default all features. Name them if a table of your own also has
        a class or an outcome in numbers.

    Returns
    -------
    DataFrame
        A copy of the table. The SD is the sample's (``ddof=1``). Where a subject's baseline does
        not vary, the scores are NaN, with a warning.

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.stats import standardize_by_subject
    >>> table = pd.DataFrame({"subject": list("aaabbb"), "rms": [1, 2, 3, 10, 30, 50]})
    >>> standardize_by_subject(table, "subject")["rms"].tolist()
    [-1.0, 0.0, 1.0, -1.0, 0.0, 1.0]
    """
    if groups is None:
        raise TypeError("standardize_by_subject needs groups: the subject of each row.")
    table = as_table(table)
    study = read_study(table, None, groups, features)
    is_baseline = np.ones(len(table), bool)
    if baseline is not None:
        marks = read_key(table, baseline, "baseline").infer_objects()
        if [dtype.kind for dtype in marks.dtypes] != ["b"]:
            raise TypeError(
                'baseline must be True or False for each row, such as table["task"] == "rest".'
            )
        is_baseline = marks.iloc[:, 0].to_numpy(bool)
    if len(lacking := np.setdiff1d(study.subjects, study.subjects[is_baseline])):
        names = listed([str(study.subject_names[subject]) for subject in lacking])
        raise ValueError(
            f"baseline has no rows of {len(lacking):,} of {len(study.subject_names):,} subjects: "
            f"{names}. Leave them out, or choose rows that every subject has."
        )
    channels = 0 if study.channels is None else pd.factorize(study.channels)[0]
    cells = channels * len(study.subject_names) + study.subjects
    grouped = pd.DataFrame(np.where(is_baseline[:, None], study.values, np.nan)).groupby(cells)
    means, sds = (grouped.transform(name).to_numpy() for name in ("mean", "std"))
    scores = (study.values - means) / np.where(sds > ROUNDING * np.abs(means), sds, np.nan)
    lost = ""
    if (is_lost := np.isnan(scores) & ~np.isnan(study.values)).any():
        row, column = np.argwhere(is_lost)[0]
        lost = (
            f"{is_lost.sum():,} of {is_lost.size:,} values became NaN, since their subject's "
            f"baseline has no two different values (first: {study.features[column]} of "
            f"{study.subject_names[study.subjects[row]]!r}). Use more windows, or other features."
        )
    give_warnings([study.unused, lost])
    result = table.copy()
    result[study.features] = scores
    result.attrs["standardized"] = "all" if baseline is None else "baseline"
    return result
