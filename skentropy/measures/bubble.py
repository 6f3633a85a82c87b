"""Bubble entropy."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import MAX_M, Lengths, NanPolicy, Undefined
from .._core.planned import evaluate
from .._core.rounding import order_slack
from .._kernels.measures.ordinal import spread_of_orders
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_integers
from ._patterns import PatternMeasure, spread


@documented
def bubble_entropy(
    x: ArrayLike,
    m: Lengths = 10,
    *,
    tau: int = 1,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Bubble entropy, which has no tolerance and depends little on m.

    Count the swaps that a bubble sort needs for each template, and take Rényi's entropy of order 2
    of those counts. The result is its increase from m to m + 1, divided by
    ``ln((m + 1) / (m - 1))``. All templates of each length are used. Samples that are equal, or
    differ only by rounding, need no swap. A flat signal gives 0, and a short one can give a
    negative value.

    Parameters
    ----------
    {x}
    m : int or sequence of int, default=10
        Template length, at least 2.
    {tau}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m)``

    References
    ----------
    Manis, Aktaruzzaman and Sassi, "Bubble entropy: an entropy almost free of parameters", 2017.
    https://doi.org/10.1109/TBME.2017.2664105

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import bubble_entropy
    >>> noise = np.random.default_rng(0).normal(size=50_000)
    >>> round(bubble_entropy(noise), 1), bubble_entropy(np.arange(100))
    (0.7, 0.0)
    """
    return evaluate(BubbleEntropy, locals(), m)


class BubbleEntropy(PatternMeasure):
    """Bubble entropy as features: one for each m.

    Features are named like ``bubble_m10``, and a delay adds ``_tau2``. See :func:`bubble_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import BubbleEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> BubbleEntropy(m=[5, 10]).fit(X).get_feature_names_out().tolist()
    ['bubble_m5', 'bubble_m10']
    """

    m: Lengths = 10

    _command, _function_form = "bubble", staticmethod(bubble_entropy)

    def _plan(self) -> Plan:
        m, suffix = check_integers("m", self.m, MAX_M, minimum=2), self._suffix()
        return Plan(
            partial(_features, m=m),
            len(m),
            lambda: [f"bubble_m{length}{suffix}" for length in m],
            lambda size: 1e-9 * size * int(m.sum()),
        )


def _features(block: Block, m: Integers) -> Floats:
    slack = order_slack(block.samples, block.runs, int(m.max()) + 1)
    entropy = {length: _swap_entropy(block, length, slack) for length in {*m, *(m + 1)}}
    rises = np.stack([entropy[length + 1] - entropy[length] for length in m], axis=1)
    return rises / np.log((m + 1) / (m - 1))


def _swap_entropy(block: Block, m: int, slack: Floats) -> Floats:
    n_counts = m * (m - 1) // 2 + 1
    count = partial(spread_of_orders, block.runs, slack, np.ones(m, np.int64), n_counts)
    return spread(block, m, count).renyi
