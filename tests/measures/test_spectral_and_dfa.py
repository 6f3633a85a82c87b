"""Spectral entropy and detrended fluctuation analysis."""

import naive_complexity
import naive_ordinal as naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

from skentropy import DFA, SpectralEntropy, dfa, spectral_entropy
from skentropy.exceptions import ShortRecordingWarning, UndefinedEntropyWarning
from skentropy.io import Recording


def recorded(x, rate):
    return Recording.from_frame(pd.DataFrame({"eeg": x}), sampling_rate=rate)


@pytest.mark.parametrize("gaps", [0, 0.02])
@pytest.mark.parametrize("size", [300, 301])
@pytest.mark.parametrize("nperseg", [None, 50, 33])
def test_spectral_entropy(gaps, size, nperseg, rng):
    X, bands = with_gaps(rng, tied(rng, 3, size) + 5, gaps), [(0, 50), (8, 30), (20.5, 50)]
    options = {"nan_policy": "omit"} | ({"method": "welch", "nperseg": nperseg} if nperseg else {})
    expected = np.array([[naive.spectral_entropy(x, nperseg, band) for band in bands] for x in X])
    assert_allclose(spectral_entropy(X, band=bands, sampling_rate=100, **options), expected)
    assert_allclose(spectral_entropy(X, **options), expected[:, 0])


@pytest.mark.parametrize("gaps", [0, 0.02])
def test_dfa(gaps, rng):
    X, boxes = with_gaps(rng, tied(rng, 17, 130), gaps), [(3, 7), (6, 20)]
    found = dfa(X, boxes, nan_policy="omit")
    assert_allclose(found[14:], [[naive.dfa(x, *pair) for pair in boxes] for x in X[14:]])
    assert_array_equal(found[:, 1], [dfa(x, (6, 20), nan_policy="omit") for x in X])


@pytest.mark.parametrize("gaps", [0, 0.01])
@pytest.mark.parametrize(("order", "q"), [(1, [2]), (1, [-3, 0, 2, 4.5]), (3, [2])])
def test_dfa_of_any_order_and_moment(gaps, order, q, rng):
    X, sizes = with_gaps(rng, autoregressive(rng, 2, 250), gaps), [30, 6, 9, 14, 20, 99]
    found = dfa(X, [(5, 14), (9, 32)], sizes=sizes, order=order, q=q, nan_policy="omit")
    expected = [
        [
            [naive_complexity.dfa(x, own, order, k) for k in q]
            for own in ([6, 9, 14], [9, 14, 20, 30])
        ]
        for x in X
    ]
    assert_allclose(found, expected)


def test_dfa_with_log_spaced_boxes(rng):
    x = np.sin(2 * np.pi * np.arange(3000) / 100)
    antropys = np.unique((4 * 1.2 ** np.arange(24)).astype(int))
    assert_allclose(dfa(x, (4, 300), sizes=antropys), 1.5848, atol=1e-4)
    eight_per_octave = [16, 17, 19, 21, 23, 25, 27, 29, 32]
    assert dfa(x, (16, 33), sizes="log") == dfa(x, (16, 33), sizes=eight_per_octave)


@pytest.mark.parametrize("order", [1, 2])
def test_the_mfdfa_package(order, rng):
    """It takes boxes from the end too: the same ones, where each size divides the length."""
    mfdfa, x = pytest.importorskip("MFDFA").MFDFA, tied(rng, 960)
    sizes, q = np.array([12, 20, 32, 60, 96]), np.array([-3.0, 1, 2, 5])
    expected = np.polyfit(np.log(sizes), np.log(mfdfa(x, sizes, order, q)[1]), 1)[0]
    assert_allclose(dfa(x, (12, 96), sizes=sizes, order=order, q=q), expected)


def test_dfa_warns_of_few_boxes(rng):
    x = rng.normal(size=300)
    for size in (66, 191):
        with pytest.warns(ShortRecordingWarning, match="boxes of up to 64.*at least 192"):
            assert_allclose(dfa(x[:size])[1], naive.dfa(x[:size], 13, 64))
    assert np.isfinite(dfa(x[:192])).all()
    x[[50, 120, 170, 230]] = np.nan
    assert np.isfinite(dfa(x, nan_policy="omit")).all()
    x[120::15] = np.nan
    with pytest.warns(ShortRecordingWarning):
        dfa(x, nan_policy="omit")


@pytest.mark.parametrize("order", [1, 2])
def test_a_flat_box_leaves_negative_moments_undefined_in_any_unit(order, rng):
    ms = 800 + 10 * np.round(3 * rng.normal(size=400))
    ms[40:44] = 810
    for x in (ms, ms / 1000, np.diff(np.cumsum([5e4, *ms / 1000]))):
        with pytest.warns(UndefinedEntropyWarning, match="q of 0 or less"):
            found = dfa(x, (4, 12), order=order, q=[-2, 0, 2])
        assert_allclose(found, [np.nan, np.nan, naive_complexity.dfa(ms, range(4, 13), order, 2)])


def test_a_trend_that_the_order_removes_leaves_nothing():
    with pytest.warns(UndefinedEntropyWarning, match="flat boxes"):
        assert np.isnan(dfa(np.linspace(0.1, 7, 500), order=2)).all()


