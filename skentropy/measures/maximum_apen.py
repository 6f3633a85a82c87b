"""The maximum of approximate entropy over r."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import (
    Lengths,
    NanPolicy,
    Radii,
    RScale,
    Undefined,
    check_m,
    check_r,
    first_maximum,
    grid_names,
    pick,
)
from .._core.planned import ToleranceMeasure, evaluate
from .._kernels.ncm.apen_max import log_shares_at_peaks, typical_visits
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice
from ..exceptions import UndefinedEntropyWarning
from .approximate import apen_curves, apen_plan

DEFAULT_R = np.arange(1, 101) / 100

# For m = 2 to 7, the terms a and b of Chon's tolerance.
_CHON_TERMS = {
    2: (-0.036, 0.26),
    3: (-0.08, 0.46),
    4: (-0.12, 0.62),
    5: (-0.16, 0.78),
    6: (-0.19, 0.91),
    7: (-0.2, 1.0),
}
_TOO_SMOOTH = Issue(
    UndefinedEntropyWarning,
    "no positive tolerance by Chon's formula, being too smooth",
    'Use method="search".',
)


class ApEnMaximum(NamedTuple):
    """The largest approximate entropy, and the r that gives it."""

    entropy: Any
    r: Any


@documented
def apen_max(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii | None = None,
    *,
    method: Literal["search", "chon"] = "search",
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> ApEnMaximum:
    """The largest approximate entropy over r, and that r.

    Parameters
    ----------
    {x}
    {m}
    r : sequence of float, optional
        The grid to search; by default 0.01 to 1 in steps of 0.01. A maximum on its edge gives a
        :class:`~skentropy.exceptions.GridEdgeWarning`.
    method : {"search", "chon"}, default="search"
        Search the grid, or estimate r by Chon's formula, which exists for m = 2 to 7.
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    entropy, r : float or ndarray of shape ``x.shape[:-1] + shape(m)``
        A named tuple. `r` is in the unit of `r_scale`, and NaN for a flat signal.

    References
    ----------
    Chon, Scully and Lu, "Approximate entropy for all signals", 2009.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import apen_max
    >>> noise = np.random.default_rng(0).normal(size=1000)
    >>> round(apen_max(noise, method="chon").r, 2)
    0.27
    >>> apen_max(noise).entropy > apen_max(noise, method="chon").entropy - 0.01
    True
    """
    return ApEnMaximum(*evaluate(ApEnMax, locals(), m, n_outputs=2))


class ApEnMax(ToleranceMeasure):
    """The maximum of approximate entropy as features: for each m, the entropy and then its r.

    Features are named like ``apenmax_m2`` and ``apenmax_r_m2``. See :func:`apen_max`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import ApEnMax
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> ApEnMax(m=[2, 3]).fit_transform(X).shape
    (10, 4)
    """

    m: Lengths = 2
    r: Radii | None = None
    _: KW_ONLY
    method: Literal["search", "chon"] = "search"

    title = "maximum approximate entropy"
    _command, _function_form = "apenmax", staticmethod(apen_max)

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r, DEFAULT_R)
        names = partial(grid_names, ["apenmax", "apenmax_r"], m)
        if check_choice("method", self.method, ("search", "chon")) == "search":
            compute = partial(_search, m=m, r=np.sort(r))
            return apen_plan(compute, 2 * len(m), names, m, len(r), typical_visits(len(r)))
        if not set(m.tolist()) <= _CHON_TERMS.keys():
            raise ValueError(
                f'Chon\'s formula is for m from 2 to 7; got m={self.m!r}. Use method="search".'
            )
        return apen_plan(partial(_chon, m=m), 2 * len(m), names, m, len(m))


def _search(block: Block, m: Integers, r: Floats) -> Floats:
    curves = apen_curves(block, m, block.tolerances(r), partial(log_shares_at_peaks, m=m))
    index = first_maximum(curves, r)
    entropy = pick(curves, index)
    has_maximum = ~np.isnan(entropy) & ~block.is_flat[:, None]
    best = np.where(has_maximum, r[index], np.nan)
    block.note_grid_edge(best, r)
    block.note_resolution(block.tolerances(best))
    return np.stack([entropy, best], axis=-1)


def _chon(block: Block, m: Integers) -> Floats:
    size = np.maximum((~np.isnan(block.samples)).sum(axis=1), 1)
    rises = np.diff(block.samples, axis=1) if block.samples.shape[1] > 1 else block.samples
    is_flat = block.is_flat
    sd, sd_of_rises = (
        each.robust[1] if block.options.r_scale == "robust" else each.sd
        for each in (block, block.derive(rises, 1.0))
    )
    roughness = np.sqrt(sd_of_rises / np.where(is_flat | (sd == 0), 1, sd))
    features = np.empty((len(size), len(m), 2))
    for column, length in enumerate(m):
        offset, slope = _CHON_TERMS[length]
        r = (offset + slope * roughness) / (size / 1000) ** 0.25
        tolerance = np.maximum(r, 0) * sd
        entropy = apen_curves(block, m[[column]], tolerance[:, None])[:, 0, 0]
        too_smooth = (r <= 0) & ~is_flat & ~np.isnan(entropy)
        block.note(_TOO_SMOOTH, too_smooth)
        entropy[too_smooth] = np.nan
        has_r = ~np.isnan(entropy) & ~is_flat & (block.r_unit > 0)
        block.note_resolution(np.where(has_r, tolerance, np.nan)[:, None])
        features[:, column, 0] = entropy
        features[:, column, 1] = r * (sd / np.where(has_r, block.r_unit, np.nan))
    return features
