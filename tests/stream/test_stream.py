"""A stream gives what the offline call gives, however the signal is cut into chunks."""

import gc
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, sosfilt, sosfilt_zi
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skentropy as se
from skentropy import Stream
from skentropy.exceptions import UnitWarning
from skentropy.preprocessing import BandPass, Detrend, Resample, band_pass

RATE = 1000
FILTER = BandPass(20, 450, notch=50, causal=True)


def replay(stream, x, cuts):
    return np.concatenate([stream.push(chunk) for chunk in np.split(x, cuts, axis=-1)])


def offline(x, fitted, size, step):
    return se.entropy_over_time(x, fitted, size, step, sampling_rate=RATE).to_numpy()[:, 3:]


@pytest.fixture
def emg(rng):
    return 3 + rng.normal(size=(2, 1000))


@pytest.mark.parametrize(
    ("low", "high", "kind"), [(20, 450, "bandpass"), (20, None, "highpass"), (None, 40, "lowpass")]
)
def test_the_causal_filter_is_one_pass_that_starts_in_its_steady_state(emg, low, high, kind):
    sections = butter(4, (low, high) if low and high else low or high, kind, output="sos", fs=RATE)
    expected = [sosfilt(sections, x, zi=sosfilt_zi(sections) * x[0])[0] for x in emg]
    assert_allclose(band_pass(emg, low, high, RATE, causal=True), expected, atol=1e-10)


def test_the_causal_filter_ignores_the_future_even_if_that_drifts(emg):
    drifting = np.hstack([emg, emg + 100 * np.arange(1000)])
    before, after = (band_pass(x, 20, 450, RATE, causal=True) for x in (emg, drifting))
    assert_allclose(after[:, :1000], before, atol=1e-12)


def test_the_causal_filter_starts_afresh_after_a_gap_or_a_break(emg):
    x = emg[0].copy()
    x[300] = np.nan
    (filtered,) = FILTER.transform([se.Recording([x], ["a"], [RATE], breaks=[[600]])])
    for part in (slice(300), slice(301, 600), slice(600, None)):
        alone = band_pass(x[part], 20, 450, RATE, 50, causal=True)
        assert_allclose(filtered.signals[0][part], alone, atol=1e-12)
    assert not band_pass(np.full(99, 0.1), 20, 450, RATE, causal=True).any()


def test_causal_is_true_or_false(emg):
    with pytest.raises(ValueError, match="causal must be one of"):
        band_pass(emg, 20, 450, RATE, causal="yes")


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.UndefinedEntropyWarning")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    size=st.integers(30, 120),
    step=st.integers(3, 150),
    cuts=st.lists(st.integers(0, 400), max_size=12).map(sorted),
    gaps=st.lists(st.tuples(st.integers(0, 1), st.integers(0, 399), st.integers(1, 9)), max_size=4),
    nan_policy=st.sampled_from(["omit", "propagate"]),
    steps=st.sampled_from(
        [[], [FILTER], [BandPass(None, 200, causal=True), BandPass(notch=60, causal=True)]]
    ),
)
def test_any_chunks_give_the_offline_features(size, step, cuts, gaps, nan_policy, steps):
    x = 3 + np.random.default_rng(size).normal(size=(2, 400))
    for channel, start, length in gaps:
        x[channel, start : start + length] = np.nan
    filtered = x
    for each in steps:
        filtered = band_pass(filtered, each.low, each.high, RATE, each.notch, causal=True)
    measures = se.SampEn(r=0.5, r_scale="train", nan_policy=nan_policy), se.TimeDomain()
    fitted = make_union(measures[0], measures[1].set_params(nan_policy=nan_policy)).fit([filtered])
    stream = Stream(fitted, size, step, sampling_rate=RATE, preprocess=steps)
    cuts = sorted([*cuts, *(start for _, start, _ in gaps[:1]), *(a + n for _, a, n in gaps[1:2])])
    assert_allclose(replay(stream, x, cuts), offline(filtered, fitted, size, step), atol=1e-9)


