"""The spectrum of intervals from which beats were removed, and its ratios."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline, make_union

import skentropy as se
from skentropy.exceptions import UndefinedEntropyWarning
from skentropy.preprocessing import Detrend, RRCleaner, clean_rr

LF = 450e-6  # of a sine of 30 ms
HRV = se.BandPower("hrv", intervals=True, nan_policy="omit")


def rhythm(seconds=310):
    times = [0.0]
    while times[-1] < seconds:
        times.append(times[-1] + 0.8 + 0.03 * np.sin(2 * np.pi * 0.13 * times[-1]))
    return np.diff(times)


def beats(rr, unit="s"):
    return se.Recording((rr,), ("RR",), (None,), units=(unit,))


def cleaned_then(measure, action, given):
    return make_pipeline(RRCleaner(action=action), measure).fit_transform([given])[0]


def in_made_windows(rr, action, size):
    X = se.make_windows(RRCleaner(action=action).fit_transform([beats(rr)] * 2), [0, 1], size)[0]
    return HRV.fit_transform(X[:1] if isinstance(X, list) else X[[1]])[0]  # as a fold takes them


ROUTES = {
    "table": lambda rr, action: se.extract_features(
        [beats(rr)], HRV, preprocess=RRCleaner(action=action), window="5min"
    ).iloc[0, -3:],
    "recording": lambda rr, action: cleaned_then(HRV, action, beats(rr)),
    "milliseconds": lambda rr, action: cleaned_then(HRV, action, beats(1000 * rr, "ms")) / 1e6,
    "array": lambda rr, action: cleaned_then(HRV, action, rr),
    "windows of an array": lambda rr, action: cleaned_then(
        se.Windowed(make_union(HRV), 280, aggregate="mean"), action, rr
    ),
    "cleaned windows": lambda rr, action: se.entropy_over_time(
        beats(rr), make_pipeline(RRCleaner(action=action), HRV), "5min"
    ).iloc[0, -3:],
    "table of an array": lambda rr, action: se.extract_features(
        [pickle.loads(pickle.dumps(clean_rr(rr, action=action))).intervals.copy()], HRV
    ).iloc[0, -3:],
    "reshaped": lambda rr, action: HRV.fit_transform(
        clean_rr(rr, action=action).intervals.reshape(1, -1)
    )[0],
    "made windows": lambda rr, action: in_made_windows(rr, action, 280),
    "made windows in time": lambda rr, action: in_made_windows(rr, action, "290s"),
    "function": lambda rr, action: se.band_power(
        clean_rr(rr, action=action), "hrv", intervals=True, nan_policy="omit"
    ),
}


@pytest.mark.parametrize("action", ["drop", "gap"])
@pytest.mark.parametrize("route", ROUTES)
def test_a_rhythm_stays_in_its_band_when_premature_beats_are_removed(route, action):
    rr = rhythm()
    rr[5:-2:10] -= 0.3
    rr[6:-1:10] += 0.3
    _, low, high = ROUTES[route](rr, action)
    assert low == pytest.approx(LF, rel=0.05) and high < 0.01 * LF


@pytest.mark.parametrize(("pause", "share"), [(6, 0.95), (200, 1)])
def test_a_long_hole_adds_no_power(pause, share):
    rr = rhythm()
    rr[200] = pause
    assert cleaned_then(HRV, "drop", beats(rr))[1] == pytest.approx(share * LF, rel=0.06)


def test_what_is_computed_from_cleaned_intervals_is_plain():
    kept = clean_rr([0.8, 0.81, 5, 0.79, 0.8]).intervals
    assert [type(each) for each in (kept * 2, kept.mean())] == [np.ndarray, np.float64]
    assert repr(kept) == repr(np.array([0.8, 0.81, 0.79, 0.8]))


@pytest.mark.parametrize("method", ["linear", "smoothness"])
def test_detrended_intervals_have_one_spectrum_in_both_units(method, rng):
    rr = rhythm(3000) + rng.normal(0, 0.005, len(rhythm(3000)))
    options = {"preprocess": Detrend(method, intervals=True), "window": "5min"}
    in_s, in_ms = (
        se.extract_features([each], HRV, **options)["power_lf"]
        for each in (beats(rr), beats(1000 * rr, "ms"))
    )
    assert_allclose(in_ms / 1e6, in_s, 1e-6)
    assert_allclose(in_s, LF, 0.1)


@pytest.mark.parametrize("stamp", [1.7e9, 1.7e15])
def test_a_time_stamp_among_the_intervals_is_undefined(stamp):
    rr = 1000 * rhythm()
    rr[100] = stamp
    with pytest.warns(UndefinedEntropyWarning, match="not intervals"):
        assert np.isnan(se.band_power(rr, "hrv", intervals=True)).all()


@pytest.mark.parametrize("relative", [False, True])
def test_ratios_are_those_of_the_powers(rng, relative):
    rr = rng.normal(800, 30, (3, 400))
    _, low, high = se.band_power(rr, "hrv", intervals=True).T
    measure = se.BandPower("hrv", intervals=True, relative=relative, ratios=True)
    table = measure.set_output(transform="pandas").fit_transform(rr)
    expected = [low / high, 100 * low / (low + high), 100 * high / (low + high)]
    assert_allclose(table[["lf_hf", "lf_nu", "hf_nu"]].T, expected)
    assert_allclose(se.band_power(rr, "hrv", intervals=True, relative=relative, ratios=True), table)


def test_ratios_need_the_hearts_bands_and_some_power():
    with pytest.raises(ValueError, match='needs "hrv"'):
        se.band_power(np.ones(100), "eeg", sampling_rate=100, ratios=True)
    with pytest.warns(UndefinedEntropyWarning, match="no power"):
        found = se.band_power(np.full(400, 0.8), "hrv", intervals=True, ratios=True)
    assert_allclose(found, [0, 0, 0, np.nan, np.nan, np.nan])


def test_the_ratios_of_two_kubios_reports(real_data):
    folder, measure = real_data / "reference", se.BandPower("hrv", ratios=True)
    plain = se.extract_features([beats(np.loadtxt(folder / "kubios_rr.txt"))], measure)
    assert_allclose(plain["lf_hf"], 5673.0207 / 1873.5143, 0.005)
    rr = np.loadtxt(folder / "kubios_detrended_rr.txt")
    detrend = Detrend("smoothness", 256, intervals=True)
    given = beats(rr if rr.mean() > 5 else 1000 * rr, "ms")
    detrended = se.extract_features([given], measure, preprocess=detrend)
    assert_allclose(detrended["power_lf"], 3377.5443, 0.01)
    assert_allclose(detrended["lf_hf"], 2.1977, 0.05)


@pytest.mark.parametrize("scale", [2.0**-495, 2.0**495])
@pytest.mark.parametrize(
    ("measure", "power"),
    [
        (se.DFA(), 0),
        (se.DFA(q=3), 0),
        (se.SpectralEntropy(), 0),
        (se.BandPower((1, 20), sampling_rate=100, relative=True), 0),
        (se.BandPower(), 2),
    ],
    ids=repr,
)
def test_spectra_and_fluctuations_hold_over_the_stated_range_of_sizes(measure, power, scale):
    x = np.sin(np.arange(20_000) / 3)[None] + np.random.default_rng(0).normal(size=20_000)
    assert_allclose(measure.fit_transform(x * scale) / scale**power, measure.fit_transform(x))
