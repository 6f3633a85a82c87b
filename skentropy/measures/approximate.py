"""Approximate entropy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.common_issues import TOO_SHORT
from .._core.engine import Plan
from .._core.pairs import in_ascending_order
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
from .._kernels import ncm
from .._kernels.ncm import costs
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers


@documented
def approximate_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Approximate entropy, for one pair (m, r) or a whole grid.

    It is ``phi(m) - phi(m + 1)``, where phi is the mean logarithm of the fraction of templates
    that match a template, itself included. No absolute value is taken, so it is slightly negative
    where each template matches only itself.

    Parameters
    ----------
    {x}
    {m}
    {r}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``

    References
    ----------
    Pincus, "Approximate entropy as a measure of system complexity", 1991.
    https://doi.org/10.1073/pnas.88.6.2297

    Examples
    --------
    >>> from skentropy import approximate_entropy
    >>> periodic = [85, 80, 89] * 17
    >>> print(f"{approximate_entropy(periodic, m=2, r=5, r_scale='absolute'):.4f}")
    0.4572
    """
    return evaluate(ApEn, locals(), m, r)


class ApEn(ToleranceMeasure):
    """Approximate entropy as features: one for each pair (m, r).

    Features are named like ``apen_m2_r0.2``. See :func:`approximate_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import ApEn
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> ApEn(r=[0.1, 0.2]).fit(X).get_feature_names_out().tolist()
    ['apen_m2_r0.1', 'apen_m2_r0.2']
    """

    m: Lengths = 2
    r: Radii = 0.2

    title = "approximate entropy"
    _command, _function_form = "apen", staticmethod(approximate_entropy)

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r)
        names = partial(grid_names, ["apen"], m, r)
        return apen_plan(partial(_features, m=m, r=r), len(m) * len(r), names, m, len(r))


def apen_plan(
    compute: Callable[..., Floats],
    n_features: int,
    names: Callable[[], list[str]],
    m: Integers,
    n_radii: int,
    n_counted: int | None = None,
) -> Plan:
    """The plan of a measure whose work is ApEn at `n_radii` tolerances, or `n_counted` of them."""
    n_lengths = int(m.max()) + 1
    share = costs.typical_share(n_radii)
    return Plan(
        compute,
        n_features,
        names,
        seconds=lambda size: (n_counted or n_radii) * costs.per_template(size, n_lengths, share),
        grid_size=max(n_lengths, len(m)) * n_radii,
    )


def apen_curves(
    block: Block,
    m: Integers,
    tolerances: Floats,
    find_phi: Callable[..., Floats] = ncm.mean_log_shares,
) -> Floats:
    """ApEn of a block, of shape (signal, m, tolerance); NaN where a signal is too short."""
    n_templates = block.count_templates(max(m.tolist()) + 1)
    n_templates[:, : min(m.tolist()) - 1] = 0  # shorter templates need no phi
    phi = in_ascending_order(
        lambda ascending: find_phi(block.ranked, ascending, n_templates, block.runner), tolerances
    )
    too_short = n_templates[:, m, None] < 2
    block.note(TOO_SHORT, too_short)
    return np.where(too_short, np.nan, phi[:, m - 1] - phi[:, m])


def _features(block: Block, m: Integers, r: Floats) -> Floats:
    tolerances = block.tolerances(r)
    block.note_resolution(tolerances)
    return apen_curves(block, m, tolerances)
