"""The kernels for dense grids on long signals, as the measures reach them."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy._kernels import ncm
from skentropy._kernels.ncm import (
    choose,
    costs,
    dense_grid_long,
    few_values,
    long_signals,
    short_signals,
)
from skentropy._utils.parallel import TaskRunner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def ranked(*signals):
    return ncm.rank_signals(np.nan_to_num(np.array(signals), nan=ncm.GAP))


def beats(rng, size, rate=250):
    """Simulated intervals from beat times, so that equal ones differ by rounding."""
    return np.diff(np.cumsum(np.round(200 + 3 * autoregressive(rng, size + 1))) / rate)


def find_levels(x, tolerances):
    ordered, positions, count = (array[0] for array in ranked(x).by_rank)
    return few_values.find_levels(
        *short_signals.distinct_values(ordered, count), positions, tolerances
    )


@pytest.fixture
def calls(monkeypatch):
    """The names of the modules whose kernels ran."""
    seen = []
    for module, name in (dense_grid_long, "_count_pairs"), (few_values, "_sweep"):
        compiled = getattr(module, name)

        def spy(*args, module=module, compiled=compiled):
            seen.append(module)
            return compiled(*args)

        monkeypatch.setattr(module, name, spy)
    return seen


@pytest.mark.parametrize("size", [1, 2, 3, 4, 300])
@pytest.mark.parametrize("gaps", [0, 0.1, 1])
def test_running_sums_count_each_templates_matches(size, gaps, rng):
    x, tolerances = with_gaps(rng, tied(rng, size), gaps), np.array([0, 0.1, 0.11, 0.3, 0.7, 9])
    by_position, ranges, rows = find_levels(x, tolerances)
    templates = few_values.find_templates(by_position)
    for m in (1, 2, 3):
        found = few_values.count_matches(templates, ranges, m)[rows][:, templates.places]
        expected = np.zeros((len(tolerances), size), int)
        expected[:, naive.starts(x, m)] = [naive.matches_per_template(x, m, r) for r in tolerances]
        assert_array_equal(found, expected)


def test_values_share_a_level_only_if_no_tolerance_tells_them_apart(rng):
    x = beats(rng, 3000)
    n_steps, n_values = len(np.unique(x.round(6))), len(np.unique(x))
    assert n_values > 3 * n_steps
    between_steps, on_steps = (np.arange(20) + 0.5) / 250, np.arange(20) / 250
    assert find_levels(x, between_steps)[0].max() == n_steps
    assert find_levels(x, on_steps)[0].max() == n_values


@pytest.mark.parametrize("n_workers", [1, 3])
def test_running_sums_give_the_logarithms_of_long_signals_to_the_last_bit(n_workers, rng):
    size = 2 * long_signals.TILE + 5
    signals = ranked(beats(rng, size), with_gaps(rng, beats(rng, size, 128)))
    tolerances = np.array([np.arange(60) / 1000] * 2)
    n_templates = np.array([[0, size - 1, size - 2], [8000, 7500, 7000]])
    sums = long_signals.sum_log_shares(signals, tolerances, n_templates).sum(axis=-1)
    phi = few_values.mean_log_shares(signals, tolerances, n_templates, 10, TaskRunner(n_workers))
    assert_array_equal(phi, sums / np.maximum(n_templates, 1)[..., None])


def test_cutting_the_running_sums_into_tasks_changes_nothing(rng, monkeypatch, calls):
    signals, tolerances = ranked(beats(rng, 5000)), np.arange(1, 200)[None] / 2001
    whole = few_values.count_pairs(signals, tolerances, 3, 10, TaskRunner())
    n_sweeps = len(calls)
    monkeypatch.setattr(few_values, "count_tasks", lambda *_: 7)
    monkeypatch.setattr(costs, "sweep", lambda _: 1e-9)
    assert_array_equal(few_values.count_pairs(signals, tolerances, 3, 10, TaskRunner(2)), whole)
    assert len(calls) == (1 + 7) * n_sweeps
    assert_array_equal(whole, long_signals.count_pairs(signals, tolerances, 3))


def test_the_lanes_of_the_bands_do_not_overflow():
    size = 3000  # all pairs match, so each lane passes 16 bits
    counts = dense_grid_long.count_pairs(ranked(np.zeros(size)), np.array([[0.0, 1]]), 3)
    assert counts[0, 0, :, 0].tolist() == [n * (n - 1) // 2 for n in (size, size - 1, size - 2)]


def test_the_bands_number_as_many_values_as_they_are_given(rng):
    x, tolerances = rng.permutation(dense_grid_long.MAX_VALUES) / 1.0, np.array([[300.0, 900]])
    signals = ranked(x)
    assert_array_equal(
        dense_grid_long.count_pairs(signals, tolerances, 3),
        long_signals.count_pairs(signals, tolerances, 3),
    )
    grid = np.arange(1.0, 101)[None] * 300
    assert (
        choose._pair_kernel(len(x), 3, 100, choose._survey(signals, grid, 3))[0] is dense_grid_long
    )
    x = np.append(x, -1)
    batch = ranked(*[x // 2] * 9, x)
    survey = choose._survey(batch, grid.repeat(10, 0), 3)
    assert choose._pair_kernel(len(x), 3, 100, survey)[0] is not dense_grid_long


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"m": [1, 2], "tau": 3, "n_jobs": 2},
        {"r": np.arange(60, 0, -1) / 250, "r_scale": "absolute"},
    ],
    ids=["defaults", "delayed", "on_the_steps"],
)
@pytest.mark.parametrize("function", [se.escaping_vector_r_max, se.entropy_ridge, se.apen_max])
def test_measures_of_beats_do_not_depend_on_the_kernel(function, options, rng, monkeypatch, calls):
    X = np.array([beats(rng, 12_000), with_gaps(rng, beats(rng, 12_000, 128), 0.01)])
    found = function(X, nan_policy="omit", **options)
    assert few_values in calls or "r" in options
    monkeypatch.setattr(few_values, "_plan", lambda *_, **__: [])
    for value, expected in zip(found, function(X, nan_policy="omit", **options), strict=True):
        assert_array_equal(value, expected)


def test_a_finely_quantised_signal_takes_the_bands(rng, calls):
    x = with_gaps(rng, np.round(rng.laplace(size=16_000) * 400), 0.01)
    tolerances = np.arange(1.0, 501)[None] * 5.5
    counts = ncm.count_pairs(ranked(x), tolerances, 3, TaskRunner(2))
    assert calls == [dense_grid_long, dense_grid_long]
    expected = long_signals.count_pairs(ranked(x), tolerances[:, ::50].copy(), 3)
    assert_array_equal(counts[..., ::50], expected)
