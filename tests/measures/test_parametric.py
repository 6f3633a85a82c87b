"""Entropy of autoregressive models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.linalg import solve_toeplitz
from scipy.special import erf
from scipy.stats import multivariate_normal, norm
from signals import autoregressive, with_gaps

import skentropy as se
from skentropy.exceptions import UndefinedEntropyWarning
from skentropy.measures.autoregressive import Model


@pytest.mark.parametrize(
    ("phi", "expected"),
    [
        ([], [2.18513175] * 2),
        ([0.9], [1.38246588, 1.38231679]),
        ([1, -0.5], [1.89652017, 1.76171849]),
    ],
)
def test_sample_entropy_of_independent_integrations(phi, expected):
    assert_allclose(se.theoretical_sample_entropy(phi, [1, 2]), expected, atol=1e-8, rtol=0)


@pytest.mark.parametrize("m", [1, 4, 5, 12])
def test_white_noise_closed_forms(m):
    assert_allclose(se.theoretical_sample_entropy([], m, 0.5), -np.log(erf(0.25)), rtol=1e-9)
    apen, _ = quad(lambda x: -norm.pdf(x) * np.log(norm.cdf(x + 0.5) - norm.cdf(x - 0.5)), -12, 7)
    assert_allclose(se.theoretical_approximate_entropy([], m, 0.5), apen, atol=1e-3)


@pytest.mark.parametrize("phi", [0.999, 0.99999])
def test_strong_correlation_against_adaptive_quadrature(phi):
    spread = np.sqrt(2 * (1 - phi**2))

    def density(d):
        return norm.pdf(d, scale=2**0.5) * np.ptp(norm.cdf([-0.2, 0.2], phi * d, spread))

    both, _ = quad(density, -0.2, 0.2, points=[-0.19, 0.19], epsabs=1e-13)
    assert_allclose(se.theoretical_sample_entropy(phi, 1), np.log(erf(0.1) / both), atol=1e-7)


@pytest.mark.parametrize("m", [3, 6])
def test_longer_templates_against_scipy(m):
    lags = np.abs(np.subtract.outer(range(m + 1), range(m + 1)))
    shorter, longer = (
        multivariate_normal(cov=2 * 0.9 ** (2 * lags[:k, :k]), seed=0).cdf(
            [1] * k, lower_limit=[-1] * k
        )
        for k in (m, m + 1)
    )
    found = se.theoretical_sample_entropy([0.9], m, 1.0, tau=2)
    assert_allclose(found, np.log(shorter / longer), atol=1e-3)


@pytest.mark.parametrize(("phi", "m", "r"), [([0.9], 1, 0.2), ([1, -0.5], 2, 0.5), ([0.9], 3, 0.8)])
def test_theory_is_the_limit_of_long_series(phi, m, r, rng):
    x = autoregressive(rng, 150_000, phi=phi)
    assert_allclose(
        se.theoretical_sample_entropy(phi, m, r), se.sample_entropy(x, m, r), atol=0.015
    )
    expected = se.approximate_entropy(x, m, r)
    assert_allclose(se.theoretical_approximate_entropy(phi, m, r), expected, atol=0.015)


def test_lakes_form_holds_only_for_small_r_and_m_from_the_order():
    def error(phi, m, r):
        lake = se.theoretical_sample_entropy(phi, m, r, method="lake")
        return abs(lake - se.theoretical_sample_entropy(phi, m, r))

    assert error([1, -0.5], 2, 0.01) < 1e-4
    assert error([1, -0.5], 1, 0.01) > 0.1
    assert error([0.999], 2, 0.2) > 0.5


def test_unstable_coefficients_are_refused():
    with pytest.raises(ValueError, match="stationary"):
        se.theoretical_sample_entropy([1.0])


def test_fit_solves_the_yule_walker_equations_and_aic_finds_the_order(rng):
    x = autoregressive(rng, 5000, phi=(1, -0.5))
    covariances = np.array([x[lag:] @ x[: len(x) - lag] for lag in range(7)])
    solutions = [solve_toeplitz(covariances[:p], covariances[1 : p + 1]) for p in range(1, 7)]
    assert_allclose(Model.fit(covariances, len(x), choose_order=False).phi, solutions[-1])
    aic = [
        len(x) * np.log(covariances[0] - s @ covariances[1 : len(s) + 1]) + 2 * len(s)
        for s in solutions
    ]
    chosen = Model.fit(covariances, len(x), choose_order=True).phi
    assert_allclose(chosen, solutions[np.argmin(aic)])
    assert_allclose(chosen[:2], [1, -0.5], atol=0.05)


def test_simulations_are_stationary_from_the_start(rng):
    model = Model.from_coefficients(np.array([1, -0.5, 0.3]))
    series = model.simulate(40_000, 6, rng)
    assert_allclose(np.cov(series.T), model.correlation_matrix(6, 1), atol=0.03)


def share_inside(result):
    return np.mean((result.low <= result.sample_entropy) & (result.sample_entropy <= result.high))


def test_a_linear_gaussian_signal_lies_in_its_range(rng):
    X = with_gaps(rng, autoregressive(rng, 100, 300, phi=(1, -0.5)), 0.002)
    result = se.parametric_sample_entropy(X, n_simulations=100, random_state=0, nan_policy="omit")
    assert share_inside(result) >= 0.9
    assert abs(result.z_score.mean()) < 0.4
    assert_allclose(result.theoretical_sample_entropy.mean(), 1.8965, atol=0.03)
    assert_array_equal(result.sample_entropy, se.sample_entropy(X, 1, nan_policy="omit"))


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
@pytest.mark.parametrize("ticks", [0.7, 3])
def test_a_known_resolution_restores_the_range_of_a_quantised_signal(ticks, rng):
    X = np.round(100 + ticks * autoregressive(rng, 60, 1000)) / 128
    options = {"n_simulations": 60, "random_state": 0}
    assert share_inside(se.parametric_sample_entropy(X, **options)) < 0.6
    assert share_inside(se.parametric_sample_entropy(X, resolution=1 / 128, **options)) >= 0.85


def test_a_rows_result_depends_on_its_seed_and_not_on_its_batch(rng):
    X = autoregressive(rng, 5, 150)

    def features(rows, **options):
        return se.ParametricSampEn(n_simulations=30, **options).fit_transform(rows)

    assert_array_equal(
        features(X[[3, 1]], random_state=1, n_jobs=2), features(X, random_state=1)[[3, 1]]
    )
    assert (features(X, random_state=1)[:, 3] != features(X, random_state=2)[:, 3]).all()


def test_units_do_not_matter(rng):
    x = autoregressive(rng, 400)
    own = se.parametric_sample_entropy(x, random_state=0)
    absolute = se.parametric_sample_entropy(
        9 * x, r=1.8 * x.std(), r_scale="absolute", random_state=0
    )
    assert_allclose(absolute[:3], own[:3])
    assert_allclose(absolute.mean, own.mean, atol=0.03)


def test_an_order_past_the_signal_is_reported(rng):
    with pytest.warns(UndefinedEntropyWarning, match="fit the model"):
        result = se.parametric_sample_entropy(rng.normal(size=100), order=100)
    assert np.isfinite(result.sample_entropy)
    assert np.isnan(result[1:]).all()


def test_auto_finds_each_signals_step(rng):
    X = rng.normal(0.8, 0.05, size=(2, 300))
    X[0] = np.rint(X[0] * 128) / 128
    options = {"r": 0.5, "n_simulations": 20, "random_state": 0}
    found = np.array(se.parametric_sample_entropy(X, resolution="auto", **options))
    for row, step in enumerate([1 / 128, None]):
        expected = se.parametric_sample_entropy(X[row], resolution=step, **options)
        np.testing.assert_allclose(found[:, row], expected)
