"""The entropy of the templates' singular values."""

import math
from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from .._core.block import Block
from .._core.common_issues import TOO_SHORT
from .._core.engine import Plan
from .._core.parameters import MAX_M, Lengths, NanPolicy, Undefined, grid_names
from .._core.planned import evaluate
from .._kernels.measures.svd import triangular_factors
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice, check_integers
from ._patterns import PatternMeasure
from ._samples import FLAT


@documented
def svd_entropy(
    x: ArrayLike,
    m: Lengths = 3,
    *,
    normalize: bool = True,
    tau: int = 1,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """SVD entropy: how many directions are needed to describe the signal's templates.

    The templates are the rows of a matrix. The result is Shannon's entropy of its singular values,
    divided by their sum. The mean is not removed, so a large offset, as RR intervals have, gives
    a low value. A flat signal is undefined.

    Parameters
    ----------
    {x}
    m : int or sequence of int, default=3
        Template length, at least 2. The signal must have at least m templates.
    normalize : bool, default=True
        Divide by ``ln(m)``, for a value from 0 to 1. Otherwise the result is in nats.
    {tau}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m)``

    References
    ----------
    Roberts, Penny and Rezek, "Temporal and spatial complexity measures for electroencephalogram
    based brain-computer interfacing", 1999.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import svd_entropy
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> svd_entropy([noise, np.sin(np.arange(2000) / 20)]).round(2)
    array([1.  , 0.15])
    """
    return evaluate(SVDEntropy, locals(), m)


class SVDEntropy(PatternMeasure):
    """SVD entropy as features: one for each m.

    Features are named like ``svden_m3``. A delay adds ``_tau2``, and ``normalize=False`` adds
    ``_raw``. See :func:`svd_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import SVDEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> SVDEntropy(m=[3, 10]).fit(X).get_feature_names_out().tolist()
    ['svden_m3', 'svden_m10']
    """

    m: Lengths = 3
    _: KW_ONLY
    normalize: bool = True

    title = "SVD entropy"
    _command, _function_form = "svden", staticmethod(svd_entropy)

    def _plan(self) -> Plan:
        m = check_integers("m", self.m, MAX_M, minimum=2)
        normalize = check_choice("normalize", self.normalize, (True, False))
        return Plan(
            partial(_features, m=m, normalize=normalize),
            len(m),
            lambda: [name + self._suffix(normalize) for name in grid_names(["svden"], m)],
            lambda size: 3e-10 * (size + 1000) * float(m @ m),
        )


def _features(block: Block, m: Integers, normalize: bool) -> Floats:
    is_short = block.count_templates(int(m.max()))[:, m - 1] < m
    is_flat = block.is_flat | (block.sd == 0)  # the SD also refuses what cannot be squared
    entropy = np.full(is_short.shape, np.nan)
    for column in np.flatnonzero(~is_short.all(axis=0)):
        length = int(m[column])
        factors = np.zeros((len(entropy), length, length))
        triangular_factors(block.runs, block.has_gaps or block.options.tau > 1, factors)
        values = np.linalg.svd(factors, compute_uv=False)
        with np.errstate(invalid="ignore"):
            shares = values / values.sum(axis=1, keepdims=True)
        entropy[:, column] = entr(shares).sum(axis=1) / (math.log(length) if normalize else 1)
    is_flat = (is_flat[:, None] | np.isnan(entropy)) & ~is_short
    block.note(TOO_SHORT, is_short)
    block.note(FLAT, is_flat)
    return np.where(is_short | is_flat, np.nan, entropy)
