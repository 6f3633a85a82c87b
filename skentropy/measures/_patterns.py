"""What the entropies of patterns share: permutation, dispersion and bubble entropy."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.block import Block
from .._core.common_issues import TOO_SHORT
from .._core.planned import PlannedMeasure
from .._kernels.ncm import GAP
from .._utils.types import Floats


class PatternMeasure(PlannedMeasure):
    """A measure of how templates are spread over patterns, whatever their places."""

    _: KW_ONLY
    tau: int = 1

    def _suffix(self, normalize: bool = True) -> str:
        """Ends the features' names, so that variants can stand in one table."""
        return ("" if self.tau == 1 else f"_tau{self.tau}") + ("" if normalize else "_raw")


class Spread(NamedTuple):
    """Entropies of the patterns' shares in each signal; NaN with fewer than two templates."""

    shannon: Floats
    renyi: Floats  # of order 2


def coordinates(runs: NDArray[Any], m: int) -> list[NDArray[Any]]:
    """The first sample of every template, then the second, and so on."""
    n_templates = max(runs.shape[1] - m + 1, 0)
    return [runs[:, k : k + n_templates] for k in range(m)]


def spread(
    block: Block, m: int, count: Callable[[Floats], Floats], weights: Floats | None = None
) -> Spread:
    """Run a kernel, `count`, on the weights of the templates of `block.runs`: 0 at a gap."""
    n_signals, size = block.runs.shape
    n_templates = np.full(n_signals, size - m + 1)
    if size > m and (block.has_gaps or block.options.tau > 1):
        is_whole = np.ones((n_signals, size - m + 1), bool)
        for is_present in coordinates(block.runs != GAP, m):
            is_whole &= is_present
        n_templates = np.count_nonzero(is_whole, axis=1)
        weights = np.where(is_whole, 1.0 if weights is None else weights, 0.0)
    is_short = n_templates < 2
    block.note(TOO_SHORT, is_short)
    if is_short.all():
        return Spread(*np.full((2, n_signals), np.nan))
    entropies = count(np.empty((n_signals, 0)) if weights is None else weights)
    entropies[is_short] = np.nan
    return Spread(*entropies.T)
