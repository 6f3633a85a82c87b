"""How well each feature repeats within a subject."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import f, norm

from .._feature_table import recording_columns
from .._utils.keys import get_column, has_column
from .._utils.types import Floats, Integers, Mask
from ._keys import number_keys, read_key
from .study import DesignError, Study, as_table, average, give_warnings, read_study

_COLUMNS = ["n_subjects", "n_repeats", "icc", "icc_low", "icc_high", "cv", "note"]
_MOST_OVERLAPPING = 0.1  # of the windows. Two halves of a recording share only their border.
_OVERLAP = (
    "Windows of different sessions share samples, which makes even noise repeat. Cut the "
    "recordings into windows that do not overlap."
)
_KINDS = ["icc_agreement", "icc_consistency"]
_TWO_WAY = [*_KINDS, "sem", "mdc", *(f"{kind}_{end}" for kind in _KINDS for end in ("low", "high"))]


def repeatability(
    table: pd.DataFrame, groups: Any, *, session: Any = None, features: Any = None
) -> pd.DataFrame:
    """The test-retest reliability of each feature: its intraclass correlation (ICC) and CV.

    The repeats are a subject's recordings, each as the mean of its windows. If every subject has
    one recording, or the table names none, the repeats are the rows, less any that overlap the
    one before. Subjects may have different numbers of them. See :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features. The channels and
        bands of a long table are taken one by one.
    groups : str, list of str or array-like of shape (n_rows,)
        The subject of each row, or the columns that hold it. With ``["subject", "task"]``, only
        recordings of the same task are repeats. A Series is matched by its index.
    session : str or array-like of shape (n_rows,), optional
        The day or session of each row, for test and retest. The repeats are then a subject's means
        in the sessions, and a subject who lacks one is left out.
    features : list of str, optional
        The columns to use; by default all features.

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
            Why a result is NaN, what was left out, and whether the repeats are mere windows.
        ``icc_agreement``, ``icc_consistency``
            With `session`: the two-way ICCs of a single session, ICC(2,1) and ICC(3,1). A shift of
            all subjects from one session to the next lowers only the first.
        ``sem``, ``mdc``
            With `session`: the standard error of measurement, which is the SD within subjects and
            so includes such a shift, and the minimal detectable change, 1.96 √2 times that.
        ``icc_agreement_low``, ``icc_agreement_high``, and the same for consistency
            With `session`: McGraw and Wong's 95 % intervals.

    References
    ----------
    Shrout and Fleiss, "Intraclass correlations: uses in assessing rater reliability", 1979.
    doi:10.1037/0033-2909.86.2.420

    McGraw and Wong, "Forming inferences about some intraclass correlation coefficients", 1996.
    doi:10.1037/1082-989X.1.1.30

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
    table = as_table(table)
    days = None if session is None else read_key(table, session, "session")
    study = read_study(table, None, groups, features, [days])
    study.require_features()
    if days is None:
        rows = study.results_by_feature(lambda part: _of_repeats(part, table))
    else:
        sessions = number_keys(days)[0]
        rows = study.results_by_feature(lambda part: _of_sessions(part, sessions, table))
    if all(row["n_repeats"] == row["n_subjects"] > 0 for row in rows.values()):
        raise DesignError(
            "No subject has more than one session, recording or window that does not overlap "
            "another, so there are no repeats to compare. Give several recordings of each subject, "
            "or cut each recording into shorter windows."
        )
    cautions = dict.fromkeys(row.get("caution", "") for row in rows.values())
    give_warnings([*study.cautions(), *cautions])
    columns = _COLUMNS if days is None else _COLUMNS + _TWO_WAY
    return pd.DataFrame(list(rows.values()), study.index_of(rows), columns)


def _of_repeats(study: Study, table: pd.DataFrame) -> list[dict[str, Any]]:
    values, subjects, _ = average(study.values, study.subjects, study.recordings)
    n_subjects, n_repeated = len(set(subjects)), np.count_nonzero(np.bincount(subjects) > 1)
    notes, caution, has_recordings = [], "", bool(recording_columns(table))
    if not (n_repeated and has_recordings):
        is_apart = _lie_apart(study, table)
        values, subjects = study.values[is_apart], study.subjects[is_apart]
        if has_recordings:
            notes.append("the repeats are windows of one recording")
        if n_overlapping := np.count_nonzero(~is_apart):
            notes.append(
                f"{n_overlapping:,} of {len(is_apart):,} windows overlap and were left out"
            )
    elif n_repeated < n_subjects / 2:  # more like a stray file than a design
        notes.append(f"only {n_repeated:,} of {n_subjects:,} subjects have several recordings")
        caution = (
            f"The repeats are recordings, but {notes[0]}, so the results rest on those alone. To "
            "take windows as the repeats, keep one recording of each subject."
        )
    rows = [_one_way(column, subjects) | {"caution": caution} for column in values.T]
    return [_with_notes(row, *notes) for row in rows]


