"""The Poincaré plot's SD1 and SD2, and pNN50: baselines for heart rate variability."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._columns.intervals import UNITS_PER_SECOND
from .._core.parameters import NanPolicy, Undefined
from .._core.planned import evaluate
from .._utils.docstrings import documented
from .._utils.types import Floats
from ..base import Measure, Signals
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


class Poincare(Measure):
    """A baseline for RR intervals: the features ``sd1``, ``sd2`` and ``pnn50``.

    See :func:`poincare`.

    {parameters}

    Examples
    --------
    >>> from skentropy import Poincare
    >>> Poincare().fit_transform([[0.80, 0.85, 0.79, 0.80, 0.86]])[:, 2]
    array([50.])
    """

    title = "pNN50 and the Poincaré plot's SD1 and SD2"
    _command, _function_form = "poincare", staticmethod(poincare)

    _seconds_per_sample = 5e-9
    depends_on_unit = True

    def feature_names(self) -> list[str]:
        return ["sd1", "sd2", "pnn50"]

    def feature_units(self) -> list[str]:
        return ["{unit}", "{unit}", "%"]

    def compute(self, signals: Signals) -> Floats:
        n_points = signals.count_in_a_row(2)  # each is an interval and the next
        is_short, issue = n_points < 2, too_few_in_a_row(3)
        signals.undefined(is_short, issue.problem, issue.advice)
        with np.errstate(divide="ignore", invalid="ignore"):
            # Across and along the line of identity, as sample SDs.
            spreads = sd_of_neighbours(signals, [(-1, 1, 0), (1, 1, 0)])
            sd1, sd2 = np.sqrt(n_points / (n_points - 1) / 2) * spreads

            second = _one_second(lower_medians(signals))
            is_other = np.isnan(second) | (np.fmin.reduce(signals.samples, axis=1) <= 0)
            signals.undefined(
                np.outer(is_other & ~is_short, [False, False, True]),
                NOT_INTERVALS.problem,
                NOT_INTERVALS.advice,
            )
            is_large = np.abs(np.diff(signals.samples)) > _NN50_SECONDS * second[:, None]
            return np.column_stack([sd1, sd2, 100 * np.count_nonzero(is_large, axis=1) / n_points])


def _one_second(medians: Floats) -> Floats:
    """A second in each signal's unit; NaN if that is neither seconds nor milliseconds."""
    (low, high), units = _MEDIAN_SECONDS, list(UNITS_PER_SECOND.values())
    return np.select([(low * k <= medians) & (medians <= high * k) for k in units], units, np.nan)
