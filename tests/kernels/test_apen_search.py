"""The search for ApEn's maximum against the whole curve."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy._core.block import Block
from skentropy._core.parameters import Options
from skentropy._kernels import ncm
from skentropy._kernels.ncm import apen_max, choose
from skentropy._utils.parallel import TaskRunner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GRID = np.arange(1, 101) / 100
GRIDS = {
    "default": GRID,
    "shuffled_with_repeats": np.random.default_rng(0).choice(np.arange(200) / 50, 150),
    "below_the_peak": GRID / 50,
    "beyond_the_range": GRID * 20,
    **{f"{size}_values": np.linspace(0.1, 0.9, size) for size in (1, 12, 13, 20, 255, 256)},
}


def mixed_batch(rng, size):
    """Rows that finish in different rounds, with plateaus and ties among them."""
    noise = [autoregressive(rng, size) for _ in range(4)]
    quantised = [np.round(autoregressive(rng, size) * steps) for steps in (1, 5, 20, 40, 80)]
    spiky = np.append(noise[0][1:], 300)
    periodic = np.resize([85.0, 80, 89], size)
    gappy = [with_gaps(rng, noise[1], share) for share in (0.05, 0.6)]
    return np.array([np.ones(size), *noise, *quantised, spiky, periodic, *gappy])


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("size", [8, 12, 40, 64, 260, 1300])
def test_the_maximum_is_the_first_of_the_whole_curve(grid, size, rng):
    X, m, r = mixed_batch(rng, size), [1, 2, 4] if size % 20 else [2], GRIDS[grid]
    ascending = np.sort(r)
    curves = se.approximate_entropy(X, m, ascending, nan_policy="omit")
    found = se.apen_max(X, m, r, nan_policy="omit")
    assert_array_equal(found.entropy, curves.max(axis=-1))
    is_flat = ~(np.fmin.reduce(X, axis=1) < np.fmax.reduce(X, axis=1))
    has_none = np.isnan(found.entropy) | is_flat[:, None]
    assert_array_equal(found.r, np.where(has_none, np.nan, ascending[curves.argmax(axis=-1)]))


@pytest.mark.parametrize("tau", [1, 3])
@pytest.mark.parametrize("r", [np.arange(16) / 10, np.geomspace(0.01, 9, 255)], ids=["ties", "any"])
def test_bytes_give_the_phi_of_the_other_kernels_to_the_last_bit(r, tau, rng):
    X = np.array([tied(rng, 330), with_gaps(rng, tied(rng, 330), 0.1), autoregressive(rng, 330)])
    block = Block(X, Options(tau), TaskRunner(), 1.0)
    work = block.ranked, block.tolerances(r), block.count_templates(4)
    found = apen_max._search_as_bytes(*work, np.array([1, 3]))
    is_counted = ~np.isnan(found)
    assert is_counted[..., [0, -1]].all()
    assert_array_equal(found[is_counted], ncm.mean_log_shares(*work, TaskRunner())[is_counted])


def test_most_of_the_grid_is_skipped_however_the_work_is_cut(rng, monkeypatch):
    signals = ncm.rank_signals(rng.normal(size=(2, 5000)))
    work = signals, np.array([GRID, GRID]), np.array([[5000, 4999, 4998]] * 2), TaskRunner()
    whole = apen_max.log_shares_at_peaks(*work, m=np.array([2]))
    assert (np.isnan(whole).mean(axis=-1) > 0.6).all()
    monkeypatch.setattr(choose, "count_tasks", lambda *_: 9)
    assert_array_equal(apen_max.log_shares_at_peaks(*work, m=np.array([2])), whole)
