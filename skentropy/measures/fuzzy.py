"""Fuzzy entropy."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.overlapping import OverlappingWindows, OverlapPlan
from .._core.pairs import pairs_among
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
from .._core.planned import ToleranceMeasure, evaluate
from .._kernels.fuzzy import overlapping
from .._kernels.fuzzy.choose import sum_between, sum_within
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from ._membership import Membership, MembershipName


@documented
def fuzzy_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    n: float = 2,
    membership: MembershipName = "exponential",
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Fuzzy entropy: sample entropy with a gradual similarity in place of match or no match.

    Each template's mean is subtracted. Two templates at distance d then have the similarity
    ``exp(-d**n / r)``, or another that `membership` chooses. The signal is first divided by the
    unit that `r_scale` sets, so by default its own units do not matter.

    For m up to 2, the time grows as N log N with the Gaussian, and with the exponential at n = 1
    or 2. Otherwise, and where r is so small that hardly any templates are alike, it grows as N².

    Parameters
    ----------
    {x}
    {m}
    r : float or sequence of float
        Width of the similarity function; above zero.
    n : float, default=2
        Steepness of the exponential and bell similarity functions; above zero.
    membership : {"exponential", "gaussian", "triangular", "trapezoidal", "bell"}
        How alike templates are at distance d. "exponential", the default, is ``exp(-d**n / r)``;
        "gaussian" ``exp(-d**2 / (2 * r**2))``; and "bell" ``1 / (1 + (d / r)**(2 * n))``.
        "triangular" falls in a straight line from 1 at d = 0 to 0 at d = r, and "trapezoidal" from
        1 at d = r to 0 at d = 2 r.
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``

    References
    ----------
    Shi, "Review and testing of entropy metrics applied to surface electromyography", 2014,
    equations 16 to 22.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import fuzzy_entropy
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> round(fuzzy_entropy(noise), 1), round(fuzzy_entropy(1000 * noise), 1)
    (1.4, 1.4)
    """
    return evaluate(FuzzyEntropy, locals(), m, r)


class FuzzyEntropy(ToleranceMeasure):
    """Fuzzy entropy as features: one for each pair (m, r).

    Features are named like ``fuzzyen_m2_r0.2``, or ``fuzzyen_bell_m2_r0.2`` for a membership other
    than the default. See :func:`fuzzy_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import FuzzyEntropy
    >>> recordings = [np.sin(np.arange(size)) for size in (200, 350, 275)]
    >>> FuzzyEntropy().fit_transform(recordings).shape
    (3, 1)
    """

    m: Lengths = 2
    r: Radii = 0.2
    _: KW_ONLY
    n: float = 2
    membership: MembershipName = "exponential"

    _command, _function_form = "fuzzyen", staticmethod(fuzzy_entropy)

    _all_may_match = True

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r, allow_zero=False)
        membership = Membership.checked(self.membership, self.n)
        return OverlapPlan(
            partial(_features, m=m, r=r, membership=membership),
            len(m) * len(r),
            partial(grid_names, [f"fuzzyen{membership.suffix}"], m, r),
            partial(fuzzy_seconds, m=m, r=r, n=membership.n, membership=membership.name),
            grid_size=len(m) * len(r),
            compute_together=partial(_overlapping_features, m=m, r=r, membership=membership),
            seconds_together=partial(_overlapping_seconds, m, len(r), membership),
        )


def fuzzy_seconds(
    size: int, m: Integers, r: Floats, n: float = 2, membership: str = "exponential"
) -> float:
    similarity = Membership(membership, n).similarity
    lengths = (length + extra for length in m.tolist() for extra in (0, 1))
    return len(r) * sum(similarity.seconds(size, length) for length in lengths)


def similarity_sums(
    block: Block, m: Integers, r: Floats, n: float, membership: str = "exponential"
) -> tuple[Floats, Integers]:
    """Similarities summed over pairs, of shape (2, signal, m, r), at lengths m and m + 1.

    Both lengths take the templates that reach m + 1, whose number of pairs is returned too.
    """
    return _over_grid([block], m, r, Membership(membership, n))


def similarity_sums_between(
    first: Block, second: Block, m: Integers, r: Floats, membership: Membership
) -> tuple[Floats, Integers]:
    """The same for the pairs of one template from each block."""
    return _over_grid([first, second], m, r, membership)


def _over_grid(
    blocks: list[Block], m: Integers, r: Floats, membership: Membership
) -> tuple[Floats, Integers]:
    counts = [block.count_templates(max(m.tolist()) + 1).take(m, 1) for block in blocks]
    n_pairs = pairs_among(*counts) if len(blocks) == 1 else counts[0] * counts[1]
    add_up: Callable[..., Floats] = sum_within if len(blocks) == 1 else sum_between
    signals = [(block.runs, np.where(block.r_unit > 0, block.r_unit, 1.0)) for block in blocks]
    sums = np.zeros((2, len(n_pairs), len(m), len(r)))
    for row, length in enumerate(m.tolist()):
        if not np.count_nonzero(n_pairs[:, row]):
            continue
        for extra, (column, width) in product((0, 1), enumerate(r.tolist())):
            templates = [
                membership.templates(runs, units, length + extra, length + 1, width)
                for runs, units in signals
            ]
            sums[extra, :, row, column] = add_up(
                *templates, membership.similarity, blocks[0].runner
            )
    return sums, n_pairs[..., None]


def _features(block: Block, m: Integers, r: Floats, membership: Membership) -> Floats:
    return _entropy(block, *_over_grid([block], m, r, membership))


def _entropy(block: Block, sums: Floats, n_pairs: Integers) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return block.fill_undefined(np.log(sums[0] / sums[1]), n_pairs)


def _overlapping_features(
    windows: OverlappingWindows, m: Integers, r: Floats, membership: Membership
) -> Floats:
    tau, unit = windows.options.tau, np.array([windows.r_unit[0] or 1.0])
    sums = np.zeros((2, len(windows.starts), len(m), len(r)))
    n_pairs = np.zeros((len(windows.starts), len(m), 1), np.int64)
    for row, length in enumerate(m.tolist()):
        firsts, stops = windows.template_numbers(length + 1)
        n_pairs[:, row, 0] = pairs_among(stops - firsts)
        # In the order of time, whatever the delay: each is a signal of just one template.
        starts = np.flatnonzero(windows.is_template(length + 1))
        runs = windows.signal[starts[:, None] + tau * np.arange(length + 1)]
        units = unit.repeat(len(runs))
        for extra, (column, width) in product((0, 1), enumerate(r.tolist())):
            templates = membership.templates(runs, units, length + extra, length + 1, width)
            sums[extra, :, row, column] = overlapping.sum_similarities(
                templates.coordinates[:, :, 0].T, membership.similarity, firsts, stops
            )
    return _entropy(windows, sums, n_pairs)


def _overlapping_seconds(m: Integers, n_radii: int, membership: Membership, *work: int) -> float:
    lengths = (length + extra for length in m.tolist() for extra in (0, 1))
    n = membership.similarity.n
    return n_radii * sum(overlapping.seconds(length, n, *work) for length in lengths)
