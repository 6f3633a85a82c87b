from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from skentropy.preprocessing import gaussianize, surrogate

RANDOMISERS = [
    *(partial(surrogate, method=method) for method in ("shuffle", "phase", "iaaft")),
    gaussianize,
]


def autoregressive(rng, shape):
    return signal.lfilter([1], [1, -0.9], rng.normal(size=shape))


def lag_one(x):
    return np.corrcoef(x[:-1], x[1:])[0, 1]


def test_shuffle_keeps_values_and_loses_order(rng):
    x = autoregressive(rng, 2000)
    shuffled = surrogate(x, random_state=0)
    assert_array_equal(np.sort(shuffled), np.sort(x))
    assert abs(lag_one(shuffled)) < 0.1


@pytest.mark.parametrize("n_times", [75, 76])
def test_phase_keeps_mean_and_spectrum(rng, n_times):
    x = 3 + autoregressive(rng, (500, n_times))  # more than one block of rows
    result = surrogate(x, "phase", random_state=0)
    assert_allclose(result.mean(axis=1), x.mean(axis=1))
    assert_allclose(np.abs(np.fft.rfft(result)), np.abs(np.fft.rfft(x)), atol=1e-9)
    turn = np.fft.rfft(result)[:, 1:] / np.fft.rfft(x)[:, 1:]
    assert np.abs(turn.mean(axis=0)).max() < 0.2


def test_iaaft_keeps_values_and_approaches_the_spectrum(rng):
    x = np.exp(autoregressive(rng, (4, 500)) / 4)
    target = np.abs(np.fft.rfft(x))[:, 1:]

    def error(result):
        return np.linalg.norm(np.abs(np.fft.rfft(result))[:, 1:] - target) / np.linalg.norm(target)

    result = surrogate(x, "iaaft", random_state=0)
    assert_array_equal(np.sort(result), np.sort(x))
    assert error(result) < 0.05 < error(surrogate(x, "iaaft", max_iter=1, random_state=0))
    assert np.mean(result == x) < 0.05


def test_iaaft_does_not_depend_on_units(rng):
    x, scale = autoregressive(rng, 300), 2.0**-20
    in_small_units = surrogate(x * scale, "iaaft", random_state=0)
    assert_array_equal(in_small_units / scale, surrogate(x, "iaaft", random_state=0))


def test_iaaft_survives_fourier_terms_that_are_zero(rng):
    x = np.rint(autoregressive(rng, 128))
    x[-1] -= x.sum()
    assert np.fft.rfft(x)[0] == 0
    result = surrogate(x, "iaaft", random_state=0)
    assert lag_one(result) == pytest.approx(lag_one(x), abs=0.25)
    assert (np.diff(result) < 0).any()


@pytest.mark.parametrize("method", ["shuffle", "phase", "iaaft"])
@pytest.mark.parametrize("n_times", [1, 2, 75])
def test_flat_stays_flat(method, n_times):
    assert_array_equal(surrogate(np.full(n_times, 0.1), method, random_state=0), 0.1)


def test_gaussianize_keeps_order_and_gives_normal_scores(rng):
    x = rng.exponential(size=(2, 3, 101))
    scores = gaussianize(x, random_state=0)
    assert_allclose(scores, stats.norm.ppf((stats.rankdata(x, axis=-1) - 0.5) / 101))
    assert_allclose(gaussianize(x, ties="average"), scores)


def test_ties_are_broken_without_a_trend_or_kept(rng):
    x = rng.integers(3, size=3000)
    scores = gaussianize(x, random_state=0)
    assert np.unique(scores).size == x.size
    assert scores[x == 0].max() < scores[x == 1].min()
    assert abs(stats.spearmanr(np.flatnonzero(x == 1), scores[x == 1]).statistic) < 0.1
    assert np.unique(gaussianize(x, ties="average")).size == 3


@pytest.mark.parametrize("randomise", RANDOMISERS)
@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_seeds_repeat_and_rows_differ(rng, randomise, seed):
    x = np.broadcast_to(rng.integers(9, size=60), (2, 3, 60))  # read-only, with ties
    result = randomise(x, random_state=seed(1))
    assert result.shape == x.shape
    assert len(np.unique(result.reshape(6, 60), axis=0)) == 6
    assert_array_equal(result, randomise(x, random_state=seed(1)))
    assert not np.array_equal(result, randomise(x, random_state=seed(2)))


@pytest.mark.parametrize("function", [surrogate, gaussianize])
@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        ([1, np.nan], ValueError, "NaN"),
        ([], ValueError, "needs samples"),
        (3.0, ValueError, "needs samples"),
        ([1j, 2], ValueError, "Complex"),
        ([[1, 2], [3]], ValueError, "one length"),
    ],
)
def test_bad_signals(function, x, error, message):
    with pytest.raises(error, match=message):
        function(x)


def test_bad_options():
    with pytest.raises(ValueError, match="'shuffle', 'phase', 'iaaft'"):
        surrogate([1, 2], "aaft")
    with pytest.raises(ValueError, match="ties"):
        gaussianize([1, 2], ties="first")
    with pytest.raises(TypeError, match="random_state"):
        surrogate([1, 2], random_state="seed")
