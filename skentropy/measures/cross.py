"""Cross-sample entropy between channels."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.inputs import Batch, read_signals
from .._core.pairs import PairCounts, pair_plan
from .._core.parameters import (
    Lengths,
    NanPolicy,
    Radii,
    RScale,
    Undefined,
    check_m,
    check_r,
    grid_names,
)
from .._core.planned import evaluate_groups, from_arguments, shaped
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from ._membership import Kind, Membership, MembershipName, SampleOrFuzzy
from .fuzzy import fuzzy_seconds, similarity_sums_between


@documented
def cross_sample_entropy(
    x: ArrayLike,
    y: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    kind: Kind = "sample",
    n: float = 2,
    membership: MembershipName = "exponential",
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Cross-sample entropy: how different the patterns of two signals are.

    It is ``-ln(A / B)`` as in :func:`sample_entropy`, over all pairs of one template from `x` and
    one from `y`, and is symmetric in the two. Unless ``r_scale="absolute"``, each signal is
    first standardised. With ``kind="fuzzy"`` it is cross-fuzzy entropy: :func:`fuzzy_entropy`
    over the same pairs.

    Parameters
    ----------
    x, y : array-like of shape (..., n_times)
        Signals along the last axis, with the same leading shape. Their lengths may differ.
    {m}
    {r}
    {sample_or_fuzzy}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``

    References
    ----------
    Richman and Moorman, "Physiological time-series analysis using approximate entropy and
    sample entropy", 2000. https://doi.org/10.1152/ajpheart.2000.278.6.H2039

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import cross_sample_entropy
    >>> time = np.arange(1000) / 10
    >>> noise = np.random.default_rng(0).normal(size=1000)
    >>> cross_sample_entropy(np.sin(time), np.cos(time)) < cross_sample_entropy(np.sin(time), noise)
    True
    """
    cross = from_arguments(CrossSampEn, locals())
    (first, leading), (second, other) = read_signals(x), read_signals(y, "y")
    if leading != other:
        raise ValueError(
            f"x and y must hold equally many signals; their leading shapes are {leading} and "
            f"{other}."
        )
    both = Batch.of_columns([first.as_column(), second.as_column()], ["x", "y"])
    return shaped(evaluate_groups(cross, both), leading, (m, r), 1)


class CrossSampEn(SampleOrFuzzy):
    """Cross-sample entropy as features: one for each pair of channels and pair (m, r).

    Features are named like ``emg_mmg_xsampen_m2_r0.2``, and with ``xfuzzyen`` for the fuzzy kind.
    See :func:`cross_sample_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import CrossSampEn
    >>> X = np.random.default_rng(0).normal(size=(10, 3, 500))
    >>> CrossSampEn(pairs=[(0, 2)]).fit(X).get_feature_names_out().tolist()
    ['ch0_ch2_xsampen_m2_r0.2']
    """

    m: Lengths = 2
    r: Radii = 0.2
    _: KW_ONLY
    pairs: Sequence[tuple[int | str, int | str]] | None = None

    title = "cross-sample entropy"
    _command, _function_form = "xsampen", staticmethod(cross_sample_entropy)

    inputs = "pair"
    _needs_simultaneous = False  # every template meets every other, whenever each occurred

    def _plan(self) -> Plan:
        membership = self._membership()
        m, r = check_m(self.m), check_r(self.r, allow_zero=not membership)
        if membership:
            return Plan(
                partial(_fuzzy_features, m=m, r=r, membership=membership),
                len(m) * len(r),
                partial(grid_names, [f"xfuzzyen{membership.suffix}"], m, r),
                partial(fuzzy_seconds, m=m, r=r, n=membership.n, membership=membership.name),
                grid_size=len(m) * len(r),
            )
        names = partial(grid_names, ["xsampen"], m, r)
        return pair_plan(partial(_features, m=m, r=r), len(m) * len(r), names, m, r, passes=1.5)


def standardised(block: Block) -> Floats:
    """The samples minus their mean, in the unit of r; unchanged if r is absolute."""
    if block.options.r_scale == "absolute":
        return block.samples
    means: Any
    if block.options.r_scale == "robust":  # a wild sample would also shift one signal off the other
        means = block.robust[0]
    else:
        means = [row[~np.isnan(row)].mean() if (row == row).any() else 0 for row in block.samples]
    # A flat signal's SD is rounding error at most.
    unit = np.where(block.is_flat | (block.r_unit == 0), np.inf, block.r_unit)
    return (block.samples - np.array(means)[:, None]) / unit[:, None]


def _features(first: Block, second: Block, m: Integers, r: Floats) -> Floats:
    """Count the pairs in both signals joined end to end, and subtract those within each."""
    x, y = standardised(first), standardised(second)
    joined = np.hstack([x, np.full((len(x), 1), np.nan), y])
    blocks = [first.derive(samples, 1.0) for samples in (joined, x, y)]
    tolerances = blocks[0].tolerances(r)
    both, in_x, in_y = (PairCounts.of(block, int(m.max()) + 1, tolerances) for block in blocks)
    # In their own unit the two share one scale, on which their samples may lie closer than in each.
    for block in blocks[:1] if first.options.r_scale == "absolute" else blocks[1:]:
        block.note_resolution(tolerances)
    shorter = (both.extendable_pairs - in_x.extendable_pairs - in_y.extendable_pairs)[:, m - 1]
    longer = (both.pairs - in_x.pairs - in_y.pairs)[:, m]
    with np.errstate(divide="ignore", invalid="ignore"):
        entropy = np.log(shorter / longer)
    return first.fill_undefined(entropy, in_x.n_templates[:, m] * in_y.n_templates[:, m])


def _fuzzy_features(
    first: Block, second: Block, m: Integers, r: Floats, membership: Membership
) -> Floats:
    (shorter, longer), n_pairs = similarity_sums_between(first, second, m, r, membership)
    with np.errstate(divide="ignore", invalid="ignore"):
        return first.fill_undefined(np.log(shorter / longer), n_pairs)
