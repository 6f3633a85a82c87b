"""Which set of features predicts y best, in subjects that the model has not seen."""

import re
from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm, t
from sklearn.base import clone, is_regressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics import get_scorer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.metadata_routing import get_routing_for_object

from .._utils.keys import aligned_with_rows
from .._utils.parallel import count_workers, run_tasks
from .._utils.types import Floats, Mask
from .._utils.validation import Seed, check_choice, draw_seed
from ._folds import fix_listed_folds, split_subjects
from ._keys import read_key, read_numbers
from ._scoring import REGRESSION_SCORES, Fold, outputs_of, score_folds
from .study import DesignError, Study, as_table, average, give_warnings, read_study, read_values

_N_RESAMPLES = 2000  # leaves about 50 beyond each limit of a 95 % interval
_MIN_SUBJECTS = 5  # fewer give too few different resamples for an interval
_COLUMNS = ["score", "low", "high", "gain", "gain_low", "gain_high"]
_NO_WIDTH = "the {} was the same in nearly every resample, so its interval is too narrow"


def compare_feature_sets(
    table: pd.DataFrame,
    y: Any,
    groups: Any,
    sets: Mapping[str, Any],
    estimator: Any = None,
    cv: Any = None,
    scoring: Any = None,
    *,
    per_window: bool = False,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score a model on each set of features, and say what each gains over the first.

    Every set is cross-validated on the same folds, and no subject is in both the training and the
    test set. The 95 % intervals come from 2,000 bootstrap samples of the subjects, and are widened
    because the same subjects also trained the models. See :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features. The channels of a long
        table are scored one by one; ``layout="wide"`` lets a model use them together.
    y : str or array-like of shape (n_rows,)
        The class of each row or, for a regressor, its outcome; or the column that holds it. A
        Series is matched by its index.
    groups : str, list of str, array-like of shape (n_rows,), or None
        The subject of each row, or the columns that hold it. With None each recording is a
        subject, or each row if the table names no recordings.
    sets : dict
        A name for each set, with the baseline first. A set is a list of columns; a column's name,
        or else a regular expression such as ``"sampen|permen"`` that is searched for in the
        features' names; or a DataFrame with the table's index, such as one of logarithms.
    estimator : classifier or regressor, optional
        By default, logistic regression with balanced classes on standardised features, in which
        an undefined value becomes the training mean. If `y` has fractions, it is ridge regression.
        A search such as ``GridSearchCV`` is given the subjects
        if its own `cv` takes groups.
    cv : int, splitter or list of (train, test) rows, optional
        By default five stratified folds of the subjects, or as many as the smallest class has
        subjects. This, or any other number of folds, is repeated five times with new folds. For a
        regressor the folds are not stratified.
    scoring : str or callable, optional
        A scorer of scikit-learn, which sees the classes numbered from 0 in sorted order. By default
        "roc_auc" for two classes, and "balanced_accuracy" for more. With a regressor it sees the
        outcome itself, and is "r2" by default. The AUC ranks rows within each test fold. Any other
        score is taken over the predictions of all folds together.
    per_window : bool, default=False
        By default windows are averaged within each subject and class or outcome, and the model
        gets those means. True gives it each window on its own.
    random_state : int, Generator, RandomState or None, default=0
        For the default folds and the bootstrap.
    n_jobs : int, optional
        The number of workers that fit the models, or -1 for all cores.

    Returns
    -------
    DataFrame
        A row for each set, or for each channel and set, with these columns:

        ``score``, ``low``, ``high``
            The score in held-out subjects, and its interval, which needs five subjects in each
            class.
        ``gain``, ``gain_low``, ``gain_high``
            The score minus that of the first set, and the interval of that difference.
        ``note``
            Why a result is NaN or an interval too narrow, or how many values were undefined.
            Otherwise empty.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skentropy.stats import compare_feature_sets
    >>> noise, y = np.random.default_rng(0).normal(size=(2, 60)), np.arange(60) % 2
    >>> table = pd.DataFrame({"rms": noise[0], "sampen": noise[1] + 3 * y})  # simulated
    >>> sets = {"amplitude": "rms", "with entropy": ["rms", "sampen"]}
    >>> result = compare_feature_sets(table, y, None, sets)
    >>> bool(result.loc["with entropy", "gain_low"] > 0)
    True
    """
    if y is None:
        raise TypeError("compare_feature_sets needs y: the class of each row, or its column.")
    table = as_table(table)
    outcome = read_numbers(table, y, "y") if _is_regression(table, y, estimator) else None
    study, places = _read_sets(table, y if outcome is None else None, groups, sets, outcome)
    _require_subjects(study)
    check_choice("per_window", per_window, (False, True))
    scoring = _check_scoring(scoring, len(study.class_names))
    give_warnings([*study.cautions(), _describe_ranks_scored(scoring, study)])
    model = _default_model(outcome is not None) if estimator is None else estimator
    cv, seed = fix_listed_folds(cv, study), draw_seed(random_state) % 2**32
    results = {}
    for channel, part in study.by_channel():
        _require_subjects(part)
        part = part if per_window else _averaged(part)
        masks = split_subjects(cv, part, seed)
        results[channel] = _compare(
            part, places, masks, model, scoring, seed, count_workers(n_jobs)
        )
    return pd.concat(results, names=study.levels) if study.levels else results[()]


def _is_regression(table: pd.DataFrame, y: Any, estimator: Any) -> bool:
    if estimator is not None:
        return hasattr(estimator, "__sklearn_tags__") and bool(is_regressor(estimator))
    labels = read_key(table, y, "y").iloc[:, 0]
    return labels.dtype.kind == "f" and bool((labels % 1 > 0).any())


def _require_subjects(study: Study) -> None:
    if study.outcome is None:
        study.require_two_of_each()
    elif len(set(study.subjects)) < 2 or np.ptp(study.outcome) == 0:
        raise DesignError(f"A regression needs at least two {study.unit}s, and a y that varies.")


def _compare(
    study: Study,
    places: dict[Any, range],
    masks: list[tuple[Mask, Mask]],
    model: Any,
    scoring: Any,
    seed: int,
    n_workers: int,
) -> pd.DataFrame:
    """The result for one channel."""
    weights = _resample(study, masks, seed)
    scores, notes = np.full((len(places), len(weights)), np.nan), []
    for row, columns in enumerate(places.values()):
        X = pd.DataFrame(study.values[:, columns], columns=[study.features[k] for k in columns])
        if (X.nunique() < 2).all():
            notes.append("every feature is undefined or constant")
            continue
        tasks = [(model, X, study, train, test) for train, test in masks if test.any()]
        folds = run_tasks(_fit_fold, tasks, n_workers, prefer="processes")
        scores[row] = score_folds(list(folds), scoring, weights)
        notes.append(_note(X, study, has_interval=len(weights) > 1))
    summary = _summarise(scores, int(weights[0].sum()))
    result = pd.DataFrame(summary, pd.Index(list(places), name="set"), _COLUMNS)
    for row, each in enumerate(result.itertuples()):
        is_point = {"score": each.low == each.high, "gain": row and each.gain_low == each.gain_high}
        narrow = [_NO_WIDTH.format(name) for name in is_point if is_point[name]]
        notes[row] = "; ".join(filter(None, [notes[row], *narrow]))
    return result.assign(note=notes)


def _read_sets(
    table: pd.DataFrame, y: Any, groups: Any, sets: Any, outcome: pd.DataFrame | None
) -> tuple[Study, dict[Any, range]]:
    """The study with the features of all sets side by side, and the columns of each set."""
    if not isinstance(sets, Mapping) or not sets:
        raise TypeError(
            'sets must be a dict that names each set, such as {"baseline": ["mean", "sd"], '
            f'"entropy": "sampen"}}; got {sets!r:.60}.'
        )
    has_patterns = any(isinstance(each, str) for each in sets.values())
    study = read_study(table, y, groups, None if has_patterns else [], [outcome])
    blocks, names, places = [], list[str](), {}
    for name, given in sets.items():
        if isinstance(given, pd.DataFrame | pd.Series):
            source = as_table(pd.DataFrame(aligned_with_rows(given, table, f"the set {name!r}")))
            columns = list(source.columns)
        elif isinstance(given, str):
            source, columns = table, [given] if given in table else _matching(given, study.features)
        elif np.iterable(given) and np.ndim(columns := list(given)) == 1:
            source = table
        else:
            raise TypeError(
                f"The set {name!r} must be a list of columns, a regular expression or a DataFrame; "
                f"got a {type(given).__name__}."
            )
        if not (columns := list(dict.fromkeys(columns))):
            known = ", ".join(map(str, study.features[:15]))
            raise ValueError(
                f"The set {name!r} has no features." + (known and f" The table has {known}.")
            )
        blocks.append(read_values(source, columns))
        places[name] = range(len(names), len(names) + len(columns))
        names += map(str, columns)
    study = replace(study, values=np.hstack(blocks), features=names, unused="")
    return study if outcome is None else replace(study, outcome=outcome.to_numpy()[:, 0]), places


def _matching(pattern: str, features: list[Any]) -> list[Any]:
    try:
        return [name for name in features if re.search(pattern, str(name))]
    except re.error as error:
        raise ValueError(
            f"{pattern!r} is neither a feature nor a regular expression: {error}."
        ) from None


def _check_scoring(scoring: Any, n_classes: int) -> Any:
    """A regression has one class."""
    if scoring is None:
        return {1: "r2", 2: "roc_auc"}.get(n_classes, "balanced_accuracy")
    if not isinstance(scoring, str) and not callable(scoring):
        raise TypeError(f'scoring must be one scorer, such as "accuracy"; got {scoring!r}.')
    if scoring == "roc_auc" and n_classes > 2:
        raise ValueError(f'"roc_auc" needs two classes, and y has {n_classes}. Use "roc_auc_ovr".')
    if scoring in ("roc_auc", "accuracy", "balanced_accuracy") and n_classes == 1:
        raise ValueError(f'"{scoring}" scores classes. For a regressor, use one such as "r2".')
    get_scorer(scoring)  # refuses an unknown name before any model is fitted
    return scoring


def _describe_ranks_scored(scoring: Any, study: Study) -> str:
    numbers = list(range(len(study.class_names)))
    if (
        scoring not in REGRESSION_SCORES
        or study.outcome is not None
        or study.class_names == numbers
    ):
        return ""
    return (
        f'The model is a classifier, so "{scoring}" scores the classes as numbered from 0 to '
        f"{numbers[-1]}, and not y itself. To predict a quantity, give a regressor as estimator."
    )


def _default_model(is_regression: bool) -> Any:
    if is_regression:
        last = RidgeCV(np.logspace(-2, 4, 7))
    else:
        last = LogisticRegression(class_weight="balanced", max_iter=1000)
    return make_pipeline(SimpleImputer(keep_empty_features=True), StandardScaler(), last)


def _averaged(study: Study) -> Study:
    firsts = ~pd.MultiIndex.from_arrays([study.targets, study.subjects]).duplicated()
    return replace(
        study.only(firsts), values=average(study.values, study.targets, study.subjects)[0]
    )


def _fit_fold(model: Any, X: pd.DataFrame, study: Study, train: Mask, test: Mask) -> Fold:
    takes_groups = get_routing_for_object(getattr(model, "cv", None)).consumes("split", ["groups"])
    options = {"groups": study.subjects[train]} if takes_groups else {}
    fitted = clone(model).fit(X[train], study.targets[train], **options)
    return Fold(study.targets[test], study.subjects[test], outputs_of(fitted, X[test]))


def _resample(study: Study, masks: list[tuple[Mask, Mask]], seed: int) -> Floats:
    """How often each tested subject is drawn in each bootstrap sample, after a first row of ones.

    If each subject has one class, the classes keep their proportions.
    Too few subjects get no samples.
    """
    is_trained, is_tested = np.any(masks, axis=0)
    # In cross-validation a subject also trains the models that score the others. For weak features
    # that doubles the score's variance. Drawing half as many subjects doubles the bootstrap's too.
    share = 0.5 if (is_trained & is_tested).any() else 1
    has, rng = study.only(is_tested).membership(), np.random.default_rng(seed)
    n_samples = _N_RESAMPLES if has.sum(axis=1).min() >= _MIN_SUBJECTS else 0
    weights = np.zeros((1 + n_samples, has.shape[1]))
    for members in has if has.sum(axis=0).max() == 1 else [has.any(axis=0)]:
        if n := members.sum():
            weights[0, members] = 1
            weights[1:, members] = rng.multinomial(ceil(share * n), [1 / n] * n, n_samples)
    return weights


def _note(X: pd.DataFrame, study: Study, has_interval: bool) -> str:
    where = " in each class" if study.outcome is None else ""
    notes = [] if has_interval else [f"an interval needs {_MIN_SUBJECTS} test subjects{where}"]
    if n_undefined := X.isna().to_numpy().sum():
        notes.append(f"{n_undefined:,} of {X.size:,} values are undefined")
    return "; ".join(notes)


def _summarise(scores: Floats, n_subjects: int) -> Floats:
    """Each set's score and gain with their intervals, from its scores in the samples."""

    def with_interval(row: Floats) -> list[float]:
        if not len(resampled := row[1:][~np.isnan(row[1:])]):
            return [row[0], np.nan, np.nan]
        # Plain percentiles are too narrow for few subjects: these are Hesterberg's expanded ones.
        tail = norm.cdf(np.sqrt(n_subjects / (n_subjects - 1)) * t.ppf(0.025, n_subjects - 1))
        return [row[0], *np.quantile(resampled, [tail, 1 - tail])]

    return np.array([with_interval(row) + with_interval(row - scores[0]) for row in scores])
