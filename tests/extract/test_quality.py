"""The quality columns, on simulated signals with known faults."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skentropy as se
from skentropy.cli import main
from skentropy.exceptions import ArtefactWarning
from skentropy.preprocessing import BandPass, Resample, RRCleaner

QUALITY = [f"quality_{name}" for name in ("step", "repeated", "clipped", "missing", "outliers")]
MEASURE = se.TimeDomain(nan_policy="omit")


def by_hand(window, step, limit):
    present = window[~np.isnan(window)]
    n_repeated = np.sum(window[1:] == window[:-1])
    shares = (
        n_repeated / (len(present) - 1),
        np.mean(abs(present) == limit),
        np.isnan(window).mean(),
    )
    return [step / present.std(), *shares, 0]


@pytest.mark.parametrize("steps", [None, [BandPass(5, 30), Resample(80)]])
def test_faults_show_whatever_the_steps_do(steps, rng):
    x = (np.rint(rng.normal(size=3000) * 4) / 4).clip(-1.5, 1.5)
    x[100:200], x[1200:1500] = np.nan, 0
    options = {"sampling_rate": 100, "window": "10s", "preprocess": steps}
    table = se.extract_features([x], MEASURE, quality=True, **options)
    assert table.attrs["quality"] == QUALITY
    assert_allclose(
        table[QUALITY], [by_hand(row, 0.25, 1.5) for row in x.reshape(3, -1)], atol=1e-12
    )
    plain = se.extract_features([x], MEASURE, **options)
    pd.testing.assert_frame_equal(table.drop(columns=QUALITY), plain)
    assert table.attrs["features"] == plain.attrs["features"]


def test_a_sound_signal_has_none_and_a_flat_one_only_repeats(rng):
    signals = [rng.uniform(size=2000), np.ones(2000)]
    with pytest.warns(ArtefactWarning, match="ch1: The signal has flat stretches"):
        table = se.extract_features([signals], MEASURE, quality=True, layout="wide")
    assert table.attrs["quality"] == [f"ch{k}_{name}" for k in (0, 1) for name in QUALITY]
    assert_allclose(
        table[table.attrs["quality"]], [[0, 0, 0, 0, 0, np.nan, 1, 0, 0, np.nan]], atol=1e-12
    )


@pytest.mark.parametrize("action", ["drop", "gap"])
def test_cleaning_shows_and_its_artefacts_do_not_widen_the_sd(action, rng, tmp_path):
    rr = np.rint(rng.normal(0.8, 0.03, 400) * 128) / 128
    rr[5::10] = 2.5
    np.savetxt(tmp_path / "rr.txt", rr)
    table = se.extract_features([rr], MEASURE, preprocess=RRCleaner(action=action), quality=True)
    assert_allclose(table[QUALITY].iloc[0, [0, 3]], [1 / 128 / rr[rr < 2].std(), 100 / rr.sum()])
    output = tmp_path / "out.csv"
    assert (
        main(["extract", str(tmp_path), "-o", str(output), "--clean-rr", action, "--quality"]) == 0
    )
    assert_allclose(pd.read_csv(output)[QUALITY], table[QUALITY])


@pytest.mark.parametrize("window", [None, "400s"])
def test_beats_that_were_removed_at_the_edges_count(window, rng):
    rr = rng.normal(1, 0.01, 401)
    rr[:50] = rr[-51:] = 1.0
    beats = se.Recording(
        (rr,), ("RR",), (None,), beat_labels=np.array([*"V" * 50, *"N" * 301, *"V" * 51])
    )
    table = se.extract_features(beats, MEASURE, preprocess=RRCleaner(), window=window, quality=True)
    assert_allclose(table["quality_missing"], 0.25, atol=0.005)


def test_time_lost_in_a_break_counts_and_a_step_may_change(rng):
    x, times = rng.normal(size=2500), np.r_[0:1200, 1700:3000] / 100
    x[:1000] = np.rint(x[:1000] * 2) / 2
    emg = se.Recording((x,), ("EMG",), (100,), times=(times,))
    table = se.extract_features(emg, MEASURE, window="10s", quality=True)
    assert_allclose(table["quality_missing"], [0, 0.5, 0])
    assert_allclose(table["quality_step"], [0.5 / x[:1000].std(), 0, 0])


def test_outliers_show_by_how_much_they_widen_the_sd(rng):
    x = rng.uniform(size=900)
    x[400], x[700] = 30, np.nan
    table = se.extract_features([x], MEASURE, window=300, quality=True)
    widened = 1 - np.delete(x[300:600], 100).std() / x[300:600].std()
    assert_allclose(table["quality_outliers"], [0, widened, 0], atol=1e-12)
