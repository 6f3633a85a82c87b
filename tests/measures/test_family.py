"""Shannon, quadratic, cross and multiscale entropy, and the correlation dimension."""

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy._core.block import Block
from skentropy._core.parameters import Options
from skentropy._utils.parallel import TaskRunner
from skentropy.exceptions import ResolutionWarning, UndefinedEntropyWarning
from skentropy.measures.dimension import distant_pairs

DELAYS_AND_GAPS = pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (2, 0.02)])


@pytest.mark.parametrize("levels", [None, 2, 4095])
@pytest.mark.parametrize("corrected", [False, True])
def test_shannon_entropy(levels, corrected, rng):
    x = autoregressive(rng, 400) if levels else tied(rng, 400)
    found = se.shannon_entropy(
        np.insert(x, 7, np.nan), levels=levels, bias_correction=corrected, nan_policy="omit"
    )
    assert_allclose(found, naive.shannon_entropy(x, levels, corrected))


def test_bias_correction_brings_uniform_noise_closer_to_one(rng):
    X = rng.integers(0, 32, size=(200, 200))
    plain = se.shannon_entropy(X, levels=32).mean()
    corrected = se.shannon_entropy(X, levels=32, bias_correction=True).mean()
    assert abs(corrected - 1) < 0.003 < 0.02 < 1 - plain


@DELAYS_AND_GAPS
@pytest.mark.parametrize("min_matches", [1, 5])
def test_quadratic_entropy_and_cosen(tau, gaps, min_matches, rng):
    X, m, r = with_gaps(rng, rng.normal(800, 60, size=(12, 16)), gaps), [1, 2], [0.2, 1.5]
    expected = np.array(
        [
            naive.quadratic_sample_entropy(x, length, radius * naive.sd(x), min_matches, tau)
            for x in X
            for length in m
            for radius in r
        ]
    ).reshape(12, 2, 2)
    options = {"min_matches": min_matches, "tau": tau, "nan_policy": "omit"}
    assert_allclose(se.quadratic_sample_entropy(X, m, r, **options), expected)
    log_means = np.log(np.nanmean(X, axis=1))[:, None, None]
    assert_allclose(se.cosen(X / 1024, m, r, **options), expected - log_means)


def test_twelve_beats_get_a_value_only_by_raising_r(rng):
    X = rng.normal(800, 100, size=(500, 12))
    assert np.isfinite(se.cosen(X)).all()
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        assert np.isnan(se.cosen(X, min_matches=0)).mean() > 0.3


def test_quadratic_entropy_of_white_noise_is_its_renyi_entropy(rng):
    found = se.quadratic_sample_entropy(rng.normal(0, 3, 20_000), r=0.1)
    assert_allclose(found, np.log(2 * np.sqrt(np.pi) * 3), atol=0.02)


@pytest.mark.parametrize(
    ("x", "cause"),
    [([1.0] * 12, "flat"), (np.arange(-20.0, 0) ** 3, "mean"), ([1, 2, 4, 8], "few")],
)
def test_cosen_says_why_it_has_no_value(x, cause):
    with pytest.warns(UndefinedEntropyWarning, match=cause):
        assert np.isnan(se.cosen(x))


@DELAYS_AND_GAPS
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ToleranceWarning")
def test_cross_sample_entropy(tau, gaps, rng):
    x, y = with_gaps(rng, tied(rng, 300), gaps), with_gaps(rng, tied(rng, 260), gaps)
    options = {"tau": tau, "nan_policy": "omit"}
    found = se.cross_sample_entropy(x, y, [1, 2], 0.3, r_scale="absolute", **options)
    assert_allclose(found, [naive.cross_sample_entropy(x, y, m, 0.3, tau) for m in (1, 2)])
    u, v = ((s - np.nanmean(s)) / naive.sd(s) for s in (x, y))
    found = se.cross_sample_entropy(50 * x + 7, y, 2, 0.4, **options)
    assert_allclose(found, naive.cross_sample_entropy(u, v, 2, 0.4, tau))
    assert found == se.cross_sample_entropy(y, 50 * x + 7, 2, 0.4, **options)


