"""Power in frequency bands, of sampled signals and of intervals."""

from functools import partial

import naive_baselines as naive
import numpy as np
import pytest
from naive_ordinal import pieces
from numpy.testing import assert_allclose, assert_array_equal
from quantised import CONVERSIONS, ticks
from signals import autoregressive, with_gaps

import skentropy as se
from skentropy.exceptions import LayoutWarning, UndefinedEntropyWarning

# Each band, with the seconds that it needs.
EEG = {(0.5, 4): 2, (4, 8): 1 / 2, (8, 13): 2 / 5, (13, 30): 2 / 17, (30, 45): 2 / 15}
HRV = {(0, 0.04): 50, (0.04, 0.15): 25, (0.15, 0.4): 8}


def recorded(x, rate, name="Cz"):
    return se.Recording((x,), (name,), (rate,))


@pytest.mark.parametrize(("size", "gaps"), [(1500, 0), (333, 0), (3000, 0.004)])
def test_eeg_bands(size, gaps, rng):
    X = with_gaps(rng, ticks(rng, 2, size), gaps)
    expected = [[naive.band_power(pieces(x), 100, b, 4, EEG[b]) for b in EEG] for x in X]
    assert_allclose(se.band_power(X, "eeg", sampling_rate=100, nan_policy="omit"), expected)


def test_slow_bands_get_longer_segments(rng):
    x = autoregressive(rng, 900)
    expected = naive.band_power([x], 10, (0.1, 0.93), 20, 10)
    assert_allclose(se.band_power(x, (0.1, 0.93), sampling_rate=10), expected)


@pytest.mark.parametrize("gaps", [0, 0.01])
@pytest.mark.parametrize("convert", CONVERSIONS.values(), ids=CONVERSIONS)
def test_hrv_bands_in_either_unit(gaps, convert, rng):
    whole = 800 + 8 * ticks(rng, 900)
    ms = with_gaps(rng, whole, gaps)
    stretches = [naive.at_4_hz(piece) for piece in pieces(ms) if len(piece) > 3]
    expected = [naive.band_power(stretches, 4, band, 300, HRV[band]) for band in HRV]
    options = {"intervals": True, "nan_policy": "omit"}
    assert_allclose(se.band_power(ms, "hrv", **options), expected)
    seconds = convert(whole) + 0 * ms
    assert_allclose(1e6 * se.band_power(seconds, "hrv", **options), expected, rtol=1e-4)


def test_kubios(real_data):
    ms = 1000 * np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    assert_allclose(se.band_power(ms, "hrv", intervals=True)[1:], [5673.0207, 1873.5143], 3e-3)


def test_a_tone_has_half_its_squared_amplitude():
    time = np.arange(2560) / 256
    x = 7 + 4 * np.sin(2 * np.pi * 10.3 * time) + 2 * np.sin(2 * np.pi * 50 * time)
    power = partial(se.band_power, x, sampling_rate=256)
    assert_allclose(power("eeg"), [0, 0, 8, 0, 0], atol=1e-3)
    assert_allclose(power(None), 10, rtol=1e-3)
    assert_allclose(power("eeg", relative=True), [0, 0, 1, 0, 0], atol=1e-3)
    assert_allclose(power((8, 13), relative=True), 0.8, rtol=1e-3)


def test_shares_add_up_in_spite_of_gaps(rng):
    x = with_gaps(rng, autoregressive(rng, 3000), 0.005)
    shares = se.band_power(x, "eeg", sampling_rate=100, relative=True, nan_policy="omit")
    assert_allclose(shares.sum(), 1)


