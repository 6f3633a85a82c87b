"""Detrended fluctuation analysis."""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.base import EntropyTransformer, evaluate
from .._core.block import Block
from .._core.engine import Plan
from .._core.fields import measure
from .._core.parameters import NanPolicy, Undefined
from .._ncm.fluctuation import mean_squared_residuals
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from ..exceptions import UndefinedEntropyWarning
from ._ranges import as_grid, check_ranges

Boxes: TypeAlias = Sequence[int] | Sequence[Sequence[int]]

_MAX_BOX = 100_000
_LEAST_SQUARE = 1e-290  # below it, float64 loses digits
_NO_BOX = Issue(
    UndefinedEntropyWarning,
    "too few samples in a row for the largest box",
    "Use longer signals (time runs along the last axis), or smaller boxes.",
)
_NO_FLUCTUATION = Issue(
    UndefinedEntropyWarning,
    "flat boxes, or values too large or small to square",
    "Leave flat signals out, and rescale the others.",
)


@documented
def dfa(
    x: ArrayLike,
    boxes: Boxes = ((4, 12), (13, 64)),
    *,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Detrended fluctuation analysis: how a signal's fluctuation grows with the time scale.

    The signal's running sum is cut into boxes of n samples that do not overlap, from its start and
    again after each gap or break. F(n) is the root mean square of what is left when each box has
    lost its least-squares line. The exponent is the slope of ln F on ln n: at large n, 0.5 for
    white noise and 1.5 for a random walk. It is undefined for a flat signal, and noisy unless the
    largest box fits several times.

    Parameters
    ----------
    {x}
    {boxes}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(boxes)[:-1]``

    References
    ----------
    Peng et al., "Quantification of scaling exponents and crossover phenomena in nonstationary
    heartbeat time series", 1995.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import dfa
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> dfa(noise).round(1), round(dfa(noise.cumsum(), boxes=(16, 64)), 1)
    (array([0.6, 0.5]), 1.5)
    """
    return evaluate(DFA, locals(), as_grid(boxes))


@measure
class DFA(EntropyTransformer):
    """The exponents of detrended fluctuation analysis as features: one for each range of boxes.

    Features are named like ``dfa_n4-12``. See :func:`dfa`.

    Parameters
    ----------
    {boxes}
    {options}

    {attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import DFA
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> DFA().fit(X).get_feature_names_out().tolist()
    ['dfa_n4-12', 'dfa_n13-64']
    """

    boxes: Boxes = ((4, 12), (13, 64))

    def _plan(self) -> Plan:
        boxes = check_ranges("boxes", self.boxes, "iu", "((4, 12), (13, 64))").astype(np.int64)
        if boxes.min() < 3 or boxes.max() > _MAX_BOX:
            raise ValueError(
                f"boxes must be from 3 to the limit of {_MAX_BOX:,} samples; got {self.boxes!r}."
            )
        sizes = np.unique(np.concatenate([np.arange(low, high + 1) for low, high in boxes]))
        return Plan(
            partial(_features, sizes=sizes, ranges=sizes.searchsorted(boxes)),
            len(boxes),
            lambda: [f"dfa_n{low}-{high}" for low, high in boxes],
            lambda size: 5e-10 * size * len(sizes),
            grid_size=len(sizes),
        )


def _features(block: Block, sizes: Integers, ranges: Integers) -> Floats:
    """`ranges` says where in `sizes` each exponent's first and last box are."""
    squares = mean_squared_residuals(block.samples, sizes, bool(block.has_gaps))
    is_short = squares[:, ranges[:, 1]] < 0
    logs = np.log(np.where(squares > _LEAST_SQUARE, squares, np.nan))
    exponents = np.empty(is_short.shape)
    for column, (first, last) in enumerate(ranges):
        log_sizes = np.log(sizes[first : last + 1])
        log_sizes -= log_sizes.mean()
        with np.errstate(invalid="ignore"):
            slopes = (logs[:, first : last + 1] * log_sizes).sum(axis=1) / (log_sizes @ log_sizes)
        exponents[:, column] = slopes / 2
    is_undefined = ~np.isfinite(exponents) | block.is_flat[:, None]
    block.note(_NO_BOX, is_short)
    block.note(_NO_FLUCTUATION, is_undefined & ~is_short)
    return np.where(is_undefined, np.nan, exponents)
