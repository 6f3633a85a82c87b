"""Integer counts of every kernel against the definition."""

import naive
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

from skentropy._kernels import ncm
from skentropy._kernels.fuzzy import all_pairs
from skentropy._kernels.fuzzy import choose as similarity
from skentropy._kernels.ncm import (
    choose,
    dense_grid,
    dense_grid_long,
    few_values,
    long_signals,
    medium_signals,
    nearest,
    short_signals,
)
from skentropy._kernels.runtime import vectors
from skentropy._utils.parallel import TaskRunner


class Sums:
    """The running sums, called as the other kernels are. They leave all work to the first part."""

    MAX_LENGTHS = few_values.MAX_LENGTHS

    @staticmethod
    def count_pairs(signals, tolerances, n_lengths, part=0, n_parts=1):
        counts = []
        for ordered, positions, count, grid in zip(*signals.by_rank, tolerances, strict=True):
            values = short_signals.distinct_values(ordered, count)
            by_position, ranges, rows = few_values.find_levels(*values, positions, grid)
            templates = few_values.find_templates(by_position)
            counts.append(few_values.count_from_sums(templates, ranges, n_lengths)[..., rows])
        return np.stack(counts, axis=1) * (part == 0)


KERNELS = pytest.mark.parametrize(
    "kernel",
    [short_signals, medium_signals, long_signals, dense_grid, dense_grid_long, Sums],
    ids=lambda kernel: kernel.__name__.rpartition(".")[2],
)
EDGES = [dense_grid.LANES, 64, dense_grid.ROWS, long_signals.BLOCK, 2 * long_signals.BLOCK]
SIZES = [1, 2, 3, 5, *(edge + offset for edge in EDGES for offset in (-1, 0, 1, 2))]
GRIDS = {
    "even_on_ties": np.arange(16) / 10,
    "even_between_ties": 0.013 + np.arange(40) * 0.0371,
    "even_far_from_zero": 0.9 + np.arange(10) * 0.001,
    "uneven": np.array([0, 1e-9, 0.1, 0.1, 0.30000000000000004, 0.31, 0.7, 1e6]),
    "geometric": np.geomspace(0.003, 3, 30),
    "zeros": np.zeros(2),
}


def ranked(*signals):
    return ncm.rank_signals(np.nan_to_num(np.array(signals), nan=ncm.GAP))


def expected_counts(x, tolerances, n_lengths):
    counts = np.array(
        [
            [naive.pair_counts(x, m + 1, tolerances, extendable=kind) for m in range(n_lengths)]
            for kind in (False, True)
        ]
    )
    counts[1, -1] = 0
    return counts


def served(kernel, n_lengths):
    if kernel is medium_signals:
        return kernel.N_LENGTHS
    return min(n_lengths, getattr(kernel, "MAX_LENGTHS", n_lengths))


def check(kernel, x, tolerances, n_lengths, n_parts=1):
    n_lengths = served(kernel, n_lengths)
    counts = sum(
        kernel.count_pairs(ranked(x), tolerances[None], n_lengths, part, n_parts)
        for part in range(n_parts)
    )
    assert_array_equal(counts[:, 0], expected_counts(x, tolerances, n_lengths))


@KERNELS
@pytest.mark.parametrize("size", SIZES)
def test_lengths_around_block_boundaries(kernel, size, rng):
    check(kernel, tied(rng, size), GRIDS["even_on_ties"][:8], 3)


@KERNELS
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("make", [tied, autoregressive])
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_any_grid(kernel, grid, make, gaps, rng):
    check(kernel, with_gaps(rng, make(rng, 290), gaps), GRIDS[grid], 4)


@KERNELS
@pytest.mark.parametrize("n_lengths", [1, 2, 21, 70])
def test_any_template_length(kernel, n_lengths, rng):
    check(kernel, tied(rng, 60), np.arange(1, 9) * 0.21, n_lengths)


@KERNELS
@pytest.mark.parametrize("n_parts", [2, 3, 50])
def test_parts_add_up(kernel, n_parts, rng):
    check(kernel, with_gaps(rng, tied(rng, 1100), 0.01), np.array([0.1, 0.25, 0.4]), 3, n_parts)


@KERNELS
@pytest.mark.parametrize(
    "distort",
    [
        lambda x: x + 1e9,
        lambda x: x * 1e-12 + 1,
        lambda x: np.append(x, [1e12, -1e300]),
        lambda x: np.where(x > 0, 0.0, -0.0),
        lambda x: np.sort(x),
        lambda x: x * np.nan,
    ],
    ids=["offset", "last_bits", "outliers", "signed_zeros", "ramp", "all_gaps"],
)
def test_awkward_values(kernel, distort, rng):
    x = distort(autoregressive(rng, 300))
    extent = np.ptp(x[:300]) if np.ptp(x[:300]) > 0 else 1
    check(kernel, x, np.arange(12) / 24 * extent, 3)