def test_what_is_undefined_says_why(rng):
    with pytest.warns(UndefinedEntropyWarning, match="to resolve a band"):
        found = se.band_power(rng.normal(size=199), "eeg", sampling_rate=100)
    assert_array_equal(np.isnan(found), [True, False, False, False, False])
    rr = rng.normal(0.8, 0.05, 400)
    with pytest.warns(UndefinedEntropyWarning, match="3 of 3 rows.*not intervals"):
        assert np.isnan(se.band_power([60 / rr, rr - 0.8, [*rr, 0]], "hrv", intervals=True)).all()
    paced = np.diff(0.8 * np.arange(400))
    assert not se.band_power(paced, "hrv", intervals=True).any()
    with pytest.warns(UndefinedEntropyWarning, match="no power"):
        assert np.isnan(se.band_power(paced, "hrv", intervals=True, relative=True)).all()


def test_every_route_finds_the_rate(rng):
    x, measure = autoregressive(rng, 1024), se.BandPower("eeg")
    halves = se.band_power(x.reshape(2, -1), "eeg", sampling_rate=128)
    rows = [recorded(half, 128) for half in x.reshape(2, -1)]
    assert_allclose(se.band_power(rows, "eeg").reshape(2, -1), halves)
    assert_allclose(measure.fit_transform(rows), halves)
    for table in [
        se.entropy_over_time(x, measure, "4s", sampling_rate=128),
        se.entropy_over_time(recorded(x, 128), measure, "4s"),
        se.extract_features([recorded(x, 128)], measure, window="4s"),
    ]:
        assert_allclose(table.filter(like="power"), halves)
    windowed = se.Windowed(measure, "4s", sampling_rate=128, aggregate="mean")
    assert_allclose(windowed.fit_transform([x])[0], halves.mean(axis=0))
    with pytest.raises(ValueError, match="128 and 256 Hz"):
        measure.transform([recorded(x, 256)])


@pytest.mark.parametrize("intervals", [False, True])
def test_recordings_of_intervals(intervals, rng):
    rr = 1000 + 8 * ticks(rng, 400)
    measure = se.BandPower("hrv", intervals=intervals)
    table = se.extract_features([recorded(rr, None, "RR")], measure, window=200)
    expected = se.band_power(rr.reshape(2, -1), "hrv", intervals=True)
    assert_allclose(table[["power_vlf", "power_lf", "power_hf"]], expected)
    first = recorded(rr[:200], None, "RR")
    assert_allclose(np.ravel(se.band_power(first, "hrv", intervals=intervals)), expected[0])


def test_a_fit_on_intervals_refuses_sampled_signals(rng):
    rr = 1000 + 8 * ticks(rng, 400)
    with pytest.raises(ValueError, match="fitted on intervals"):
        se.BandPower("hrv").fit([recorded(rr, None)]).transform([recorded(rr, 4)])


def test_names():
    measure = se.BandPower([(0.5, 4), (4, 8)], sampling_rate=20, relative=True).fit([[1, 2]])
    assert list(measure.get_feature_names_out()) == [
        "relative_power_0.5-4Hz",
        "relative_power_4-8Hz",
    ]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (se.BandPower("hrv"), "Give sampling_rate.*intervals to True"),
        (se.BandPower("eeg", sampling_rate=64), "45 Hz, past half"),
        (se.BandPower("eeg", intervals=True), "past half"),
        (se.BandPower("hrv", sampling_rate=4, intervals=True), "not both"),
        (se.BandPower("alpha", sampling_rate=64), "bands must be one of"),
        (se.BandPower([8, 13, 30], sampling_rate=64), "bands must be a pair"),
        (se.BandPower(relative=True), "needs bands"),
    ],
)
def test_bad_parameters_are_named(measure, message):
    with pytest.raises((TypeError, ValueError), match=message):
        measure.fit([[1, 2]])


def test_the_ecgs_rate_given_for_its_intervals_is_reported(rng):
    rr = 0.8 + 0.01 * rng.normal(size=20_000) + 0.1 * np.sin(np.arange(20_000) / 3000)
    with pytest.warns(LayoutWarning, match="intervals to True"):
        se.band_power(rr, "hrv", sampling_rate=128)
    beats = rr[:400].cumsum()
    resampled = np.interp(np.arange(30_000) / 100, beats, rr[:400])
    assert np.isfinite(se.band_power(resampled, "hrv", sampling_rate=100)).all()
