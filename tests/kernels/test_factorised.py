"""Fuzzy entropy in N log N, against the plain sum over all pairs."""

import naive
import naive_fuzzy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy._kernels.fuzzy import choose as similarity
from skentropy._kernels.fuzzy import factorised
from skentropy._kernels.fuzzy.all_pairs import EXPONENTIAL
from skentropy._kernels.fuzzy.choose import Similarity
from skentropy._kernels.fuzzy.templates import Templates, centred_templates, merge_equal
from skentropy._utils.parallel import TaskRunner

SIZE = 700


def with_spikes(rng, size):
    x = autoregressive(rng, size)
    x[rng.choice(size, 12)] += rng.choice([-1, 1], 12) * rng.uniform(40, 160, 12)
    return x


SIGNALS = {
    "noise": lambda rng, size: rng.normal(size=size),
    "ties": tied,
    "integers": lambda rng, size: rng.integers(0, 25, size).astype(float),
    "spikes": with_spikes,
    "heavy tails": lambda rng, size: rng.standard_cauchy(size),
    "flat stretches": lambda rng, size: np.clip(autoregressive(rng, size), -1, 3),
    "ramp": lambda rng, size: np.arange(size) / 7 + 1e-9 * rng.normal(size=size),
    "sine": lambda rng, size: np.sin(np.arange(size) * 0.37),
    "gaps": lambda rng, size: with_gaps(rng, autoregressive(rng, size)),
}


@pytest.fixture(autouse=True)
def sweep_short_signals_with_outliers(monkeypatch):
    monkeypatch.setattr(similarity, "_FEWEST_WITH_OUTLIERS", 100)


@pytest.fixture
def visited(monkeypatch):
    """The numbers of templates whose every pair was visited."""
    counts, visit = [], similarity.sum_similarities

    def spy(templates, n_templates, *rest):
        counts.append(n_templates.max())
        return visit(templates, n_templates, *rest)

    monkeypatch.setattr(similarity, "sum_similarities", spy)
    return counts


def swept_pairs(lower, upper, n):
    """The similarity of each pair, as a sweep finds it."""
    points, order = (
        np.stack([lower, upper], 1)[:, None],
        np.tile(np.uint32([0, 1]), (len(lower), 1)),
    )
    counts, weights = np.full(len(lower), 2), np.ones((len(lower), 2))
    return factorised.sum_along_line(points, counts, weights, order, factorised.expansion_for(n))


def test_the_fit_of_the_gaussian():
    rates, weights = np.array(factorised._GAUSSIAN_RATES_AND_WEIGHTS).T
    d = np.linspace(0, 30, 30_001)
    fit = (np.exp(-d[:, None] * rates.astype(np.complex64).astype(complex)) @ weights).real
    # Most of this is rounding, as the weights' sizes add up to over 500.
    assert np.abs(fit - np.exp2(-(d**2))).max() < factorised.ERROR


@pytest.mark.parametrize("n", [1, 2])
def test_the_error_of_one_pair_anywhere_inside_the_limit(n, rng):
    expansion = factorised.expansion_for(n)
    lower = np.round(rng.uniform(-1, 1, 30_000) * expansion.limit * 2**40) / 2**40
    upper = np.minimum(lower + rng.exponential(size=len(lower)) ** 2, expansion.limit)
    lower[0], upper[0] = -expansion.limit, expansion.limit
    errors = swept_pairs(lower, upper, n) - np.exp2(-((upper - lower) ** n))
    assert np.abs(errors).max() < factorised.ERROR
    assert 2 ** -(expansion.reach**n) < 1e-15


@pytest.mark.parametrize("size", [1, 20, 500, 40_000])
@pytest.mark.parametrize("later_first", [False, True])
def test_order_with_ties_and_outliers(size, later_first, rng):
    values = np.array([tied(rng, size), 2.0 ** rng.integers(-40, 8, size), rng.normal(size=size)])
    found = factorised.order_by(values[:, None], np.full(3, size), 0, later_first)
    ties = np.arange(size) * (-1 if later_first else 1)
    assert_array_equal(found, [np.lexsort([ties, row]) for row in values])


