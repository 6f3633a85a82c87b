"""Measures of the recurrence plot's diagonal lines."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.base import ToleranceTransformer, evaluate
from .._core.block import Block
from .._core.common_issues import NO_MATCHES, TOO_SHORT
from .._core.engine import Plan
from .._core.fields import measure
from .._core.grids import grid_names
from .._core.pairs import PairCounts, pair_plan, pairs_among
from .._core.parameters import Lengths, NanPolicy, Radii, RScale, Undefined, check_m, check_r
from .._ncm.diagonals import count_diagonal_runs, diagonal_seconds
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from ..exceptions import UndefinedEntropyWarning

_OUTPUTS = ["recurrence_rate", "determinism", "mean_diagonal"]
_NO_LINES = Issue(
    UndefinedEntropyWarning, "no diagonal line to take the mean length of", NO_MATCHES.advice
)


class RecurrenceMeasures(NamedTuple):
    """The recurrence rate, the determinism, and the mean length of the diagonal lines."""

    rate: Any
    determinism: Any
    mean_diagonal: Any


@documented
def recurrence(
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
) -> RecurrenceMeasures:
    """Recurrence rate, determinism and mean diagonal length, without storing the plot.

    The recurrence plot has a point for each pair of templates that match, as in
    :func:`sample_entropy`. Its main diagonal is left out. A line is two or more points in a row
    on a diagonal; a gap ends it.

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
    rate : float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``
        The share of pairs that match.
    determinism : float or ndarray
        The share of the points that lie on lines. Undefined without a point.
    mean_diagonal : float or ndarray
        The mean number of points in a line. Undefined without a line.

    Notes
    -----
    With ``tau=1`` all three follow from the matches at lengths m, m + 1 and m + 2, so a grid takes
    one pass. With a delay, each (m, r) takes a pass over all pairs.

    References
    ----------
    Marwan, Romano, Thiel and Kurths, "Recurrence plots for the analysis of complex systems", 2007.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import recurrence
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> wave = np.sin(np.arange(2000) / 20)
    >>> recurrence([noise, wave]).determinism.round(1)
    array([0.2, 1. ])
    """
    return RecurrenceMeasures(*evaluate(Recurrence, locals(), m, r, n_outputs=3))


@measure
class Recurrence(ToleranceTransformer):
    """Recurrence measures as features: three for each pair (m, r).

    Features are named like ``recurrence_rate_m2_r0.2``, ``determinism_m2_r0.2`` and
    ``mean_diagonal_m2_r0.2``. A delay adds ``_tau2``. See :func:`recurrence`.

    Parameters
    ----------
    {m}
    {r}
    {tau}
    {fitted_r_scale}
    {options}

    {attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Recurrence
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> Recurrence(r=[0.2, 0.5]).fit_transform(X).shape
    (10, 6)
    """

    m: Lengths = 2
    r: Radii = 0.2

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r)
        names = partial(grid_names, _OUTPUTS, m, r)
        plan = pair_plan(partial(_features, m=m, r=r), 3 * len(m) * len(r), names, m + 1, r)
        if self.tau != 1:
            plan.names = lambda: [f"{name}_tau{self.tau}" for name in names()]
            plan.seconds = lambda size: sum(diagonal_seconds(size, k, len(r)) for k in m.tolist())
        return plan


def _count_runs(block: Block, m: Integers, tolerances: Floats) -> list[Integers]:
    """The points that begin a run of at least 1, 2 and 3, each of shape (signal, m, r)."""
    tau = block.options.tau
    if tau == 1:
        pairs = PairCounts.of(block, int(m.max()) + 2, tolerances).pairs
        return [pairs.take(m + more - 1, 1) for more in range(3)]
    runs = [
        count_diagonal_runs(block.samples, k, tau, tolerances, block.runner) for k in m.tolist()
    ]
    return list(np.stack(runs, axis=2))


def _features(block: Block, m: Integers, r: Floats) -> Floats:
    n_pairs = pairs_among(block.count_templates(int(m.max()))[:, m - 1, None])
    tolerances = block.tolerances(r)
    block.note_resolution(tolerances)
    n_points, twos, threes = _count_runs(block, m, tolerances)
    # A line of L points holds L - 1 runs of two, and L - 2 runs of three.
    n_lines = twos - threes
    on_lines = twos + n_lines
    if not n_lines.all():
        block.note(TOO_SHORT, n_pairs < 1)
        block.note(NO_MATCHES, (n_pairs > 0) & (n_points < 1))
        block.note(_NO_LINES, (n_points > 0) & (n_lines < 1))
    with np.errstate(invalid="ignore"):
        return np.stack([n_points / n_pairs, on_lines / n_points, on_lines / n_lines], axis=-1)