@KERNELS
def test_tolerances_one_rounding_step_from_distances(kernel, rng):
    for _ in range(30):
        x = autoregressive(rng, 80)
        distance = abs(x[10] - x[50])
        for edge in (np.nextafter(distance, 0), distance, np.nextafter(distance, np.inf)):
            check(kernel, x, edge * (np.arange(1, 9) / 4), 2)


@KERNELS
def test_signals_of_a_batch_leave_no_trace_in_the_next(kernel, rng):
    batch = [
        with_gaps(rng, tied(rng, 150) * scale, gaps)
        for scale, gaps in [(1, 0), (3, 0.3), (1, 0.02)]
    ]
    tolerances = np.outer([1, 2.5, 0.7], np.arange(9) / 10)
    n_lengths = served(kernel, 4)
    counts = kernel.count_pairs(ranked(*batch), tolerances, n_lengths)
    for row, x in enumerate(batch):
        assert_array_equal(counts[:, row], expected_counts(x, tolerances[row], n_lengths))


@pytest.mark.parametrize("size", [40, 700])
@pytest.mark.parametrize("make", [tied, autoregressive])
def test_counts_on_both_sides_of_the_switch_between_kernels(size, make, rng, monkeypatch):
    used = set()
    for kernel in (short_signals, long_signals, dense_grid):

        def spy(*args, kernel=kernel, count=kernel.count_pairs):
            used.add(kernel)
            return count(*args)

        monkeypatch.setattr(kernel, "count_pairs", spy)
    x, grid = make(rng, size), np.arange(1, 121) / 20
    expected = expected_counts(x, grid, 3)
    for n_tolerances in range(1, len(grid) + 1):
        counts = ncm.count_pairs(ranked(x), grid[None, :n_tolerances], 3, TaskRunner())
        assert_array_equal(counts[:, 0], expected[..., :n_tolerances])
    assert {short_signals, dense_grid} <= used


@pytest.mark.parametrize("n_tolerances", [1, 3, 200])
def test_cutting_work_into_tasks_changes_nothing(n_tolerances, rng, monkeypatch):
    signals, tolerances = ranked(autoregressive(rng, 9000)), np.linspace(0.2, 2, n_tolerances)[None]
    n_templates = np.array([[9000, 8999, 8998]])

    def compute():
        return (
            ncm.count_pairs(signals, tolerances, 3, TaskRunner()),
            ncm.mean_log_shares(signals, tolerances[:, :3], n_templates, TaskRunner()),
            ncm.count_matches(signals, tolerances[:, -1], 3, TaskRunner()),
            similarity.sum_similarities(signals.samples[None], np.array([2000]), 2.0, TaskRunner()),
            ncm.tolerance_for(ranked(signals.samples[0, :2000]), 3, 7, TaskRunner()),
        )

    whole = compute()
    for driver in (choose, similarity):
        monkeypatch.setattr(driver, "count_tasks", lambda *_: 7)
    for cut, expected in zip(compute(), whole, strict=True):
        assert_array_equal(cut, expected)


def expected_matches(x, tolerance, n_lengths):
    expected = np.zeros((n_lengths, len(x)), int)
    for m in range(1, n_lengths + 1):
        expected[m - 1, naive.starts(x, m)] = naive.matches_per_template(x, m, tolerance)
    return expected


@pytest.mark.parametrize("tolerance", [0.3, 2.5])
def test_per_template_counts(tolerance, rng):
    for size in SIZES:
        x = with_gaps(rng, tied(rng, size), 0.02 * (size % 2))
        found = ncm.count_matches(ranked(x), np.array([tolerance]), 4, TaskRunner())
        assert_array_equal(found[0], expected_matches(x, tolerance, 4))


@pytest.mark.parametrize("n_lengths", [1, 3, 6, short_signals.MAX_LENGTHS])
def test_both_kernels_sum_the_same_logarithms(n_lengths, rng):
    tolerances = np.array([[0, 0.25, 0.26, 2.5]] * 2)
    for size in SIZES:
        signals = ranked(tied(rng, size), with_gaps(rng, autoregressive(rng, size), 0.02))
        n_templates = np.full((2, n_lengths), size)
        assert_allclose(
            sum(
                short_signals.sum_log_shares(signals, tolerances, n_templates, k, 2)
                for k in range(2)
            ),
            long_signals.sum_log_shares(signals, tolerances, n_templates),
            rtol=1e-14,
        )


