"""Pair counts over a grid of (m, r), and what follows from them by arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import ncm
from .._kernels.ncm.arithmetic import match_ratios
from .._utils.types import Floats, Integers
from .block import Block
from .engine import Plan


@dataclass(slots=True)
class PairCounts:
    """Its arrays have the shape (signal, length, r), where length k is at index k - 1."""

    block: Block
    counts: Integers  # as `ncm.count_pairs` gives them

    @classmethod
    def of(cls, block: Block, n_lengths: int, tolerances: Floats) -> "PairCounts":
        """Count at lengths 1 to `n_lengths`; `tolerances` has a row for each signal."""
        block.check_length(n_lengths)
        ranked, runner = block.ranked, block.runner
        if tolerances.shape[1] == 1:
            return cls(block, ncm.count_pairs(ranked, tolerances, n_lengths, runner))
        counts = in_ascending_order(
            lambda ascending: ncm.count_pairs(ranked, ascending, n_lengths, runner), tolerances
        )
        return cls(block, np.ascontiguousarray(counts))

    @property
    def pairs(self) -> Integers:
        return self.counts[0]

    @property
    def extendable_pairs(self) -> Integers:
        """Among the templates that one more sample extends."""
        return self.counts[1]

    @property
    def n_templates(self) -> Integers:
        """The last axis has size 1."""
        return self.block.count_templates(self.counts.shape[2])[..., None]

    def possible(self, m: Integers) -> Integers:
        """How many pairs SampEn compares; shape (signal, m, 1)."""
        return pairs_among(self.n_templates.take(m, 1))

    def correlation_sum(self, m: Integers, *, self_matches: bool = False) -> Floats:
        return _share(self.pairs[:, m - 1], self.n_templates[:, m - 1], self_matches)

    def sample_entropy(self, m: Integers, convention: str, *, self_matches: bool = False) -> Floats:
        """SampEn; not finite where it is undefined."""
        if convention == "richman" and not self_matches:
            return self._richman(m)[0]
        longer, n_longer = self.pairs.take(m, 1), self.n_templates.take(m, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            if convention == "ncm":
                shorter = self.correlation_sum(m, self_matches=self_matches)
                return np.log(shorter / _share(longer, n_longer, self_matches))
            n_self = np.where(n_longer < 2, np.nan, n_longer)
            extendable = self.extendable_pairs.take(m - 1, 1)
            return np.log((2 * extendable + n_self) / (2 * longer + n_self))

    def filled_entropy(self, m: Integers, convention: str) -> Floats:
        """SampEn, with the block's `undefined` applied."""
        if convention == "richman":
            entropy, all_defined = self._richman(m)
        else:
            entropy, all_defined = self.sample_entropy(m, convention), False
        return entropy if all_defined else self.block.fill_undefined(entropy, self.possible(m))

    def _richman(self, m: Integers) -> tuple[Floats, bool]:
        _, n_signals, _, n_radii = self.counts.shape
        ratios = np.empty((n_signals, len(m), n_radii))
        all_defined = match_ratios(self.counts, m, ratios)
        return np.log(ratios), all_defined

    def escaping_vectors(self, m: Integers) -> Floats:
        """Mean neighbours at length m less those at m + 1; NaN where the signal is too short."""
        n_shorter = self.n_templates[:, m - 1].astype(np.float64)
        n_longer = np.where(self.n_templates[:, m] < 2, np.nan, self.n_templates[:, m])
        # On one denominator, so that equal values are not told apart by rounding.
        difference = self.pairs[:, m - 1] * n_longer - self.pairs[:, m] * n_shorter
        return difference / (n_shorter * n_longer / 2)


def pairs_among(n_templates: Integers) -> Integers:
    return n_templates * (n_templates - 1) // 2


def pair_plan(
    compute: Callable[..., Floats],
    n_features: int,
    names: Callable[[], list[str]],
    m: Integers,
    r: Floats,
    *,
    passes: float = 1,
) -> Plan:
    """The plan of a measure whose work is `passes` counts of pairs over the grid."""
    n_lengths = max(m.tolist()) + 1
    return Plan(
        compute,
        n_features,
        names,
        seconds=lambda size: passes * ncm.costs.pairs(size, n_lengths, len(r)),
        grid_size=max(n_lengths, len(m)) * len(r),
    )


def in_ascending_order(compute: Callable[[Floats], Any], tolerances: Floats) -> Any:
    """Call a kernel on sorted tolerances, and put its result's last axis back in their order.

    The rows of `tolerances` are multiples of one grid, so one order sorts them all.
    """
    if tolerances.shape[1] == 1 or (tolerances[:, :-1] <= tolerances[:, 1:]).all():
        return compute(tolerances)
    order = np.lexsort(tolerances)  # by all rows, as rounding may tie two values in any one
    return compute(np.ascontiguousarray(tolerances[:, order]))[..., order.argsort()]


def _share(pairs: Integers, n_templates: Integers, self_matches: bool) -> Floats:
    count = np.where(n_templates < 2, np.nan, n_templates)
    if self_matches:
        return (2 * pairs + count) / count**2
    return 2 * pairs / (count * (count - 1))
