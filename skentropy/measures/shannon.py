"""Shannon's relative entropy of the amplitudes."""

import math
from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.common_issues import TOO_SHORT
from .._core.engine import Plan
from .._core.parameters import NanPolicy, Undefined
from .._core.planned import PlannedMeasure, evaluate
from .._core.rounding import merge_ties, rounding_slack
from .._utils.docstrings import documented
from .._utils.types import Floats
from .._utils.validation import check_choice, check_integer


@documented
def shannon_entropy(
    x: ArrayLike,
    *,
    levels: int | None = None,
    bias_correction: bool = False,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Shannon entropy of a signal's values, as a fraction of the largest possible entropy.

    Parameters
    ----------
    {x}
    levels : int, optional
        Round the samples to this many levels, evenly spaced from the signal's minimum to its
        maximum (4095 is Shi's 12 bits), and divide by ``ln(levels)``. By default take the
        distinct values as they are and divide by the logarithm of their number; for a signal
        that is not quantised that is always 1. Values that differ only by rounding count as equal.
    bias_correction : bool, default=False
        Add Miller and Madow's ``(K - 1) / (2 N)`` nats, for K values seen in N samples. The
        result can then exceed 1.
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1]``

    References
    ----------
    Shi, "Review and testing of entropy metrics applied to surface electromyography", 2014.

    Examples
    --------
    >>> from skentropy import shannon_entropy
    >>> round(shannon_entropy([0, 0, 0, 1]), 3), round(shannon_entropy([0, 0, 1, 1], levels=4), 3)
    (0.811, 0.5)
    """
    return evaluate(ShannonEntropy, locals())


class ShannonEntropy(PlannedMeasure):
    """Shannon's relative entropy as the feature ``shannon``. See :func:`shannon_entropy`.

    {parameters}

    Examples
    --------
    >>> from skentropy import ShannonEntropy
    >>> ShannonEntropy().fit_transform([[1, 2, 3, 4], [5, 5, 5, 5]])
    array([[1.],
           [0.]])
    """

    _: KW_ONLY
    levels: int | None = None
    bias_correction: bool = False

    title = "Shannon entropy"
    _command, _function_form = "shannon", staticmethod(shannon_entropy)

    def _plan(self) -> Plan:
        levels = None if self.levels is None else check_integer("levels", self.levels, 2)
        corrected = check_choice("bias_correction", self.bias_correction, (True, False))
        compute = partial(_features, levels=levels, corrected=corrected)
        return Plan(compute, 1, lambda: ["shannon"], lambda size: 2e-5 + 2e-8 * size)


def _features(block: Block, levels: int | None, corrected: bool) -> Floats:
    samples = merge_ties(block.samples)
    if levels:
        samples = _to_levels(samples, levels, rounding_slack(block.samples)[:, None])
    entropy = np.array([_entropy(row[~np.isnan(row)], levels, corrected) for row in samples])
    block.note(TOO_SHORT, np.isnan(entropy))
    return entropy


def _to_levels(samples: Floats, levels: int, slack: Floats) -> Floats:
    """The nearest level. A sample halfway between two, to within rounding, takes the even one."""
    lowest = np.fmin.reduce(samples, axis=1, keepdims=True)
    extent = np.fmax.reduce(samples, axis=1, keepdims=True) - lowest
    extent = np.where(extent > 0, extent, 1)
    places = (samples - lowest) / extent * (levels - 1)
    halves = np.rint(2 * places) / 2
    margin = np.minimum(slack / extent * (levels - 1), 1e-3)
    return np.rint(np.where(abs(places - halves) <= margin, halves, places))


def _entropy(signal: Floats, levels: int | None, corrected: bool) -> float:
    if len(signal) < 2:
        return np.nan
    shares = np.unique(signal, return_counts=True)[1] / len(signal)
    if len(shares) == 1:
        return 0.0
    bias = (len(shares) - 1) / (2 * len(signal)) if corrected else 0.0
    return float((bias - np.sum(shares * np.log(shares))) / math.log(levels or len(shares)))