def test_windows_in_time_are_rounded_as_offline_and_come_with_their_last_sample(emg):
    fitted = se.SampEn(r=0.5).fit([emg[0]])
    stream = Stream(fitted, "100.4ms", "33.6ms", sampling_rate=RATE)
    rows = [stream.push([sample]) for sample in emg[0]]
    table = se.entropy_over_time(emg[0], fitted, "100.4ms", "33.6ms", sampling_rate=RATE)
    assert_array_equal(np.flatnonzero([*map(len, rows)]) + 1, table["stop"])
    assert_allclose(np.concatenate(rows)[:, 0], table.iloc[:, -1])


def test_a_long_chunk_is_measured_in_parts(emg, monkeypatch):
    monkeypatch.setattr("skentropy._stream._SLAB_SAMPLES", 1000)
    fitted = se.Hjorth().fit([emg])
    assert_allclose(Stream(fitted, 100, 7).push(emg), offline(emg, fitted, 100, 7))


def test_a_recorder_may_reuse_its_buffer(emg):
    fitted, buffer = se.Hjorth().fit([emg]), np.empty((2, 50))
    stream, rows = Stream(fitted, 200, 50), []
    for buffer[:] in np.split(emg, 20, axis=1):
        rows.append(stream.push(buffer))
    assert_allclose(np.concatenate(rows), offline(emg, fitted, 200, 50))


@pytest.mark.parametrize(
    ("chunk", "message"),
    [
        (np.ones((50, 2)), r"shape \(2, n_samples\).*got \(50, 2\)"),
        (np.ones(50), r"got \(50,\)"),
        (np.ones((1, 2, 50)), "must have the shape"),
        (np.ones((0, 50)), "must have the shape"),
        (1.0, "must have the shape"),
        ([[1, 2], [3]], "signals of one length"),
        ([["a"], ["b"]], "holds text"),
        ([[1, np.inf], [1, 2]], "infinity"),
        ([[1, np.nan], [1, 2]], 'nan_policy="omit"'),
    ],
)
@pytest.mark.parametrize("cut", [0, 130])
def test_a_refused_chunk_leaves_the_stream_as_it_was(emg, chunk, message, cut):
    fitted = se.SampEn(r=0.5).fit([emg])
    stream = Stream(fitted, 100, 50, sampling_rate=RATE, preprocess=FILTER)
    rows = [stream.push(emg[:, :cut])] if cut else []
    with pytest.raises((TypeError, ValueError), match=message):
        stream.push(chunk)
    rows.append(stream.push(emg[:, cut:]))
    filtered = band_pass(emg, 20, 450, RATE, 50, causal=True)
    assert_allclose(np.concatenate(rows), offline(filtered, fitted, 100, 50))


def test_the_stream_goes_on_after_a_window_on_which_the_model_fails(emg):
    x = np.concatenate([emg[0, :100], np.arange(100), emg[0, 200:300]])
    stream = Stream(se.SampEn(r=0.5, r_scale="absolute", undefined="raise").fit([x]), 100)
    with pytest.raises(ValueError, match="window that starts at sample 100 has no matching"):
        stream.push(x[:250])
    expected = se.sample_entropy(x[200:], r=0.5, r_scale="absolute")
    assert_allclose(stream.push(x[250:]), [[expected]])


@pytest.mark.parametrize(
    "step",
    [
        BandPass(20, 450),
        Detrend(),
        Resample(500),
        [FILTER, Detrend()],
        np.abs,
        FunctionTransformer(),
    ],
)
def test_a_step_that_may_look_ahead_is_refused(emg, step):
    with pytest.raises(ValueError, match=r"may look ahead.*causal=True"):
        Stream(se.SampEn().fit(emg), 100, sampling_rate=RATE, preprocess=step)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"window": "1s"}, ValueError, "need the stream's sampling_rate"),
        ({"window": None}, ValueError, "needs a window"),
        ({"preprocess": FILTER}, ValueError, "Give sampling_rate"),
        (
            {"preprocess": BandPass(20, 450, 2000, causal=True), "sampling_rate": RATE},
            ValueError,
            "sampled at 1000 Hz, against sampling_rate=2000",
        ),
        ({"method": "fit"}, ValueError, "method must be one of"),
        ({"method": "predict"}, TypeError, "with the method predict"),
        ({"fitted": se.SampEn()}, NotFittedError, "not fitted"),
        ({"fitted": make_union(se.SampEn())}, NotFittedError, "not fitted"),
    ],
)
def test_wrong_arguments_are_refused_before_any_chunk(emg, arguments, error, message):
    with pytest.raises(error, match=message):
        Stream(**{"fitted": se.SampEn().fit(emg), "window": 100} | arguments)


