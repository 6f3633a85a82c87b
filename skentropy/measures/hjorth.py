"""Hjorth's mobility and complexity."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.parameters import NanPolicy, Undefined
from .._core.planned import evaluate
from .._utils.docstrings import documented
from .._utils.types import Floats, Mask
from ..base import Measure, Signals
from ._samples import note_short_or_flat, sd_of_neighbours


class HjorthParameters(NamedTuple):
    mobility: Any
    complexity: Any


@documented
def hjorth(
    x: ArrayLike,
    *,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> HjorthParameters:
    """Hjorth's mobility and complexity: the signal's typical frequency, and its bandwidth.

    No difference is taken across a gap or a break. A flat signal is undefined. Hjorth's third
    parameter, the activity, is the square of the ``sd`` of :func:`time_domain`.

    Parameters
    ----------
    {x}
    {options}

    Returns
    -------
    mobility : float or ndarray of shape ``x.shape[:-1]``
        The SD of the differences between successive samples, over the SD of the signal. It is per
        sample, so compare it only at one sampling rate.
    complexity : float or ndarray
        The mobility of the differences over that of the signal. It is 1 for a sine wave.

    References
    ----------
    Hjorth, "EEG analysis based on time domain properties", 1970.
    https://doi.org/10.1016/0013-4694(70)90143-4

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import hjorth
    >>> np.round(hjorth(np.sin(0.1 * np.arange(10_000))), 2)
    array([0.1, 1. ])
    """
    return HjorthParameters(*evaluate(Hjorth, locals(), n_outputs=2))


class Hjorth(Measure):
    """Hjorth's parameters as the features ``hjorth_mobility`` and ``hjorth_complexity``.

    See :func:`hjorth`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Hjorth
    >>> Hjorth().fit_transform(np.random.default_rng(0).normal(size=(10, 500))).shape
    (10, 2)
    """

    title = "Hjorth's parameters"
    _command, _function_form = "hjorth", staticmethod(hjorth)

    _seconds_per_sample = 2e-9

    def feature_names(self) -> list[str]:
        return ["hjorth_mobility", "hjorth_complexity"]

    def compute(self, signals: Signals) -> Floats:
        is_undefined = note_short_or_flat(signals, 4)
        # The SDs of the first and of the second differences.
        slope, curvature = sd_of_neighbours(signals, [(-1, 1, 0), (1, -2, 1)])
        slope[_is_rounded_line(signals, slope)] = 0
        if not slope.all():
            signals.undefined(
                np.outer((slope == 0) & ~is_undefined, [False, True]),
                "a constant slope, which leaves Hjorth's complexity undefined",
                "Leave out the stretches that were filled with a straight line.",
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            mobility = slope / signals.sd
            return np.column_stack([mobility, curvature / (slope * mobility)])


def _is_rounded_line(signals: Signals, slope_sd: Floats) -> Mask:
    """Whether the slope varies only by the rounding of float32, and by little beside its size."""
    is_steady = slope_sd * signals.samples.shape[1] < 0.1 * signals.sd
    if is_steady.any():
        is_steady &= slope_sd <= 2.0**-23 * np.fmax.reduce(np.abs(signals.samples), axis=1)
    return is_steady
