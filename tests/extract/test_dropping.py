"""Flat stretches and missing data: warned of, dropped and counted. Most signals are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skentropy as se
from skentropy import Recording, extract_features
from skentropy.exceptions import ArtefactWarning, DroppedWindowWarning, ShortRecordingWarning
from skentropy.extract import load
from skentropy.preprocessing import BandPass, DropArtefacts, Resample, RRCleaner

MEAN = se.TimeDomain(nan_policy="omit")
CLEAN = {"window": "2s", "preprocess": [DropArtefacts(), BandPass(4, 30)], "min_coverage": 0.8}


@pytest.fixture
def x(rng):
    return rng.normal(size=(3, 2000))


def eeg(x):
    return Recording(tuple(x), ("Fz", "Cz", "Pz")[: len(x)], (100,) * len(x))


def windows_by_channel(table):
    return {name: rows["window"].tolist() for name, rows in table.groupby("channel", sort=False)}


def all_but(*numbers):
    return [number for number in range(10) if number not in numbers]


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize(
    "steps",
    [
        None,
        [BandPass(4, 30), Resample(80)],
        DropArtefacts(flat=None, amplitude=50),
    ],
)
def test_flat_stretches_as_read_give_one_warning(steps, layout, x):
    x[1, 700:1099] = 0  # half of window 3, all of window 4, and just under half of window 5
    with pytest.warns(ArtefactWarning, match=r"^4 of 60 .*Cz: window 3\) have flat") as heard:
        extract_features([eeg(x), eeg(x)], MEAN, window="2s", preprocess=steps, layout=layout)
    assert len(heard) == 1


def test_a_flat_stretch_is_also_dropped_after_a_filter(x):
    x[1, 700:1099] = 0
    steps = [BandPass(4, 30), DropArtefacts()]
    after, before = (
        extract_features([eeg(x)], MEAN, window="2s", preprocess=each).query("channel == 'Cz'")
        for each in (steps, steps[::-1])
    )
    assert ((after["stop"] <= 700) | (after["start"] >= 1099)).all() and len(after) == 9
    assert after[["start", "stop"]].equals(before[["start", "stop"]])


def test_a_step_may_be_told_the_rate(x):
    x[0, 600:1000] = 0
    with pytest.warns(ArtefactWarning, match="2 of 10 windows .* flat"):
        extract_features([x[0]], MEAN, window=200, preprocess=BandPass(4, 30, sampling_rate=100))
    table = extract_features([x[0]], MEAN, window="2s", preprocess=DropArtefacts(sampling_rate=100))
    assert table["start"].tolist() == [200 * number for number in all_but(3, 4)]


def test_each_channel_keeps_the_windows_that_it_covers(x):
    x[0, 210:320], x[2, 610:650], x[2, 810:851] = np.nan, np.nan, np.nan
    with pytest.warns(ArtefactWarning, match=r"Fz: 1 of 10 .*window 1\) has data for less"):
        every = extract_features(eeg(x), MEAN, window="2s", quality=True)
    table = extract_features(eeg(x), MEAN, window="2s", min_coverage=0.8, quality=True)
    assert windows_by_channel(table) == {"Fz": all_but(1), "Cz": all_but(), "Pz": all_but(4)}
    kept = every[every["quality_missing"] < 0.2001].reset_index(drop=True)
    pd.testing.assert_frame_equal(table, kept)
    assert json.loads(table.attrs["log"]["dropped"]) == {"0": [0, 0, 2, 30]}
    assert len(extract_features(eeg(x), MEAN, window="2s", min_coverage=0)) == 30


@pytest.mark.parametrize("part_samples", [1, 10**6])
def test_channels_that_share_windows_lose_them_together(part_samples, x, monkeypatch):
    monkeypatch.setattr(load, "_PART_SAMPLES", part_samples)
    x[0, 250:350], x[2, 1010:1040], x[2, 1250:1350] = 0, 0, 0
    wide = extract_features(eeg(x), MEAN, layout="wide", **CLEAN)
    assert wide["window"].tolist() == all_but(1, 6)
    assert wide.set_index("window")["n_missing"].to_dict() == {
        k: 30 * (k == 5) for k in wide.window
    }
    long = extract_features(eeg(x), [MEAN, se.CrossSampEn(r=0.5)], **CLEAN)
    assert windows_by_channel(long) == {
        **{"Fz": all_but(1), "Cz": all_but(), "Pz": all_but(6)},
        **{"Fz+Cz": all_but(1), "Fz+Pz": all_but(1, 6), "Cz+Pz": all_but(6)},
    }


def test_the_log_says_what_each_recording_lost(x):
    x[0, 250:350], x[1, 100:] = 0, 0
    recordings = {name: eeg([signal]) for name, signal in zip("abc", x, strict=True)}
    options = CLEAN | {"preprocess": [DropArtefacts(), Resample(50)], "labels": [1, 1, 0]}
    with pytest.warns(ShortRecordingWarning, match="recording b"):
        log = extract_features(recordings, MEAN, **options).attrs["log"]
    lost = {"a": [100, 2000, 1, 10], "b": [1900, 2000, 0, 0], "c": [0, 2000, 0, 10]}
    assert json.loads(log["dropped"]) == lost
    assert json.loads(log["without_rows"]) == {"b": {"recording": "b", "label": 1}}
    assert [log[f"n_{name}"] for name in ("dropped", "samples", "uncovered")] == [2000, 6000, 1]
    assert "dropped" not in extract_features(eeg(x[2:]), MEAN).attrs["log"]


def test_a_whole_recording_counts_what_was_dropped_at_its_ends(x):
    x[0, :200], x[0, 1400:] = 0, 0
    table = extract_features(eeg(x), MEAN, preprocess=DropArtefacts(), quality=True)
    assert_allclose(table["quality_missing"], [0.4, 0, 0])
    with pytest.warns(DroppedWindowWarning, match="Fz: no window has data for min_coverage=0.8"):
        table = extract_features(eeg(x), MEAN, preprocess=DropArtefacts(), min_coverage=0.8)
    assert table["channel"].tolist() == ["Cz", "Pz"]


@pytest.mark.parametrize(("layout", "n_rows"), [("long", 30), ("wide", 0)])
def test_a_dead_channel_has_no_rows(layout, n_rows, x):
    x[1] = 0
    with (
        pytest.warns(ArtefactWarning, match="Nothing is left of 'Cz'"),
        pytest.warns(ShortRecordingWarning, match="left no samples"),
    ):
        table = extract_features(
            eeg(x), [MEAN, se.CrossSampEn(r=0.5)], layout=layout, quality=True, **CLEAN
        )
    assert len(table) == n_rows


def test_a_removed_interval_counts_by_its_time(rng):
    rr = rng.normal(0.8, 0.03, 900)
    rr[400] = 200
    options = {"preprocess": RRCleaner(), "window": "5min", "intervals": True}
    with pytest.warns(ArtefactWarning, match="less than half"):
        table = extract_features([rr], quality=True, **options)
    assert_allclose(table["quality_missing"], [0, 200 / 300, 0], atol=1e-6)
    table = extract_features([rr], min_coverage=0.8, **options)
    assert table["window"].tolist() == [0, 2]
    assert json.loads(table.attrs["log"]["dropped"]) == {"0": [1, 900, 1, 3]}


def test_a_continuous_label_is_averaged(x):
    force = np.linspace(0, 1, 2000)
    table = extract_features(eeg(x[:1]), MEAN, window="2s", labels=[force], mixed="mean")
    assert_allclose(table["label"], force.reshape(10, -1).mean(axis=1))