def test_values_on_real_intervals(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    for x in (rr, 1000 * rr):
        assert_allclose(spectral_entropy(x), 0.72446086, atol=1e-8)
        assert_allclose(dfa(x), [1.3137, 0.8112], atol=5e-5)


@pytest.mark.slow
def test_antropys_spectral_entropy(rng):
    reference, X = pytest.importorskip("antropy").spectral_entropy, tied(rng, 2, 1000)
    assert_allclose(spectral_entropy(X, normalize=False), reference(X, 1) * np.log(2))
    assert_allclose(spectral_entropy(X, method="welch"), reference(X, 1, "welch", normalize=True))


@pytest.mark.parametrize("function", [spectral_entropy, dfa])
def test_neither_an_offset_nor_a_jump_at_a_gap_matters(function, rng):
    a, b = np.round(10 * autoregressive(rng, 2, 200))
    assert_allclose(function(a + 1e9), function(a), rtol=1e-6)
    assert_allclose(function([np.nan, *a, np.nan], nan_policy="omit"), function(a))
    joined, apart = [*a, np.nan, *b], [*(b + 1e4), *[np.nan] * 7, *a]
    assert_allclose(*function([joined, apart], nan_policy="omit"))


@pytest.mark.parametrize("function", [spectral_entropy, dfa])
def test_flat_signals_and_unsquarable_ones_are_undefined(function, rng):
    x = rng.normal(size=77)
    rows = [np.zeros(77), np.full(77, 0.1), np.diff(0.8 * np.arange(78))]
    rows.append(np.repeat([0.1, np.nan, 0.7], 77))
    with pytest.warns(UndefinedEntropyWarning, match="4 of 4 rows.*flat"):
        assert np.isnan(function(rows, nan_policy="omit")).all()
    for factor in (1e200, 1e-200):
        with pytest.raises(ValueError, match="small to square"):
            function(x * factor, undefined="raise")


def test_only_what_does_not_fit_is_undefined(rng):
    x = rng.normal(size=63)
    with pytest.warns(UndefinedEntropyWarning, match="largest box"):
        assert_array_equal(np.isnan(dfa(x)), [False, True])
    with pytest.warns(UndefinedEntropyWarning, match="one segment"):
        assert np.isnan(spectral_entropy(x, method="welch"))
    with pytest.warns(UndefinedEntropyWarning, match="two frequencies"):
        found = spectral_entropy(x, band=[(1, 2), (1, 1.5)], sampling_rate=63)
    assert_array_equal(np.isnan(found), [False, True])
    with pytest.warns(UndefinedEntropyWarning, match="no power in the band"):
        tone = np.sin(2 * np.pi * np.arange(100) / 10)
        assert np.isnan(spectral_entropy(tone, band=(20, 40), sampling_rate=100))


def test_a_band_takes_the_recordings_rate(rng):
    x = rng.normal(size=400)
    expected = spectral_entropy(x, band=(8, 13), sampling_rate=128)
    assert spectral_entropy(recorded(x, 128), band=(8, 13)) == expected
    fitted = SpectralEntropy(band=(8, 13)).fit([recorded(x, 128)])
    assert fitted.transform([recorded(x, 128)]) == expected
    with pytest.raises(ValueError, match="128 and 256 Hz"):
        fitted.transform([recorded(x, 256)])
    with pytest.raises(ValueError, match="100 and 128 Hz"):
        spectral_entropy(recorded(x, 128), band=(8, 13), sampling_rate=100)


def test_names():
    measure = SpectralEntropy(method="welch", band=(0.5, 4), sampling_rate=10, normalize=False)
    assert measure.fit([[1, 2]]).get_feature_names_out() == ["specen_welch256_0.5-4Hz_raw"]
    assert DFA((4, 16)).fit([[1, 2]]).get_feature_names_out() == ["dfa_n4-16"]
    names = DFA((4, 16), sizes="log", order=2, q=[-1, 2]).fit([[1, 2]]).get_feature_names_out()
    assert names.tolist() == ["dfa_n4-16_log_order2_q-1", "dfa_n4-16_log_order2"]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (SpectralEntropy(band=(8, 13)), "Give sampling_rate"),
        (SpectralEntropy(band=(8, 60), sampling_rate=100), "past half"),
        (SpectralEntropy(band=(13, 8), sampling_rate=100), "must rise"),
        (SpectralEntropy(band=8, sampling_rate=100), "band must be a pair"),
        (SpectralEntropy(sampling_rate=0), "sampling_rate must be"),
        (SpectralEntropy(method="fft"), "method must be"),
        (SpectralEntropy(nperseg=1), "nperseg must be"),
        (DFA([4, 8, 16, 32]), "boxes must be a pair"),
        (DFA([(4, 12), (13,)]), "boxes must be a pair"),
        (DFA((4.0, 12.5)), "boxes must be a pair"),
        (DFA((2, 12)), "from 3"),
        (DFA((4, 10**12)), "limit"),
        (DFA((4, 4)), "must rise"),
        (DFA(order=3), "from 5"),
        (DFA(order=0), "order must be"),
        (DFA(sizes=[4, 8, 16]), "has 1 from 13 to 64"),
        (DFA(sizes="linear"), "sizes must be"),
        (DFA(q=np.inf), "q must be finite"),
    ],
)
def test_bad_parameters_are_named(measure, message):
    with pytest.raises((TypeError, ValueError), match=message):
        measure.fit([[1, 2]])


def test_a_q_that_is_zero_but_for_rounding(rng):
    x, q = rng.normal(size=1000), np.arange(-1, 1, 0.1)
    assert q[10] != 0
    assert_allclose(dfa(x, q=q)[:, 10], dfa(x, q=0))
    assert DFA(q=q).fit([x]).get_feature_names_out()[10] == "dfa_n4-12_q0"
