"""compare_feature_sets against scikit-learn's own cross-validation, and on simulated studies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import get_scorer, log_loss, roc_auc_score
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    PredefinedSplit,
    StratifiedKFold,
    cross_val_predict,
    cross_val_score,
)
from sklearn.naive_bayes import GaussianNB
from studies import simulate_study

from skentropy.exceptions import StudyWarning
from skentropy.stats import _feature_sets, compare_feature_sets

MODEL = LogisticRegression()


@pytest.fixture
def table(rng):
    """f0 tells the classes apart, and f1 is noise."""
    table = simulate_study(rng, [12, 12], n_features=2)
    return table.assign(f0=table["f0"] + 2.5 * (table["task"] == "b"))


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(_feature_sets, "_N_RESAMPLES", 30)


def compare(table, sets=None, *arguments, **options):
    sets = sets or {"noise": "f1", "both": ["f0", "f1"]}
    return compare_feature_sets(table, "task", "subject", sets, *arguments, **options)


@pytest.mark.parametrize("model", [MODEL, GaussianNB()])
def test_the_auc_is_that_of_subjects_means_within_folds(model, table):
    means, cv = table.groupby(["subject", "task"], as_index=False).mean(), StratifiedKFold(3)
    expected = [
        cross_val_score(model, means[columns], means["task"], cv=cv, scoring="roc_auc").mean()
        for columns in (["f1"], ["f0", "f1"])
    ]
    result = compare(table, None, model, cv)
    assert_allclose(result["score"], expected)
    assert_allclose(result["gain"], [0, expected[1] - expected[0]])
    assert " ".join(result) == "score low high gain gain_low gain_high note"


def test_by_default_a_real_gain_shows_and_the_result_repeats(table):
    result = compare(table)
    assert result.loc["both", "gain_low"] > 0
    assert result.loc["noise", "low"] < 0.5 < result.loc["both", "low"]
    assert_frame_equal(compare(table), result)


@pytest.mark.parametrize("scoring", ["accuracy", "balanced_accuracy"])
def test_direct_formulas_equal_the_scorer_in_every_resample(scoring, rng, few_resamples):
    table = simulate_study(rng, [5, 5, 5], paired=True, n_features=2, shift=1)
    options = {"estimator": MODEL, "cv": LeaveOneGroupOut(), "per_window": True}
    direct = compare(table, scoring=scoring, **options)
    assert_frame_equal(direct, compare(table, scoring=get_scorer(scoring), **options))


def test_the_resampled_auc_equals_the_scorer_on_one_test_set(table, few_resamples):
    cv = PredefinedSplit(np.where(table["subject"] % 2, 0, -1))
    direct = compare(table, None, MODEL, cv, per_window=True)
    assert_frame_equal(
        direct, compare(table, None, MODEL, cv, get_scorer("roc_auc"), per_window=True)
    )
    train, test = table[table["subject"] % 2 == 0], table[table["subject"] % 2 == 1]
    risk = LogisticRegression().fit(train[["f1"]], train["task"]).decision_function(test[["f1"]])
    assert_allclose(direct.loc["noise", "score"], roc_auc_score(test["task"], risk))


def test_any_scorer_sees_the_predictions_of_all_folds(table, few_resamples):
    result = compare(table, {"f0": "f0"}, MODEL, GroupKFold(3), "neg_log_loss", per_window=True)
    options = {"groups": table["subject"], "cv": GroupKFold(3), "method": "predict_proba"}
    chances = cross_val_predict(MODEL, table[["f0"]], table["task"], **options)
    assert_allclose(result["score"], -log_loss(table["task"], chances))


def test_copies_of_windows_do_not_narrow_the_interval(table):
    options = {"estimator": GaussianNB(), "cv": 2, "per_window": True}
    assert_frame_equal(compare(pd.concat([table] * 5), **options), compare(table, **options))


def test_sets_come_in_any_form(table):
    table = table.rename(columns={"f0": "sd", "f1": "rmssd"})
    sets = {"name": "sd", "list": ["sd"], "pattern": "^s", "frame": 2 * table[["sd"]][::-1]}
    assert_allclose(compare(table, sets, cv=2)[["gain", "gain_low", "gain_high"]], 0, atol=1e-12)
    for bad, message in [("sampen", "no features. The table has sd, rmssd"), (["x"], "no column")]:
        with pytest.raises(ValueError, match=message):
            compare(table, {"bad": bad})


def test_a_search_is_given_the_subjects(table):
    search = GridSearchCV(MODEL, {"C": [1.0]}, cv=GroupKFold(2))  # which fails without them
    options = {"cv": GroupKFold(2), "per_window": True}
    assert_frame_equal(
        compare(table, None, search, **options), compare(table, None, MODEL, **options)
    )


def test_folds_that_leak_or_cannot_be_scored_are_refused(table):
    with pytest.raises(ValueError, match="in both the training and the test set"):
        compare(table, cv=KFold(shuffle=True, random_state=0), per_window=True)
    with pytest.raises(ValueError, match="No test fold holds both classes"):
        compare(table, None, GaussianNB(), LeaveOneGroupOut())
    with pytest.raises(ValueError, match=r"no subject of the class 'a'"):
        compare(table, cv=KFold(2))
    with pytest.raises(ValueError, match="'b' has only one subject"):
        compare(table[table["subject"] < 13])


def test_too_few_subjects_get_no_interval(table):
    result = compare(table[table["subject"] < 16], cv=2)
    assert result[["score", "gain"]].notna().all(axis=None)
    assert result.filter(regex="low|high").isna().all(axis=None)
    assert set(result["note"]) == {"an interval needs 5 test subjects in each class"}


def test_undefined_sets_and_long_tables(table):
    other = table.assign(f0=np.nan, f1=table["f1"].mask(table["subject"] == 0))
    long = pd.concat([table.assign(channel="L"), other.assign(channel="R")])
    sets = {"noise": "f1", "signal": "f0"}
    result = compare(long, sets, cv=2)
    assert_frame_equal(result.loc["L"], compare(table, sets, cv=2))
    assert result.loc[("R", "signal"), :"gain_high"].isna().all()
    assert result.loc["R", "note"].tolist() == [
        "1 of 24 values are undefined",
        "every feature is undefined or constant",
    ]


@pytest.mark.slow
def test_workers_change_nothing(table):
    assert_frame_equal(compare(table, n_jobs=2), compare(table))


class NearestMean(ClassifierMixin, BaseEstimator):
    """A classifier that is quick enough for thousands of fits."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.means_ = np.array([X.to_numpy()[y == each].mean(axis=0) for each in (0, 1)])
        return self

    def decision_function(self, X):
        return (X.to_numpy() - self.means_.mean(axis=0)) @ (self.means_[1] - self.means_[0])


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, 0.6])
def test_intervals_cover_the_mean_score_and_a_gain_of_zero(shift, rng):
    sets = {"one": "f[012]", "equally good": "f[345]"}
    studies = (simulate_study(rng, [15, 15], n_features=6, shift=shift) for _ in range(200))
    rows = pd.DataFrame([compare(each, sets, NearestMean()).iloc[1] for each in studies])
    mean = rows["score"].mean()
    assert 0.91 < ((rows["low"] <= mean) & (mean <= rows["high"])).mean() < 1
    assert 0.91 < ((rows["gain_low"] <= 0) & (rows["gain_high"] >= 0)).mean() < 1


