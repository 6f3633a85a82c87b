"""The kernels that go from a short signal straight to r_MAX or SampEn, against the definition."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy._kernels import ncm
from skentropy._kernels.ncm import costs, r_max
from skentropy._kernels.ncm.arithmetic import brief_sample_entropy
from skentropy.measures import escaping

GRIDS = {
    "default": np.arange(1, 501) / 100,
    "on_ties": np.arange(1, 60) / 10,
    "far_from_zero": 0.9 + np.arange(90) * 0.001,
    "uneven": np.geomspace(0.003, 30, 200),
}


@pytest.fixture
def always_fused(monkeypatch):
    monkeypatch.setattr(r_max, "pair_seconds", lambda *_: costs.dense_grid(1024, 11, 500))


def check_places(x, m, tolerances):
    n = np.array([len(naive.starts(x, length)) for length in range(1, max(m) + 2)])
    signals = ncm.rank_signals(np.nan_to_num(x[None], nan=ncm.GAP))
    (places,) = r_max.find_places(signals, tolerances[None], np.array(m), n[None])
    for length, place in zip(m, places, strict=True):
        shorter, longer = (np.array(naive.pair_counts(x, length + k, tolerances)) for k in (0, 1))
        assert place == (shorter * n[length] - longer * n[length - 1]).argmax()


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("make", [tied, autoregressive])
def test_the_place_of_r_max(grid, make, rng, always_fused):
    for size in (6, 31, 62, 63, 64, 65, 66, 130, 257):
        check_places(with_gaps(rng, make(rng, size), 0.03 * (size % 2)), [1, 2, 4], GRIDS[grid])


def test_r_max_one_rounding_step_from_a_distance(rng, always_fused):
    for _ in range(100):
        x = autoregressive(rng, 8)
        distance = abs(x[2] - x[5])
        for edge in (np.nextafter(distance, 0), distance, np.nextafter(distance, np.inf)):
            check_places(x, [1, 2], edge * (np.arange(1, 41) / 8))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [{}, {"m": [3, 1], "tau": 2}, {"convention": "ncm", "undefined": "bound"}, {"r": [3, 1, 2, 1]}],
)
@pytest.mark.parametrize("size", [3, 5, 100, 1024])
def test_r_max_does_not_depend_on_the_kernel(size, options, rng, monkeypatch, always_fused):
    rows = tied(rng, size), with_gaps(rng, autoregressive(rng, size), 0.1), np.arange(size) % 2
    X = np.array([*rows, np.ones(size), np.full(size, np.nan)])
    found = se.escaping_vector_r_max(X, nan_policy="omit", **options)
    monkeypatch.setattr(escaping, "find_places", lambda *_: None)
    assert_array_equal(found, se.escaping_vector_r_max(X, nan_policy="omit", **options))


def brief(x, m, tolerance):
    return brief_sample_entropy(x[None], np.ones(1), np.array([m]), np.array([tolerance]))


@pytest.mark.parametrize("m", [1, 2, 3])
@pytest.mark.parametrize("make", [tied, autoregressive])
def test_one_brief_call_counts_as_the_definition_does(m, make, rng):
    for size in range(20, 37):
        x = make(rng, size)
        tolerance = np.sort(naive.pair_distances(naive.templates(x, m + 1)))[size]  # on a distance
        assert_allclose(brief(x, m, tolerance), naive.sample_entropy(x, m, tolerance), 1e-14)


@pytest.mark.parametrize(
    ("x", "tolerance"),
    [
        ([0, 1, 2, 3, 4, 5], 0.5),
        ([0, 1], 5),
        ([0, 1, 0, 1, 0, 1, 0, 1], 0.5),
        ([0, 1, 1e-13, 1, 0, 1, 0, 1], 0.5),
        ([0, 1, 0, ncm.GAP, 0, 1, 0, 1], 2),
        ([0, 1, 0, 1, 0, 1, 0, 1], np.inf),
    ],
    ids=["no_match", "too_short", "below_the_step", "but_for_rounding", "gap", "overflow"],
)
def test_one_brief_call_leaves_what_may_need_a_warning_to_the_others(x, tolerance):
    assert brief(np.array(x, float), 2, float(tolerance)) is None
