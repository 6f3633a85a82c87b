"""Range entropy."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.pairs import pairs_among
from .._core.parameters import Lengths, NanPolicy, Radii, Undefined, check_m, check_r, grid_names
from .._core.planned import evaluate
from .._core.rounding import rounding_slack
from .._kernels.measures.range import count_range_pairs, range_seconds
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from ..exceptions import UndefinedEntropyWarning
from ._patterns import PatternMeasure

_FLAT = Issue(
    UndefinedEntropyWarning,
    "only equal samples, between which the range distance is 0 / 0",
    "Leave out flat signals.",
)


@documented
def range_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    tau: int = 1,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Sample entropy on a distance that does not depend on the signal's amplitude.

    The distance of two templates is ``(max - min) / (max + min)`` of their absolute differences.
    A distance of exactly r matches, whatever the signal's unit. For equal templates the distance
    is 0 / 0, and they do not match, so a flat signal's value is undefined.

    Parameters
    ----------
    {x}
    {m}
    r : float or sequence of float
        Tolerance, from 0 to 1. It has no unit.
    {tau}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``

    References
    ----------
    Omidvarnia, Mesbah, Pedersen and Jackson, "Range entropy: a bridge between signal complexity
    and self-similarity", 2018. This is their RangeEn B. https://doi.org/10.3390/e20120962

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import range_entropy
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> range_entropy(noise, r=[0.2, 0.5, 1]).round(1)
    array([1.5, 0.6, 0. ])
    """
    return evaluate(RangeEntropy, locals(), m, r)


class RangeEntropy(PatternMeasure):
    """Range entropy as features: one for each pair (m, r).

    Features are named like ``rangeen_m2_r0.2``. A delay adds ``_tau2``. See :func:`range_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import RangeEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 300))
    >>> RangeEntropy(r=[0.2, 0.5]).fit(X).get_feature_names_out().tolist()
    ['rangeen_m2_r0.2', 'rangeen_m2_r0.5']
    """

    m: Lengths = 2
    r: Radii = 0.2

    _command, _function_form = "rangeen", staticmethod(range_entropy)

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r)
        if r.max() > 1:
            raise ValueError(f"r must be from 0 to 1, as range distances are; got {r.max():g}.")
        return Plan(
            partial(_features, m=m, r=r),
            len(m) * len(r),
            lambda: [name + self._suffix() for name in grid_names(["rangeen"], m, r)],
            lambda size: sum(range_seconds(size, length, len(r)) for length in m.tolist()),
            grid_size=len(m) * len(r),
        )


def _features(block: Block, m: Integers, r: Floats) -> Floats:
    n_pairs = pairs_among(block.count_templates(int(m.max()) + 1)[:, m, None])
    slack = rounding_slack(block.samples)
    counts = [
        count_range_pairs(block.runs, block.run_lengths > length, length, r, slack, block.runner)
        for length in m.tolist()
    ]
    shorter, longer = np.stack(counts, axis=2)
    is_flat = block.is_flat[:, None, None] & (n_pairs > 0)
    block.note(_FLAT, is_flat)
    with np.errstate(divide="ignore", invalid="ignore"):
        entropy = block.fill_undefined(np.where(is_flat, 0, np.log(shorter / longer)), n_pairs)
    return np.where(is_flat, np.nan, entropy)
