import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, signal

from skentropy.datasets import make_biceps_emg, make_emg_mmg, make_test_signal
from skentropy.datasets._motor_units import (
    Fibres,
    action_potential,
    draw_firings,
    superpose,
    twitch_acceleration,
)


def median_frequency(x, sampling_rate):
    frequencies, power = signal.welch(x, sampling_rate, nperseg=sampling_rate // 2)
    share = power.cumsum(axis=-1) / power.sum(axis=-1, keepdims=True)
    return frequencies[np.argmax(share > 0.5, axis=-1)]


def test_action_potential_equals_the_sum_over_membrane_currents():
    depth, end_plate, ends, velocity, rate = 6.0, 2.0, (-50.0, 70.0), 4.0, 100_000
    fibre = Fibres(*np.array([[depth], [0], [end_plate], [ends[0]], [ends[1]]]))
    found = action_potential(fibre, velocity, (20, 30), rate)[10:]

    # A sealed fibre in short pieces, each a point source of the axial current that it loses.
    z, dz = np.linspace(*ends, 2401, retstep=True)
    time = (np.arange(0, found.size, 10) + 1) / rate
    behind = np.maximum(1000 * velocity * time[:, None] - np.abs(z - end_plate), 0)
    axial = np.diff(96 * behind**3 * np.exp(-behind)) / dz
    membrane = np.diff(axial, prepend=0, append=0) * 1.01 * np.pi * 0.025**2
    first, second = (
        membrane @ (2 / (4 * np.pi * 0.063 * np.sqrt(0.33 / 0.063 * depth**2 + (z - at) ** 2)))
        for at in (20, 30)
    )
    assert_allclose(found[::10], first - second, atol=0.01 * np.abs(found).max())


def test_twitch_equals_the_resonator_integrated_in_time():
    time = np.arange(2000) / 2000
    omega = 2 * np.pi * 20
    resonator = ([omega**2, 0, 0], [1, 2 * 0.3 * omega, omega**2])
    _, expected, _ = signal.lsim(resonator, time / 0.05 * np.exp(1 - time / 0.05), time)
    found = twitch_acceleration(0.05, 20, 0.3, 2000)
    assert_allclose(found[10:], expected[:-10], atol=0.03 * np.abs(expected).max())


def test_firings_have_the_rate_and_cover_the_record(rng):
    firings = draw_firings(20, 0.2, 200_000, 2000, rng)
    intervals = np.diff(firings) / 2000
    assert intervals.mean() == pytest.approx(1 / 20, rel=0.02)
    assert intervals.std() / intervals.mean() == pytest.approx(0.2, rel=0.05)
    assert firings[0] < -1500
    assert 199_800 < firings[-1] < 200_000


def test_superposition_includes_firings_before_the_start():
    waveforms = [np.array([1.0, 2, 3]), np.array([10.0])]
    total = superpose(waveforms, [np.array([-1, 1, 3]), np.array([2])], 4)
    assert_array_equal(total, [2, 4, 12, 4])


def test_emg_and_mmg_lie_in_their_physiological_bands_and_share_firings():
    simulated = make_emg_mmg(3, duration=10, random_state=0)
    assert simulated.emg.shape == simulated.mmg.shape == (3, 20_000)
    assert "Simulated" in simulated.DESCR
    emg_median = median_frequency(simulated.emg, 2000)
    assert np.all((emg_median > 50) & (emg_median < 150))
    assert np.unique(emg_median).size > 1
    assert np.all(np.abs(median_frequency(simulated.mmg, 2000) - 22) < 12)

    def coherence(mmg):
        frequencies, values = signal.coherence(simulated.emg, mmg, 2000, nperseg=500)
        return values[:, (frequencies > 15) & (frequencies < 80)].mean()

    assert coherence(simulated.mmg) > 5 * coherence(np.roll(simulated.mmg, 1, axis=0))


def test_sensor_noise_has_the_stated_size():
    clean, noisy = (make_emg_mmg(1, duration=2, noise=n, random_state=0) for n in (0, 0.1))
    for name in ("emg", "mmg"):
        assert np.std(noisy[name] - clean[name]) / clean[name].std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("make", [make_emg_mmg, make_biceps_emg])
def test_a_seed_fixes_each_record_whatever_their_number(make):
    two = make(2, duration=0.2, random_state=1).emg
    assert_array_equal(make(1, duration=0.2, random_state=1).emg, two[:1])
    assert not np.allclose(two[0], two[1])
    assert not np.allclose(make(1, duration=0.2, random_state=np.random.RandomState(2)).emg, two[0])


def test_biceps_records_are_rounded_over_their_own_range():
    exact = make_biceps_emg(2, bits=None, random_state=0).emg
    rounded = make_biceps_emg(2, random_state=0).emg
    step = np.ptp(exact, axis=1, keepdims=True) / 4094
    levels = (rounded - exact.min(axis=1, keepdims=True)) / step
    assert_allclose(levels, np.rint(levels), atol=1e-6)
    assert_allclose(np.abs((rounded - exact) / step).max(axis=1), 0.5, atol=0.01)


def test_chirp_sweeps_from_half_a_hertz_to_five():
    found = make_test_signal("chirp", duration=20)
    expected = signal.chirp(np.arange(2500) / 125, 0.5, 20, 5, phi=-90)
    assert_allclose(found.signal, expected, atol=1e-9)
    assert found.boundaries.tolist() == [0, 2500]


def split(simulated):
    return np.array(np.split(simulated.signal, simulated.boundaries[1:-1]))


def test_harmonics_by_segment():
    amplitudes = np.abs(np.fft.rfft(split(make_test_signal("harmonics"))))
    assert (amplitudes > 1).sum(axis=1).tolist() == [1, 2, 5, 7]


def test_noise_by_segment():
    steps = split(make_test_signal("noise_steps", random_state=0))
    assert_allclose(steps.var(axis=1), [1, 2, 4, 8], rtol=0.15)
    one, other = (split(make_test_signal("noisy_quasiperiodic", random_state=s)) for s in (0, 1))
    decibels = 10 * np.log10(one[0].var() / ((one - other).var(axis=1) / 2))
    assert_allclose(decibels, [40, 30, 20, 10], atol=1)


def test_ecg_is_steady_and_wander_is_all_that_is_added():
    ecg = make_test_signal("ecg", random_state=0)
    assert (ecg.signal.size, ecg.sampling_rate) == (256 * 256, 256)
    peaks, _ = signal.find_peaks(ecg.signal, height=0.8)
    assert_allclose(np.diff(peaks), 256, atol=1)
    plain, wandering = (make_test_signal(k, duration=5.5).signal for k in ("ecg", "ecg_wander"))
    assert_allclose(
        wandering - plain, 0.05 * np.sin(0.6 * np.pi * np.arange(1408) / 256), atol=1e-9
    )


def test_ecg_equals_the_model_integrated_in_time():
    angles = np.radians([-70, -15, 0, 15, 100])
    heights, widths = np.array([[1.2, -5, 30, -7.5, 0.75], [0.25, 0.1, 0.1, 0.1, 0.4]])

    def slope(t, z):
        away = (2 * np.pi * t - angles + np.pi) % (2 * np.pi) - np.pi
        waves = heights * away * np.exp(-((away / widths) ** 2) / 2)
        return -waves.sum() - z + 0.005 * np.sin(2 * np.pi * 0.25 * t)

    time = np.arange(20 * 256) / 256
    z = integrate.odeint(slope, 0.04, time, tfirst=True, rtol=1e-10, atol=1e-12)[:, 0]
    ecg = make_test_signal("ecg", duration=20).signal
    assert_allclose(ecg, -0.4 + 1.6 * (z - z.min()) / np.ptp(z), atol=1e-5)
    assert_allclose(make_test_signal("ecg", duration=100).signal[: ecg.size], ecg, atol=1e-12)


@pytest.mark.parametrize(
    ("make", "arguments", "error"),
    [
        (make_emg_mmg, {"n_subjects": 0}, ValueError),
        (make_emg_mmg, {"n_subjects": 2.5}, TypeError),
        (make_emg_mmg, {"noise": -1}, ValueError),
        (make_emg_mmg, {"sampling_rate": 2}, ValueError),
        (make_biceps_emg, {"duration": 0}, ValueError),
        (make_biceps_emg, {"bits": 1}, ValueError),
        (make_biceps_emg, {"bits": 4096}, ValueError),
        (make_test_signal, {"kind": "eeg"}, ValueError),
        (make_test_signal, {"duration": np.inf, "kind": "chirp"}, ValueError),
    ],
)
def test_bad_arguments_are_named(make, arguments, error):
    with pytest.raises(error, match=next(iter(arguments))):
        make(**arguments)
