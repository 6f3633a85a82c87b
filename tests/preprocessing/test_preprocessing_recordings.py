"""What RRCleaner and ECGToRR keep of a recording."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_preprocessing_ecg import simulate_ecg

import skentropy as se
from skentropy.preprocessing import Detrend, ECGToRR, RRCleaner, clean_rr
from skentropy.preprocessing._median import local_median
from skentropy.recording import annotation_table, tracks_of
from skentropy.recording.track import timeline_of
from skentropy.windows.placement import parse_span, place_windows


def intervals(rr, name="RR", **fields):
    return se.Recording((np.asarray(rr, float),), (name,), (None,), **fields)


@pytest.mark.parametrize("window", [3, 5, 11, 101])
def test_local_median(window, rng):
    x = rng.integers(0, 9, 60).astype(float)
    breaks = np.array([1, 3, 6, 10, 40])
    rolling = [pd.Series(part).rolling(window, 1, center=True) for part in np.split(x, breaks)]
    assert_array_equal(local_median(x, window, breaks), pd.concat(r.median() for r in rolling))


def test_beat_labels_are_used_and_stay_in_step():
    recording = intervals([800, 810, 790, 805, 795], beat_labels=np.array([*"NNVNLN"]))
    (cleaned,) = RRCleaner(normal=["N", "L"]).transform([recording])
    assert cleaned.signals[0].tolist() == [800, 805, 795]
    assert cleaned.beat_labels.tolist() == [*"NNLN"]
    assert_allclose(cleaned.times[0], [0.8, 3.205, 4.0])
    assert RRCleaner().transform([recording])[0].signals[0].tolist() == [800]
    assert len(RRCleaner(normal=None).transform([recording])[0].signals[0]) == 5


def test_dropping_adds_no_break_and_loses_none():
    rr = np.array([0.8, 2.5, 0.8, 0.8, 2.5, 2.5, 0.5, 0.5, 0.5])
    times = rr.cumsum() + 600 * (np.arange(9) >= 5)
    (cleaned,) = RRCleaner().transform([intervals(rr, times=(times,))])
    assert cleaned.signals[0].tolist() == [0.8] * 3 + [0.5] * 3
    assert cleaned.breaks[0].tolist() == [3]
    assert_array_equal(cleaned.times[0], times[rr < 2])


def test_no_median_crosses_a_break():
    rr = np.repeat([1.0, 0.5], [30, 3])
    recording = intervals(rr, times=(rr.cumsum() + 600 * (rr < 1),))
    assert (clean_rr(rr).n_removed, len(RRCleaner().transform([recording])[0].signals[0])) == (
        3,
        33,
    )


@pytest.mark.parametrize("action", ["drop", "gap"])
def test_windows_lie_where_they_lay_before(action, rng):
    rr = rng.normal(800, 20, 500).round()
    rr[[0, 1, 77, 78, 79, 499]] = 2900
    (cleaned,) = RRCleaner(action=action).transform([intervals(rr, "column 1")])
    (cleaned,) = pickle.loads(pickle.dumps(Detrend(intervals=True).transform([cleaned])))
    (before,), (after,) = tracks_of(intervals(rr)), tracks_of(cleaned)
    assert after.times[-1] == pytest.approx(rr[: 499 + (action == "gap")].sum() / 1000)
    old, new = (place_windows(track, parse_span("20s")) for track in (before, after))
    positions = timeline_of(after).positions
    assert_array_equal(new.starts, positions.searchsorted(old.starts))
    assert_array_equal(new.middle_s, old.middle_s)


def test_a_channel_that_holds_no_intervals_is_named():
    recording = se.Recording((np.full(9, 0.8), np.full(9, 75.0)), ("RR", "HR"), (None, None))
    with pytest.raises(ValueError, match=r"Row 0 of X: the channel 'HR'.*neither seconds"):
        RRCleaner().transform([recording])
    with pytest.raises(ValueError, match=r"one lead.*\['RR', 'HR'\]"):
        ECGToRR(250).transform([recording])


def test_rows_count_by_position_and_keep_their_index():
    rows = pd.Series([[0.8, 9.0, 0.81], [0.6, 0.61]], [1, 0], name="rr")
    cleaned = pickle.loads(pickle.dumps(RRCleaner().transform(rows)))
    assert [cleaned[0].tolist(), cleaned[-1].tolist()] == [[0.8, 0.81], [0.6, 0.61]]
    assert np.concatenate(cleaned).tolist() == [0.8, 0.81, 0.6, 0.61]
    cleaned[0] = cleaned[0][:1]
    assert cleaned.loc[1].tolist() == [0.8]
    assert type(RRCleaner().transform(rows.tolist())) is list
    both = RRCleaner().transform(pd.DataFrame({"day": rows, "night": rows}))
    assert both.loc[1, "night"].tolist() == [0.8, 0.81]


def test_beats_of_a_recording_have_times_and_breaks():
    ecg = simulate_ecg([0.8] * 30, 250)
    ecg[1650:2250] = np.nan
    times = np.arange(len(ecg)) / 250 + 80 * (np.arange(len(ecg)) >= 4050)
    marks = annotation_table([0], [9], ["rest"])
    recording = se.Recording((ecg,), ("II",), (250,), times=(times,), annotations=marks)
    (beats,) = ECGToRR(None).fit_transform([recording])
    assert_allclose(beats.signals[0], 0.8, atol=0.01)
    assert_allclose((beats.times[0] - 0.2) % 0.8, 0.4, atol=0.01)
    assert_array_equal(beats.breaks[0], np.flatnonzero(np.diff(beats.times[0]) > 1) + 1)
    assert (len(beats.breaks[0]), beats.units, len(beats.annotations)) == (2, ("s",), 1)
    with pytest.raises(ValueError, match="250 Hz, against sampling_rate=500"):
        ECGToRR(500).transform([recording])
    with pytest.raises(ValueError, match="Give sampling_rate"):
        ECGToRR(None).transform([ecg])
