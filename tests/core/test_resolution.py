"""Finding the step between a signal's values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skentropy as se
from skentropy._core.quantisation import find_resolution
from skentropy.exceptions import ResolutionWarning
from skentropy.io import read_recording


@pytest.mark.parametrize("function", [se.sample_entropy, se.quadratic_sample_entropy, se.cosen])
def test_whole_milliseconds_from_128_hz_keep_their_coarse_step(function, rng):
    ms = np.round(np.round(rng.normal(100, 3, 300)) * 1000 / 128)
    with pytest.warns(ResolutionWarning):
        function(ms, r=5, r_scale="absolute")
    assert np.isfinite(function(ms, r=8, r_scale="absolute"))


def ticks(rng, size=300, mean=100, sd=5):
    return np.rint(rng.normal(mean, sd, (20, size)))


def between_beats(rr, start, decimals=12):
    return np.diff(np.round(start + rr.cumsum(axis=1), decimals))


def with_interpolated_beats(rr):
    rr = rr.copy()
    rr[:, 10::40] += np.linspace(-0.4, 0.4, rr[:, 10::40].shape[1]) / 128
    return rr


WRITTEN = {
    "seconds": lambda rr: rr,
    "float32": lambda rr: rr.astype(np.float32),
    "whole milliseconds": lambda rr: np.round(rr, 3),
    "whole milliseconds in float32": lambda rr: np.round(rr, 3).astype(np.float32),
    "four decimals": lambda rr: np.round(rr, 4),
    "from beat times": lambda rr: between_beats(rr, 0.1234),
    "from calendar times": lambda rr: between_beats(rr, 1.7e9 + 0.1234),
    "from beat times in milliseconds": lambda rr: between_beats(rr, 0.1234, 3),
    "with gaps": lambda rr: np.where(np.arange(rr.shape[1]) % 7, np.round(rr, 3), np.nan),
    "with a pause": lambda rr: np.round(np.column_stack([rr, 23 * rr[:, 0]]), 3),
    "with interpolated beats": with_interpolated_beats,
    "the same in milliseconds": lambda rr: np.round(with_interpolated_beats(rr), 3),
}


@pytest.mark.parametrize("rate", [50, 128, 180])
@pytest.mark.parametrize("form", WRITTEN)
def test_the_recorders_step_is_found_however_it_was_written(form, rate, rng):
    rr = ticks(rng, mean=0.8 * rate, sd=0.04 * rate) / rate
    assert_allclose(find_resolution(WRITTEN[form](rr)), 1 / rate, rtol=0.015)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("decimals", [4, 6, 12])
def test_counts_scaled_to_volts(decimals, dtype, rng):
    volts = np.round(0.37 + ticks(rng, 2000, 0, 40) * 5 / 4095, decimals).astype(dtype)
    assert_allclose(find_resolution(volts), 5 / 4095, rtol=1e-3)


@pytest.mark.parametrize(
    ("levels", "size"),
    [([101, 102, 103], 30), ([100, 102, 105, 109, 112], 20), ([100, 101, 102, 103, 153], 60)],
)
@pytest.mark.parametrize("decimals", [0, 9])
def test_few_values_which_need_not_be_neighbours(levels, size, decimals):
    ms = np.round(np.resize(levels, (1, size)) * 1000 / 128, decimals)
    assert_allclose(find_resolution(ms), 1000 / 128, rtol=1e-6 if decimals else 0.1)


@pytest.mark.parametrize("size", [4, 12, 50, 1000])
def test_continuous_and_flat_signals_have_no_step(size, rng):
    noise, time = rng.normal(size=(200, size)), np.arange(size)
    waves = np.sin(2 * np.pi * time / np.arange(13, 213)[:, None] + 0.3)
    two_states = time % 2 + 0.01 * noise
    flat = np.diff(np.full((1, size + 1), 0.8).cumsum(axis=1))
    for signals in (
        noise,
        noise.astype(np.float32),
        1e8 + noise,
        waves,
        two_states,
        flat,
        np.nan * flat,
    ):
        assert not find_resolution(signals).any()


def test_the_few_values_of_a_fast_wave_have_no_step():
    waves = np.sin(2 * np.pi * np.arange(200) / np.arange(3, 12)[:, None] + 0.3)
    assert not find_resolution(waves).any()


def test_true_milliseconds_get_no_coarser_step(rng):
    paced_with_missed_beats = rng.choice([800, 1600, 2400], (20, 300)) + ticks(rng, 300, 0, 0.5)
    bigeminy = np.resize([500, 1000], 300) + ticks(rng, 300, 0, 0.5)
    for ms in (ticks(rng, 300, 800, 30), ticks(rng, 40, 800, 3), paced_with_missed_beats, bigeminy):
        assert_allclose(find_resolution(ms), 1)


@pytest.mark.parametrize(
    ("path", "step"),
    [
        ("reference/kubios_rr.txt", 1 / 128),
        ("reference/mse_nsr040.txt", 1 / 128),
        ("reference/kubios_detrended_rr.txt", 0.001),
        ("exports/rr_logger.csv", 1000 / 128),
        ("exports/emg_healthy.hea", 1 / 600),
        ("exports/emg_decimal_comma.csv", 2e4 / 2**16),
        ("semg/10_1_2.txt", 20 / 2**16),
    ],
)
def test_steps_of_real_recordings(path, step, real_data):
    signal = read_recording(real_data / path).signals[0]
    assert_allclose(find_resolution(signal[None]), step, rtol=1e-3)


def beat_times(rng, rate, size):
    rr = rng.normal(0.8, 0.04, (20, size + 1))
    return np.rint((rng.uniform(0, 1e4, (20, 1)) + rr.cumsum(axis=1)) * rate) / rate


@pytest.mark.parametrize(
    ("rate", "size", "write"),
    [
        (512, 30, lambda times: np.round(np.diff(times), 3)),
        (512, 1000, lambda times: np.round(np.diff(times), 3)),
        (512, 300, lambda times: np.floor(np.diff(times) * 1000) / 1000),
        (360, 60, lambda times: np.diff(np.round(times, 3))),
        (256, 30, lambda times: np.diff(np.round(times, 3))),
        (128, 14, lambda times: np.diff(np.round(times, 3))),
        (256, 12, lambda times: np.diff(np.round(times, 4))),
        (250, 301, lambda times: np.diff(times) - np.median(np.diff(times), 1, keepdims=True)),
    ],
)
def test_fast_clocks_and_short_windows(rate, size, write, rng):
    assert_allclose(find_resolution(write(beat_times(rng, rate, size))), 1 / rate, rtol=0.03)


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.UndefinedEntropyWarning")
def test_a_step_that_cannot_be_told_is_reported(rng):
    options = {"m": 1, "r": 1, "resolution": "auto"}
    ms = np.rint(np.diff(beat_times(rng, 360, 12)) * 1000)
    for signals in (ms, [800, 808, 800, 808, 792, 800]):
        with pytest.warns(ResolutionWarning, match="too few samples to tell the recorder's step"):
            se.sample_entropy(signals, **options)
    se.sample_entropy(ms, **options | {"resolution": 1000 / 360})
    se.sample_entropy(ticks(rng, 60, 800, 30), **options)


def test_a_stated_step_is_not_doubted_where_rounding_hides_it(rng):
    rr = np.diff(np.round(beat_times(rng, 512, 300), 3))
    assert_allclose(find_resolution(rr), 0.001)
    se.sample_entropy(rr, 1, resolution=1 / 512)
    with pytest.warns(ResolutionWarning, match="about 0.001"):
        se.sample_entropy(rr, 1, resolution=1 / 128)
