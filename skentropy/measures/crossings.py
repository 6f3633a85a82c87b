"""Zero crossings and slope sign changes: baselines for EMG."""

from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import NanPolicy, Options, Undefined
from .._core.planned import PlannedMeasure, evaluate
from .._kernels.measures.differences import count_crossings
from .._utils.docstrings import documented
from .._utils.types import Floats
from .._utils.validation import check_number
from ._samples import note_short_or_flat, tie_slack


class CrossingCounts(NamedTuple):
    zero_crossings: Any
    slope_sign_changes: Any


@documented
def crossings(
    x: ArrayLike,
    *,
    threshold: float = 0,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> CrossingCounts:
    """Count zero crossings and slope sign changes.

    With ``mav`` and ``waveform_length`` of :func:`time_domain`, they make Hudgins's set of EMG
    features. Both grow with the signal's length, so compare them only at one length. Nothing is
    counted across a gap or a break. A flat signal is undefined.

    Parameters
    ----------
    {x}
    threshold : float, default=0
        The smallest difference between successive samples that is not noise, in the signal's unit.
    {options}

    Returns
    -------
    zero_crossings : float or ndarray of shape ``x.shape[:-1]``
        The successive samples that have opposite signs and differ by at least `threshold`. Zero
        has neither sign. The mean is not removed, so filter an offset out first.
    slope_sign_changes : float or ndarray
        The samples that are above both neighbours or below both, and differ from one of them by
        at least `threshold`. With ``threshold=0``, a sample that equals a neighbour counts too,
        as in LibEMG. Any threshold above 0 leaves those out.

    References
    ----------
    Hudgins, Parker and Scott, "A new strategy for multifunction myoelectric control", 1993.
    https://doi.org/10.1109/10.204774

    Examples
    --------
    >>> from skentropy import crossings
    >>> crossings([3, -2, 4, 5, -0.1, 0.1, -0.1], threshold=1)
    CrossingCounts(zero_crossings=3.0, slope_sign_changes=3.0)
    """
    return CrossingCounts(*evaluate(Crossings, locals(), n_outputs=2))


class Crossings(PlannedMeasure):
    """A baseline for EMG: the features ``zero_crossings`` and ``slope_sign_changes``.

    A threshold is added to the names, like ``_over0.01``. See :func:`crossings`.

    {parameters}

    Examples
    --------
    >>> from skentropy import Crossings
    >>> Crossings().fit_transform([[1, -1, 1, 2, 3]])
    array([[2., 1.]])
    """

    _: KW_ONLY
    threshold: float = 0

    title = "zero crossings and slope sign changes"
    _command, _function_form = "crossings", staticmethod(crossings)

    @property
    def depends_on_unit(self) -> bool:
        return self.threshold != 0

    def _options(self) -> Options:
        return replace(super()._options(), is_simple_count=True)

    def _plan(self) -> Plan:
        threshold = check_number("threshold", self.threshold, 0)
        suffix = f"_over{threshold:.12g}" if threshold else ""
        return Plan(
            partial(_features, threshold=threshold),
            2,
            lambda: [name + suffix for name in CrossingCounts._fields],
            lambda size: 2e-9 * size,
        )


def _features(block: Block, threshold: float) -> Floats:
    counts = np.empty((len(block.samples), 2))
    slack = tie_slack(block, 0.0, threshold)
    block.has_gaps = count_crossings(block.samples, threshold, slack, counts)
    counts[note_short_or_flat(block, 3)] = np.nan
    return counts
