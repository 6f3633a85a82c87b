import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skentropy.preprocessing import ECGToRR, RRCleaner


class MeanInterval(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.is_fitted_ = True
        return self

    def transform(self, X):
        assert isinstance(X, list)
        return np.array([[rr.mean()] for rr in X])

    def get_feature_names_out(self, input_features=None):
        return np.array(["mean_rr"], dtype=object)


@pytest.fixture
def ecgs():
    """Pulse trains of different lengths at 200 Hz: four at 100 a minute, then four at 60."""
    periods = [120] * 4 + [200] * 4
    return [
        np.exp(-((((np.arange(1200 + 50 * row) % period) - 80) / 3) ** 2))
        for row, period in enumerate(periods)
    ]


def make_features():
    return make_pipeline(ECGToRR(sampling_rate=200), RRCleaner(), MeanInterval())


def test_cross_validation_from_raw_ecg(ecgs):
    model = make_pipeline(make_features(), StandardScaler(), LogisticRegression())
    scores = cross_validate(model, ecgs, [0] * 4 + [1] * 4, cv=2, error_score="raise")
    assert_array_equal(scores["test_score"], 1)


def test_pandas_output_by_set_output_or_configuration(ecgs):
    expected = pd.DataFrame({"mean_rr": [0.6] * 4 + [1.0] * 4})
    configured = clone(make_features().set_output(transform="pandas"))
    pd.testing.assert_frame_equal(configured.fit_transform(ecgs), expected, atol=0.01)
    assert configured.get_feature_names_out().tolist() == ["mean_rr"]
    with sklearn.config_context(transform_output="pandas"):
        pd.testing.assert_frame_equal(make_features().fit_transform(ecgs), expected, atol=0.01)


def test_clone_and_pickle_keep_parameters_and_need_no_fit(ecgs):
    steps = make_pipeline(ECGToRR(250), RRCleaner(limits=(0.1, 0.5)))
    copy = pickle.loads(pickle.dumps(clone(steps)))
    assert copy.transform(ecgs[:1])[0].mean() == pytest.approx(0.48, abs=0.01)
    assert copy[-1].limits == (0.1, 0.5)


@pytest.mark.parametrize(
    "container",
    [
        np.array,
        tuple,
        pd.DataFrame,
        lambda rows: pd.Series(rows, index=[7, 3]),
        lambda rows: pd.DataFrame({"rr": rows}),
        lambda rows: pytest.importorskip("polars").Series(rows),
        lambda rows: pytest.importorskip("polars").DataFrame({"rr": rows}),
        lambda rows: pytest.importorskip("polars").DataFrame(rows, orient="row"),
    ],
)
def test_input_forms(container):
    cleaned = RRCleaner().fit_transform(container([[0.8, 9.0, 0.81], [0.6, 0.61, 0.62]]))
    assert [rr.tolist() for rr in cleaned] == [[0.8, 0.81], [0.6, 0.61, 0.62]]


@pytest.mark.parametrize("step", [RRCleaner(), ECGToRR(250)])
@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (np.ones(5), ValueError, r"pass \[X\]"),
        ([], ValueError, "empty"),
        (np.ones((2, 3, 4)), ValueError, "Row 0 of X must be one signal"),
        ([[1.0], [np.inf]], ValueError, "Row 1 of X holds infinity"),
        ("record.edf", TypeError, "got str"),
    ],
)
def test_bad_input(step, X, error, message):
    with pytest.raises(error, match=message):
        step.transform(X)


def test_cleaned_rows_with_an_index_join_as_lists_do():
    cleaned = RRCleaner().transform(pd.Series([[0.8, 0.81], [0.7, 0.71]], index=[1, 0]))
    for joined in (cleaned + cleaned, list(cleaned) + cleaned, cleaned + list(cleaned)):
        assert [rr[0] for rr in joined] == [0.8, 0.7, 0.8, 0.7]
