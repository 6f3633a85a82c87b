"""BandPass, Resample and Detrend: their values, and what they keep."""

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from optional import pl
from scipy import signal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline

import skentropy as se
from skentropy.exceptions import LayoutWarning
from skentropy.preprocessing import BandPass, Detrend, Resample, band_pass, detrend, resample
from skentropy.recording import annotation_table

STEPS = {
    "band": (BandPass(2, 30, 100, notch=25), lambda x: band_pass(x, 2, 30, 100, 25)),
    "low": (BandPass(None, 30, 100), lambda x: band_pass(x, None, 30, 100)),
    "down": (Resample(40, 100), lambda x: resample(x, 40, 100)),
    "up": (Resample(150, 100), lambda x: resample(x, 150, 100)),
    "line": (Detrend(), detrend),
    "smooth": (Detrend("smoothness", 20), lambda x: detrend(x, "smoothness", 20)),
}
every_step = pytest.mark.parametrize(("step", "function"), STEPS.values(), ids=list(STEPS))


def tone(frequency, rate=1000, seconds=6):
    return np.sin(2 * np.pi * frequency * np.arange(round(seconds * rate)) / rate)


@pytest.mark.parametrize(
    ("low", "high", "notch", "gains"),
    [
        (20, 450, None, {2: 0, 20: 0.5, 120: 1, 450: 0.5, 495: 0}),
        (20, None, 50, {2: 0, 50: 0, 120: 1, 495: 1}),
        (None, 200, [60, 120], {2: 1, 60: 0, 90: 1, 120: 0, 450: 0}),
        (None, None, 50, {2: 1, 50: 0, 120: 1}),
    ],
)
def test_gains_with_no_shift(low, high, notch, gains):
    for frequency, gain in gains.items():
        filtered = band_pass(tone(frequency), low, high, 1000, notch)
        assert_allclose(filtered[2500:3500], gain * tone(frequency)[2500:3500], atol=0.01)


def test_band_pass_is_scipys(rng):
    x = rng.normal(5, 1, (3, 500))
    expected = signal.sosfiltfilt(signal.butter(2, [20, 450], "band", output="sos", fs=1000), x)
    assert_allclose(band_pass(x, 20, 450, 1000, order=2), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("rate", "target"), [(1000, 250), (1000, 256), (128, 200), (1925.926, 200)]
)
def test_resampling_keeps_slow_waves_and_folds_no_fast_one(rate, target):
    fast = tone(0.8 * target, rate) if target < rate else 0
    found = resample(1000 + tone(5, rate) + fast, target, rate)
    assert_allclose(found[200:1000], 1000 + tone(5, target)[200:1000], atol=0.01)


@pytest.mark.parametrize("target", [100, 256, 1500])
def test_resampling_keeps_every_gap_and_stays_in_step(target):
    x = tone(5)
    x[1003] = x[3001:3208] = np.nan
    found, time = resample(x, target, 1000), np.arange(6 * target) / target
    missing = [
        (time < stop) & (time + 1 / target > start)
        for start, stop in [(1.003, 1.004), (3.001, 3.208)]
    ]
    assert np.isnan(found[missing[0]]).any()
    assert np.isnan(found[missing[1]][1:-1]).all()
    assert np.isnan(found).sum() <= np.sum(missing)
    assert_allclose(found[4 * target : 5 * target], tone(5, target)[:target], atol=0.005)


@pytest.mark.parametrize("size", [3, 4, 5, 200])
def test_trends_are_those_of_their_definitions(size, rng):
    x = rng.normal(size=(2, size)).cumsum(axis=-1)
    assert_allclose(detrend(x), signal.detrend(x), atol=1e-12)
    second = np.diff(np.eye(size), 2, axis=0)
    trend = np.linalg.solve(np.eye(size) + 500**2 * second.T @ second, x.T).T
    assert_allclose(detrend(x, "smoothness"), x - trend, atol=1e-7)


@pytest.mark.parametrize("mean", [0.5, 1.1])
@pytest.mark.parametrize("scale", [1, 1000])
def test_the_trend_of_intervals_is_in_time_whatever_the_heart_rate(mean, scale):
    half_gain = 4 / (2 * np.pi * np.sqrt(500))  # Hz
    swing = 0.01 * np.sin(2 * np.pi * half_gain * mean * np.arange(1500))
    found = detrend(scale * (mean + swing), "smoothness", intervals=True) / scale
    assert_allclose(found[300:-300], swing[300:-300] / 2, atol=2e-4)


