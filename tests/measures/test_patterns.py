"""Permutation, dispersion and bubble entropy."""

import math

import naive_ordinal as naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

from skentropy import (
    BubbleEntropy,
    DispersionEntropy,
    PermutationEntropy,
    bubble_entropy,
    dispersion_entropy,
    permutation_entropy,
)
from skentropy._kernels.measures.ordinal import nearest_unequal, spread_of_orders
from skentropy._kernels.ncm import GAP
from skentropy.exceptions import UndefinedEntropyWarning

DELAYS_AND_GAPS = pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (3, 0), (1, 0.03), (2, 0.02)])
VARIANTS = pytest.mark.parametrize(
    "measure",
    [
        PermutationEntropy([3, 5]),
        PermutationEntropy(4, weights="variance"),
        PermutationEntropy(4, weights="amplitude"),
        BubbleEntropy([3, 10]),
        DispersionEntropy(classes=[2, 5, 6]),
        DispersionEntropy(3, fluctuation=True),
    ],
    ids=repr,
)


@DELAYS_AND_GAPS
@pytest.mark.parametrize("weights", [None, "variance", "amplitude"])
def test_permutation_entropy(tau, gaps, weights, rng):
    X, m = with_gaps(rng, tied(rng, 2, 150), gaps), [4, 2, 7, 20]
    options = {"tau": tau, "weights": weights, "nan_policy": "omit"}
    expected = [[naive.permutation_entropy(x, length, tau, weights) for length in m] for x in X]
    assert_allclose(permutation_entropy(X, m, normalize=False, **options), expected)
    most = [math.lgamma(length + 1) for length in m]
    assert_allclose(permutation_entropy(X, m, **options), np.divide(expected, most))


