"""The Poincaré plot's SD1 and SD2, and pNN50: baselines for heart rate variability."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._columns.intervals import UNITS_PER_SECOND
from .._core.block import Block
from .._core.engine import Plan
from .._core.fields import measure
from .._core.parameters import NanPolicy, Undefined
from .._core.transformer import EntropyTransformer, evaluate
from .._utils.docstrings import documented
from .._utils.types import Floats
from ._samples import NOT_INTERVALS, lower_medians, sd_of_neighbours, too_few_in_a_row

# The median interval of any heart, down to a shrew's. Milliseconds cannot be taken for these.
_MEDIAN_SECONDS = (0.04, 10.0)
# A microsecond more than 50 ms, so that rounding does not make exactly 50 ms count.
_NN50_SECONDS = 0.050001


class PoincareMeasures(NamedTuple):
    sd1: Any
    sd2: Any
    pnn50: Any


@documented
def poincare(
    x: ArrayLike,
    *,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> PoincareMeasures:
    """SD1 and SD2 of the Poincaré plot, and pNN50, of RR intervals in seconds or milliseconds.

    The plot has a point for each interval and the next. No pair spans a gap or a break.

    Parameters
    ----------
    {x}
    {options}

    Returns
    -------
    sd1 : float or ndarray of shape ``x.shape[:-1]``
        The SD of the points across the line of identity: the variability from beat to beat. It is
        in the signal's unit, and its divisor is the number of points less one.
    sd2 : float or ndarray
        Their SD along that line: the slower variability.
    pnn50 : float or ndarray
        The percentage of successive differences that are larger than 50 ms, to the microsecond.
        A signal is in seconds if its median is from 0.04 to 10, and in milliseconds if it is from
        40 to 10,000. Otherwise, or if it has a value of 0 or less, pNN50 is undefined.

    References
    ----------
    Brennan, Palaniswami and Kamen, "Do existing measures of Poincaré plot geometry reflect
    nonlinear features of heart rate variability?", 2001. https://doi.org/10.1109/10.959330

    Examples
    --------
    >>> from skentropy import poincare
    >>> result = poincare([800, 850, 790, 800, 860])
    >>> round(result.sd1, 1), round(result.sd2, 1), result.pnn50
    (38.5, 22.0, 50.0)
    """
    return PoincareMeasures(*evaluate(Poincare, locals(), n_outputs=3))


@measure
class Poincare(EntropyTransformer):
    """A baseline for RR intervals: the features ``sd1``, ``sd2`` and ``pnn50``.

    See :func:`poincare`.

    Parameters
    ----------
    {options}

    {attributes}

    Examples
    --------
    >>> from skentropy import Poincare
    >>> Poincare().fit_transform([[0.80, 0.85, 0.79, 0.80, 0.86]])[:, 2]
    array([50.])
    """

    def _depends_on_unit(self) -> bool:
        return True

    def _plan(self) -> Plan:
        return Plan(_features, 3, lambda: list(PoincareMeasures._fields), lambda size: 5e-9 * size)


def _features(block: Block) -> Floats:
    n_points = block.count_templates(2)[:, 1]
    is_short = n_points < 2
    block.note(too_few_in_a_row(3), is_short)
    n_points = np.where(is_short, np.nan, n_points)
    scale = np.sqrt(n_points / (n_points - 1) / 2)
    sd1, sd2 = scale * sd_of_neighbours(block, [(-1, 1, 0), (1, 1, 0)])

    second = np.where(block.extremes[0] > 0, _one_second(lower_medians(block)), np.nan)
    block.note(NOT_INTERVALS, np.isnan(second) & ~is_short)
    differences = np.abs(np.diff(block.samples))
    n_large = np.count_nonzero(differences > _NN50_SECONDS * second[:, None], axis=1)
    pnn50 = np.where(np.isnan(second), np.nan, 100 * n_large / n_points)
    return np.column_stack([sd1, sd2, pnn50])


def _one_second(medians: Floats) -> Floats:
    """A second in each signal's unit; NaN if that is neither seconds nor milliseconds."""
    (low, high), units = _MEDIAN_SECONDS, list(UNITS_PER_SECOND.values())
    return np.select([(low * k <= medians) & (medians <= high * k) for k in units], units, np.nan)
