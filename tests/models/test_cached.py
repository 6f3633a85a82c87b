"""Cached gives what its transformer gives, and computes each row once."""

import pickle
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import skentropy as se
from skentropy._core import measure as measure_module
from skentropy.base import Measure
from skentropy.exceptions import UndefinedEntropyWarning, UnitWarning
from skentropy.models import Cached, cached
from skentropy.preprocessing import BandPass, RRCleaner

pytestmark = pytest.mark.filterwarnings("error:Cached cannot tell")

GAIN = 1


class Sees(Measure):
    """All that a measure is told of a signal."""

    def feature_names(self):
        return ["last", "rate", "unit", "time", "gap"]

    def compute(self, signals):
        x, times = signals.samples, signals.times
        facts = [signals.sampling_rate or 0, len(signals.unit or ""), 0]
        columns = np.column_stack([x[:, -1], np.tile(facts, (len(x), 1)), np.isnan(x).argmax(1)])
        columns[:, 3] = 0 if times is None else np.nansum(times, axis=1)
        return columns


class Centred(Sees):
    def learn(self, signals):
        self.mean_ = signals.samples.mean()


@pytest.fixture(autouse=True)
def store(monkeypatch):
    monkeypatch.setattr(cached, "_store", empty := cached._Store())
    return empty


@pytest.fixture
def computed(monkeypatch):
    """The number of rows in each call of the engine."""
    counts, apply_plan = [], measure_module.apply_plan

    def counting(plan, batch, *more):
        counts.append(batch.n_rows)
        return apply_plan(plan, batch, *more)

    monkeypatch.setattr(measure_module, "apply_plan", counting)
    return counts


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([Cached(se.TimeDomain())])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


