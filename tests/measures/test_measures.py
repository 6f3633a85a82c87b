"""SampEn, ApEn, FuzzyEn, their maxima and the surface, against their definitions."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erf, erfinv
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy.exceptions import GridEdgeWarning, UndefinedEntropyWarning

M, R = [3, 1, 2], [0.9, 0.35, 0.6]


@pytest.fixture(
    params=[(1, 0), (3, 0), (1, 0.04), (2, 0.04)], ids=lambda p: f"tau{p[0]}-gaps{p[1]}"
)
def case(request, rng):
    tau, gaps = request.param
    return with_gaps(rng, tied(rng, 300), gaps), {"tau": tau, "nan_policy": "omit"}


def table(reference, x, *args, r=R):
    return [[reference(x, m, radius * naive.sd(x), *args) for radius in r] for m in M]


@pytest.mark.parametrize("convention", ["richman", "ncm"])
def test_sample_entropy(case, convention):
    x, options = case
    found = se.sample_entropy(x, M, R, convention=convention, **options)
    assert_allclose(found, table(naive.sample_entropy, x, options["tau"], convention), rtol=1e-13)


def test_approximate_entropy(case):
    x, options = case
    found = se.approximate_entropy(x, M, R, **options)
    assert_allclose(found, table(naive.approximate_entropy, x, options["tau"]), rtol=1e-12)


@pytest.mark.parametrize("n", [1, 2, 2.5])
def test_fuzzy_entropy(case, n):
    x, options = case
    u = x / naive.sd(x)
    expected = [[naive.fuzzy_entropy(u, m, r, n, options["tau"]) for r in R] for m in M]
    assert_allclose(se.fuzzy_entropy(x, M, R, n=n, **options), expected, rtol=1e-12)


def test_fuzzy_entropy_ignores_units_and_offset(rng):
    x = np.round(autoregressive(rng, 300) * 100)
    assert_allclose(se.fuzzy_entropy(x * 1024 + 2.0**45), se.fuzzy_entropy(x), rtol=1e-9)


@pytest.mark.parametrize("self_matches", [False, True])
def test_surface(case, self_matches):
    x, options = case
    tau, r = options["tau"], [1.2, 0, *np.linspace(0.3, 2.5, 12)]
    surface = se.entropy_surface(x, M, r, convention="ncm", self_matches=self_matches, **options)
    tolerances = np.multiply(r, naive.sd(x))
    assert surface.pair_counts.dtype == np.int64
    assert_array_equal(surface.pair_counts, [naive.pair_counts(x, m, tolerances, tau) for m in M])
    sums = np.array(table(naive.correlation_sum, x, tau, self_matches, r=r))
    assert_allclose(surface.correlation_sum, sums, rtol=1e-13)
    assert_allclose(surface.sample_entropy[1], np.log(sums[1] / sums[2]), rtol=1e-12)
    escaping = np.array(table(naive.escaping_vectors, x, tau, r=r))
    assert_allclose(surface.escaping_vectors, escaping, rtol=1e-11)
    assert_allclose(surface.e_max, escaping.max(axis=1))
    assert_array_equal(surface.r_max, [np.array(r)[row == row.max()].min() for row in escaping])


def test_self_matches_under_the_default_convention(rng):
    x = tied(rng, 200)
    b, a = naive.sample_matches(x, 2, 0.5 * x.std())
    surface = se.entropy_surface(x, 2, 0.5, self_matches=True)
    assert_allclose(surface.sample_entropy, [[np.log((2 * b + 198) / (2 * a + 198))]])


def test_surface_defaults_and_frame(rng):
    x = rng.normal(size=400)
    surface = se.entropy_surface(x)
    assert_array_equal(surface.m, range(1, 11))
    assert_array_equal(surface.r[[0, 19, -1]], [0.01, 0.2, 5])
    assert np.isnan(surface.sample_entropy[-1, 0])
    row = surface.to_frame().set_index(["m", "r"]).loc[2, 0.2]
    assert row.sample_entropy == se.sample_entropy(x)
    assert row.pair_counts == naive.pair_counts(x, 2, [0.2 * x.std()])[0]


def test_surface_says_when_a_whole_m_is_undefined(rng):
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        surface = se.entropy_surface(rng.normal(size=8))
    assert np.isnan(surface.r_max[-1])
    with pytest.raises(ValueError, match="one signal"):
        se.entropy_surface(rng.normal(size=(2, 50)))


def test_escaping_vector_maximum_is_the_surfaces(case):
    x, options = case
    surface = se.entropy_surface(x, M, **options)
    found = se.escaping_vector_r_max(x, M, **options)
    assert_array_equal([found.r_max, found.e_max], [surface.r_max, surface.e_max])
    expected = [se.sample_entropy(x, m, r, **options) for m, r in zip(M, found.r_max, strict=True)]
    assert_array_equal(found.sample_entropy, expected)


def test_maxima_take_the_smallest_r_of_a_plateau(rng):
    x = rng.integers(0, 12, 600)
    r = np.arange(0.25, 8, 0.25)[::-1]
    assert se.escaping_vector_r_max(x, 1, r, r_scale="absolute").r_max % 1 == 0
    assert se.apen_max(x, 2, r, r_scale="absolute").r == 1


def test_apen_max_by_search(rng):
    x, r = autoregressive(rng, 300), np.arange(1, 30) / 30
    curves = np.array(table(naive.approximate_entropy, x, r=r))
    found = se.apen_max(x, M, r)
    assert_allclose(found.entropy, curves.max(axis=1))
    assert_array_equal(found.r, r[curves.argmax(axis=1)])


@pytest.mark.parametrize("function", [se.apen_max, se.escaping_vector_r_max])
@pytest.mark.parametrize("r", [[0.1, 0.15], [3, 2]])
def test_maximum_on_the_grids_edge_warns(function, r, rng):
    with pytest.warns(GridEdgeWarning, match="3 of 3 rows"):
        function(rng.normal(size=(3, 500)), 1 + (function is se.apen_max), r)


def test_chons_formula(rng):
    x = 7 * autoregressive(rng, 400)
    r = (-0.036 + 0.26 * np.sqrt(np.diff(x).std() / x.std())) / 0.4**0.25
    entropy = naive.approximate_entropy(x, 2, r * x.std())
    assert_allclose(se.apen_max(x, method="chon"), [entropy, r])
    assert_allclose(se.apen_max(x, method="chon", r_scale="absolute"), [entropy, r * x.std()])


@pytest.mark.parametrize("phi", [0, 0.9])
def test_chons_terms_land_near_the_searched_maximum(phi, rng):
    X, m = autoregressive(rng, 4, 1000, phi=(phi,)), range(2, 8)
    chon, searched = se.apen_max(X, m, method="chon"), se.apen_max(X, m, np.arange(1, 100) / 50)
    assert_allclose(chon.r.mean(axis=0), searched.r.mean(axis=0), rtol=0.2)
    assert_allclose(chon.entropy.mean(axis=0), searched.entropy.mean(axis=0), rtol=0.07)


def test_chon_has_no_tolerance_for_a_very_smooth_signal():
    with pytest.warns(UndefinedEntropyWarning, match="too smooth"):
        assert np.isnan(se.apen_max(np.sin(np.arange(2000) / 300), method="chon")).all()


def test_apen_keeps_its_sign():
    assert_allclose(se.approximate_entropy(np.arange(20.0), r=0.01), np.log(18 / 19))


def test_white_noise_closed_forms(rng):
    x, m = rng.normal(size=20_000), np.array([1, 2, 3])
    assert_allclose(se.sample_entropy(x, [1, 2]), -np.log(erf(0.1)), atol=0.01)
    surface = se.entropy_surface(x, m)
    p = erf(surface.r / 2)
    assert_allclose(surface.escaping_vectors / len(x), p ** m[:, None] * (1 - p), atol=0.003)
    assert_allclose(surface.r_max, 2 * erfinv(m / (m + 1)), atol=0.04)


@pytest.mark.parametrize("function", [se.sample_entropy, se.approximate_entropy, se.fuzzy_entropy])
def test_shapes(function, rng):
    x = autoregressive(rng, 2, 3, 4, 200)
    assert type(function(x[0, 0, 0])) is float
    assert function(x[0, 0, 0], [2]).shape == (1,)
    grid = function(x, (1, 2), np.array([0.3, 0.4, 0.5, 0.6, 0.7]))
    assert grid.shape == (2, 3, 4, 2, 5)
    assert grid[1, 2, 3, 1, 0] == function(x[1, 2, 3], 2, 0.3)
    assert_array_equal(function(x[1], 2, 0.3), grid[1, ..., 1, 0])
    assert_array_equal(function(x[:, 0], 2, 0.3), grid[:, 0, :, 1, 0])
    assert_array_equal(function(x[:, 0, :2], 2, 0.3), grid[:, 0, :2, 1, 0])


@pytest.mark.parametrize("size", [300, 20_000])
def test_tolerance_is_r_times_numpys_sd_to_the_last_bit(size, rng):
    from skentropy._core.block import Block
    from skentropy._core.parameters import Options

    X = rng.normal(3, 1, size=(20, size))
    tolerances = Block(X, Options(), None).tolerances(np.array([0.2]))
    assert_array_equal(tolerances[:, 0], [0.2 * np.std(x) for x in X])


def test_radii_that_round_to_a_tie_in_one_row_are_still_sorted_in_the_others():
    from skentropy._core.pairs import in_ascending_order

    def kernel(ascending):
        assert (np.diff(ascending) >= 0).all()
        return ascending

    tolerances = np.array([[9.0, 9.0], [np.nextafter(1, 2), 1.0]])
    assert_array_equal(in_ascending_order(kernel, tolerances), tolerances)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(60))
def test_random_settings_count_as_the_definition_does(seed):
    rng = np.random.default_rng(seed)
    x = rng.choice([tied, autoregressive])(rng, rng.integers(5, 220)) * 10.0 ** rng.integers(-6, 7)
    x = with_gaps(rng, x, rng.choice([0, 0.02, 0.3]))
    m, tau = rng.permutation(7)[:3] + 1, int(rng.integers(1, 6))
    r = rng.permutation(np.arange(rng.integers(2), 300))[: rng.choice([1, 4, 300])] / 100
    surface = se.entropy_surface(x, m, r, tau=tau, nan_policy="omit")
    pairs, longer, extendable = (
        np.array([naive.pair_counts(x, k + extra, r * naive.sd(x), tau, kind) for k in m])
        for extra, kind in [(0, False), (1, False), (0, True)]
    )
    assert_array_equal(surface.pair_counts, pairs)
    assert_array_equal(
        surface.sample_entropy, np.log(extendable / np.where(longer, longer, np.nan))
    )
