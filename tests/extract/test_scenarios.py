"""From recordings to a labelled table, as a user writes it: a few lines, and no loop."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from signals import autoregressive
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy.exceptions import DroppedWindowWarning
from skentropy.preprocessing import BandPass, RRCleaner


@pytest.fixture
def raw(rng):
    """Simulated EEG, a minute at 100 Hz."""
    info = mne.create_info(["Fz", "Cz"], 100, "eeg")
    raw = mne.io.RawArray(autoregressive(rng, 2, 6000) * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations([0, 22], [22, 38], ["rest", "task"]))


@pytest.fixture
def dropout(rng, tmp_path):
    """A file of simulated beats: 11 minutes, 10 without any, and 11 more. Two are artefacts."""
    rr = (800 + 10 * autoregressive(rng, 1650)).round()
    rr[[0, 200]] = 2500
    time = rr.cumsum() / 1000 + 600 * (np.arange(1650) >= 825)
    pd.DataFrame({"time (s)": time.round(3), "RR (ms)": rr}).to_csv(
        tmp_path / "rr.csv", index=False
    )
    return tmp_path / "rr.csv", rr


@pytest.fixture
def emg(rng):
    """Simulated EMG of two kinds at 1 kHz, under mains hum and drift, and its labels."""
    y, time = np.arange(12) % 2, np.arange(2000) / 1000
    muscle = np.where(y[:, None], rng.normal(size=(12, 2000)), autoregressive(rng, 12, 2000))
    return muscle + 30 * np.sin(2 * np.pi * 50 * time) + 200 * time, y


def test_fibrillation_from_beats_and_rhythms(real_data):
    recordings = list(map(se.io.read_recording, sorted((real_data / "af/afdb").glob("*.qrs"))))
    X, y, _ = se.make_windows(recordings, size=12, sample_labels="annotations", mixed="majority")
    entropy = se.CosEn(r=0.03, r_scale="absolute").fit_transform(X)
    assert X.shape == (101_784, 12)
    assert roc_auc_score(y == "AFIB", entropy) == pytest.approx(0.977, abs=0.0005)


def test_a_raw_to_labelled_windows(raw):
    with pytest.warns(DroppedWindowWarning, match="1 of 15 windows .* 1 with mixed labels"):
        X, y, _ = se.make_windows([raw], size="4s", sample_labels="annotations")
    assert y.tolist() == ["rest"] * 5 + ["task"] * 9
    assert_allclose(X[5], raw.get_data(tmin=24, tmax=28))


def test_epochs_to_named_features(raw):
    epochs = mne.make_fixed_length_epochs(raw, 4, verbose="error")
    table = se.SampEn().set_output(transform="pandas").fit_transform(se.io.split_epochs(epochs))
    assert list(table) == ["Fz_sampen_m2_r0.2", "Cz_sampen_m2_r0.2"]
    assert_allclose(table, se.sample_entropy(epochs.get_data(verbose="error")))


def test_a_long_frame_to_a_row_for_each_subject(rng):
    value, subject = autoregressive(rng, 2, 500), np.repeat(["s2", "s1"], 500)
    frame = pd.DataFrame(
        {"subject": subject, "time": np.r_[:500, :500] / 100, "value": value.ravel()}
    )
    recordings = se.io.split_frame(frame.sample(frac=1, random_state=0), "subject")
    table = se.SampEn().set_output(transform="pandas").fit_transform(recordings)
    assert table.index.name == "subject"
    assert_allclose(table.loc[["s2", "s1"], "sampen_m2_r0.2"], se.sample_entropy(value))


def test_a_frame_with_time_down_its_rows_to_a_row_for_each_subject(rng):
    values = autoregressive(rng, 1000, 2)
    frame = pd.DataFrame(values, pd.timedelta_range(0, periods=1000, freq="10ms"), ["Fz", "Cz"])
    frame["subject"] = np.repeat(["s1", "s2"], 500)
    recordings = se.io.split_frame(frame, "subject")
    table = se.SampEn().set_output(transform="pandas").fit_transform(recordings)
    assert_allclose(table.loc["s2", "Fz_sampen_m2_r0.2"], se.sample_entropy(values[500:, 0]))


def test_no_template_crosses_a_dropout(dropout):
    path, rr = dropout
    around = se.sample_entropy(np.insert(rr, 825, np.nan), nan_policy="omit")
    with pytest.warns(se.exceptions.ArtefactWarning, match="extreme intervals"):
        assert se.sample_entropy(se.io.read_recording(path)) == around != se.sample_entropy(rr)


def test_windows_follow_the_clock_also_after_cleaning(dropout):
    recording = se.io.read_recording(dropout[0])
    (cleaned,) = RRCleaner().fit_transform([recording])
    with pytest.warns(se.exceptions.ArtefactWarning, match="extreme intervals"):
        before = se.entropy_over_time(recording, size="5min", min_coverage=0)
    after = se.entropy_over_time(cleaned, size="5min", min_coverage=0)
    assert_allclose([before["time"], after["time"]], [[150, 450, 750, 1350, 1650]] * 2, atol=1e-6)
    assert (before["stop"] - after["stop"]).tolist() == [2] * 5
    assert_allclose(after.iloc[1:, -1], before.iloc[1:, -1])


def test_raw_emg_to_a_classifier_in_one_pipeline(emg):
    model = make_pipeline(
        BandPass(20, 450, sampling_rate=1000, notch=50),
        se.Windowed(se.SampEn(), size="250ms", sampling_rate=1000, aggregate="median"),
        StandardScaler(),
        LogisticRegression(),
    )
    assert cross_val_score(model, *emg, cv=3).min() == 1


def test_a_step_that_is_told_the_rate_of_a_plain_ecg_finds_the_same_beats():
    ecg, find_beats = (
        se.datasets.make_test_signal("ecg", duration=30).signal,
        se.preprocessing.ECGToRR,
    )
    told = se.extract_features([ecg], np.mean, preprocess=find_beats(256), window="10s")
    known = se.extract_features(
        [ecg], np.mean, preprocess=find_beats(256), window="10s", sampling_rate=256
    )
    assert len(told) > 1 and told.equals(known)