def test_equal_templates_are_merged(rng):
    x = rng.integers(0, 12, size=(1, 3000)) * 3.0
    templates = centred_templates(x, 3, 3, np.ones(1), 1.0)
    expected, copies = np.unique(templates.coordinates[0, :, :2998], axis=1, return_counts=True)
    (points, (count,), weights), n_equal, extent = merge_equal(templates, 128.0)
    order = np.lexsort(points[0, ::-1, :count])
    assert_array_equal(points[0][:, order], expected)
    assert_array_equal(weights[0, order], copies)
    assert (n_equal, extent) == ((copies * (copies - 1) // 2).sum(), np.abs(expected).max())


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("n", [1, 2])
def test_agrees_with_the_plain_sum_at_any_width(name, n, rng):
    x, widths = SIGNALS[name](rng, SIZE), [1e-3**n, 0.01**n, 0.05**n, 0.2, 1e3, 1e16]
    found = se.fuzzy_entropy(x, r=widths, n=n, nan_policy="omit")
    apart = [
        naive.pair_distances(naive_fuzzy.centred(naive.templates(x, k, 1, naive.starts(x, 3))))
        for k in (2, 3)
    ]
    powers = [(d / naive.sd(x)) ** n for d in apart]
    b, a = ([np.exp(-power[power < 750 * r] / r).sum() for r in widths] for power in powers)
    assert_allclose(found, np.log(b) - np.log(a), rtol=0, atol=1e-9)


def test_points_on_both_sides_of_the_limit(rng, visited):
    x = rng.normal(size=SIZE)
    x[10:400:10] = rng.uniform(180, 200, 39)  # two thirds of this are near the limit of 128
    r = 1 / np.log(2)
    found = se.fuzzy_entropy(x, r=r, r_scale="absolute")
    assert_allclose(found, naive.fuzzy_entropy(x, 2, r), rtol=1e-11)
    assert 0 < max(visited) < 120


@pytest.mark.parametrize(("r", "hands_over"), [(0.2, False), (1e12, False), (1e-6, True)])
def test_every_pair_is_visited_only_where_it_must_be(r, hands_over, rng, visited):
    se.fuzzy_entropy(rng.normal(size=2000), r=[0.2, r])
    assert (max(visited, default=0) == 1998) == hands_over


def test_hands_over_where_the_error_would_swamp_the_sum():
    a, b = np.mgrid[-10:11, -10:11].reshape(2, -1) * 6.0  # neighbours are 2**-36 alike
    lattice = Templates(np.array([[a, b, -a - b]]), np.array([len(a)]))
    expected = np.exp2(-(naive.pair_distances(lattice.coordinates[0].T) ** 2)).sum()
    found = similarity.sum_within(lattice, Similarity(EXPONENTIAL, 2.0), TaskRunner())
    assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("size", [2**factorised.DIGIT_BITS + extra for extra in (2, 3, 5000)])
def test_ranks_of_several_digits(size, rng):
    templates = centred_templates(rng.normal(size=(1, size)), 3, 3, np.ones(1), 2.0)
    expected = similarity.sum_similarities(*templates[:2], 2.0, TaskRunner())
    found = similarity.sum_within(templates, Similarity(EXPONENTIAL, 2.0), TaskRunner())
    assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize(("name", "hands_over"), [("noise", False), ("spikes", False), ("", True)])
def test_sums_between_two_signals(name, hands_over, rng, visited):
    x = SIGNALS[name or "noise"](rng, 1300)
    # Steep slopes are far from all of the noise's templates, and near each other.
    y = SIGNALS[name](rng, 1100) if name else 9 * np.arange(1100) + rng.normal(size=1100)
    found = se.cross_sample_entropy(x, y, kind="fuzzy", r_scale="absolute")
    assert_allclose(found, naive_fuzzy.fuzzy_entropy(x, 2, 0.2, other=y), rtol=1e-10)
    assert (max(visited, default=0) > 1000) == hands_over


@pytest.mark.parametrize("r", [0.2, 1e-3])
def test_results_depend_on_neither_the_batch_nor_workers(r, rng, monkeypatch):
    X = np.array([make(rng, 2000) for make in SIGNALS.values()])
    X[0, 100:] = np.nan
    options = {"r": r, "tau": 2, "nan_policy": "omit"}
    alone = [se.fuzzy_entropy(x, **options) for x in X]
    assert_array_equal(se.fuzzy_entropy(X, **options), alone)
    monkeypatch.setattr(similarity, "_SHARED_SECONDS", 0)
    assert se.fuzzy_entropy(X[3], n_jobs=2, **options) == alone[3]
    across = [se.cross_sample_entropy(x, X[3], kind="fuzzy", **options) for x in X]
    others = np.tile(X[3], (len(X), 1))
    assert_array_equal(se.cross_sample_entropy(X, others, kind="fuzzy", **options), across)
