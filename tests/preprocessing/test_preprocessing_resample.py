"""Resample: no ripple from slow components, and one clock over gaps and breaks."""

import math
from fractions import Fraction

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, resample_poly

import skentropy as se
from skentropy.preprocessing import Resample, band_pass, resample

RATES = [(100, 250), (200, 256), (512, 200), (148.148, 100), (1925.926, 200), (250, 250)]


def wave(times):
    return np.sin(2 * np.pi * 3 * times + 0.3)


def in_stretches(onsets, lengths, rate, origin=0.0):
    times = np.concatenate([t + np.arange(n) / rate for t, n in zip(onsets, lengths, strict=True)])
    stated = origin + np.maximum.accumulate(times)
    return se.Recording(
        (wave(times),), ("x",), (rate,), times=(stated,), breaks=(np.cumsum(lengths)[:-1],)
    )


@pytest.mark.parametrize("factor", [2, 3, 10])
def test_a_whole_factor_gives_scipys_values(factor, rng):
    x = rng.normal(5, 1, (2, 301))
    expected = resample_poly(x, 1, factor, axis=-1, padtype="edge")
    assert_allclose(resample(x, 1000 / factor, 1000), expected, atol=1e-12)


@pytest.mark.parametrize(("rate", "target"), RATES[:-1])
def test_values_agree_with_the_filter_written_out(rate, target, rng):
    x = rng.normal(size=200)
    old = np.arange(-200, 400)
    expected = []
    for k in range(math.ceil(200 * target / rate)):
        periods = (old / rate - k / target) * min(rate, target)
        near = abs(periods) < 10
        weights = np.sinc(periods[near]) * np.i0(5 * np.sqrt(1 - (periods[near] / 10) ** 2))
        expected.append(np.average(x[old[near].clip(0, 199)], weights=weights))
    assert_allclose(resample(x, target, rate), expected, atol=2e-3)


@pytest.mark.parametrize(("rate", "target"), [*RATES, (4, 1000)])
def test_a_ramp_still_rises(rate, target):
    ramp = resample(np.arange(3000.0), target, rate)
    inner = slice(len(ramp) // 20, -len(ramp) // 20)
    error = 1e-9 if rate == round(rate) else rate / target / 4000  # odd ratios round the time
    assert (np.diff(ramp[inner]) > 0).all()
    assert_allclose(ramp[inner], np.arange(len(ramp))[inner] * rate / target, atol=error)


def test_breathing_keeps_its_entropy():
    def breathing(rate):
        return np.sin(2 * np.pi * 0.25 * np.arange(300 * rate) / rate + 0.3)

    found = se.permutation_entropy(resample(breathing(100), 250, 100))
    assert found == pytest.approx(se.permutation_entropy(breathing(250)), abs=0.005)


@pytest.mark.parametrize(("rate", "target"), RATES)
def test_electrode_drift_adds_no_ripple(rate, target, rng):
    eeg = band_pass(lfilter([1], [1, -0.95], rng.normal(size=20_000)), 0.5, 30, rate)
    eeg *= 15 / eeg.std()  # simulated microvolts, which drift by 200 a second
    found = resample(eeg + 200 * np.arange(len(eeg)) / rate, target, rate)
    expected = resample(eeg, target, rate) + 200 * np.arange(len(found)) / target
    assert_allclose(found[50:-50], expected[50:-50], atol=0.001)


@pytest.mark.parametrize("origin", [0, -3.21, 1.7e9])
@pytest.mark.parametrize(("rate", "target"), RATES)
def test_each_stretch_gets_its_points_of_one_grid(rate, target, origin, rng):
    lengths = np.append(900, rng.choice([1, 2, 701, 1000], 12))
    pauses = rng.choice([0, 0, 0.0123, 5000], len(lengths))
    periods = [n / Fraction(str(rate)) for n in lengths.tolist()]
    onsets = np.cumsum([0, *(n + Fraction(str(p)) for n, p in zip(periods, pauses, strict=True))])
    points = [
        np.arange(math.ceil(onset * target), math.ceil((onset + period) * target))
        for onset, period in zip(onsets, periods, strict=False)
    ]
    points = [each for each in points if len(each)]
    found = resample(in_stretches(onsets[:-1].astype(float), lengths, rate, origin), target)
    assert_allclose(found.times[0] - origin, np.concatenate(points) / target, atol=1e-6, rtol=0)
    for values, each in zip(np.split(found.signals[0], found.breaks[0]), points, strict=True):
        assert len(values) == len(each)
        assert_allclose(values[30:-30], wave(each / target)[30:-30], atol=3e-3)


@pytest.mark.parametrize("target", [100, 250, 1000])
@pytest.mark.parametrize("early", [0.4, 30])
def test_stretches_that_overlap_share_no_point_and_lose_no_data(target, early):
    recording = in_stretches(np.arange(5) * (500 - early) / 250, [500] * 5, 250)
    (times,) = resample(recording, target).times
    assert_allclose(np.diff(times), 1 / target)
    assert len(times) / target == pytest.approx(10, abs=0.01)


def test_a_gap_after_a_break_lies_at_its_time():
    recording = in_stretches([0, 7.0031], [300, 900], 250)
    recording.signals[0][700:750] = np.nan
    found = resample(recording, 100)
    assert_allclose(found.times[0][np.isnan(found.signals[0])], np.arange(860, 881) / 100)


@pytest.mark.parametrize(("rate", "size", "expected"), [(148.148, 4000, 2701), (1000 / 3, 10, 3)])
def test_length_without_breaks(rate, size, expected):
    assert len(resample(np.ones(size), 100, rate)) == expected


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ArtefactWarning")  # the trials are flat
def test_concatenated_trials_keep_their_labels():
    info = mne.create_info(["Cz"], 250.0, "eeg")
    trials = [mne.io.RawArray(np.full((1, 1001), k), info, verbose="error") for k in range(60)]
    with pytest.warns(se.exceptions.DroppedWindowWarning):
        table = se.extract_features(
            [mne.concatenate_raws(trials, verbose="error")],
            se.FunctionMeasure(np.median, gaps="join"),
            window="1s",
            preprocess=Resample(100),
            labels=[np.repeat(np.arange(60), 1001)],
        )
    assert len(table) >= 180
    assert_array_equal(table["label"], table["median"])
