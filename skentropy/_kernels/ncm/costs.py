"""Rough running times of the kernels on one core, in seconds for one signal.

They choose a kernel, size tasks and pace the progress bar. No result depends on them, and
their numbers are fitted to timings.
"""

from functools import lru_cache

from ..runtime.tasks import _TASK_SECONDS
from . import dense_grid_long as long_grid
from . import medium_signals as medium
from .dense_grid import MAX_BINS
from .long_signals import BLOCK, TILE
from .short_signals import MAX_LENGTHS, WORDS

_MAX_COUNTERS = 1 << 24  # 64 MB for the histogram of `dense_grid`
_MAX_LEVELS = 1500  # a sweep of `few_values` cannot be interrupted, and takes time as their cube


def long_signals(size: int, n_lengths: int, share: float) -> float:
    """At one tolerance, within which `share` of the pairs of samples lie."""
    visits = size + share * size**2 / (2 * BLOCK)
    return 1e-9 * (size * (6 + 4 * n_lengths) + 3.5 * visits * n_lengths)


def long_signals_per_template(size: int, n_lengths: int, share: float) -> float:
    """The same for per-template counts, which need both triangles of the matrix."""
    return long_signals(size, n_lengths, 2 * share)


def medium_signals(size: int, n_lengths: int, share: float) -> float:
    """At one tolerance, as for `long_signals`."""
    if n_lengths != medium.N_LENGTHS or size > medium.MAX_SIZE:
        return float("inf")
    return 1e-9 * size * (16.5 + size * (0.0008 + 0.01 * share))


def short_signals(size: int, n_lengths: int, n_tolerances: int, levels: float = 1) -> float:
    """`levels` is the number of distinct values over that of the samples."""
    n_strips = _count_strips(size, n_lengths)
    at_one = 4 * levels + n_strips * (0.3 + 0.4 * n_lengths) * (1 + 0.4 * levels)
    return 1e-9 * size * (2 + n_strips + n_tolerances * at_one)


def short_signals_per_template(size: int, n_lengths: int) -> float:
    return 1e-9 * size * (7 + _count_strips(size, n_lengths) * (1 + 1.3 * n_lengths))


def _count_strips(size: int, n_lengths: int) -> float:
    if size > TILE or n_lengths > MAX_LENGTHS:
        return float("inf")
    return max(-((n_lengths - 1 - size) // (WORDS * (65 - n_lengths))), 1)


def per_template(size: int, n_lengths: int, share: float) -> float:
    """At one tolerance, by the faster kernel."""
    return min(
        long_signals_per_template(size, n_lengths, share),
        short_signals_per_template(size, n_lengths),
    )


def dense_grid(size: int, n_lengths: int, n_tolerances: int) -> float:
    counters = n_tolerances * n_lengths**2
    if not 1 < n_tolerances <= MAX_BINS or counters > _MAX_COUNTERS:
        return float("inf")
    return 1e-9 * (size * (size + 64) / 2 * (0.55 + 0.05 * n_lengths) + counters + 3000)


def dense_grid_long(
    size: int, n_lengths: int, n_tolerances: int, share: float, n_values: int
) -> float:
    """`share` of the pairs of samples match, on average over the tolerances."""
    is_served = n_lengths <= long_grid.MAX_LENGTHS and n_values <= long_grid.MAX_VALUES
    if n_tolerances == 1 or not is_served:
        return float("inf")
    cells = min(2 * share, 1) * size**2 / 2 * (0.09 + 1.6 / long_grid.LANES)
    counting = 1e-9 * (cells + 15 * (1 - share) * size * n_tolerances)
    for_each_task = 1e-9 * (2 * n_values * n_tolerances + 20 * size + 600_000)
    return counting + for_each_task * (1 + counting / _TASK_SECONDS)


def finding_levels(size: int, n_values: int, n_tolerances: int) -> float:
    """What `few_values` takes before it counts."""
    return 1e-9 * (20 * size + 5 * n_values * n_tolerances + 200_000)


def sweep(n_levels: int) -> float:
    """Building the table of `few_values`."""
    return 1e-9 * (0.15 * n_levels**3 + 400_000) if n_levels <= _MAX_LEVELS else float("inf")


def pairs_from_sums(n_templates: int, n_levels: int) -> float:
    """At one tolerance, for so many distinct templates of three samples."""
    return 2e-9 * (n_templates + 2 * min(n_templates, n_levels**2 / 16))


def logs_from_sums(n_templates: int, size: int) -> float:
    """The same for ApEn's sums of logarithms."""
    return 1e-9 * (12 * n_templates + 1.5 * size)


def typical_share(n_tolerances: int) -> float:
    """With nothing known of the signal: that of r = 0.2, or the mean over a usual grid."""
    return 0.12 if n_tolerances == 1 else 0.3


@lru_cache
def pairs(size: int, n_lengths: int, n_tolerances: int) -> float:
    """For a whole grid, with nothing known of the signal."""
    share = typical_share(n_tolerances)
    return min(
        n_tolerances * long_signals(size, n_lengths, share),
        n_tolerances * medium_signals(size, n_lengths, share),
        short_signals(size, n_lengths, n_tolerances),
        dense_grid(size, n_lengths, n_tolerances),
    )


def fuzzy(size: int, length: int) -> float:
    return 1e-9 * size * (size + 64) / 2 * (0.35 + 0.05 * length)


def nearest(size: int) -> float:
    return 1e-9 * size**2