@every_step
def test_every_form_gives_the_same_values(step, function, rng):
    X = rng.normal(size=(3, 2, 120))
    expected = np.array([[function(x) for x in row] for row in X])
    frame = pd.DataFrame({"emg": list(X[:, 0]), "mmg": list(X[:, 1])}, [7, 3, 5])
    for change in (clone(step).fit_transform, function):
        assert_allclose(change(X), expected, atol=1e-12)
        assert_allclose(change(X[:, 0]), expected[:, 0], atol=1e-12)
        assert_allclose(change(list(X)), expected)
        assert_allclose(change([X[0, 0], X[1, 0, :50]])[1], function(X[1, 0, :50]))
        assert_allclose(change(frame["mmg"]).loc[3], expected[1, 1])
        assert_allclose(change(frame).loc[5, "emg"], expected[2, 0])
        assert_allclose(
            change(pd.DataFrame(X[:, 0], frame.index)).loc[3], expected[1, 0], atol=1e-12
        )
        assert_allclose(change(pl.DataFrame(frame.to_dict("list")))["mmg"][2], expected[2, 1])


@every_step
def test_objects_of_mne_and_xarray_keep_their_names(step, function, rng):
    X, info = rng.normal(size=(3, 2, 120)), mne.create_info(["Fz", "Cz"], 100, "eeg")
    labelled = xr.DataArray(X, {"channel": ["Fz", "Cz"]}, ("epoch", "channel", "time"))
    raws = [mne.io.RawArray(x, info, verbose="error") for x in X]
    for given in (raws, mne.EpochsArray(X, info, verbose="error"), labelled):
        found = step.transform(given)[2]
        assert found.channels == ("Fz", "Cz")
        assert_allclose(found.signals, function(X[2]), atol=1e-12)
    assert function(raws[0]).channels == ("Fz", "Cz")


@every_step
def test_nothing_crosses_a_gap_or_a_break(step, function, rng):
    before, after = rng.normal(size=100), rng.normal(50, 9, size=200)
    found = function(np.concatenate([before, [np.nan] * 10, after]))
    assert_allclose(found[~np.isnan(found)], np.append(function(before), function(after)))
    times = np.append(np.arange(100), 700 + np.arange(200)) / 100 + 3
    marks = annotation_table([10], [2], ["grip"])
    x = np.append(before, after)
    found = function(se.Recording((x,), ("EMG",), (100,), {}, None, ("mV",), (times,), marks))
    assert_allclose(found.signals[0], np.append(function(before), function(after)))
    assert found.breaks[0].tolist() == [len(function(before))]
    assert_allclose(found.times[0][[0, found.breaks[0][0]]], [3, 10])
    assert (found.units, found.annotations["label"].tolist()) == (("mV",), ["grip"])


@every_step
def test_flat_and_tiny_signals(step, function):
    assert np.ptp(function(np.full(300, 0.1))) == 0
    for size in (1, 2, 5):
        assert np.isfinite(function(np.arange(size))).all()
    assert np.isnan(function([np.nan] * 10)).all()


@pytest.mark.parametrize(("low", "high"), [(0.1, None), (0.5, 30), (None, 30)])
def test_drift_and_offset_do_not_disturb_the_filter(low, high, rng):
    x, drift = detrend(rng.normal(size=3000)), 1e4 + np.linspace(0, 500, 3000)
    passed = 0 if low else drift
    expected = band_pass(x, low, high, 100)
    assert_allclose(band_pass(x + drift, low, high, 100) - passed, expected, atol=1e-8)
    rows = band_pass(np.array([x, x + drift]), low, high, 100)
    assert_allclose(rows, [expected, expected + passed], atol=1e-8)


@pytest.mark.parametrize("method", ["linear", "smoothness"])
def test_drift_and_offset_do_not_change_what_detrending_leaves(method, rng):
    x = rng.normal(size=3000)
    assert_allclose(detrend(x + np.linspace(1e6, 2e6, 3000), method), detrend(x, method), atol=1e-7)


