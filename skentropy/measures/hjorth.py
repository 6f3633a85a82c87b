"""Hjorth's mobility and complexity."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.fields import measure
from .._core.parameters import NanPolicy, Undefined
from .._core.transformer import EntropyTransformer, evaluate
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Mask
from ..exceptions import UndefinedEntropyWarning
from ._samples import note_short_or_flat, sd_of_neighbours

_STRAIGHT = Issue(
    UndefinedEntropyWarning,
    "a constant slope, which leaves Hjorth's complexity undefined",
    "Leave out the stretches that were filled with a straight line.",
)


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


@measure
class Hjorth(EntropyTransformer):
    """Hjorth's parameters as the features ``hjorth_mobility`` and ``hjorth_complexity``.

    See :func:`hjorth`.

    Parameters
    ----------
    {options}

    {attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Hjorth
    >>> Hjorth().fit_transform(np.random.default_rng(0).normal(size=(10, 500))).shape
    (10, 2)
    """

    def _plan(self) -> Plan:
        names = [f"hjorth_{name}" for name in HjorthParameters._fields]
        return Plan(_features, 2, names.copy, lambda size: 2e-9 * size)


def _features(block: Block) -> Floats:
    is_undefined = note_short_or_flat(block, 4)
    slope, curvature = sd_of_neighbours(block, [(-1, 1, 0), (1, -2, 1)])
    slope[_is_rounded_line(block, slope)] = 0
    block.note(_STRAIGHT, (slope == 0) & ~is_undefined)
    mobility = slope / np.where(is_undefined, np.nan, block.sd)
    complexity = curvature / np.where(slope > 0, slope * mobility, np.nan)
    return np.column_stack([mobility, complexity])


def _is_rounded_line(block: Block, slope_sd: Floats) -> Mask:
    """Whether the slope varies only by the rounding of float32, and by little beside its size."""
    is_steady = slope_sd * block.samples.shape[1] < 0.1 * block.sd
    if is_steady.any():
        is_steady &= slope_sd <= 2.0**-23 * np.abs(block.extremes).max(axis=0)
    return is_steady
