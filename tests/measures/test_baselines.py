"""The time-domain statistics, and any function as a measure."""

import pickle
from collections import namedtuple
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from signals import tied, with_gaps
from sklearn.utils.estimator_checks import check_estimator

from skentropy import FunctionMeasure, TimeDomain, Windowed, time_domain
from skentropy.exceptions import UndefinedEntropyWarning
from skentropy.io import Recording

Extremes = namedtuple("Extremes", "low high")
PIECES = [1, 2, np.nan, 10, 20, 40, np.nan, 5]


def extremes(x):
    return Extremes(x.min(), x.max())


def with_a_break():
    frame = pd.DataFrame({"time": [0, 1, 2, 3, 50, 51, 52], "x": [1.0, 2, 3, 4, 101, 102, 103]})
    return Recording.from_frame(frame, time="time")


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_time_domain(gaps, rng):
    X = with_gaps(rng, tied(rng, 3, 80) + 0.3, gaps)
    for x, found in zip(X, np.transpose(time_domain(X, nan_policy="omit")), strict=True):
        values = x[~np.isnan(x)]
        steps = np.array([b - a for a, b in pairwise(x) if not np.isnan(b - a)])
        rmssd, rms = np.sqrt(np.mean(steps**2)), np.sqrt(np.mean(values**2))
        expected = values.mean(), values.std(), rmssd, rms, abs(values).mean(), abs(steps).sum()
        assert_allclose(found, expected)


def test_no_difference_crosses_a_break():
    found = time_domain(with_a_break())
    assert (found.rmssd, found.waveform_length) == (1, 5)


def test_time_domain_of_flat_and_scattered_samples():
    assert_allclose(time_domain(np.full(77, -0.1)), [-0.1, 0, 0, 0.1, 0.1, 0])
    with pytest.warns(UndefinedEntropyWarning, match="in a row"):
        found = TimeDomain(nan_policy="omit").fit_transform([[-1, np.nan, 1]])
    assert_array_equal(found, [[0, 1, np.nan, 1, 1, np.nan]])


@pytest.mark.parametrize(
    ("func", "names", "expected"),
    [
        (np.median, None, {"median": 2}),
        (len, None, {"len": 3}),
        (lambda x: x[0] > 0, None, {"function": 1}),
        (lambda x: x[:1], "first", {"first": 1}),
        (partial(np.percentile, q=75), None, {"percentile_q75": 4}),
        (partial(np.percentile, q=[0, 50]), None, {"percentile_0": 1, "percentile_1": 2}),
        (lambda x: (x[0], x[1]), None, {"function_0": 1, "function_1": 2}),
        (lambda x: {"a": x[0], "b": x[2]}, None, {"a": 1, "b": 6}),
        (lambda x: pd.Series(x).agg(["min", "sum"]), "rr", {"rr_min": 1, "rr_sum": 9}),
        (extremes, None, {"extremes_low": 1, "extremes_high": 6}),
        (extremes, ["a", "b"], {"a": 1, "b": 6}),
    ],
)
def test_outputs_and_their_names(func, names, expected):
    table = FunctionMeasure(func, names=names).set_output(transform="pandas")
    assert list(table.fit_transform([[1, 2, 6]]).iloc[0].items()) == list(expected.items())


def test_outputs_are_matched_by_key():
    measure = FunctionMeasure(lambda x: {"a": 1, "b": 2} if x[0] else {"b": 2, "a": 1})
    assert_array_equal(measure.fit_transform([[1], [0]]), [[1, 2], [1, 2]])


@pytest.mark.parametrize(
    ("gaps", "handed"),
    [("longest", [10, 20, 40]), ("join", [1, 2, 10, 20, 40, 5]), ("keep", PIECES)],
)
def test_what_the_function_is_handed_at_gaps(gaps, handed):
    measure = FunctionMeasure(partial(np.nan_to_num, nan=-1), gaps=gaps, nan_policy="omit")
    assert_array_equal(measure.fit_transform([PIECES])[0], np.nan_to_num(handed, nan=-1))


def test_a_signal_in_pieces_is_undefined_until_the_user_chooses():
    rows = [PIECES, [np.nan, 3, 4, np.nan]]
    with pytest.warns(UndefinedEntropyWarning, match='1 of 2 rows.*gaps="longest"'):
        found = FunctionMeasure(extremes, nan_policy="omit").fit_transform(rows)
    assert_array_equal(found, [[np.nan, np.nan], [3, 4]])
    with pytest.warns(UndefinedEntropyWarning, match="gap or break"):
        assert FunctionMeasure(extremes).fit_transform([with_a_break()]).shape == (1, 2)
    assert FunctionMeasure(np.ptp, gaps="longest").fit_transform([with_a_break()]) == 3


@pytest.mark.parametrize("nothing", [None, np.nan, (np.inf, None)])
def test_undefined_results(nothing):
    measure = FunctionMeasure(lambda x: extremes(x)[:] if len(x) > 1 else nothing)
    with pytest.warns(UndefinedEntropyWarning, match="no finite value"):
        assert_array_equal(measure.fit_transform([[1], [1, 2]]), [[np.nan, np.nan], [1, 2]])
    with pytest.raises(ValueError, match="Row 0 has no finite value"):
        measure.set_params(undefined="raise").transform([[1]])


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (FunctionMeasure("mean"), "func must be a function"),
        (FunctionMeasure(np.sort), "Row 1 .* 2 value.*fit saw 3"),
        (FunctionMeasure(lambda x: x[2]), "Row 1 makes the function fail.*IndexError"),
        (FunctionMeasure(lambda x: (1.0, {"info": 2})), "must return a real number"),
        (FunctionMeasure(lambda x: "1"), "must return a real number"),
        (FunctionMeasure(np.fft.fft), "must return a real number"),
        (FunctionMeasure(extremes, names=["a"]), "names has 1 entries"),
        (FunctionMeasure(extremes, names=["a", "a"]), "twice"),
        (FunctionMeasure(len, names=3), "names must be"),
        (FunctionMeasure(len, gaps="omit"), "gaps must be"),
    ],
)
def test_misuse_is_named(measure, message):
    with pytest.raises((TypeError, ValueError), match=message):
        measure.fit_transform([[1, 2, 3], [1, 2]])


def test_the_function_cannot_change_the_input(rng):
    X = rng.normal(size=(2, 9))
    before = X.copy()
    FunctionMeasure(lambda x: x.sort() or x[0]).fit_transform(X)
    assert_array_equal(X, before)


def test_channels_windows_and_pickles(rng):
    X = rng.normal(size=(3, 2, 40))
    windowed = Windowed(FunctionMeasure(extremes), 10, aggregate="mean").fit(X)
    assert windowed.get_feature_names_out()[-1] == "ch1_extremes_high_mean"
    found = pickle.loads(pickle.dumps(windowed)).transform(X)
    assert_allclose(found[:, -1], X[:, 1].reshape(3, 4, 10).max(axis=2).mean(axis=1))


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_a_lambda_reaches_the_workers(backend, rng):
    rows = [rng.normal(size=size) for size in range(5, 45)]
    with parallel_config(backend=backend):
        found = FunctionMeasure(lambda x: x[-1], n_jobs=2).fit_transform(rows)
    assert_array_equal(found[:, 0], [x[-1] for x in rows])


# With parametrize_with_checks the names hold an address, which differs between workers.
@pytest.mark.parametrize("func", [np.median, extremes])
def test_estimator_checks(func):
    check_estimator(FunctionMeasure(func), on_skip=None)
