"""ecg_to_rr on fast, slow and irregular hearts, on inverted leads and on noise. ECGs are simulated
unless a test takes `real_data`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import skentropy as se
from skentropy.preprocessing import ECGToRR, RRCleaner, band_pass, clean_rr, ecg_to_rr

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MOUSE = (300, 800)


def beating(rr, rate, rng, width=1.0, *, s_wave=0.25, t_wave=0.3, ectopic=(), noise=0.02):
    """P, Q, R, S and T waves, which `width` makes narrower. The first beat is at `0.6 * width`."""
    beats = 0.6 * width + np.append(0, np.cumsum(rr))
    times = np.arange(round((beats[-1] + 0.6 * width) * rate)) / rate
    normal = (0.12, -160, 20), (-0.1, -30, 8), (1, 0, 10), (-s_wave, 30, 10), (t_wave, 240, 40)
    wide = (0.5, 0, 15), (-1.6, 50, 30), (0.6, 280, 60)
    ecg = rng.normal(0, noise, len(times))
    for number, beat in enumerate(beats):
        near = slice(*times.searchsorted([beat - 0.5 * width, beat + 0.6 * width]))
        milliseconds = 1000 * (times[near] - beat) / width
        for height, at, sd in wide if number in ectopic else normal:
            ecg[near] += height * np.exp(-0.5 * ((milliseconds - at) / sd) ** 2)
    return ecg


def intervals_at(per_minute, rng, size=60):
    return 60 / per_minute * rng.normal(1, 0.02, size)


@pytest.fixture
def real_ecg(real_data):
    pytest.importorskip("edfio")
    return se.io.read_recording(real_data / "exports" / "ecg.edf").signals[0]


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(
    ("per_minute", "width", "rate", "heart_rate"),
    [
        (35, 1, 250, None),
        (180, 0.65, 250, None),
        (30, 1.5, 250, (20, 80)),
        (220, 0.6, 250, (60, 220)),
        (60, 1, 250, (40, 240)),
        (375, 0.25, 1000, (250, 550)),
        (320, 0.15, 1000, MOUSE),
        (800, 0.15, 2000, MOUSE),
    ],
)
def test_every_beat_is_found_within_the_range(per_minute, width, rate, heart_rate, polarity, rng):
    rr = intervals_at(per_minute, rng)
    ecg = polarity * beating(rr, rate, rng, width)
    assert_allclose(ecg_to_rr(ecg, rate, heart_rate=heart_rate), rr, atol=1.5 / rate)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_mains_hide_no_beat_of_a_mouse(mains, rng):
    rr = intervals_at(650, rng, 100)
    ecg = beating(rr, 2000, rng, 0.15)
    ecg += 0.5 * np.sin(2 * np.pi * mains * np.arange(len(ecg)) / 2000)
    assert_allclose(ecg_to_rr(ecg, 2000, heart_rate=MOUSE), rr, atol=0.001)


@pytest.mark.parametrize(
    ("per_minute", "width", "heart_rate"),
    [
        (198, 0.6, None),
        (220, 0.6, None),
        (375, 0.25, None),
        (600, 0.15, None),
        (400, 0.3, (60, 240)),
    ],
)
def test_a_heart_above_the_range_is_reported(per_minute, width, heart_rate, rng):
    ecg = beating(intervals_at(per_minute, rng, 100), 1000, rng, width)
    with pytest.warns(UserWarning, match="state its range.*heart_rate="):
        ecg_to_rr(ecg, 1000, heart_rate=heart_rate)


def test_a_short_fast_spell_in_a_long_ecg_is_reported(rng):
    rr = np.repeat([0.4, 0.28, 0.4], [200, 16, 200])
    with pytest.warns(UserWarning, match="probably missed.*over 8 waves.*exceeds 200"):
        ecg_to_rr(beating(rr, 250, rng, 0.6), 250)


@pytest.mark.parametrize("s_wave", [0, 0.1, 0.5])
def test_an_inverted_lead_gives_the_same_intervals(s_wave, rng):
    ecg = beating(intervals_at(75, rng), 500, rng, s_wave=s_wave)
    assert_array_equal(ecg_to_rr(-ecg, 500), ecg_to_rr(ecg, 500))


@pytest.mark.parametrize("heart_rate", [None, (30, 200), (60, 240)])
def test_tall_t_waves_are_no_beats(heart_rate, rng):
    rr = intervals_at(60, rng)
    found = ecg_to_rr(beating(rr, 250, rng, t_wave=1.1), 250, heart_rate=heart_rate)
    assert_allclose(found, rr, atol=0.006)


def test_arrhythmias_and_a_noisy_lead_raise_no_warning(rng):
    fibrillation = rng.lognormal(np.log(0.65), 0.25, 100).clip(0.33)
    found = ecg_to_rr(beating(fibrillation, 250, rng, 0.8), 250)
    assert_allclose(found, fibrillation, atol=0.006)
    bigeminy = np.tile([0.5, 1.1], 30)
    found = ecg_to_rr(beating(bigeminy, 250, rng, ectopic=range(1, 60, 2)), 250)
    assert_allclose(found, bigeminy, atol=0.02)
    rr = intervals_at(75, rng)
    assert_allclose(ecg_to_rr(beating(rr, 250, rng, noise=0.12), 250), rr, atol=0.012)


NOISES = {
    "white": lambda white: white,
    "red": lambda white: lfilter([1], [1, -0.95], white),
    "alpha waves": lambda white: band_pass(white, 8, 12, 250),
    "spikes": lambda white: white / np.roll(white, 99),
    "the last bit of a converter": lambda white: np.round(white / 5),
}


@pytest.mark.parametrize("heart_rate", [None, (60, 240)])
@pytest.mark.parametrize("shape", NOISES.values(), ids=list(NOISES))
def test_noise_is_reported(shape, heart_rate, rng):
    with pytest.warns(UserWarning, match="no clear heartbeat"):
        ecg_to_rr(shape(rng.normal(size=15_000)), 250, heart_rate=heart_rate)


def test_one_warning_counts_the_leads_that_came_off(rng):
    ecg = beating(intervals_at(75, rng), 250, rng)
    noisy, flat = np.append(ecg, rng.normal(0, 0.1, 6000)), np.append(ecg, np.zeros(6000))
    with pytest.warns(UserWarning, match=r"2 of 3 rows \(first: row 1\).*heartbeat") as caught:
        ECGToRR(250).fit_transform([ecg, noisy, flat])
    assert len(caught) == 1


def test_refined_beats_lie_between_samples(rng):
    rr = intervals_at(70, rng)
    ecg = beating(rr, 125, rng, s_wave=0.1, noise=0)
    assert np.std(ecg_to_rr(ecg, 125) - rr) > 0.002
    assert_allclose(ecg_to_rr(ecg, 125, refine=True), rr, atol=5e-4)
    ecg[3000:3300] = np.nan
    recording = se.Recording((ecg,), ("II",), (125,), times=(7 + np.arange(len(ecg)) / 125,))
    (beats,) = ECGToRR(None, refine=True).transform([recording])
    true_times = 7.6 + rr.cumsum()
    nearest = abs(beats.times[0][:, None] - true_times).argmin(axis=1)
    assert_allclose(beats.times[0], true_times[nearest], atol=5e-4, rtol=0)
    assert_allclose(beats.signals[0], rr[nearest], atol=5e-4)
    assert len(beats.breaks[0]) == 1


def test_refined_intervals_of_a_real_ecg_at_125_hz(real_ecg):
    errors = ecg_to_rr(real_ecg[::8], 125, refine=True) - ecg_to_rr(real_ecg, 1000)
    assert np.sqrt(np.mean(errors**2)) < 0.001


def test_a_real_ecg_gives_neurokits_own_beats_either_way_up(real_ecg):
    import neurokit2

    peaks = neurokit2.ecg_findpeaks(neurokit2.ecg_clean(real_ecg, 1000), 1000)["ECG_R_Peaks"]
    for lead in (real_ecg, -real_ecg):
        assert_array_equal(ecg_to_rr(lead, 1000), np.diff(peaks) / 1000)
    for heart_rate in [(30, 200), (40, 220), (60, 240)]:
        found = ecg_to_rr(real_ecg, 1000, heart_rate=heart_rate)
        assert_allclose(found, np.diff(peaks) / 1000, atol=0.002)


def test_a_mouse_from_ecg_to_features(rng):
    rr = intervals_at(600, rng, 310)
    rr[[40, 41, 150, 151]] = 0.07, 0.13, 0.07, 0.13
    recording = se.Recording((beating(rr, 1000, rng, 0.15),), ("ECG",), (1000,))
    limits = (0.06, 0.25)
    steps = [ECGToRR(None, heart_rate=MOUSE, refine=True), RRCleaner(limits=limits)]
    table = se.extract_features([recording], np.mean, preprocess=steps, window="10s")
    assert_allclose(table["mean"], [0.1] * 3, atol=0.001)
    assert_allclose(table["start_s"], [0, 10, 20], atol=0.11)
    assert clean_rr(1000 * rr, limits=limits, unit="ms").n_by_jump == 4


def test_a_step_that_was_stored_without_the_options_has_their_defaults(rng):
    step = ECGToRR(250)
    del step.heart_rate, step.refine
    ecg = beating([0.8] * 5, 250, rng)
    assert_array_equal(pickle.loads(pickle.dumps(step)).transform([ecg])[0], ecg_to_rr(ecg, 250))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"heart_rate": 600}, TypeError, r"\(lowest, highest\)"),
        ({"heart_rate": "mouse"}, TypeError, r"\(lowest, highest\)"),
        ({"heart_rate": (200, 60)}, ValueError, r"\(lowest, highest\)"),
        ({"heart_rate": (0.3, 2)}, ValueError, "beats a minute"),
        ({"heart_rate": (60, np.nan)}, ValueError, "beats a minute"),
        ({"heart_rate": MOUSE}, ValueError, "sampling_rate of at least 240 Hz; got 200"),
        ({"refine": "yes"}, ValueError, "refine"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        ecg_to_rr(np.zeros(100), 200, **options)
    with pytest.raises(error, match=message):
        ECGToRR(200, **options).fit(None)
