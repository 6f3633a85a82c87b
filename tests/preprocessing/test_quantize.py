"""Rounding to a coarser recorder's step."""

from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skentropy as se
from skentropy.preprocessing import Quantize, RRCleaner, quantize


def on_clock(ms, step):
    """In exact arithmetic, from whole milliseconds."""
    beats = accumulate(map(int, ms), initial=0)
    ticks = [int(beat / Fraction(step) + Fraction(1, 2)) for beat in beats]
    return np.array([(later - earlier) * step for earlier, later in pairwise(ticks)])


@pytest.fixture
def ms(rng):
    return np.rint(rng.normal(800, 30, (3, 400)))


def test_values_go_to_the_nearest_step_and_gaps_stay():
    assert_array_equal(quantize([-0.7, 0.2, np.nan, 1.3], 0.5), [-0.5, 0, np.nan, 1.5])


def test_halving_the_resolution_fills_the_levels_evenly():
    assert_allclose(quantize(0.1 * np.arange(-3, 5), 0.2), np.repeat([-0.2, 0, 0.2, 0.4], 2))


@pytest.mark.parametrize("step", [20, 7.8125])
@pytest.mark.parametrize("unit", [1, 0.001])
def test_beat_times_are_rounded_in_either_unit_and_any_form(unit, step, ms):
    expected = unit * np.array([on_clock(row, step) for row in ms])
    step = Quantize(unit * step, intervals=True)
    assert_allclose(step.fit_transform(unit * ms), expected)
    assert_allclose(step.transform([unit * ms[0], unit * ms[1, :99]])[1], expected[1, :99])


def test_the_clock_starts_anew_after_a_gap(ms):
    rr = ms[0].copy()
    rr[[0, 100]] = np.nan
    expected = [np.nan, *on_clock(rr[1:100], 20), np.nan, *on_clock(rr[101:], 20)]
    assert_allclose(quantize(rr, 20, intervals=True), expected)
    assert np.isnan(quantize([np.nan, np.nan], 20, intervals=True)).all()


def test_intervals_from_the_same_clock_keep_their_ticks(rng):
    exact = 7.8125 * np.rint(rng.normal(100, 4, 5000))
    assert_allclose(quantize(np.round(exact), 7.8125, intervals=True), exact)


def test_a_recording_keeps_its_clock_its_breaks_and_its_labels(ms):
    rr = ms[0]
    times = rr.cumsum() / 1000 + 60 * (np.arange(400) >= 150)
    recording = se.Recording.from_frame(pd.DataFrame({"time": times, "RR": rr}))
    recording = replace(recording, beat_labels=np.array(["N"] * 400))
    rounded = quantize(recording, 20, intervals=True)
    assert_allclose(rounded.signals[0], [*on_clock(rr[:150], 20), *on_clock(rr[150:], 20)])
    assert_array_equal(rounded.breaks[0], [150])
    assert_array_equal(rounded.beat_labels, recording.beat_labels)
    before, after = (
        se.entropy_over_time(each, se.TimeDomain(), "30s")[["start", "stop", "time"]]
        for each in (recording, rounded)
    )
    pd.testing.assert_frame_equal(before, after)


def test_in_a_pipeline_under_the_rows_labels(ms):
    rows = pd.Series(list(ms), ["a", "b", "c"])
    pipeline = make_pipeline(RRCleaner(), Quantize(20, intervals=True), se.PermutationEntropy())
    table = pipeline.set_output(transform="pandas").fit_transform(rows)
    assert table.loc["b"].item() == se.permutation_entropy(on_clock(ms[1], 20))


@pytest.mark.parametrize(
    ("rr", "step", "message"),
    [
        ([0.8, 0.9], 7.8125, "in their unit"),
        ([800, 900], 1 / 50, "in their unit"),
        ([[800, 900], [0.8, 0.9]], 20, "in their unit"),
        ([0.1, -0.1], 0.01, "no intervals"),
        ([0.8, 0.9], 0, "above 0"),
    ],
)
def test_what_is_refused(rr, step, message):
    with pytest.raises(ValueError, match=message):
        quantize(rr, step, intervals=True)


def test_a_step_in_the_wrong_unit_is_warned_of():
    with pytest.warns(UserWarning, match="rounds every sample of a signal to 0"):
        quantize([0.8, np.nan, 0.82], 1000 / 128)
    assert not quantize(np.zeros(5), 1).any()
