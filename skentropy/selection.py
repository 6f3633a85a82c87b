"""Choosing m and r from a grid that is measured once."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin, clone, is_classifier
from sklearn.utils import Tags, check_consistent_length, get_tags
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, validate_data

from ._core.measure import Measure, checked_names
from ._core.transformer import keeping_index
from ._utils.capture import capture_warnings
from ._utils.issues import warn
from ._utils.types import Floats, Integers
from .exceptions import UndefinedEntropyWarning
from .measures.feature_names import Point, columns_by_point
from .measures.separation import separation

_IMPUTERS_MARK = "missingindicator_"  # as scikit-learn names the columns of add_indicator=True


class SelectMR(TransformerMixin, BaseEstimator):
    """Keep the features of the one (m, r), or m, of a grid that best predicts `y`.

    As a step of a Pipeline it chooses on the training rows alone. All channels, scales and
    aggregates share the choice. Features that are not on the grid are kept too. If several
    points are equally good, the first is chosen.

    Parameters
    ----------
    measure : transformer, optional
        A measure with several m or r, or a :class:`Windowed`, Pipeline or union that holds one.
        Each `fit` then measures its signals once. By default `X` is a DataFrame of features that
        were measured beforehand, which is faster in cross-validation. A measure with
        ``r_scale="train"`` learns from the training rows, so it must be given here.
    estimator : estimator, optional
        Score each point by cross-validating this model, as ``GridSearchCV`` does. A point with NaN
        is skipped unless the model takes NaN. By default the score is the AUC that
        :func:`~skentropy.plot.plot_separation` draws, which needs no folds, and only the points
        with the fewest NaN compete.
    cv : int, splitter or iterable, default=5
        The folds for `estimator`. With `groups`, a number of folds keeps each group together.
    scoring : str or callable, optional
        The score of `estimator`; by default its own.
    n_jobs : int, optional
        The number of workers for `estimator`.

    Attributes
    ----------
    best_params_ : dict
        The chosen ``m``, and ``r`` if the measure has one.
    best_score_ : float
        Its score. As the best of many it is optimistic: report a score from outer folds.
    scores_ : Series
        Every point's score, indexed by m and r; NaN for those that were skipped.
    measure_ : transformer or None
        A fitted clone of `measure`, set to the chosen point.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import SampEn, SelectMR
    >>> X = np.random.default_rng(0).normal(size=(40, 500))
    >>> X[20:, 2:] += X[20:, :-2]  # an echo that templates of one sample cannot see
    >>> grid = SampEn(m=[1, 2], r=[0.5, 1]).set_output(transform="pandas").fit_transform(X)
    >>> selector = SelectMR().fit(grid, [0] * 20 + [1] * 20)
    >>> selector.best_params_, selector.get_feature_names_out().tolist()
    ({'m': 2, 'r': 0.5}, ['sampen_m2_r0.5'])
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        measure: Any = None,
        *,
        estimator: Any = None,
        cv: Any = 5,
        scoring: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.measure = measure
        self.estimator = estimator
        self.cv = cv
        self.scoring = scoring
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Score every point of the grid, and choose the best.

        Parameters
        ----------
        X : DataFrame, or whatever `measure` takes
            Named features, or signals.
        y : array-like of shape (n_samples,)
            The classes, or any target of `estimator`.
        groups : array-like of shape (n_samples,), optional
            The subject of each row.

        Returns
        -------
        self
        """
        self._choose(X, y, groups)
        return self

    def fit_transform(self, X: Any, y: Any = None, groups: ArrayLike | None = None) -> Floats:
        """Choose, and return the chosen features without measuring again.

        Parameters
        ----------
        X, y, groups
            As for :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_features_out)
        """
        return self._choose(X, y, groups)

    def transform(self, X: Any) -> Floats:
        """The features at the chosen point.

        Parameters
        ----------
        X : DataFrame, or whatever `measure` takes
            As in :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_features_out)
        """
        check_is_fitted(self, "best_params_")
        if self.measure_ is None:
            return self._read_table(X, reset=False)[:, self._kept]
        return np.asarray(self.measure_.transform(X), np.float64)[:, self._kept]

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Name the features that are kept.

        Parameters
        ----------
        input_features : sequence of str, optional
            The columns of `X`, or names for its channels.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self, "best_params_")
        if self.measure_ is not None:
            return np.asarray(self.measure_.get_feature_names_out(input_features))[self._kept]
        names: NDArray[Any] = self.feature_names_in_
        if input_features is not None and not np.array_equal(input_features, names):
            raise ValueError("input_features is not equal to feature_names_in_.")
        return names[self._kept]

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Which of the whole grid's features are kept.

        Parameters
        ----------
        indices : bool, default=False
            Give their positions in place of a mask.

        Returns
        -------
        ndarray
        """
        check_is_fitted(self, "best_params_")
        return np.flatnonzero(self._support) if indices else self._support.copy()

    def _choose(self, X: Any, y: Any, groups: Any) -> Floats:
        import pandas as pd

        self._check_arguments(y)
        if self.measure is None:
            values, names = self._read_table(X, reset=True), self.feature_names_in_
        else:
            whole = clone(self.measure)
            with capture_warnings(UndefinedEntropyWarning):  # most grids have an undefined corner
                values = np.asarray(whole.fit_transform(X, y), np.float64)
            names = np.asarray(whole.get_feature_names_out())
        check_consistent_length(values, y, groups)
        points, kept = _read_grid(names)
        if self.estimator is None:
            scores = separation(values, points.values(), y, groups)
        else:
            scores = self._cross_validate(values, kept, y, groups)
        is_blank = np.isnan(values[:, list(points.values())]).all()
        if np.isnan(scores).all() and not is_blank:
            raise ValueError(
                "No point of the grid has a score: entropy or the score is undefined at each. Use "
                "a larger r or a smaller m, an estimator that imputes, or fewer folds."
            )
        best = 0 if is_blank else int(np.nanargmax(scores))
        point, chosen = list(points)[best], values[:, kept[best]]
        self._kept, self.measure_ = kept[best], None
        self._support = np.isin(range(len(names)), kept[best])
        if self.measure is not None:
            self._narrow_measure(whole, point, names[kept[best]], X, y)
        if self.measure is not None or is_blank:
            _report_undefined(chosen, point)
        index = pd.DataFrame(map(Point.as_params, points))
        self.scores_ = index.assign(score=scores).set_index(list(index))["score"]
        self.best_params_, self.best_score_ = point.as_params(), float(scores[best])
        return chosen

    def _check_arguments(self, y: Any) -> None:
        if y is None:
            raise ValueError("SelectMR requires y to be passed, but the target y is None.")
        names_features = hasattr(self.measure, "get_feature_names_out")
        if self.measure is not None and (hasattr(self.measure, "predict") or not names_features):
            raise TypeError(
                "measure must be a transformer such as SampEn(m=[1, 2], r=[0.1, 0.2]); got "
                f"{self.measure!r}. Give a model as estimator=."
            )
        if self.estimator is None and (self.scoring is not None or self.cv not in (5, None)):
            raise ValueError("cv and scoring need an estimator. Give one, or leave them out.")

    def _read_table(self, X: Any, *, reset: bool) -> Floats:
        names = list(getattr(X, "columns", ()))
        if reset and not (names and all(isinstance(name, str) for name in names)):
            raise ValueError(
                "SelectMR reads m and r from the names of X's columns, and it has none. Call "
                'set_output(transform="pandas") on the measure or the Pipeline, or give '
                "SelectMR(measure) the signals."
            )
        if {"start", "stop"} <= set(names):
            raise ValueError(
                "X holds the positions of windows, which a model would take for features. Give "
                'only the features, as in table[table.attrs["features"]].'
            )
        if hasattr(X, "select_dtypes") and (text := [*X.select_dtypes(exclude=["number", "bool"])]):
            raise ValueError(f"The columns {text} of X are not numbers. Leave them out.")
        checks = {"dtype": np.float64, "ensure_all_finite": "allow-nan"}
        return np.asarray(validate_data(self, X, reset=reset, **checks))

    def _cross_validate(self, values: Floats, kept: list[Any], y: Any, groups: Any) -> Floats:
        from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv

        cv, classifies = 5 if self.cv is None else self.cv, is_classifier(self.estimator)
        if groups is not None and isinstance(cv, Integral):
            cv = StratifiedGroupKFold(cv) if classifies else GroupKFold(cv)
        splitter = check_cv(cv, y, classifier=classifies)
        if groups is None and "Group" in type(splitter).__name__:
            raise ValueError(
                f"{type(splitter).__name__} needs groups, which cross-validation does not pass on "
                'to a Pipeline\'s steps. Add params={"selectmr__groups": groups}.'
            )
        folds = list(splitter.split(values, y, groups))
        score = delayed(_mean_score)
        tasks = (score(self.estimator, values[:, at], y, folds, self.scoring) for at in kept)
        return np.array(Parallel(self.n_jobs)(tasks))

    def _narrow_measure(self, whole: Any, point: Point, names: Any, X: Any, y: Any) -> None:
        """Measure new signals at the chosen point alone, if that gives the same features."""
        self.measure_, narrow = whole, clone(self.measure)
        parts = [narrow, *narrow.get_params().values()]
        if not any(map(_mixes_features, parts)):
            for part in (each for each in parts if isinstance(each, Measure)):
                _set_point(part, point)
            own = narrow.fit(X, y).get_feature_names_out()
            kept = np.flatnonzero(np.isin(own, names))
            if np.array_equal(own[kept], names):
                self.measure_, self._kept = narrow, kept
        for attribute in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(attribute, None)
            if hasattr(whole, attribute):
                setattr(self, attribute, getattr(whole, attribute))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        if self.measure is None:
            tags.input_tags.allow_nan = True
        else:
            tags.input_tags = get_tags(self.measure).input_tags
        return tags