def test_a_column_that_is_no_feature_can_be_the_baseline(rng):
    table = simulate_study(rng, [5, 5]).assign(quality_missing=lambda rows: rows["subject"] / 99)
    result = compare_feature_sets(table, "task", "subject", {"removed": "quality_missing"}, cv=2)
    assert result["score"].item() == 1
    with pytest.raises(TypeError, match="'raw' must be a list of columns"):
        compare_feature_sets(table, "task", "subject", {"raw": table[["f0"]].to_numpy()})
    with pytest.warns(UserWarning, match="Several rows have the same subject"):
        compare_feature_sets(table, "task", None, {"all": "f0"}, cv=2)


def test_an_interval_of_no_width_is_noted(table):
    table = table.assign(perfect=table["f0"] + 100 * (table["task"] == "b"))
    result = compare(table, {"noise": "f1", "again": "f1", "perfect": "perfect"})
    assert result.loc["perfect", ["low", "high"]].tolist() == pytest.approx([1, 1])
    assert [note.partition(" was ")[0] for note in result["note"]] == ["", "the gain", "the score"]


@pytest.fixture
def forces(rng):
    """Ten subjects at five forces, with two windows of each."""
    force = np.tile([5, 10, 20, 40, 80], 10).repeat(2)
    columns = {"f0": force + rng.normal(0, 10, 100), "f1": rng.normal(size=100)}
    return pd.DataFrame({"subject": np.arange(100) // 10, "task": force} | columns)


@pytest.mark.parametrize(
    "scoring",
    ["r2", "neg_mean_absolute_error", "neg_mean_squared_error", "neg_root_mean_squared_error"],
)
def test_a_regressor_is_scored_on_the_outcome(scoring, forces, few_resamples):
    model, cv = LinearRegression(), GroupKFold(2)
    result = compare(forces, {"f0": "f0"}, model, cv, scoring)
    assert_frame_equal(result, compare(forces, {"f0": "f0"}, model, cv, get_scorer(scoring)))
    means = forces.groupby(["subject", "task"], as_index=False).mean()
    errors = cross_val_predict(model, means[["f0"]], means["task"], groups=means["subject"], cv=cv)
    errors -= means["task"]
    expected = {
        "r2": 1 - np.mean(errors**2) / np.var(means["task"]),
        "neg_mean_absolute_error": -np.mean(abs(errors)),
        "neg_mean_squared_error": -np.mean(errors**2),
        "neg_root_mean_squared_error": -np.sqrt(np.mean(errors**2)),
    }
    assert_allclose(result["score"], expected[scoring])


def test_a_continuous_outcome_gets_a_regression_by_default(forces):
    result = compare(forces.assign(task=forces["task"] + forces["subject"] / 7), cv=2)
    assert result.loc["noise", "low"] < 0 < 0.8 < result.loc["both", "score"] < 1
    for changed, options, message in [
        (forces.astype({"task": str}), {}, "y must be one column of numbers"),
        (forces, {"scoring": "accuracy"}, "For a regressor"),
        (forces, {"cv": 11}, "there are 10"),
        (forces.assign(task=1), {}, "a y that varies"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare(changed, None, LinearRegression(), **options)


def test_a_classifier_with_a_score_for_regression_is_warned_of(forces):
    with pytest.warns(StudyWarning, match="numbered from 0 to 4, and not y itself"):
        compare(forces, {"f0": "f0"}, GaussianNB(), GroupKFold(2), "neg_mean_absolute_error")
