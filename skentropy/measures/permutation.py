"""Permutation entropy: plain, weighted and amplitude-aware."""

import math
from dataclasses import KW_ONLY
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import Lengths, NanPolicy, Undefined
from .._core.planned import evaluate
from .._core.rounding import order_slack
from .._kernels.measures.ordinal import spread_of_orders
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice, check_integers
from ._patterns import PatternMeasure, coordinates, spread

_MAX_M = 20  # 21! is past 64 bits
_NAMES = {None: "permen", "variance": "wpermen", "amplitude": "aapermen"}


@documented
def permutation_entropy(
    x: ArrayLike,
    m: Lengths = 3,
    *,
    weights: Literal["variance", "amplitude"] | None = None,
    normalize: bool = True,
    tau: int = 1,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Permutation entropy: Shannon's entropy of the ordinal patterns (rank orders) of templates.

    If two samples are equal, or differ only by rounding, the earlier counts as the smaller. A flat
    signal gives 0. The value is too low unless there are several times m! templates.

    Parameters
    ----------
    {x}
    m : int or sequence of int, default=3
        Template length, from 2 to 20.
    weights : {"variance", "amplitude"}, optional
        The weight of each template; by default 1. "variance" is the variance of its samples.
        "amplitude" is half their mean absolute value and half that of their successive
        differences, so it depends on the signal's offset.
    normalize : bool, default=True
        Divide by ``ln(m!)``, the largest possible value. Otherwise the result is in nats.
    {tau}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m)``

    References
    ----------
    Bandt and Pompe, "Permutation entropy: a natural complexity measure for time series", 2002.
    https://doi.org/10.1103/PhysRevLett.88.174102

    Fadlallah et al., "Weighted-permutation entropy: a complexity measure for time series
    incorporating amplitude information", 2013.

    Azami and Escudero, "Amplitude-aware permutation entropy: illustration in spike detection and
    signal segmentation", 2016.

    Examples
    --------
    >>> from skentropy import permutation_entropy
    >>> permutation_entropy([4, 7, 9, 10, 6, 11, 3], m=[2, 3]).round(3)
    array([0.918, 0.589])
    """
    return evaluate(PermutationEntropy, locals(), m)


class PermutationEntropy(PatternMeasure):
    """Permutation entropy as features: one for each m.

    Features are named like ``permen_m3``: ``wpermen`` with weights of variance and ``aapermen`` of
    amplitude. A delay adds ``_tau2``, and ``normalize=False`` adds ``_raw``. See
    :func:`permutation_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import PermutationEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> PermutationEntropy([3, 4], weights="variance").fit(X).get_feature_names_out().tolist()
    ['wpermen_m3', 'wpermen_m4']
    """

    m: Lengths = 3
    _: KW_ONLY
    weights: Literal["variance", "amplitude"] | None = None
    normalize: bool = True

    _command, _function_form = "permen", staticmethod(permutation_entropy)

    def _plan(self) -> Plan:
        m = check_integers("m", self.m, _MAX_M, minimum=2)
        if self.weights is not None:
            check_choice("weights", self.weights, ("variance", "amplitude"))
        normalize = check_choice("normalize", self.normalize, (True, False))
        name, suffix = _NAMES[self.weights], self._suffix(normalize)
        return Plan(
            partial(_features, m=m, weights=self.weights, normalize=normalize),
            len(m),
            lambda: [f"{name}_m{length}{suffix}" for length in m],
            lambda size: 1e-9 * size * int(m.sum()),
        )


def _features(block: Block, m: Integers, weights: str | None, normalize: bool) -> Floats:
    slack = order_slack(block.samples, block.runs, int(m.max()))
    features = []
    for length in m.tolist():
        places, n_patterns = np.cumprod([1, *range(1, length)]), math.factorial(length)
        count = partial(spread_of_orders, block.runs, slack, places, n_patterns)
        weighted = _weights(block, length, weights) if weights else None
        entropy = spread(block, length, count, weighted).shannon
        features.append(np.minimum(entropy / math.log(n_patterns), 1) if normalize else entropy)
    return np.stack(features, axis=1)


def _weights(block: Block, m: int, kind: str) -> Any:
    """Each template's weight, but for a factor. Those with a gap have any value."""
    # A power of two, which costs no digits, brings every signal to where squares cannot overflow.
    exponents = np.frexp(np.fmax.reduce(np.abs(block.samples), axis=1, keepdims=True))[1]
    samples: Any = coordinates(np.ldexp(block.runs, -exponents), m)
    with np.errstate(invalid="ignore"):
        if kind == "amplitude":
            steps = sum(np.abs(later - earlier) for earlier, later in pairwise(samples))
            return sum(np.abs(sample) for sample in samples) / m + steps / (m - 1)
        # From the first sample, so that an offset costs no digits in the mean.
        mean = sum(sample - samples[0] for sample in samples[1:]) / m
        return sum((sample - samples[0] - mean) ** 2 for sample in samples)