@pytest.mark.parametrize(
    ("last", "method", "y"),
    [
        (LogisticRegression(), "predict", ["rest", "grip", "open"]),
        (LogisticRegression(), "predict_proba", ["rest", "grip", "open"]),
        (Ridge(), "predict", [1.0, 2.0, 4.0]),
        (StandardScaler(), "transform", [0, 1, 2]),
        (FunctionTransformer(np.abs), "transform", [0, 1, 2]),
    ],
)
def test_whole_models(emg, last, method, y):
    X = se.make_windows([band_pass(emg, 20, 450, RATE, 50, causal=True)], size=120, step=80)[0]
    model = make_pipeline(se.Hjorth(), last).fit(X, y * 4)
    stream = Stream(model, 120, 80, sampling_rate=RATE, preprocess=FILTER, method=method)
    rows, expected = replay(stream, emg, [0, 10, 130, 131, 700]), getattr(model, method)(X)
    assert (rows.shape, rows.dtype) == (expected.shape, expected.dtype)
    assert rows.ravel().tolist() == pytest.approx(expected.ravel().tolist())


def test_a_window_classifier_brings_its_settings(emg):
    inner = make_pipeline(se.Cached(se.Hjorth()), LogisticRegression())
    model = se.WindowClassifier(inner, "120ms", step=80, preprocess=FILTER, sampling_rate=RATE)
    model.fit([emg, emg.cumsum(axis=1)], ["rest", "grip"])
    rows = replay(Stream(model, method="predict_proba"), emg, [10, 130, 700])
    assert_allclose(rows, model.predict_windows(emg).filter(like="probability"))
    assert len(Stream(model, 120, 40, preprocess=FILTER, method="predict").push(emg)) == 23
    for other, message in [
        ({"window": 100}, "trained with window='120ms'"),
        ({"sampling_rate": 2000}, "2000 Hz"),
        ({"preprocess": BandPass(30, causal=True)}, "trained with preprocess=BandPass"),
    ]:
        with pytest.raises(ValueError, match=message):
            Stream(model, method="predict", **other)
    with pytest.raises(ValueError, match="may look ahead"):
        Stream(model.set_params(preprocess=BandPass(20, 450)), method="predict")


def test_another_rate_than_in_training_is_pointed_out(emg):
    fitted = se.Hjorth().fit([se.Recording(emg, ["a", "b"], [500, 500])])
    with pytest.warns(UnitWarning, match="fitted on signals sampled at 500 Hz"):
        Stream(fitted, 100, sampling_rate=RATE).push(emg)


def test_a_search_knows_its_channels(emg):
    X = se.make_windows([emg], size=100)[0]
    model = make_pipeline(se.Hjorth(), Ridge())
    search = GridSearchCV(model, {"ridge__alpha": [1]}, cv=2).fit(X, np.arange(10))
    stream = Stream(search, 100, method="predict")
    with pytest.raises(ValueError, match=r"shape \(2, n_samples\)"):
        stream.push(emg[:, :5].T)
    assert_allclose(stream.push(emg), search.predict(X))


def test_a_stream_can_be_stored_between_chunks(emg):
    stream = Stream(se.Hjorth().fit([emg]), 100, 30, sampling_rate=RATE, preprocess=FILTER)
    stream.push(emg[:, :555])
    stored = pickle.loads(pickle.dumps(stream))
    assert_array_equal(stored.push(emg[:, 555:]), stream.push(emg[:, 555:]))


def test_memory_stays_constant(emg):
    stream = Stream(se.SampEn().fit([emg]), 250, 50, sampling_rate=RATE, preprocess=FILTER)

    def held_after(n_seconds):
        for _ in range(n_seconds):
            replay(stream, emg, range(50, 1000, 50))
        gc.collect()  # which also empties the lists of objects that Python keeps for reuse
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        first, second = held_after(5), held_after(15)
    finally:
        tracemalloc.stop()
    assert second - first < 15 * emg.nbytes / 10
