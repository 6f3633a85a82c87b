"""Measures of the recurrence plot's vertical lines, and of the lengths of its diagonal ones."""

import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from .._core.block import Block
from .._core.common_issues import NO_MATCHES
from .._core.engine import Plan
from .._core.parameters import Lengths, NanPolicy, Radii, RScale, Undefined, check_m, check_r
from .._core.planned import evaluate
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from .._utils.validation import check_integer
from ..exceptions import UndefinedEntropyWarning
from ._recurrence_plot import (
    RecurrenceMeasure,
    count_distant_pairs,
    find_lines,
    note_empty,
    seconds_for_lines,
)

_NO_VERTICAL = Issue(UndefinedEntropyWarning, "no vertical line to measure", NO_MATCHES.advice)


class LineMeasures(NamedTuple):
    laminarity: Any
    trapping_time: Any
    diagonal_entropy: Any
    longest_diagonal: Any


@documented
def recurrence_lines(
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
) -> LineMeasures:
    """Laminarity, trapping time, entropy of the diagonal lines, and the longest of them.

    The plot is that of :func:`recurrence`, and is never stored. A line is two or more points in
    a row. A vertical line means that the signal stays near one state, and a diagonal line that
    it repeats an earlier course. The main diagonal is no line, but with ``theiler=0`` its points
    count in the vertical ones, as is usual.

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
    laminarity : float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``
        The fraction of the points that lie on vertical lines. Undefined without a point.
    trapping_time : float or ndarray
        The mean number of points in a vertical line. Undefined without one.
    diagonal_entropy : float or ndarray
        Shannon's entropy of the diagonal lines' lengths, in nats. Undefined without one.
    longest_diagonal : float or ndarray
        The most points in a row on a diagonal.

    References
    ----------
    Marwan, Romano, Thiel and Kurths, "Recurrence plots for the analysis of complex systems", 2007.
    https://doi.org/10.1016/j.physrep.2006.11.001

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import recurrence_lines
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> wave = np.sin(np.arange(2000) / 20)
    >>> recurrence_lines([noise, wave]).laminarity.round(2)
    array([0.05, 1.  ])
    """
    return LineMeasures(*evaluate(RecurrenceLines, locals(), m, r, n_outputs=4))


class RecurrenceLines(RecurrenceMeasure):
    """Further recurrence measures as features: four for each pair (m, r).

    They are ``laminarity``, ``trapping_time``, ``diagonal_entropy`` and ``longest_diagonal``, with
    endings like ``_m2_r0.2``, as in :class:`Recurrence`. See :func:`recurrence_lines`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import RecurrenceLines
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> RecurrenceLines(r=[0.3, 0.5]).fit_transform(X).shape
    (10, 8)
    """

    title = "recurrence line measures"
    _command, _function_form = "lines", staticmethod(recurrence_lines)

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r)
        return Plan(
            partial(_features, m=m, r=r, theiler=check_integer("theiler", self.theiler, 0)),
            4 * len(m) * len(r),
            partial(self._names, list(LineMeasures._fields), m, r),
            partial(seconds_for_lines, m=m, r=r),
            grid_size=len(m) * len(r),
        )


def _features(block: Block, m: Integers, r: Floats, theiler: int) -> Floats:
    n_pairs, tolerances = count_distant_pairs(block, m, theiler)[..., 0], block.tolerances(r)
    block.note_resolution(tolerances)
    lags = range(theiler + 1 if theiler else 0, sys.maxsize)
    on_main_diagonal = block.count_templates(int(m.max()))[:, m - 1] * (theiler == 0)
    lengths = np.arange(block.samples.shape[1] + 1)
    features = np.empty((len(tolerances), len(m), len(r), 4))
    for row, column in np.ndindex(features.shape[1:3]):
        runs, twos, threes = find_lines(block, int(m[row]), tolerances[:, column], lags)
        n_points, n_diagonal, n_vertical = runs @ lengths, runs[:, 2:].sum(axis=1), twos - threes
        note_empty(block, theiler, n_pairs[:, row], n_points, n_diagonal)
        block.note(_NO_VERTICAL, (n_points > 0) & (n_vertical < 1))
        with np.errstate(invalid="ignore"):
            found = LineMeasures(
                laminarity=(twos + n_vertical) / (2 * n_points + on_main_diagonal[:, row]),
                trapping_time=(twos + n_vertical) / n_vertical,
                diagonal_entropy=entr(runs[:, 2:] / n_diagonal[:, None]).sum(axis=1),
                longest_diagonal=((runs > 0) * lengths).max(axis=1),
            )
        features[:, row, column] = np.column_stack(found)
    features[n_pairs < 1] = np.nan
    return features
