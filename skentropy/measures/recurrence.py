"""Measures of the recurrence plot's diagonal lines."""

import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.pairs import PairCounts, pair_plan
from .._core.parameters import Lengths, NanPolicy, Radii, RScale, Undefined, check_m, check_r
from .._core.planned import evaluate
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_integer
from ._recurrence_plot import (
    RecurrenceMeasure,
    count_distant_pairs,
    find_lines,
    note_empty,
    seconds_for_lines,
)

_OUTPUTS = ["recurrence_rate", "determinism", "mean_diagonal"]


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
    theiler: int = 0,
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
    on a diagonal; a gap ends it. :func:`recurrence_lines` has further measures of the plot.

    Parameters
    ----------
    {x}
    {m}
    {r}
    theiler : int, default=0
        Leave out pairs of templates that start this many samples apart or fewer. In a smooth
        signal they match only because they are close in time.
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    rate : float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``
        The fraction of pairs that match.
    determinism : float or ndarray
        The fraction of the points that lie on lines. Undefined without a point.
    mean_diagonal : float or ndarray
        The mean number of points in a line. Undefined without a line.

    Notes
    -----
    With ``tau=1`` all three follow from the matches at lengths m, m + 1 and m + 2, so a grid takes
    one pass. With a delay, each (m, r) takes a pass over all pairs.

    References
    ----------
    Marwan, Romano, Thiel and Kurths, "Recurrence plots for the analysis of complex systems", 2007.
    https://doi.org/10.1016/j.physrep.2006.11.001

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


class Recurrence(RecurrenceMeasure):
    """Recurrence measures as features: three for each pair (m, r).

    Features are named like ``recurrence_rate_m2_r0.2``, ``determinism_m2_r0.2`` and
    ``mean_diagonal_m2_r0.2``. A delay adds ``_tau2``, and a Theiler window ``_theiler5``. See
    :func:`recurrence`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Recurrence
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> Recurrence(r=[0.2, 0.5]).fit_transform(X).shape
    (10, 6)
    """

    title = "recurrence measures"
    _command, _function_form = "recurrence", staticmethod(recurrence)

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r)
        theiler = check_integer("theiler", self.theiler, 0)
        compute, names = (
            partial(_features, m=m, r=r, theiler=theiler),
            partial(self._names, _OUTPUTS, m, r),
        )
        plan = pair_plan(compute, 3 * len(m) * len(r), names, m + 1, r)
        if self.tau != 1:
            plan.seconds = partial(seconds_for_lines, m=m, r=r)
        return plan


def _count_runs(block: Block, m: Integers, tolerances: Floats, theiler: int) -> Integers:
    """The points that begin a run of at least 1, 2 and 3; shape (3, signal, m, r)."""
    if block.options.tau > 1:
        return _runs_on(range(theiler + 1, sys.maxsize), block, m, tolerances)
    # Without a delay, k points in a row are one match of templates that are k - 1 longer.
    pairs = PairCounts.of(block, int(m.max()) + 2, tolerances).pairs
    runs = np.array([pairs.take(m + more - 1, 1) for more in range(3)])
    return runs - _runs_on(range(1, theiler + 1), block, m, tolerances) if theiler else runs


def _runs_on(lags: range, block: Block, m: Integers, tolerances: Floats) -> Integers:
    """The same on some of the diagonals."""
    runs = np.empty((3, len(tolerances), len(m), tolerances.shape[1]), np.int64)
    lengths = np.arange(block.samples.shape[1] + 1)
    runs_in_line = np.maximum(lengths - np.arange(3)[:, None], 0)
    for row, column in np.ndindex(runs.shape[2:]):
        lines = find_lines(block, int(m[row]), tolerances[:, column], lags)
        runs[..., row, column] = runs_in_line @ lines.diagonal.T
    return runs


def _features(block: Block, m: Integers, r: Floats, theiler: int) -> Floats:
    n_pairs, tolerances = count_distant_pairs(block, m, theiler), block.tolerances(r)
    block.note_resolution(tolerances)
    n_points, twos, threes = _count_runs(block, m, tolerances, theiler)
    # A line of L points holds L - 1 runs of two, and L - 2 runs of three.
    n_lines = twos - threes
    on_lines = twos + n_lines
    if not n_lines.all():
        note_empty(block, theiler, n_pairs, n_points, n_lines)
    with np.errstate(invalid="ignore"):
        return np.stack([n_points / n_pairs, on_lines / n_points, on_lines / n_lines], axis=-1)