def test_cross_sampen_pairs_channels(rng):
    X = autoregressive(rng, 4, 3, 300)
    frame = pd.DataFrame({name: list(X[:, k]) for k, name in enumerate(["emg", "mmg", "force"])})
    features = se.CrossSampEn().set_output(transform="pandas").fit_transform(frame)
    assert [name.removesuffix("_xsampen_m2_r0.2") for name in features] == [
        "emg_mmg",
        "emg_force",
        "mmg_force",
    ]
    assert_array_equal(features.iloc[:, 2], se.cross_sample_entropy(X[:, 1], X[:, 2]))
    chosen = se.CrossSampEn(pairs=[("force", 0)]).fit_transform(frame)
    assert_array_equal(chosen[:, 0], features.iloc[:, 1])
    with pytest.raises(ValueError, match="'ecg'"):
        se.CrossSampEn(pairs=[("ecg", 0)]).fit(frame)
    with pytest.warns(UserWarning, match="one channel"):
        se.CrossSampEn().fit(X[:, 0])
    with pytest.raises(ValueError, match="equally many"):
        se.cross_sample_entropy(X[0], X[0, 0])


@DELAYS_AND_GAPS
@pytest.mark.parametrize("method", ["coarse", "composite", "refined"])
@pytest.mark.parametrize("kind", ["sample", "fuzzy"])
def test_multiscale_entropy(tau, gaps, method, kind, rng):
    X, scales = with_gaps(rng, autoregressive(rng, 2, 401), gaps), [3, 1, 4]
    found = se.multiscale_entropy(
        X, [1, 2], 0.6, scales=scales, method=method, kind=kind, tau=tau, nan_policy="omit"
    )
    expected = [
        [
            [naive.multiscale_entropy(x, m, 0.6, s, method, kind, tau) for s in scales]
            for m in (1, 2)
        ]
        for x in X
    ]
    assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize("method", ["coarse", "refined"])
def test_multiscale_warns_of_the_resolution_at_scale_one(method, rng):
    X = np.array([rng.normal(size=600), rng.integers(0, 4, 600)])
    with pytest.warns(ResolutionWarning, match=r"1 of 2 rows \(first: row 1\)"):
        se.multiscale_entropy(X, scales=[2, 1], method=method)


@pytest.mark.parametrize("method", ["coarse", "refined"])
def test_scales_past_the_signal_are_undefined(method, rng):
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        found = se.multiscale_entropy(rng.normal(size=200), scales=[1, 90, 500], method=method)
    assert_array_equal(np.isnan(found), [False, True, True])


@DELAYS_AND_GAPS
@pytest.mark.parametrize("theiler", [0, 1, 15, 500])
def test_theiler_window_counts(tau, gaps, theiler, rng):
    x, r = with_gaps(rng, tied(rng, 200), gaps), np.arange(1, 8) / 10
    block = Block(x[None], Options(tau=tau), TaskRunner(), 1.0)
    matching, possible = distant_pairs(block, np.array([1, 3]), r, theiler)
    for column, m in enumerate([1, 3]):
        found = matching[0, column].tolist(), possible[0, column]
        assert found == naive.distant_pair_counts(x, m, r, tau, theiler)


def test_dimension_of_the_henon_map():
    x = [0.1, 0.1]
    for _ in range(10_100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    # Grassberger and Procaccia give 1.21 to 1.25.
    assert_allclose(se.correlation_dimension(x[100:], [2, 3, 4]).dimension, 1.22, atol=0.06)
    stated = se.correlation_dimension(x[100:], 3, scaling_range=(0.01, 0.2), theiler=10)
    assert_allclose(stated.dimension, 1.22, atol=0.05)
    assert 0.01 <= stated.r_low < 0.012 < 0.16 < stated.r_high <= 0.2


def test_dimension_of_uniform_noise_is_m(rng):
    found = se.correlation_dimension(rng.uniform(size=20_000), [1, 2, 3])
    assert_allclose(found.dimension, [1, 2, 3], rtol=0.04)


def test_theiler_window_removes_the_false_dimension_of_a_smooth_path(rng):
    x = autoregressive(rng, 3000, phi=(1.96, -0.9606))
    plain, windowed = (
        se.correlation_dimension(x, 3, tau=60, theiler=w, scaling_range=(0.08, 0.3))
        for w in (0, 100)
    )
    assert plain.dimension + 0.4 < windowed.dimension


def test_dimension_without_a_scaling_range(rng):
    with pytest.warns(UndefinedEntropyWarning, match="no scaling range"):
        assert np.isnan(se.correlation_dimension(rng.normal(size=30))).all()
