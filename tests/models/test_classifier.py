"""WindowClassifier, against a loop over windows."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

import skentropy as se
from skentropy.exceptions import (
    ArtefactWarning,
    DroppedWindowWarning,
    ShortRecordingWarning,
    UndefinedEntropyWarning,
    UnitWarning,
)
from skentropy.models import Cached, WindowClassifier
from skentropy.preprocessing import BandPass, DropArtefacts, FilterBank, Resample, RRCleaner

Y, SUBJECTS = ["rest", "grip"] * 4, np.arange(8) // 2


def simulated(rng, label, size=600):
    """Two channels, of which the first is smoother in a grip."""
    x = rng.normal(size=(2, size + 1))
    x[0, 1:] += (label == "grip") * x[0, :-1]
    return x[:, 1:]


def recording(x, names=("a", "b"), rate=100, **fields):
    return se.Recording(tuple(x), names, (rate,) * len(x), **fields)


def pipeline(last=None, measure=None):
    measure = measure or se.Hjorth()
    return make_pipeline(measure, StandardScaler(), LogisticRegression() if last is None else last)


@pytest.fixture
def X(rng):
    return [simulated(rng, label) for label in Y]


@pytest.fixture
def paths(X, tmp_path):
    paths = [tmp_path / f"S{number}.csv" for number in range(len(X))]
    for path, x in zip(paths, X, strict=True):
        pd.DataFrame({"time": np.arange(600) / 100, "a": x[0], "b": x[1]}).to_csv(path, index=False)
    return paths


@pytest.fixture
def fitted(X):
    return WindowClassifier(pipeline(), "2s").fit([*map(recording, X)], Y)


class Records(ClassifierMixin, BaseEstimator):
    """It takes no weights, and gives nothing but classes."""

    def fit(self, X, y):
        self.classes_, self.counts_ = np.unique(y, return_counts=True)
        return self

    def predict(self, X):
        return self.classes_[(np.asarray(X)[:, 0] > 0).astype(int)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([WindowClassifier(LogisticRegression(), None)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "measure", [se.Hjorth(), Cached(make_union(se.SampEn(r=0.5), se.Hjorth()))]
)
def test_it_is_the_mean_over_the_windows_of_the_filtered_recording(measure, X, rng):
    new = [simulated(rng, "grip", 2000), simulated(rng, "rest", 250)]
    band = BandPass(2, 40, sampling_rate=100)
    windows, labels, _ = se.make_windows(band.fit_transform(X), Y, 200, 100)
    plain = pipeline(measure=clone(measure)).fit(windows, labels)
    each = [
        plain.predict_proba(se.make_windows(band.transform([x]), None, 200, 100)[0]) for x in new
    ]
    model = WindowClassifier(pipeline(measure=measure), "2s", "1s", sampling_rate=100)
    model.set_params(preprocess=BandPass(2, 40)).fit(X, Y)
    assert_allclose(model.predict_proba(new), [p.mean(axis=0) for p in each], atol=1e-6)
    assert model.predict(new).tolist() == model.classes_.tolist() == ["grip", "rest"]
    assert_allclose(
        model.estimator_.predict_proba(windows), plain.predict_proba(windows), atol=1e-6
    )
    table = model.predict_windows(new[0])
    assert_allclose(table[["probability_grip", "probability_rest"]], each[0], atol=1e-6)
    assert_allclose(
        table[["window", "start", "stop", "start_s", "stop_s"]][:2],
        [[0, 0, 200, 0, 2], [1, 100, 300, 1, 3]],
    )
    assert_array_equal(table["prediction"], model.classes_[each[0].argmax(axis=1)])


def test_every_form_gives_the_same_model(X, paths, fitted):
    keys = [f"s{k}" for k in range(8)]
    expected = fitted.predict_proba([*map(recording, X)])
    by_key, by_name = dict(zip(keys, Y, strict=True)), pd.Series(Y, [path.name for path in paths])
    cells = pd.DataFrame({"a": [x[0] for x in X], "b": [x[1] for x in X]}, index=keys)
    for given, y in [
        (X, Y),
        (np.array(X), np.array(Y)),
        (paths, pd.Categorical(Y)),
        (np.array(paths, str), pd.Series(Y)),
        (paths, by_name[::-1]),
        (pd.Series(paths, keys), pd.Series(by_key)[::-1]),
        (dict(zip(keys, X, strict=True)), dict(reversed(by_key.items()))),
        (cells, pd.Series(by_key)[::-1]),
        ([*paths[:4], *map(recording, X[4:6]), *X[6:]], Y),
    ]:
        model = WindowClassifier(pipeline(), "2s", sampling_rate=100).fit(given, y)
        assert_allclose(model.predict_proba(given), expected, atol=1e-6)
    repeated = [paths[3], paths[0], paths[3]]
    assert_allclose(fitted.predict_proba(repeated), expected[[3, 0, 3]], atol=1e-6)
    assert fitted.predict(str(paths[1])).tolist() == ["grip"]


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_over_nested_parameters(routing, paths):
    model = WindowClassifier(pipeline(measure=Cached(se.SampEn(r=0.5))), preprocess=BandPass(1, 45))
    grid = {
        "window": ["2s", "3s"],
        "preprocess__high": [5, 45],
        "estimator__cached__transformer__m": [1],
    }
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(model, grid, cv=GroupKFold(2), scoring="roc_auc", error_score="raise")
        search.fit(paths, Y, groups=SUBJECTS)
    assert search.best_score_ == 1 and search.best_params_["preprocess__high"] == 45
    assert search.predict(paths).tolist() == Y


@pytest.mark.slow
def test_workers_as_processes_give_the_same_scores(paths):
    model = WindowClassifier(
        pipeline(measure=Cached(se.Hjorth())), "2s", preprocess=BandPass(1, 45)
    )
    options = {"groups": SUBJECTS, "cv": GroupKFold(4), "scoring": "neg_log_loss"}
    here, there = (cross_val_score(model, paths, Y, n_jobs=n, **options) for n in (1, 2))
    assert_allclose(here, there)


def test_a_saved_model_predicts_a_new_file_in_a_new_process(paths, tmp_path):
    model = WindowClassifier(
        pipeline(measure=Cached(se.Hjorth())), "2s", preprocess=BandPass(1, 45)
    )
    (saved := tmp_path / "model.pickle").write_bytes(pickle.dumps(model.fit(paths[:6], Y[:6])))
    code = (
        "import pickle, sys; model = pickle.load(open(sys.argv[1], 'rb'));"
        "print(*model.predict_proba(sys.argv[2])[0])"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, saved, paths[7]], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert_allclose([*map(float, run.stdout.split())], model.predict_proba([paths[7]])[0])


@pytest.mark.parametrize("routing", [False, True])
def test_a_long_recording_counts_as_one_unless_asked(routing, X, rng):
    X[0] = simulated(rng, "rest", 6000)
    windows, labels, rows = se.make_windows(X, Y, 200)
    features, own = se.Hjorth().fit_transform(windows), np.arange(1.0, 9)
    evened = (len(rows) / 8 / np.bincount(rows))[rows]
    for weighting, given, weights in [
        ("recording", None, evened),
        ("window", None, None),
        ("recording", own, evened * own[rows]),
        ("window", own, own[rows]),
    ]:
        with sklearn.config_context(enable_metadata_routing=routing):
            model = WindowClassifier(pipeline(), 200, weighting=weighting).fit(X, Y, given)
        scaled = StandardScaler().fit(features, sample_weight=weights).transform(features)
        expected = LogisticRegression().fit(scaled, labels, weights)
        assert_allclose(model.estimator_[-1].coef_, expected.coef_, atol=1e-6)


def test_a_classifier_without_weights_gets_windows_in_proportion(rng):
    X, y = [rng.normal(size=size) for size in (1000, 100, 100)], ["a", "b", "b"]
    assert WindowClassifier(Records(), 10).fit(X, y).estimator_.counts_.tolist() == [40, 80]
    weighted = WindowClassifier(Records(), 10).fit(X, y, [2, 1, 0])
    assert weighted.estimator_.counts_.tolist() == [80, 40]
    keyed = WindowClassifier(Records(), 10).fit(
        dict(zip("uvw", X, strict=True)), y, {"w": 0, "v": 1, "u": 2}
    )
    assert keyed.estimator_.counts_.tolist() == [80, 40]
    by_window = WindowClassifier(Records(), 10, weighting="window").fit(X, y)
    assert by_window.estimator_.counts_.tolist() == [100, 20]


@pytest.mark.parametrize("last", [SVC(), RidgeClassifier()])
@pytest.mark.parametrize("y", [Y, [0, 1, 2, 1, 0, 1, 2, 1]])
def test_without_probabilities_the_decisions_are_averaged(last, y, X):
    model = WindowClassifier(pipeline(last), 200).fit(X, y)
    each = [model.estimator_.decision_function(se.make_windows([x], None, 200)[0]) for x in X]
    assert not hasattr(model, "predict_proba")
    assert_allclose(model.decision_function(X), np.mean(each, axis=1))
    assert model.predict(X)[1::2].tolist() == y[1::2]
    assert [*model.predict_windows(X[0])][-1] == "prediction"


def test_with_nothing_but_classes_the_windows_vote():
    model = WindowClassifier(Records(), 1).fit([[1], [2]], ["low", "up"])
    assert model.predict([[-1, 9, -1], [1, 1, -9]]).tolist() == ["low", "up"]
    assert not hasattr(WindowClassifier(SVC(decision_function_shape="ovo")), "decision_function")


def test_channels_are_matched_by_name(fitted, X, rng):
    a, b = X[1]
    expected = fitted.predict_proba(recording(X[1]))
    more = se.Recording((b, rng.normal(size=9), a), ("B", "force", "a (mV)"), (100, 3, 100))
    assert_allclose(fitted.predict_proba([recording((b, a), ("b", "a")), more]), [*expected] * 2)
    assert (fitted.channel_names_, fitted.sampling_rate_) == (["a", "b"], 100)
    lone = WindowClassifier(pipeline(), "2s", channels="a").fit([*map(recording, X)], Y)
    assert (lone.channel_names_, lone.predict(more).tolist()) == (["a"], ["grip"])


def test_what_does_not_fit_is_refused_with_the_cause(fitted, X, paths):
    good, beats = recording(X[0]), np.full((2, 300), 0.8)
    for bad, cause in [
        (recording(X[0], ("a", "c")), "recording 1: it lacks b, .* are a, c"),
        (recording(X[0][:1], ("a",)), "recording 1: it lacks b"),
        (X[0][0], "recording 1: it has 1 channel, but the model is trained on 2"),
        (
            recording(X[0], rate=200),
            r"200 Hz, but the model is trained on .* 100 Hz.*Resample\(100\)",
        ),
        (recording(beats, rate=None, units=("s", "s")), "holds beat intervals"),
        (recording(X[0][:, :150]), r"\(1\) are shorter than a window of 2 s"),
        (X[0], "In recording 1, the sampling rate of a is unknown"),
    ]:
        with pytest.raises(ValueError, match=cause):
            fitted.predict([good, bad])
    with pytest.raises(ValueError, match="recording 1: it holds signals at 200 Hz"):
        clone(fitted).fit([good, recording(X[1], rate=200)], Y[:2])
    paths[2].write_text("\n".join(paths[2].read_text().splitlines()[:100]))
    with pytest.warns(ShortRecordingWarning, match=r"\(2 \(.*S2\.csv'\)\) are shorter"):
        assert clone(fitted).fit(paths, Y).predict(paths[:2]).tolist() == Y[:2]


def test_resampling_lets_rates_differ_and_positions_stay_those_of_the_file(X):
    model = WindowClassifier(pipeline(), "2s", preprocess=Resample(100)).fit(
        [*map(recording, X)], Y
    )
    table = model.predict_windows(recording(X[1].repeat(2, axis=1), rate=200))
    assert table["stop"].tolist() == [400, 800, 1200]


def test_units_are_converted_or_warned_of(X):
    in_mv = [recording(x, units=("mV", "mV")) for x in X]
    model = WindowClassifier(pipeline(measure=se.TimeDomain()), "2s").fit(in_mv, Y)
    in_uv = recording(1000 * X[1], units=("uV", "uV"))
    assert_allclose(model.predict_proba(in_uv), model.predict_proba(in_mv[1]))
    with pytest.warns(UnitWarning, match="unit"):
        model.predict(replace(in_uv, units=()))


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ArtefactWarning")
def test_undefined_windows_are_left_out_unless_the_classifier_takes_them(X):
    holed = [x.copy() for x in X]
    holed[3][0, 400:] = 0
    model = WindowClassifier(pipeline(), 200)
    with pytest.warns(UndefinedEntropyWarning), pytest.warns(DroppedWindowWarning, match="1 of 24"):
        found = model.fit(holed, Y).predict_proba(holed)
    X[3] = X[3][:, :400]
    assert_allclose(found, clone(model).fit(X, Y).predict_proba(X))
    with pytest.warns(UndefinedEntropyWarning):
        with pytest.raises(ValueError, match=r"\(1\) have no window left.*undefined"):
            model.predict([X[0], 0 * X[1]])
        imputing = make_pipeline(se.Hjorth(), SimpleImputer(), LDA())
        assert len(WindowClassifier(imputing, 200).fit(holed, Y).predict_windows(holed[3])) == 3


def test_padding_is_named_behind_a_filter_or_dropped(X):
    X[2][0, 200:400] = 0
    recordings, band = [*map(recording, X)], BandPass(2, 40)
    with pytest.warns(ArtefactWarning, match="1 of 24 windows .first: recording 2.* flat"):
        WindowClassifier(pipeline(), "2s", preprocess=band).fit(recordings, Y)
    model = WindowClassifier(pipeline(), "2s", preprocess=[DropArtefacts(), band], min_coverage=0.8)
    table = model.fit(recordings, Y).predict_windows(recordings[2])
    assert table[["start", "stop"]].to_numpy().tolist() == [[0, 200], [400, 600]]


def test_a_filter_bank_gives_features_for_each_band(X):
    bank = FilterBank({"slow": (2, 15), "fast": (25, 45)})
    model = WindowClassifier(pipeline(measure=se.TimeDomain()), "2s", preprocess=bank)
    model.fit(recordings := [*map(recording, X)], Y)
    names = model.estimator_[:-1].get_feature_names_out()
    assert {name[:6] for name in names} == {"a_slow", "a_fast", "b_slow", "b_fast"}
    assert model.score(recordings, Y) == 1


def test_a_model_of_five_minutes_takes_hours_of_beats(rng):
    def beats(sd, n_beats=376):
        return rng.normal(0.8, sd, n_beats)

    model = WindowClassifier(pipeline(measure=se.Poincare()), "5min", intervals=True)
    model.set_params(preprocess=RRCleaner(), keep_partial=0.9)
    model.fit([beats(0.01 + 0.01 * (k % 2)) for k in range(20)], np.arange(20) % 2)
    long = 1000 * np.concatenate([beats(0.01, 3750), beats(0.02, 11250)])
    assert len(model.predict_windows(long)) == 40
    assert model.predict_proba([long])[0, 1] == pytest.approx(0.75, abs=0.08)


@pytest.mark.parametrize(
    "steps",
    [
        [se.SampEn([1, 2], 0.5).set_output(transform="pandas"), se.SelectMR()],
        [se.SelectMR(se.SampEn([1, 2], 0.5))],
        [se.SampEn(1, 0.5)],
        [BandPass(2, 45), "passthrough", se.SampEn(1, 0.5, r_scale="train")],
        [make_column_transformer((se.Hjorth(), ["a"]))],
        [make_pipeline(se.Hjorth(), StandardScaler())],
    ],
)
def test_other_pipelines(steps, X, rng):
    recordings = [*map(recording, X), recording(simulated(rng, "grip", 1000))]
    model = WindowClassifier(make_pipeline(*steps, LDA()), "2s").fit(recordings, [*Y, "grip"])
    assert pickle.loads(pickle.dumps(model)).predict(recordings[:8]).tolist() == Y


def test_only_our_measures_get_windows_with_a_break(X):
    broken = recording(X[0], breaks=([250], [250]))
    ours = WindowClassifier(pipeline(), 200).fit(X, Y)
    other = WindowClassifier(make_pipeline(se.SelectMR(se.SampEn([1, 2], 0.5)), LDA()), 200).fit(
        X, Y
    )
    assert len(ours.predict_windows(broken)) == 3
    with pytest.warns(DroppedWindowWarning, match="1 of 3 windows .* meet a break"):
        assert other.predict_windows(broken)["window"].tolist() == [0, 2]


def test_mistakes_are_named(X, paths):
    model = WindowClassifier(pipeline(), 200)
    for call, cause in [
        (lambda: WindowClassifier(se.SampEn()).fit(X, Y), "must be a classifier"),
        (lambda: WindowClassifier(pipeline(Ridge())).fit(X, Y), "must be a classifier"),
        (lambda: WindowClassifier(pipeline(), weighting="time").fit(X, Y), "weighting"),
        (lambda: model.fit(X, Y[:7]), "each of the 8 recordings"),
        (lambda: model.fit(X, [None, *Y[1:]]), "no label .* recording 0"),
        (lambda: model.fit(X, np.linspace(0, 1, 8)), "continuous"),
        (lambda: model.fit(X, Y, [1] * 7), "sample_weight"),
        (lambda: model.fit(paths[0].parent, Y), "Name each file"),
        (lambda: model.fit([*paths[:7], "missing.csv"], Y), r"missing\.csv"),
    ]:
        with pytest.raises((ValueError, TypeError, OSError), match=cause):
            call()
