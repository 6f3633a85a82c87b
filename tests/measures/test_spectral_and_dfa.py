"""Spectral entropy and detrended fluctuation analysis."""

import naive_ordinal as naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

from skentropy import DFA, SpectralEntropy, dfa, spectral_entropy
from skentropy.exceptions import UndefinedEntropyWarning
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
    ],
)
def test_bad_parameters_are_named(measure, message):
    with pytest.raises((TypeError, ValueError), match=message):
        measure.fit([[1, 2]])