@pytest.mark.parametrize("m", [2, 3, 6, 8, 12])
@pytest.mark.parametrize("n_templates", [2, 511, 512, 513, 1100])
def test_the_kernel_counts_equal_patterns_across_its_tiles(m, n_templates, rng):
    x = np.resize(rng.integers(0, 3, 400), n_templates + m - 1).astype(float)
    for places, n_patterns, counts in [
        (np.cumprod([1, *range(1, m)]), math.factorial(m), naive.order_counts(x, m)),
        (np.ones(m, np.int64), m * (m - 1) // 2 + 1, naive.swap_counts(x, m)),
    ]:
        renyi = spread_of_orders(x[None], np.zeros(1), places, n_patterns, np.empty((1, 0)))[0, 1]
        assert round(n_templates**2 / math.exp(renyi)) == sum(n * n for n in counts.values())


@pytest.mark.parametrize("size", [2, 9, 10, 11, 50])
def test_nearest_unequal_samples(size, rng):
    runs = rng.integers(-900, 900, size=(40, size)).astype(float)
    runs[rng.random(runs.shape) < 0.1] = GAP
    for x, nearest, largest in zip(runs.tolist(), *nearest_unequal(runs, 2), strict=True):
        apart = [abs(a - b) for lag in (1, 2) for a, b in zip(x, x[lag:], strict=False)]
        assert nearest == min([d for d in apart if d > 0], default=np.inf)
        assert largest == max([abs(a) for a in x if a != GAP], default=0)


@DELAYS_AND_GAPS
def test_bubble_entropy(tau, gaps, rng):
    X, m = with_gaps(rng, tied(rng, 2, 200), gaps), [10, 2, 3, 25]
    expected = [[naive.bubble_entropy(x, length, tau) for length in m] for x in X]
    assert_allclose(bubble_entropy(X, m, tau=tau, nan_policy="omit"), expected, atol=1e-12)


@DELAYS_AND_GAPS
@pytest.mark.parametrize("fluctuation", [False, True])
def test_dispersion_entropy(tau, gaps, fluctuation, rng):
    x, m, classes = with_gaps(rng, tied(rng, 300), gaps), [2, 3, 9], [6, 2, 3, 50]
    options = {"classes": classes, "tau": tau, "fluctuation": fluctuation, "nan_policy": "omit"}
    expected = [[naive.dispersion_entropy(x, k, c, tau, fluctuation) for c in classes] for k in m]
    assert_allclose(dispersion_entropy(x, m, normalize=False, **options), expected)
    n_patterns = [[(2 * c - 1) ** (k - 1) if fluctuation else c**k for c in classes] for k in m]
    assert_allclose(dispersion_entropy(x, m, **options), expected / np.log(n_patterns))


def test_values_on_real_intervals(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    for x in (rr, np.round(1000 * rr), np.diff(np.cumsum([80_000, *rr]))):
        found = [
            permutation_entropy(x, 4, normalize=False),
            permutation_entropy(x, 4, weights="variance", normalize=False),
            dispersion_entropy(x, normalize=False),
            bubble_entropy(x),
        ]
        assert_allclose(found, [2.83248062, 2.16179400, 2.70347453, 0.81481494], atol=1e-8)


@pytest.mark.slow
def test_other_libraries(rng):
    antropy, ordpy, hub = map(pytest.importorskip, ["antropy", "ordpy", "EntropyHub"])
    x, smooth = tied(rng, 300), autoregressive(rng, 300)
    for m in (3, 4, 5):
        assert_allclose(permutation_entropy(x, m, tau=2), antropy.perm_entropy(x, m, 2, True))
        weighted = permutation_entropy(smooth, m, weights="variance")
        assert_allclose(weighted, ordpy.weighted_permutation_entropy(smooth, m))
        aware = permutation_entropy(smooth, m, weights="amplitude", normalize=False)
        assert_allclose(aware, hub.PermEn(smooth, m, Logx=0, Typex="ampaware")[0][-1])
        assert_allclose(bubble_entropy(x, m, tau=2), hub.BubbEn(x, m, 2)[0][-1])
        for fluctuation in (False, True):
            expected = hub.DispEn(x, m, c=6, Fluct=fluctuation, Norm=True)[0]
            assert_allclose(dispersion_entropy(x, m, fluctuation=fluctuation), expected)


@VARIANTS
@pytest.mark.parametrize("half", [150, 10_000])
def test_ties_and_class_edges_do_not_depend_on_the_unit(measure, half, rng):
    steps = np.round(4 * autoregressive(rng, half))
    ms = 812 + 4 * np.concatenate([steps, -steps])  # some lie on the mean
    from_times = np.diff(np.cumsum([50_000, *(ms / 1000)]) + rng.normal(0, 1e-11, len(ms) + 1))
    forms = [ms, ms / 1000, from_times, from_times.astype(np.float32), ms * 1e100, ms * 1e-100]
    expected, *others = measure.fit_transform(forms)
    assert_allclose(others, [expected] * 5, rtol=1e-6)


@pytest.mark.parametrize("function", [permutation_entropy, bubble_entropy, dispersion_entropy])
def test_an_offset_makes_no_ties(function, rng):
    X = autoregressive(rng, 20, 300)
    assert_allclose(function(X + 1e8), function(X))


def test_samples_on_the_mean_share_a_class_though_only_some_are_off_by_rounding():
    exact = np.resize([700.0, 800, 900, 800, 800], 100)
    rounded = exact + np.resize([0, 0, 0, 1e-8, -1e-8], 100)
    assert dispersion_entropy(rounded) == dispersion_entropy(exact)


@pytest.mark.slow
def test_a_sample_just_below_the_mean_of_a_long_signal_stays_below():
    x = np.resize([799.0, 800, 801, 800], 2_000_000)
    x[0] = 800
    assert_allclose(dispersion_entropy(x, 1, classes=2, normalize=False), 0.5623, atol=1e-4)
    assert dispersion_entropy(x, 2, classes=4) == dispersion_entropy(x - (x == 800) / 9, classes=4)


@VARIANTS
def test_flat_signals_give_zero(measure):
    paced = np.diff(0.8 * np.arange(1000, 1078))
    found = measure.fit_transform([np.zeros(77), np.full(77, 0.1), np.full(77, -3e7), paced])
    assert_array_equal(found, 0)
    assert not np.signbit(found).any()


@pytest.mark.parametrize("function", [permutation_entropy, bubble_entropy, dispersion_entropy])
def test_only_the_lengths_that_do_not_fit_are_undefined(function):
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        assert_array_equal(np.isnan(function([1, 3, 2, 5, 4], [3, 5, 9])), [False, True, True])
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        assert np.isnan(function(np.arange(50), tau=10**12))


def test_variants_have_distinct_names():
    measures = [
        PermutationEntropy(),
        PermutationEntropy(weights="amplitude", tau=2, normalize=False),
        DispersionEntropy([2, 3], fluctuation=True),
        BubbleEntropy(tau=3),
    ]
    assert [name for each in measures for name in each.fit([[1, 2]]).get_feature_names_out()] == [
        "permen_m3",
        "aapermen_m3_tau2_raw",
        "fdispen_m2_c6",
        "fdispen_m3_c6",
        "bubble_m10_tau3",
    ]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (PermutationEntropy(1), "m must be from 2 to"),
        (PermutationEntropy(21), "limit of 20"),
        (PermutationEntropy(weights=True), "weights must be"),
        (PermutationEntropy(normalize="yes"), "normalize must be"),
        (BubbleEntropy([1, 2]), "m must be from 2 to"),
        (DispersionEntropy(classes=1), "classes must be from 2 to"),
        (DispersionEntropy(1, fluctuation=True), "m must be from 2 to"),
        (DispersionEntropy(25), "more patterns than the limit"),
    ],
)
def test_bad_parameters_are_named(measure, message):
    with pytest.raises(ValueError, match=message):
        measure.fit([[1, 2]])