# Outside the wrappers that scikit-learn adds when the class is made.
for _name in ("transform", "fit_transform"):
    setattr(SelectMR, _name, keeping_index(getattr(SelectMR, _name)))


def _read_grid(names: NDArray[Any]) -> tuple[dict[Point, list[int]], list[Integers]]:
    """The columns at each point, and all that are kept with each.

    An imputer's marks of missing values go with their feature, and only some points have any.
    """
    is_mark = np.array([_IMPUTERS_MARK in name for name in names])
    points = columns_by_point(np.where(is_mark, "", names))
    others = set(range(len(names))).difference(*points.values())
    marks = defaultdict(list)
    for column in np.flatnonzero(is_mark).tolist():
        with suppress(ValueError):  # it marks a feature with no m
            marks[next(iter(columns_by_point([names[column]])))].append(column)
    others = others.difference(*marks.values())
    return points, [np.array(sorted({*at, *marks[point], *others})) for point, at in points.items()]


def _mean_score(estimator: Any, values: Floats, y: Any, folds: list[Any], scoring: Any) -> float:
    from sklearn.model_selection import cross_val_score

    if (is_missing := np.isnan(values)).all():
        return np.nan
    try:
        scores = cross_val_score(
            estimator, values, y, cv=folds, scoring=scoring, error_score="raise"
        )
    except ValueError:
        if is_missing.any():
            return np.nan
        raise
    return float(scores.mean())


