"""The standard error of sample entropy."""

import re

import naive
import naive_pairs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps
from sklearn.utils.estimator_checks import parametrize_with_checks

from skentropy import NCMSampEn, sample_entropy
from skentropy._core.block import Block
from skentropy._core.parameters import Options
from skentropy._kernels.measures.sample_error import count_overlaps
from skentropy._kernels.ncm import count_matches
from skentropy._utils.parallel import TaskRunner
from skentropy.exceptions import UndefinedEntropyWarning
from skentropy.measures.sample_error import sample_entropy_error

DELAYS_AND_GAPS = pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (1, 0.04), (3, 0), (2, 0.03)])


@DELAYS_AND_GAPS
@pytest.mark.parametrize(("size", "m"), [(60, 1), (60, 2), (70, 4), (7, 4)])
def test_overlapping_matches(tau, gaps, size, m, rng):
    X, tolerances = with_gaps(rng, tied(rng, 2, size), gaps), np.array([0.3, 0.5])
    block = Block(X, Options(tau=tau), TaskRunner())
    matches = count_matches(block.ranked, tolerances, m + 1, block.runner)
    expected = [
        [naive.pair_counts(x, k, [tolerance], tau)[0] for k in (m, m + 1)]
        + [naive_pairs.overlapping_matches(x, k, m, tolerance, tau) for k in (m, m + 1)]
        for x, tolerance in zip(X, tolerances, strict=True)
    ]
    assert_array_equal(count_overlaps(block.runs, tolerances, matches, m).T, expected)


@DELAYS_AND_GAPS
def test_error_over_a_grid(tau, gaps, rng):
    X, m, r = with_gaps(rng, tied(rng, 2, 80), gaps), [2, 1], [0.6, 0.4]
    expected = [
        [[naive_pairs.sample_entropy_error(x, k, t * naive.sd(x), tau) for t in r] for k in m]
        for x in X
    ]
    assert_allclose(sample_entropy_error(X, m, r, tau=tau, nan_policy="omit"), expected)


@pytest.mark.parametrize(
    ("signal", "results", "n_results"),
    [("sampentest.txt", "expected.out", 4), ("test.txt", "expected.10000vn", 2)],
)
def test_physionets_sampen(real_data, signal, results, n_results):
    folder = real_data / "reference" / "sampen"
    pattern = r"^SampEn\(([1-9]),.*deviation = ([\d.]+)"
    printed = dict(re.findall(pattern, (folder / results).read_text(), re.MULTILINE))
    assert len(printed) == n_results
    x, m = np.loadtxt(folder / signal)[:10_000], [*map(int, printed)]
    found = sample_entropy_error(x, m) * np.exp(-sample_entropy(x, m))
    assert_allclose(found, [*map(float, printed.values())], atol=6e-7, rtol=0)


def test_gaps_do_not_shrink_the_error(rng):
    X = autoregressive(rng, 20, 2000)
    with_few = sample_entropy_error(with_gaps(rng, X, 0.03), nan_policy="omit")
    assert 1 < with_few.mean() / sample_entropy_error(X).mean() < 1.2


def test_gaps_at_the_ends_change_nothing(rng):
    x = autoregressive(rng, 300)
    found = sample_entropy_error([np.nan, *x, np.nan], nan_policy="omit")
    assert_allclose(found, sample_entropy_error(x))


def test_error_as_a_feature(rng):
    X, m, r = autoregressive(rng, 3, 300), [1, 2], [0.3, 0.2]
    both = np.stack([sample_entropy(X, m, r), sample_entropy_error(X, m, r)], axis=-1)
    assert_array_equal(sample_entropy(X, m, r, standard_error=True), both)
    table = NCMSampEn(m, r, standard_error=True).set_output(transform="pandas").fit_transform(X)
    assert_array_equal(table, both.reshape(3, -1))
    assert_array_equal(table[["sampen_m2_r0.3", "sampen_se_m2_r0.3"]], both[:, 1, 0])
    with pytest.raises(ValueError, match="standard_error"):
        NCMSampEn(standard_error="yes").fit(X)


def test_workers_give_the_same(rng):
    x = autoregressive(rng, 30_000)
    assert sample_entropy_error(x, n_jobs=2) == sample_entropy_error(x)


@pytest.mark.filterwarnings("ignore::UserWarning")  # the checks' rows have two or three samples
@parametrize_with_checks([NCMSampEn(standard_error=True)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("size", [4, 77])
def test_flat_signals_have_no_error(size):
    assert sample_entropy_error(np.full(size, 0.1)) == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"r": 1e-3}, "no matching"),
        ({"m": 29}, "too few"),
        ({"m": 1000}, "too few"),
        ({"tau": 10**30}, "too few"),
    ],
)
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_undefined_where_the_entropy_is(options, cause, gaps, rng):
    x = with_gaps(rng, rng.normal(size=30), gaps)
    with pytest.warns(UndefinedEntropyWarning, match=cause) as caught:
        assert np.isnan(sample_entropy_error(x, undefined="bound", nan_policy="omit", **options))
    assert len(caught) == 1
