"""surrogate_test on signals whose nature is known."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from signals import autoregressive
from sklearn.decomposition import PCA
from sklearn.preprocessing import FunctionTransformer

import skentropy as se
from skentropy.exceptions import UndefinedEntropyWarning
from skentropy.preprocessing import band_pass
from skentropy.stats import surrogate_test


def logistic_map(n):
    x = [0.3]
    while len(x) < n:
        x.append(4 * x[-1] * (1 - x[-1]))
    return np.array(x)


def test_chaos_is_told_from_its_surrogates():
    x = logistic_map(300)
    result = surrogate_test(x, se.SampEn(m=[1, 2]), random_state=0)
    assert result.index.tolist() == ["sampen_m1_r0.2", "sampen_m2_r0.2"]
    assert_allclose(result["value"], se.sample_entropy(x, [1, 2]))
    assert_allclose(result["p"], 1 / 200)
    assert (result["z"] < -10).all()


def test_the_numbers_follow_from_the_surrogates(rng):
    x, seen = rng.normal(size=50), []

    def first(signal):
        seen.append(signal[0])
        return signal[0]

    row = surrogate_test(x, first, 39, "shuffle", 0).loc["first"]
    drawn = np.array(seen[-39:])
    centre = (drawn.sum() + x[0]) / 40
    p = (1 + np.sum(abs(drawn - centre) >= abs(x[0] - centre))) / 40
    z = (x[0] - drawn.mean()) / drawn.std(ddof=1)
    assert_allclose(row[:"p"].astype(float), [x[0], drawn.mean(), z, p])


@pytest.mark.slow
def test_one_signal_in_twenty_passes_where_the_null_hypothesis_holds(rng):
    result = surrogate_test(rng.normal(size=(1000, 100)), se.ApEn(), 19, "shuffle", 0)
    assert 0.03 < (result["p"] <= 0.05).mean() < 0.07
    linear = autoregressive(rng, 300, 256)
    assert (surrogate_test(linear, se.ApEn(), 19, "phase", 0)["p"] <= 0.05).mean() < 0.09
    steps = surrogate_test(linear[:20], lambda x: np.diff(x).std(), 19, "shuffle", 0)
    assert (steps["p"] == 0.05).all()  # the samples are not independent


def test_batches_keep_their_keys_and_workers_change_nothing(rng):
    signals = pd.Series([rng.normal(size=n) for n in (200, 300)], pd.Index(["b", "a"], name="id"))
    result = surrogate_test(signals, se.ApEn(), 30, "phase", 0)
    assert result.index.tolist() == [("b", "apen_m2_r0.2"), ("a", "apen_m2_r0.2")]
    assert_frame_equal(result, surrogate_test(signals, se.ApEn(), 30, "phase", 0, n_jobs=2))
    listed = surrogate_test(list(signals), se.approximate_entropy, 30, "phase", 0)
    assert listed.index.names == ["signal", "feature"]
    assert_allclose(listed["z"], result["z"])


def test_recordings_keep_their_channels_and_rate(rng):
    recording = se.Recording(tuple(autoregressive(rng, 2, 512)), ("L", "R"), (100.0, 100.0))
    measure = se.SpectralEntropy(band=(1, 20))
    result = surrogate_test(recording, measure, 5, "shuffle", 0)
    expected = measure.set_output(transform="pandas").fit_transform([recording]).iloc[0]
    assert_allclose(result["value"], expected[result.index])
    foreign = FunctionTransformer(lambda X: np.diff(X).std(axis=1))
    assert surrogate_test(recording.signals[0], foreign, 19, "shuffle", 0)["p"].item() == 0.05


def test_what_cannot_be_tested_is_nan_with_a_reason(rng):
    x = rng.normal(5, size=200)
    row = surrogate_test(x, np.std, 19, random_state=0).iloc[0]  # it differs by rounding alone
    assert row[["z", "p"]].isna().all()
    assert "do not change" in row["note"]
    with pytest.warns(UndefinedEntropyWarning) as caught:
        row = surrogate_test(x, se.SampEn(m=8), 60, "shuffle", 0).iloc[0]
    assert (len(caught), row["note"]) == (1, "undefined for the signal")
    row = surrogate_test(logistic_map(100), se.SampEn(m=7), 19, "shuffle", 0).iloc[0]
    assert "of 19 surrogates" in row["note"]


def test_gaps_and_breaks_are_refused(rng):
    x = rng.normal(size=100)
    broken = se.Recording((x,), ("x",), (1.0,), breaks=(np.array([50]),))
    for given, name in [([x, np.append(x, np.nan)], "Row 1 of x"), (broken, "x")]:
        with pytest.raises(ValueError, match=f"^{name} has a gap or a break"):
            surrogate_test(given, se.SampEn(nan_policy="omit"))
    with pytest.raises(TypeError, match="such as SampEn"):
        surrogate_test(x, se.SampEn)


def test_epochs_keep_their_channels_and_rate(rng):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Fz", "Cz"], 100, "eeg")
    epochs = mne.EpochsArray(rng.normal(size=(2, 2, 200)), info, verbose=False)
    result = surrogate_test(epochs, se.BandPower((8, 13)), 3, "shuffle", 0)
    expected = se.BandPower((8, 13)).fit_transform(epochs)
    assert result.loc[1].index.tolist() == ["Fz_power_8-13Hz", "Cz_power_8-13Hz"]
    assert result["value"].tolist() == pytest.approx(expected.ravel())


def test_a_table_with_time_down_its_rows_is_warned_of(rng):
    frame = pd.DataFrame({"time": np.arange(200) / 100, "EMG": rng.normal(size=200)})
    with pytest.warns(se.exceptions.LayoutWarning):
        surrogate_test(frame, np.ptp, 2, "shuffle", 0)


def smooth_noise(rng, n_signals, band=(20, 150)):
    return band_pass(rng.normal(size=(n_signals, 1000)), *band, 1000)[:, 350:650]


@pytest.mark.parametrize(
    ("method", "band"),
    [("phase", (20, 150)), pytest.param("iaaft", (30, 50), marks=pytest.mark.slow)],
)
def test_smooth_linear_noise_is_seldom_rejected(method, band, rng):
    X = smooth_noise(rng, 200, band)
    assert (surrogate_test(X, se.SampEn(), 19, method, 0)["p"] <= 0.05).mean() < 0.1
    whole = surrogate_test(X, se.SampEn(), 19, "phase", 0, match_ends=False)
    assert (whole["p"] <= 0.05).mean() > 0.15


def test_the_note_says_what_was_trimmed(rng):
    x = np.sin(np.arange(330) / 8) + rng.normal(0, 0.01, 330)
    row = surrogate_test(x, se.SampEn(), 5, "phase", 0).iloc[0]
    first, last = map(
        int, re.fullmatch(r"(\d+) and (\d+) samples were trimmed.*", row["note"]).groups()
    )
    assert 330 - first - last == pytest.approx(6 * 16 * np.pi, abs=5)  # whole periods
    assert_allclose(row["value"], se.sample_entropy(x[first : 330 - last]))
    assert surrogate_test(x, se.SampEn(), 5, "shuffle", 0)["note"].item() == ""
    trend = surrogate_test(x + np.arange(330) / 10, se.SampEn(), 5, "phase", 0)
    assert "ends do not meet" in trend["note"].item()


def test_channels_are_trimmed_alone_unless_they_are_measured_together(rng):
    X = smooth_noise(rng, 3, (5, 20))
    recording = se.Recording(tuple(X[:2]), ("L", "R"), (1000.0, 1000.0))
    alone = surrogate_test(X, se.SampEn(), 3, "phase", 0)["value"]
    assert_allclose(surrogate_test(recording, se.SampEn(), 3, "phase", 0)["value"], alone[:2])
    note = surrogate_test(recording, se.CrossSampEn(), 3, "phase", 0)["note"].item()
    assert re.match(r"(\d+ and \d+) samples of channel L, \1 samples of channel R", note)
    foreign = FunctionTransformer(lambda X: se.sample_entropy(X.copy("C")))
    assert_allclose(surrogate_test(X, foreign, 3, "phase", 0)["value"], alone)


def test_trimmed_intervals_keep_their_times(rng):
    intervals = 0.8 + 0.05 * np.sin(np.arange(330) / 8) + rng.normal(0, 0.001, 330)
    beats = se.Recording((intervals,), ("RR",), (None,), times=(intervals.cumsum(),))
    row = surrogate_test(beats, se.SampEn(), 5, random_state=0).iloc[0]
    assert row["value"] == surrogate_test(intervals, se.SampEn(), 5, random_state=0)["value"].item()
    assert "trimmed" in row["note"]


def test_a_small_p_of_a_smooth_signal_comes_with_a_caveat(rng):
    X = smooth_noise(rng, 10, (2, 80))
    result = surrogate_test(np.tanh(2 * X / X.std()), se.SampEn(), 19, random_state=0)
    assert (result["p"] <= 0.05).any()
    assert result["note"].str.contains("is smooth").equals((result["p"] <= 0.05).rename("note"))
    assert surrogate_test(logistic_map(100), se.SampEn(), 19, random_state=0)["note"].item() == ""


def test_a_measure_of_counts_needs_no_other_values_than_the_signals(rng):
    def commonest_pair(x):
        return np.bincount((3 * x[1:] + x[:-1]).astype(int)).max()

    assert (
        surrogate_test(rng.integers(0, 3, 100), commonest_pair, 5, random_state=0)["p"].item() > 0
    )


def test_a_transformer_that_needs_one_length_gets_whole_signals():
    X = np.random.default_rng(0).normal(size=(4, 200)).cumsum(axis=1).cumsum(axis=1)
    result = surrogate_test(X, PCA(1), 9, "phase", 0)
    whole = surrogate_test(X, PCA(1), 9, "phase", 0, match_ends=False)
    assert_allclose(result[["value", "p"]], whole[["value", "p"]])
    assert result["note"].str.contains("needs the whole signal").all()