def _mixes_features(part: Any) -> bool:
    """Whether it is a Pipeline in which one feature may change another, as in a Normalizer."""
    from sklearn import impute, preprocessing

    by_column = (
        impute.SimpleImputer,
        preprocessing.MaxAbsScaler,
        preprocessing.MinMaxScaler,
        preprocessing.PowerTransformer,
        preprocessing.RobustScaler,
        preprocessing.StandardScaler,
    )
    steps = [step for _, step in getattr(part, "steps", ()) if step not in (None, "passthrough")]
    for position, step in enumerate(steps):
        if any(isinstance(each, Measure) for each in [step, *step.get_params().values()]):
            return not all(isinstance(later, by_column) for later in steps[position + 1 :])
    return False


def _set_point(measure: Any, point: Point) -> None:
    """Only where the features are named after the grid: ApEnMax's r is a search, and stays."""
    if not any(np.size(getattr(measure, name, 0)) > 1 for name in point.as_params()):
        return
    points = list(columns_by_point(checked_names(measure)))
    if len(points) > 1 and point in points:
        measure.m = point.m
        if point.r is not None and np.size(radii := measure.r) > 1:
            measure.r = float(min(radii, key=lambda r: abs(r - point.r)))


def _report_undefined(chosen: Floats, point: Point) -> None:
    if n_rows := np.isnan(chosen).any(axis=1).sum():
        warn(
            f"Entropy is undefined for {n_rows:,} of {len(chosen):,} rows at the chosen "
            f"{point.as_params()}. Use longer signals, or impute in the next step.",
            UndefinedEntropyWarning,
        )