@pytest.mark.parametrize("step", [BandPass(0.5, 30, 100), Detrend(), Detrend("smoothness")])
def test_a_ramp_leaves_no_rounding_noise_to_measure(step):
    ramps = np.linspace([7.1, -300, 1e6], [307.3, 0, 1e6 + 0.1], 3000).T
    assert not step.transform(ramps).any()


def test_each_channel_is_filtered_at_its_own_rate():
    recording = se.Recording((tone(50, 1000), tone(50, 400)), ("a", "b"), (1000, 400))
    filtered = band_pass(recording, notch=50).signals
    assert max(abs(x[len(x) // 3 : len(x) // 2]).max() for x in filtered) < 0.01
    assert resample(recording, 200).sampling_rates == (200, 200)


def test_channels_keep_their_names_through_a_column_transformer(rng):
    X = rng.normal(size=(2, 3, 200))
    frame = pd.DataFrame({"emg": list(X[0]), "eeg": list(X[1])}, [2, 0, 1])
    filters = [("a", BandPass(20, None, 100), ["emg"]), ("b", BandPass(None, 20, 100), ["eeg"])]
    each = ColumnTransformer(filters, verbose_feature_names_out=False)
    model = make_pipeline(each, se.FunctionMeasure(np.std)).set_output(transform="pandas")
    table = model.fit_transform(frame)
    assert list(model.get_feature_names_out()) == list(table) == ["emg_std", "eeg_std"]
    assert_allclose(table.loc[0, "eeg_std"], band_pass(X[1, 1], None, 20, 100).std())


def test_time_down_the_rows_is_doubted(rng):
    with pytest.warns(LayoutWarning, match="from_frame"):
        detrend(pd.DataFrame(rng.normal(size=(50, 3)), columns=["Fz", "Cz", "Pz"]))


def test_the_input_is_left_alone(rng):
    x = rng.normal(size=100)
    copy = x.copy()
    resample(x, 100, 100)[:] = 0
    assert_array_equal(x, copy)


EMG, RR = (
    se.Recording((np.ones(99),), (name,), (rate,)) for name, rate in [("EMG", 500), ("RR", None)]
)


@pytest.mark.parametrize(
    ("step", "X", "message"),
    [
        (BandPass(20, 450), [np.ones(99)], "Row 0 of X.*unknown. Give sampling_rate"),
        (BandPass(20, 450), [EMG], "Row 0 of X: high=450 must be below 250 Hz"),
        (BandPass(20, 200, 1000), [EMG], "EMG is sampled at 500 Hz, against sampling_rate=1000"),
        (BandPass(40, 20, 100), [EMG], "low must be below high"),
        (BandPass(0, 20, 100), [EMG], r"low \(or None\) must be finite and above 0"),
        (BandPass(), [EMG], "nothing to filter"),
        (BandPass(1), [EMG, RR], "Row 1 of X: RR holds intervals"),
        (Resample(0, 100), [EMG], "target_rate"),
        (Resample(1e-9), [EMG], "too far apart"),
        (Detrend("cubic"), [EMG], "method"),
        (Detrend(smoothing=1e9), [EMG], "use BandPass"),
        (Detrend(), [[1, 2], [1, np.inf]], "Row 1 contains infinity"),
        (Detrend(intervals=True), [[0.8, -0.8]], "no intervals"),
        (Detrend(intervals=True), [[70, 72, 71]], "neither seconds nor milliseconds"),
        (Detrend(), np.ones(9), "a signal in each row"),
    ],
)
def test_bad_input(step, X, message):
    with pytest.raises(ValueError, match=message):
        step.fit_transform(X)


@pytest.mark.parametrize(("rate", "name"), [(None, "RR"), (4.0, "EMG")])
def test_detrend_finds_out_whether_a_recording_holds_intervals(rate, name, rng):
    given = se.Recording((rng.uniform(0.5, 1.1, 200),), (name,), (rate,))
    auto, right, wrong = (
        detrend(given, "smoothness", intervals=each).signals[0]
        for each in ("auto", rate is None, rate is not None)
    )
    assert np.array_equal(auto, right)
    assert not np.allclose(auto, wrong)
