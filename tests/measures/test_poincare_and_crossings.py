"""The baselines of heart rate variability and of EMG."""

import naive_baselines as naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from quantised import CONVERSIONS, ticks
from signals import autoregressive, with_gaps

import skentropy as se
from skentropy.exceptions import UndefinedEntropyWarning

GAPS = pytest.mark.parametrize("gaps", [0, 0.05])
UNITS = pytest.mark.parametrize("convert", CONVERSIONS.values(), ids=CONVERSIONS)


@GAPS
def test_poincare(gaps, rng):
    X = with_gaps(rng, 800 + 10 * ticks(rng, 3, 200), gaps)
    assert_allclose(np.transpose(se.poincare(X, nan_policy="omit")), [*map(naive.poincare, X)])


@UNITS
@pytest.mark.parametrize("level", [800, 400, 1500])
def test_exactly_50_ms_never_counts(convert, level, rng):
    ms = level + 10 * ticks(rng, 300)
    assert (abs(np.diff(ms)) == 50).sum() > 10
    assert_allclose(se.poincare(convert(ms)), naive.poincare(ms) / np.array([1e3, 1e3, 1]), 1e-5)


@pytest.mark.filterwarnings("ignore:DFA_alpha2")
def test_neurokit2s_poincare(rng):
    import neurokit2 as nk

    ms = 800 + 10 * ticks(rng, 120)
    peaks = np.cumsum([0, *ms]).astype(int)
    theirs, found = nk.hrv_nonlinear(peaks, 1000), se.poincare(ms)
    assert_allclose(found[:2], theirs[["HRV_SD1", "HRV_SD2"]].iloc[0])
    # It divides by the number of intervals, and not of their differences.
    assert_allclose(found.pnn50 * 119 / 120, nk.hrv_time({"RRI": ms})["HRV_pNN50"][0])


def test_poincare_of_real_intervals(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    assert_allclose(se.poincare(1000 * rr), [40.252810, 124.98362, 16.350711], rtol=1e-7)
    assert_allclose(se.poincare(rr), [0.040252810, 0.12498362, 16.350711], rtol=1e-7)


def test_a_paced_rhythm_has_no_variability():
    assert se.poincare(np.diff(0.8 * np.arange(99))) == (0, 0, 0)


@pytest.mark.parametrize(("mean", "sd"), [(2, 30), (20, 1), (1e5, 100)])
def test_pnn50_needs_intervals(mean, sd, rng):
    with pytest.warns(UndefinedEntropyWarning, match="not intervals in seconds or milliseconds"):
        assert_array_equal(np.isnan(se.poincare(rng.normal(mean, sd, 99))), [False, False, True])


@GAPS
@pytest.mark.parametrize("threshold", [0, 1, 3])
@pytest.mark.parametrize("make", [ticks, autoregressive])
def test_crossings(gaps, threshold, make, rng):
    X = with_gaps(rng, make(rng, 3, 203), gaps)
    found = se.crossings(X, threshold=threshold, nan_policy="omit")
    assert_array_equal(np.transpose(found), [naive.crossings(x, threshold) for x in X])


@UNITS
@pytest.mark.parametrize("threshold", [0, 3])
def test_rounding_decides_no_crossing(convert, threshold, rng):
    counts = ticks(rng, 400)
    volts = convert(counts + 20).astype(float) - 0.02
    assert se.crossings(volts, threshold=threshold / 1000) == naive.crossings(counts, threshold)


def test_libemgs_counts():
    """Of LibEMG 2.0.3, whose threshold applies to the slope sign changes alone."""
    x = np.round(3 * np.sin(np.arange(500) ** 2 / 700))
    assert se.crossings(x) == (68, 260)
    assert se.crossings(x, threshold=1e-9).slope_sign_changes == 72


def test_crossings_of_flat_and_short_signals_are_undefined():
    with pytest.warns(UndefinedEntropyWarning, match="only equal samples.*too few samples"):
        assert np.isnan(se.crossings([[0, 0, 0, 0], [1, -1]])).all()


def test_the_threshold_is_checked_and_named():
    names = se.Crossings(threshold=0.01).fit([[1, 2]]).get_feature_names_out()
    assert names.tolist() == ["zero_crossings_over0.01", "slope_sign_changes_over0.01"]
    with pytest.raises(ValueError, match="threshold must be"):
        se.crossings([1, 2, 3], threshold=-1)
