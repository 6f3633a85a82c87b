"""Scores of held-out predictions, under any weighting of the subjects.

`weights` has a column for each subject, which says how often it was drawn. It has a row for each
bootstrap sample, and the result has a score for each row.
"""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import get_scorer
from sklearn.utils.metaestimators import available_if

from .._utils.types import Floats, Integers
from .study import DesignError

_METHODS = ("predict", "decision_function", "predict_proba")
REGRESSION_SCORES = (
    "r2",
    "neg_mean_absolute_error",
    "neg_mean_squared_error",
    "neg_root_mean_squared_error",
)


class Fold(NamedTuple):
    """One fold's test rows, and what each method of the fitted model said of them."""

    targets: Any  # the classes' numbers, or the outcome
    subjects: Integers
    outputs: dict[str, Any]


def outputs_of(model: Any, X: Any) -> dict[str, Any]:
    return {name: np.asarray(getattr(model, name)(X)) for name in _METHODS if hasattr(model, name)}


def score_folds(folds: list[Fold], scoring: Any, weights: Floats) -> Floats:
    """The usual scores have a direct formula, since a scorer is too slow for thousands of calls."""
    with np.errstate(all="ignore"):  # a bootstrap sample may lack a class, or have one outcome
        if scoring == "roc_auc":
            return _auc_within_folds(folds, weights)
        pooled = _pool(folds)
        if scoring == "accuracy":
            return _mean(pooled, pooled.outputs["predict"] == pooled.targets, weights)
        if scoring == "balanced_accuracy":
            is_right = pooled.outputs["predict"] == pooled.targets
            by_class = [pooled.targets == each for each in np.unique(pooled.targets)]
            return np.mean([_mean(pooled, is_right, weights, rows) for rows in by_class], axis=0)
        if isinstance(scoring, str) and scoring in REGRESSION_SCORES:
            return _regression_score(pooled, scoring, weights)
    return _any_score(pooled, get_scorer(scoring), weights)


def _pool(folds: list[Fold]) -> Fold:
    targets, subjects, outputs = zip(*folds, strict=True)
    joined = {name: np.concatenate([each[name] for each in outputs]) for name in outputs[0]}
    return Fold(np.concatenate(targets), np.concatenate(subjects), joined)


def _mean(fold: Fold, values: Any, weights: Floats, rows: Any = slice(None)) -> Floats:
    subjects = fold.subjects[rows]
    sums, n_rows = (np.bincount(subjects, each, weights.shape[1]) for each in (values[rows], None))
    return weights @ sums / (weights @ n_rows)


def _regression_score(fold: Fold, scoring: str, weights: Floats) -> Floats:
    errors = fold.outputs["predict"].ravel() - fold.targets
    if scoring == "neg_mean_absolute_error":
        return -_mean(fold, np.abs(errors), weights)
    squared = _mean(fold, errors**2, weights)
    if scoring != "r2":
        return -squared if scoring == "neg_mean_squared_error" else -np.sqrt(squared)
    centred = fold.targets - fold.targets.mean()
    variance = _mean(fold, centred**2, weights) - _mean(fold, centred, weights) ** 2
    return np.where(variance > 1e-12 * centred.var(), 1 - squared / variance, np.nan)


def _auc_within_folds(folds: list[Fold], weights: Floats) -> Floats:
    """The outputs of different models do not compare, so only the rows of one fold are ranked."""
    totals = np.zeros((2, len(weights)))
    for fold in folds:
        present, tallies = _tally_pairs(fold)
        drawn = weights[:, present]
        for total, tally in zip(totals, tallies, strict=True):
            # A subject that is drawn twice has its own pairs twice, not four times.
            total += np.sum(drawn @ tally * drawn, axis=1) - (drawn**2 - drawn) @ tally.diagonal()
    n_right, n_pairs = totals
    if not n_pairs[0]:
        raise DesignError(
            "No test fold holds both classes, so there is no AUC. Use folds of several subjects, "
            'or scoring="balanced_accuracy".'
        )
    return n_right / n_pairs


def _tally_pairs(fold: Fold) -> tuple[Integers, Floats]:
    """The fold's subjects and, for each two, their pairs of rows in the right order and in all."""
    if "decision_function" in fold.outputs:
        risk = fold.outputs["decision_function"]
    elif "predict_proba" in fold.outputs:
        risk = fold.outputs["predict_proba"][:, 1]
    else:
        raise TypeError(
            'scoring="roc_auc" needs an estimator with decision_function or predict_proba.'
        )
    present, subjects = np.unique(fold.subjects, return_inverse=True)
    is_second = fold.targets == 1
    risks, owners = risk[is_second], subjects[is_second]
    tallies = np.zeros((2, len(present), len(present)))
    for subject in np.unique(subjects[~is_second]):
        own = np.sort(risk[~is_second & (subjects == subject)])
        n_below = (own.searchsorted(risks, "left") + own.searchsorted(risks, "right")) / 2
        tallies[0, subject] = np.bincount(owners, n_below, len(present))
        tallies[1, subject] = np.bincount(owners, None, len(present)) * len(own)
    return present, tallies


def _any_score(pooled: Fold, scorer: Any, weights: Floats) -> Floats:
    model, numbers = _Replay(pooled), np.arange(len(pooled.targets))
    is_regression = pooled.targets.dtype.kind == "f"
    scores = np.full(len(weights), np.nan)
    for index, counts in enumerate(weights.astype(int)):
        rows = numbers.repeat(counts[pooled.subjects])
        if index == 0 or is_regression or len(set(pooled.targets[rows])) == len(model.classes_):
            scores[index] = scorer(model, rows, pooled.targets[rows])
    return scores


class _Replay(ClassifierMixin, BaseEstimator):
    """Gives a scorer the stored predictions. Its X is their row numbers."""

    def __init__(self, fold: Fold) -> None:
        self.fold, self.classes_ = fold, np.unique(fold.targets)

    def predict(self, rows: Integers) -> Any:
        return self.fold.outputs["predict"][rows]

    @available_if(lambda self: "decision_function" in self.fold.outputs)
    def decision_function(self, rows: Integers) -> Any:
        return self.fold.outputs["decision_function"][rows]

    @available_if(lambda self: "predict_proba" in self.fold.outputs)
    def predict_proba(self, rows: Integers) -> Any:
        return self.fold.outputs["predict_proba"][rows]
