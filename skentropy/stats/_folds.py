"""Folds that never put a subject in both the training and the test set."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import PredefinedSplit, StratifiedKFold

from .._utils.capture import capture_warnings
from .._utils.types import Integers, Mask
from .._utils.validation import check_integer
from .study import DesignError, Study

_N_FOLDS = 5  # scikit-learn's default
_N_REPEATS = 5  # with few subjects, the score depends much on how one set of folds falls


def split_subjects(cv: Any, study: Study, seed: int) -> list[tuple[Mask, Mask]]:
    """For each fold, which of the study's rows train and which test. See `fix_listed_folds`."""
    if cv is None or isinstance(cv, Integral):
        folds = _default_folds(cv, study, seed)
    elif hasattr(cv, "split"):
        with capture_warnings():  # a splitter that ignores groups is checked like any other
            folds = _subjects_of(cv.split(study.values, study.targets, study.subjects), study)
    else:
        folds = cv
    masks = [(np.isin(study.subjects, one), np.isin(study.subjects, other)) for one, other in folds]
    for train, _ in masks:
        if len(lacking := np.setdiff1d(study.classes, study.classes[train])):
            raise DesignError(
                f"A fold has no subject of the class {study.class_names[lacking[0]]!r} to train "
                "on. Use stratified folds, or leave that class out."
            )
    return masks


def fix_listed_folds(cv: Any, study: Study) -> Any:
    """Folds that list the table's rows become lists of subjects, which averaging leaves valid."""
    if isinstance(cv, PredefinedSplit):
        return _subjects_of(cv.split(), study)
    if cv is None or isinstance(cv, Integral):
        return cv
    if isinstance(cv, str) or not (hasattr(cv, "split") or np.iterable(cv)):
        raise TypeError(
            f"cv must be a number of folds, a splitter or a list of (train, test); got {cv!r}."
        )
    return cv if hasattr(cv, "split") else _subjects_of(cv, study)


def _subjects_of(splits: Any, study: Study) -> list[tuple[Integers, Integers]]:
    folds = [(np.unique(study.subjects[a]), np.unique(study.subjects[b])) for a, b in splits]
    if not folds:
        raise ValueError("cv gives no folds.")
    for train, test in folds:
        if len(both := np.intersect1d(train, test)):
            raise ValueError(
                f"cv puts the {study.unit} {study.subject_names[both[0]]!r} in both the training "
                "and the test set, which would inflate the scores. Use folds by subject, such as "
                "StratifiedGroupKFold() or LeaveOneGroupOut()."
            )
    return folds


def _default_folds(n_folds: Any, study: Study, seed: int) -> list[tuple[Integers, Integers]]:
    """Subjects are stratified by the rarest class that each has."""
    has = study.membership()
    subjects, sizes = np.unique(study.subjects), has.sum(axis=1)
    n_folds = min(_N_FOLDS, sizes.min()) if n_folds is None else check_integer("cv", n_folds, 2)
    if n_folds > sizes.min() and study.outcome is not None:
        raise DesignError(f"cv={n_folds} needs as many subjects, but there are {sizes[0]}.")
    if n_folds > sizes.min():
        raise DesignError(
            f"cv={n_folds} needs {n_folds} subjects in each class, but "
            f"{study.class_names[sizes.argmin()]!r} has {sizes.min()}. Use fewer folds."
        )
    strata = np.where(has[:, subjects], sizes[:, None], np.inf).argmin(axis=0)
    splitter = StratifiedKFold(n_folds, shuffle=True, random_state=np.random.RandomState(seed))
    with capture_warnings():  # that a stratum is small: few subjects may lack the rarer classes
        splits = [split for _ in range(_N_REPEATS) for split in splitter.split(subjects, strata)]
    return [(subjects[train], subjects[test]) for train, test in splits]