FORMS = {
    "table": lambda X: X[:, 0],
    "frame": lambda X: pd.DataFrame(X[:, 0]),
    "float32": lambda X: X.astype(np.float32),
    "list": lambda X: [x[:, : 100 + int(abs(x[0, 0]) * 20)] for x in X],
    "series": lambda X: pd.Series([*X[:, 0]], index=np.arange(len(X))[::-1]),
    "cells": lambda X: pd.DataFrame({"a": [*X[:, 0]], "b": [*X[:, 1]]}),
    "recordings": lambda X: [se.Recording(tuple(x), ("a", "b"), (100, 100)) for x in X],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_it_computes_only_new_rows_of_any_form(form, computed, rng):
    X, union = rng.normal(size=(12, 2, 200)), make_union(se.SampEn(r=0.5), se.TimeDomain())
    expected = union.fit_transform(form(X))
    computed.clear()
    Cached(union).fit_transform(form(X[::3]))
    again = Cached(union).fit(form(X))
    assert_allclose(again.transform(form(X)), expected)
    assert_allclose(clone(again).fit_transform(form(X[::-1])), expected[::-1])
    assert computed == [4, 4, 8, 8]
    assert_array_equal(again.get_feature_names_out(), union.get_feature_names_out())


def test_a_nested_search_has_the_same_scores_and_computes_each_row_once(computed, rng):
    X, y = rng.normal(size=(24, 150)), np.arange(24) % 2
    X[y == 1, 1:] += 0.5 * X[y == 1, :-1]

    def scores(measure, name):
        model = make_pipeline(measure, StandardScaler(), LogisticRegression())
        search = GridSearchCV(model, {name: [1, 2]}, cv=2, scoring="neg_log_loss")
        return cross_val_score(search, X, y, cv=2, scoring="neg_log_loss")

    found = scores(Cached(se.SampEn(r=0.5)), "cached__transformer__m")
    assert sum(computed) == 2 * 24
    assert_array_equal(found, scores(se.SampEn(r=0.5), "ncmsampen__m"))


@pytest.mark.parametrize(
    "change",
    [
        {"signals": (np.r_[np.arange(99.0), np.nextafter(99, 100)],)},
        {"sampling_rates": (101,)},
        {"units": ("volt",)},
        {"breaks": ([40],)},
        {"sampling_rates": (None,), "times": (np.arange(100.0) ** 2,)},
    ],
    ids=lambda change: [*change][-1],
)
def test_a_changed_row_is_never_stale(change):
    first = se.Recording((np.arange(100.0),), ("x",), (100,), units=("V",))
    rows = [first, replace(first, **change)]
    rows += [replace(rows[1], breaks=([41],))] if "breaks" in change else []
    rows += [replace(rows[1], times=(np.arange(100.0) ** 3,))] if "times" in change else []
    model = Cached(Sees()).fit([np.arange(100.0)])
    found = [model.transform([row])[0] for row in rows]
    assert_array_equal(found, [model.transformer_.transform([row])[0] for row in rows])
    assert len(np.unique(found, axis=0)) == len(rows)


def test_changed_parameters_and_code_are_never_stale(rng, monkeypatch):
    X = rng.normal(size=(3, 200))
    model = Cached(se.SampEn(r=0.5)).fit(X)
    before = model.transform(X)
    assert_array_equal(model.set_params(transformer__r=0.6).transform(X), before)  # until a fit
    assert_allclose(model.fit_transform(X)[:, 0], se.sample_entropy(X, r=0.6))
    scaled = Cached(se.FunctionMeasure(lambda x: GAIN * x.std())).fit(X)
    for gain in (1, 2):
        monkeypatch.setitem(globals(), "GAIN", gain)
        assert_allclose(scaled.transform(X)[:, 0], gain * X.std(axis=1))


def test_the_rate_that_fit_noted_is_part_of_the_key(rng):
    X, power = rng.normal(size=(2, 400)), se.BandPower({"low": (5, 20)})
    for rate in (100, 200):
        recordings = [se.Recording((x,), ("x",), (rate,)) for x in X]
        expected = clone(power).fit(recordings).transform(X)
        assert_allclose(Cached(power).fit(recordings).transform(X), expected)


def test_the_unit_that_fit_noted_is_part_of_the_key(rng):
    x = rng.normal(size=100)
    rows = [se.Recording((k * x,), ("x",), (100,), units=(u,)) for k, u in [(1e3, "mV"), (1, "V")]]
    for fitted_on in rows:
        expected = se.TimeDomain().fit_transform([fitted_on])
        assert_allclose(Cached(se.TimeDomain()).fit([fitted_on]).transform(rows), [*expected] * 2)


def test_code_that_reads_a_file_is_not_cached(tmp_path, rng):
    path, X = tmp_path / "gain.txt", rng.normal(size=(2, 50))
    for gain in (1, 2):
        path.write_text(str(gain))
        model = Cached(se.FunctionMeasure(lambda x: np.loadtxt(path) * x.std()))
        with pytest.warns(UserWarning, match="keeps nothing"):
            assert_allclose(model.fit_transform(X)[:, 0], gain * X.std(axis=1))


def test_warnings_come_again_with_the_rows_in_their_new_places(computed, rng):
    X = rng.normal(size=(5, 100))
    X[1] = 0
    model = Cached(make_union(se.Hjorth(), se.TimeDomain(), n_jobs=2)).fit(X)
    for rows, place in [
        ([0, 1, 2], "3 rows .first: row 1"),
        ([4, 3, 2, 1], "4 rows .first: row 3"),
    ]:
        with pytest.warns(UndefinedEntropyWarning, match=f"1 of {place}"):
            model.transform(X[rows])
    assert np.isfinite(model.transform(X[2:])).all()  # and none for the others
    assert computed == [3, 3, 2, 2]


def test_other_warnings_and_errors_are_not_lost(rng):
    def noisy(x):
        if x[0] == 7:
            warnings.warn("seven", UserWarning, stacklevel=1)
        return x.std()

    X = rng.normal(size=(4, 50))
    X[3, 0] = 7
    model = Cached(se.FunctionMeasure(noisy)).fit(X[:2])
    for _ in range(2):
        with pytest.warns(UserWarning, match="seven") as heard:
            model.transform(X)
        assert len(heard) == 1
    amplitude = Cached(se.TimeDomain())
    amplitude.fit_transform(1000 * X)
    with pytest.warns(UnitWarning):
        amplitude.fit(X).transform(1000 * X)
    amplitude.transform(X[:2])
    X[3, 5] = np.nan
    with pytest.raises(ValueError, match="Row 3 contains NaN"):
        amplitude.transform(X)


@pytest.mark.parametrize(
    "transformer",
    [
        se.SampEn(r_scale="train"),
        se.MultiscaleEntropy(r_scale="train"),
        Centred(),
        make_pipeline(se.SampEn(), StandardScaler()),
        make_union(se.SampEn(), make_pipeline(BandPass(1, 5, sampling_rate=50), Centred())),
        se.SelectMR(se.SampEn([1, 2])),
        FunctionTransformer(np.abs),
    ],
)
def test_what_may_learn_is_refused(transformer, rng):
    with pytest.raises(ValueError, match="learn nothing"):
        Cached(transformer).fit(rng.normal(size=(4, 100)), [0, 1, 0, 1])


@pytest.mark.parametrize("size", [150, "2min"])
@pytest.mark.parametrize("first", ["passthrough", RRCleaner()])
def test_windows_keep_their_times_and_breaks(size, first, rng):
    rr = rng.normal(0.8, 0.02, 900)
    kept = np.r_[:400, 420:900]
    beats = se.Recording((rr[kept],), ("RR",), (None,), units=("s",), times=(rr.cumsum()[kept],))
    measures = make_pipeline(first, make_union(se.BandPower("hrv"), Sees()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UndefinedEntropyWarning)
        expected = se.entropy_over_time(beats, measures, size)
        se.entropy_over_time(beats, Cached(measures), size, 300 if size == 150 else "4min")
        pd.testing.assert_frame_equal(se.entropy_over_time(beats, Cached(measures), size), expected)


def test_the_store_keeps_to_its_limit_and_drops_what_was_unused_longest(store, computed, rng):
    X = rng.normal(size=(3000, 20))
    model = Cached(se.TimeDomain(), max_mb=0.2).fit(X)
    tracemalloc.start()
    for start in range(10, 3000, 100):
        model.transform(X[np.r_[:10, start : min(start + 100, 3000)]])
    used = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, cached.__file__)])
    tracemalloc.stop()
    assert 0.1e6 < sum(each.size for each in used.statistics("filename")) <= 0.2e6
    computed.clear()
    model.transform(X[:15])
    assert computed == [5]


def test_threads_share_the_store(store, rng):
    X = rng.normal(size=(300, 30))
    expected, model = se.TimeDomain().fit_transform(X), Cached(se.TimeDomain(), max_mb=0.05).fit(X)
    parts = [rng.integers(300, size=100) for _ in range(40)]
    with ThreadPoolExecutor(4) as pool:
        found = [*pool.map(lambda rows: model.transform(X[rows]), parts)]
    assert_allclose(found, expected[parts])
    assert store.n_bytes == sum(len(v) + cached._ENTRY_BYTES for v, _ in store.entries.values())


def test_it_pickles_without_the_store_and_returns_copies(rng):
    X = rng.normal(size=(500, 30))
    model = Cached(se.TimeDomain()).fit(X)
    size = len(pickle.dumps(model))
    model.transform(X)[:] = 0
    assert len(pickle.dumps(model)) == size
    assert_allclose(
        pickle.loads(pickle.dumps(model)).transform(X), se.TimeDomain().fit_transform(X)
    )
