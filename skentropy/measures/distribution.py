"""Distribution entropy."""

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
from .._core.parameters import Lengths, NanPolicy, Undefined, check_m
from .._core.planned import evaluate
from .._kernels.measures.distribution import count_by_distance, extreme_distances, histogram_seconds
from .._kernels.quantisation.find_step import find_steps
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice, check_integers
from ._patterns import PatternMeasure

_MAX_BINS = 1 << 16


@documented
def distribution_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    *,
    bins: Lengths = 512,
    normalize: bool = True,
    tau: int = 1,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Shannon entropy of the distances between all pairs of templates. It needs no tolerance.

    The distances are counted in equal bins from the smallest to the largest. One that lies on
    an edge belongs to the bin above, whatever the signal's unit. A flat signal gives 0.

    Parameters
    ----------
    {x}
    {m}
    bins : int or sequence of int, default=512
        Number of bins, from 2 to 65,536. Bins finer than a quantised signal's step stay empty,
        so compare only signals of one resolution.
    normalize : bool, default=True
        Divide by ``ln(bins)``, for a value from 0 to 1. Otherwise it is in nats.
    {tau}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(bins)``

    References
    ----------
    Li, Liu, Li, Zheng, Liu and Hou, "Assessing the complexity of short-term heartbeat interval
    series by distribution entropy", 2015. https://doi.org/10.1007/s11517-014-1216-0

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import distribution_entropy
    >>> noise = np.random.default_rng(0).normal(size=1000)
    >>> round(distribution_entropy(noise), 1), round(distribution_entropy([1, 2] * 500), 2)
    (0.9, 0.11)
    """
    return evaluate(DistributionEntropy, locals(), m, bins)


class DistributionEntropy(PatternMeasure):
    """Distribution entropy as features: one for each m and number of bins.

    Features are named like ``disten_m2_b512``. A delay adds ``_tau2``, and ``normalize=False``
    adds ``_raw``. See :func:`distribution_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import DistributionEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 300))
    >>> DistributionEntropy(bins=[64, 512]).fit(X).get_feature_names_out().tolist()
    ['disten_m2_b64', 'disten_m2_b512']
    """

    m: Lengths = 2
    _: KW_ONLY
    bins: Lengths = 512
    normalize: bool = True

    _command, _function_form = "disten", staticmethod(distribution_entropy)

    def _plan(self) -> Plan:
        m, bins = check_m(self.m), check_integers("bins", self.bins, _MAX_BINS, minimum=2)
        normalize = check_choice("normalize", self.normalize, (True, False))
        grid = [(length, n_bins) for length in m.tolist() for n_bins in bins.tolist()]
        suffix = self._suffix(normalize)
        return Plan(
            partial(_features, m=m, bins=bins, normalize=normalize),
            len(grid),
            lambda: [f"disten_m{length}_b{n_bins}{suffix}" for length, n_bins in grid],
            lambda size: sum(histogram_seconds(size, length, n_bins) for length, n_bins in grid),
            grid_size=int(bins.sum()),
        )


def histograms(block: Block, m: int, bins: Integers) -> list[Integers]:
    """The pairs of templates by distance, of shape (signal, bin) for each number of bins."""
    block.note(TOO_SHORT, block.count_templates(m)[:, -1] < 2)
    is_start = block.run_lengths >= m
    least, greatest = extreme_distances(block.runs, is_start, m, block.runner)
    step, slack = find_steps(np.sort(block.runs), np.count_nonzero(block.run_lengths, axis=1))
    # Where all distances are equal, NaN puts them in the last bin.
    extent = np.where(greatest - least > slack, greatest - least, np.nan)
    found = []
    for n_bins in bins.tolist():
        # A quantised signal's distances lie on an edge or at least step / n_bins below it. Half
        # of that lifts the first kind over the edge, however they were rounded, and no other.
        lift = np.maximum(step / (2 * n_bins), slack)
        placement = np.column_stack([least, n_bins / extent, lift * n_bins / extent])
        found.append(count_by_distance(block.runs, is_start, m, n_bins, placement, block.runner))
    return found


def _features(block: Block, m: Integers, bins: Integers, normalize: bool) -> Floats:
    with np.errstate(invalid="ignore"):
        entropies = [
            entr(counts / counts.sum(axis=1, keepdims=True)).sum(axis=1)
            / (math.log(counts.shape[1]) if normalize else 1)
            for length in m.tolist()
            for counts in histograms(block, length, bins)
        ]
    return np.column_stack(entropies) + 0.0  # -0.0 becomes 0.0
