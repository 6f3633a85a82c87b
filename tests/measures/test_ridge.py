"""The ridge and the ledge, on simulated signals with and without a second amplitude scale."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive

import skentropy as se

M = [2, 3, 5]


def two_scales(rng, size):
    """Fine noise on a level that jumps at random: irregular at two distant amplitudes."""
    return rng.integers(0, 2, size) + 0.06 * rng.normal(size=size)


def test_ridge_is_the_maximum_with_self_matches(rng):
    x, r = autoregressive(rng, 300), np.arange(1, 40) / 20
    curve = [
        np.log(np.divide(*(2 * np.array(naive.sample_matches(x, 2, radius * x.std())) + 298)))
        for radius in r
    ]
    found = se.entropy_ridge(x, 2, r)
    assert_allclose([found.ridge_r, found.ridge_height], [r[np.argmax(curve)], np.max(curve)])
    assert found.ridge_shift is None


@pytest.mark.parametrize("self_matches", [False, True])
def test_surface_has_the_same_ridge_and_ledge_and_says_which_it_uses(self_matches, rng):
    x = two_scales(rng, 1500)
    surface = se.entropy_surface(x, [4, 5], self_matches=self_matches)
    found = se.entropy_ridge(x, [4, 5], self_matches=self_matches)
    assert_array_equal([*surface.ridge[:2], *surface.ledge[:2]], found[:4])
    assert surface.ridge.self_matches is surface.ledge.self_matches is self_matches


def test_a_second_amplitude_scale_makes_a_ledge(rng):
    found = se.entropy_ridge(two_scales(rng, (5, 3000)), M)
    assert (found.ledge_r > 2 * found.ridge_r).all()
    # Between the scales only the level matters, and it is a fair coin.
    assert_allclose(found.ledge_height, np.log(2), atol=0.03)


def test_a_ledge_survives_quantisation(rng):
    found = se.entropy_ridge(np.round(30 * two_scales(rng, (5, 3000))), [4, 5])
    assert_allclose(found.ledge_height, np.log(2), atol=0.03)


def test_a_second_maximum_is_a_ledge_at_its_top():
    from skentropy.measures.landmarks import find_ledge

    r = np.arange(1, 501) / 100
    curve = 2 * np.exp(-(np.log(r / 0.1) ** 2)) + np.exp(-4 * np.log(r / 1.5) ** 2)
    assert_allclose(find_ledge(curve[None], np.full(500, 10**6), r), [[1.5], [1]], rtol=0.03)


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.GridEdgeWarning")
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
@pytest.mark.parametrize("phi", [0, 0.9, 0.99])
@pytest.mark.parametrize("ticks_per_sd", [None, 2, 3, 5, 10, 17, 40])
def test_one_scale_has_no_ledge_however_coarse_its_staircase(phi, ticks_per_sd, rng):
    X = autoregressive(rng, 3, 3000, phi=(phi,))
    if ticks_per_sd:
        X = np.round(X / X.std() * ticks_per_sd)
    assert np.isnan(se.entropy_ridge(X, [1, *M, 10]).ledge_r).all()


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.GridEdgeWarning")
@pytest.mark.parametrize("self_matches", [False, True])
@pytest.mark.parametrize("size", [300, 1000])
def test_noise_in_sparse_counts_is_no_ledge(self_matches, size, rng):
    found = se.entropy_ridge(autoregressive(rng, 30, size), [1, *M, 8], self_matches=self_matches)
    assert np.isfinite(found.ledge_r).mean() < 0.03


def test_shuffling_raises_the_ridge_of_a_correlated_signal_only(rng):
    X = np.vstack([autoregressive(rng, 3000), rng.normal(size=3000)])
    found = se.entropy_ridge(X, 3, shuffled=True, random_state=0)
    assert found.ridge_shift[0] > 0.03
    assert found.ridge_gain[0] > 0.1 > 0.05 > abs(found.ridge_gain[1])
    assert (
        se.entropy_ridge(X[1], 3, shuffled=True, random_state=0).ridge_gain == found.ridge_gain[1]
    )
