"""The transformers as citizens of scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import pytest
from all_measures import FUNCTIONS, make, one_channel
from numpy.testing import assert_array_equal
from signals import autoregressive
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.utils import estimator_checks

import skentropy as se
from skentropy.preprocessing import RRCleaner

pytestmark = one_channel
ESTIMATORS = [
    *(measure() for measure in FUNCTIONS if measure is not se.ParametricSampEn),
    make(se.ParametricSampEn),
    se.NCMSampEn(m=(1, 2), r=(0.5, 1.0), r_scale="train", nan_policy="omit"),
    se.ApEnMax(method="chon"),
    se.NCMSampEn(standard_error=True),
    se.FuzzyEntropy(membership="bell"),
    se.CrossSampEn(kind="fuzzy"),
    se.MultivariateSampEn(kind="fuzzy"),
    se.EntropyRidge(m=1, shuffled=True),
    se.Windowed(se.NCMSampEn()),
    se.Windowed(se.ShannonEntropy(levels=4), size=2, step=1),
]
# The checks' rows have two or three samples.
too_short = pytest.mark.filterwarnings("ignore::UserWarning")


@too_short
@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)


@too_short
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_checks_of_names_and_output(estimator):
    for check in (
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
    ):
        check(type(estimator).__name__, estimator)


@pytest.fixture
def study(rng):
    y = np.arange(24) % 2
    return np.array([autoregressive(rng, 300, phi=(0.9 - 0.6 * label,)) for label in y]), y


@pytest.mark.parametrize("measure", FUNCTIONS)
def test_clone_and_pickle(measure, study):
    X = study[0][:3] + 50
    fitted = make(measure).fit(X)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(X), fitted.transform(X))
    assert_array_equal(clone(fitted).fit_transform(X), fitted.transform(X))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_union_on_recordings_of_different_lengths(library, study):
    frame = pytest.importorskip(library).DataFrame
    recordings = [x[: 200 + 5 * k] for k, x in enumerate(study[0][:4])]
    union = FeatureUnion([("a", se.NCMSampEn(r=[0.2, 0.1 + 0.2])), ("b", se.ApEnMax())])
    table = union.set_output(transform=library).fit_transform(recordings)
    assert isinstance(table, frame)
    assert list(table.columns) == [
        "a__sampen_m2_r0.2",
        "a__sampen_m2_r0.3",
        "b__apenmax_m2",
        "b__apenmax_r_m2",
    ]
    assert_array_equal(table["a__sampen_m2_r0.2"], se.sample_entropy(recordings))


def test_column_transformer(study):
    X, _ = study
    frame = pd.DataFrame({"emg": list(X[:4]), "mmg": list(X[4:8]), "age": range(4)})
    columns = ColumnTransformer(
        [
            ("both", se.NCMSampEn(), ["emg", "mmg"]),
            ("one", se.FuzzyEntropy(), "mmg"),
            ("windows", se.Windowed(se.ApEn(), 150, aggregate="max"), ["mmg", "emg"]),
        ],
        remainder="passthrough",
        verbose_feature_names_out=False,
    )
    table = columns.set_output(transform="pandas").fit_transform(frame)
    assert (
        list(table)
        == list(columns.get_feature_names_out())
        == [
            "emg_sampen_m2_r0.2",
            "mmg_sampen_m2_r0.2",
            "fuzzyen_m2_r0.2",
            "mmg_apen_m2_r0.2_max",
            "emg_apen_m2_r0.2_max",
            "age",
        ]
    )
    assert_array_equal(table["fuzzyen_m2_r0.2"], se.fuzzy_entropy(X[4:8]))


def test_search_over_m_and_r_with_a_cache_and_nested_workers(study, tmp_path):
    def scores(inner, outer, memory):
        model = make_pipeline(se.NCMSampEn(n_jobs=inner), LogisticRegression(), memory=memory)
        grid = {"ncmsampen__m": [1, 2], "ncmsampen__r": [0.3, (0.4, 0.8)]}
        search = GridSearchCV(model, grid, cv=3, scoring="neg_log_loss", n_jobs=outer).fit(*study)
        assert search.best_estimator_.score(*study) == 1
        return search.cv_results_["mean_test_score"]

    serial = scores(None, None, None)
    assert len(set(serial)) == 4
    assert_array_equal(scores(2, 2, str(tmp_path)), serial)
    assert any(tmp_path.iterdir())


@pytest.mark.parametrize("container", [list, pd.Series])
@pytest.mark.parametrize("step", [se.NCMSampEn(), se.Windowed(se.NCMSampEn(r=0.4), 100)], ids=repr)
def test_any_lengths_may_land_in_a_fold(container, step, study):
    X, y = study
    # The last fold trains on equal lengths only, and tests on another.
    recordings = container([x if k < 16 else x[:250] for k, x in enumerate(X)])
    model = make_pipeline(step, LogisticRegression())
    scores = cross_validate(model, recordings, y, cv=KFold(3), error_score="raise")
    assert scores["test_score"].min() > 0.8


def test_cleaning_before_a_measure(study):
    rr = 0.8 + study[0][:3] / 100
    rr[1, 100] = 1.7
    model = make_pipeline(RRCleaner(action="gap"), se.NCMSampEn(nan_policy="omit"))
    table = model.set_output(transform="pandas").fit_transform(rr)
    rr[1, 100] = np.nan
    assert_array_equal(table["sampen_m2_r0.2"], se.sample_entropy(rr, nan_policy="omit"))
    assert list(model.get_feature_names_out()) == ["sampen_m2_r0.2"]


@too_short
@pytest.mark.parametrize("measure", FUNCTIONS)
@pytest.mark.parametrize("verbose", [0, 1], ids=["one block", "in chunks"])
def test_the_input_is_left_alone(measure, verbose, rng):
    """Measures work on a float64 array itself, not on a copy."""
    X = np.round(0.8 + 0.03 * autoregressive(rng, 2, 80), 2)
    with_gap, paced = X.copy(), np.diff(np.full((2, 81), 0.8).cumsum(axis=1))
    with_gap[0, 40] = np.nan
    for given in (X, with_gap, paced):
        before = given.copy()
        transformer = make(measure).set_params(nan_policy="omit", verbose=verbose)
        features = transformer.fit_transform(given)
        assert_array_equal(given, before)
        assert not np.shares_memory(features, given)