@pytest.mark.parametrize("n_lengths", [2, 3, 5, short_signals.MAX_LENGTHS])
def test_templates_across_the_edges_of_words_and_strips(n_lengths, rng):
    width = short_signals.WORDS * (65 - n_lengths)
    for size in range(width + n_lengths - 2, width + 2 * n_lengths + 1, n_lengths // 8 + 1):
        x = with_gaps(rng, tied(rng, size), 0.02 * (size % 2))
        check(short_signals, x, np.array([3.5]), n_lengths)


@pytest.mark.parametrize("gaps", [0, 0.02])
def test_rows_that_cover_whole_blocks(gaps, rng):
    check(long_signals, with_gaps(rng, autoregressive(rng, 1700), gaps), np.array([2.0, 50.0]), 3)


def test_the_longest_signal_with_ranks_of_16_bits(rng):
    signals = ranked(with_gaps(rng, autoregressive(rng, medium_signals.MAX_SIZE), 0.001))
    work = signals, np.array([[0.1]]), 3
    assert_array_equal(medium_signals.count_pairs(*work), long_signals.count_pairs(*work))


def test_ranks_are_those_of_a_stable_sort(rng):
    for size in [*SIZES, 40_000]:
        signals = ranked(with_gaps(rng, tied(rng, size), 0.02), autoregressive(rng, size))
        order = signals.samples.argsort(kind="stable")
        assert_array_equal(signals.positions[:, :size], order)
        assert_array_equal(signals.ordered[:, :size], np.sort(signals.samples))


@pytest.mark.parametrize("size", [long_signals.TILE, long_signals.TILE + 1])
def test_logarithms_are_summed_over_all_tiles(size, rng):
    x = tied(rng, size)
    n_templates = np.array([[size, size - 1]])
    phi = ncm.mean_log_shares(ranked(x), np.array([[0.25, 0.26]]), n_templates, TaskRunner())
    found = naive.matches_per_template(x, 2, 0.25)
    assert_allclose(phi[0, 1], np.log(found / len(found)).mean(), rtol=1e-13)


@pytest.mark.parametrize("n", [1, 2, 3, 0.5, 1.5, 20])
@pytest.mark.parametrize(
    "size", [2, all_pairs.LANES + 1, all_pairs.STRIP, all_pairs.STRIP + 1, 1100]
)
def test_fuzzy_sums(size, n, rng):
    templates = tied(rng, 3, size + 4)
    total = all_pairs.sum_similarities(templates[None], np.array([size]), float(n)).sum()
    expected = np.exp2(-(naive.pair_distances(templates[:, :size].T) ** n)).sum()
    assert_allclose(total, expected, rtol=1e-13)


@pytest.mark.parametrize("n", [1.0, 2.0, 1.5])
def test_fuzzy_similarity_over_its_whole_range(n):
    exponents = np.concatenate([np.linspace(0, 3, 500), np.linspace(3, 1000, 500), [2e3, 1e30]])
    apart = exponents ** (1 / n)
    templates = np.stack([np.zeros_like(apart), apart], axis=1)[:, None]
    found = all_pairs.sum_similarities(templates, np.full(len(apart), 2), n)[:, 0]
    expected = np.exp2(-(apart**n))
    # The exponent's own rounding error carries over in proportion to its size.
    assert (np.abs(found - expected) <= 2e-14 * (1 + exponents) * expected).all()
    assert found[0] == 1


def test_smallest_distances(rng):
    x = with_gaps(rng, tied(rng, 60))
    expected = np.sort(naive.pair_distances(naive.templates(x, 3)))
    assert_array_equal(nearest.smallest_distances(ranked(x), 3, 40)[0], expected[:40])
    assert nearest.smallest_distances(ranked(x), 3, len(expected) + 1)[0, -1] == np.inf


def test_resolution_is_the_step_of_quantised_signals_only(rng):
    times = np.cumsum(rng.integers(90, 110, 301) * 0.008)
    signals = ranked(np.diff(times), rng.normal(size=300), np.ones(300))
    assert_allclose(signals.resolution, [0.008, 0, 0], rtol=1e-9)


@pytest.mark.skipif(numba.config.BOUNDSCHECK == 0, reason="bounds checking is forced off")
def test_vector_loads_honour_bounds_checking():
    @numba.njit(boundscheck=True)
    def sum_from(array, start):
        return vectors.total(vectors.load(array, start, 8))

    assert sum_from(np.arange(10), 2) == 44
    for start in (-1, 3):
        with pytest.raises(IndexError):
            sum_from(np.arange(10), start)