def _with_notes(row: dict[str, Any], *notes: str) -> dict[str, Any]:
    return row | {"note": "; ".join(filter(None, [row["note"], *notes]))}


def _lie_apart(study: Study, table: pd.DataFrame) -> Mask:
    """Windows that share no samples. Shared ones would make even white noise repeat."""
    is_apart = np.ones(len(study.rows), bool)
    if not (has_column(table, "start") and has_column(table, "stop")):
        return is_apart
    starts, stops = (get_column(table, name).to_numpy()[study.rows] for name in ("start", "stop"))
    # Where a subject has the same window again, it is of another recording.
    turns = pd.Series(starts).groupby([study.subjects, starts], dropna=False).cumcount()
    ends: dict[Any, Any] = {}
    for row in np.argsort(starts, kind="stable"):
        recording = study.subjects[row], turns.iat[row]
        is_apart[row] = not starts[row] < ends.get(recording, starts[row])
        if is_apart[row]:
            ends[recording] = stops[row]
    return is_apart


def _sessions_overlap(study: Study, sessions: Integers, table: pd.DataFrame) -> bool:
    """Whether many windows share samples with the next of their recording, in another session."""
    if not (recording_columns(table) and has_column(table, "start") and has_column(table, "stop")):
        return False
    starts, stops = (get_column(table, name).to_numpy()[study.rows] for name in ("start", "stop"))
    order = np.lexsort((starts, study.recordings))
    first, then = order[:-1], order[1:]
    overlaps = (study.recordings[first] == study.recordings[then]) & (starts[first] < starts[then])
    overlaps &= (starts[then] < stops[first]) & (sessions[first] != sessions[then])
    return bool(np.count_nonzero(overlaps) > _MOST_OVERLAPPING * len(order))


def _of_sessions(study: Study, sessions: Integers, table: pd.DataFrame) -> list[dict[str, Any]]:
    means, subjects, days = average(study.values, study.subjects, sessions[study.rows])
    grids = np.full((len(study.features), len(study.subject_names), sessions.max() + 1), np.nan)
    grids[:, subjects, days] = means.T
    if not np.any(np.bincount(subjects) == grids.shape[2]):
        raise DesignError(
            "No subject has every session. Give the sessions names that the subjects share, such "
            "as first and second in place of dates, and keep those that most subjects have."
        )
    rows, caution = [], _OVERLAP if _sessions_overlap(study, sessions[study.rows], table) else ""
    for grid in grids:
        complete = grid[~np.isnan(grid).any(axis=1)]
        row = _one_way(complete.ravel(), np.arange(complete.size) // grid.shape[1])
        row |= (_two_way(complete) if "icc" in row else {}) | {"caution": caution}
        rows.append(_with_notes(row, study.describe_left_out(len(grid) - len(complete), len(grid))))
    return rows


def _two_way(grid: Floats) -> dict[str, float]:
    """From a two-way analysis of variance of subjects (rows) and sessions (columns)."""
    (n, k), grid = grid.shape, (grid - grid.mean()) / (scale := grid.std())
    of_subjects, of_sessions = k * grid.mean(axis=1).var(ddof=1), n * grid.mean(axis=0).var(ddof=1)
    within = grid - grid.mean(axis=1, keepdims=True)
    n_free = (n - 1) * (k - 1)
    error = np.sum((within - within.mean(axis=0)) ** 2) / n_free + 1e-15  # so that no ratio is 0/0
    sem = scale * np.sqrt(np.sum(within**2) / (n * (k - 1)))
    row = {"sem": sem, "mdc": norm.isf(0.025) * np.sqrt(2) * sem}
    for kind, shift in zip(_KINDS, [k * (of_sessions - error) / n, 0], strict=True):
        row[kind] = icc = (of_subjects - error) / (of_subjects + (k - 1) * error + shift)
        # Satterthwaite's degrees of freedom for the sessions' and the error's variance together.
        parts = k * icc * of_sessions, (n + (k * n - k - n) * icc) * error
        free = (
            sum(parts) ** 2 / (parts[0] ** 2 / (k - 1) + parts[1] ** 2 / n_free)
            if shift
            else n_free
        )
        limits = of_subjects / f.ppf([0.975, 0.025], n - 1, free)
        row[f"{kind}_low"], row[f"{kind}_high"] = (limits - error) / (
            limits + (k - 1) * error + shift
        )
    return row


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
