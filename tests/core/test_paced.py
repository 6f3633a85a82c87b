"""A signal that varies by rounding alone has the results of a flat one."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skentropy as se
from skentropy._core.rounding import levelled
from skentropy.measures.table import MEASURES

PACED = np.diff(np.arange(201) * 0.8)


def outcome(transformer, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return transformer.fit_transform(X), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("gaps", [[], [0, 90]])
@pytest.mark.parametrize("name", MEASURES)
def test_every_measure(name, gaps, rng):
    transformer = MEASURES[name].transformer(nan_policy="omit")
    if name == "parametric":
        transformer.set_params(n_simulations=3, random_state=0)
    noise = rng.normal(0.8, 0.05, 200)
    X = np.array([[[rhythm, noise]] for rhythm in (PACED, np.full(200, 0.8))])
    X[..., gaps] = np.nan
    given = X.copy()
    (paced, said), (flat, expected) = (outcome(transformer, each) for each in given)
    assert_allclose(paced, flat, atol=1e-12)
    assert said == expected
    assert_array_equal(given, X)


def test_a_surface():
    assert not se.entropy_surface(PACED, m=[1, 2], r=[0.1, 0.2]).sample_entropy.any()


def test_small_variation_on_a_large_offset_stays(rng):
    noise = rng.normal(size=200)
    X = np.array(
        [noise + 1e12, np.round(noise) + 1e12, 1 + 1e-12 * noise, 0.8 + 1e-8 * (noise > 2)]
    )
    assert_array_equal(levelled(X), X)
