"""The standard error of sample entropy."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.common_issues import NO_MATCHES, TOO_SHORT
from .._core.engine import Plan
from .._core.pairs import PairCounts
from .._core.parameters import (
    Lengths,
    NanPolicy,
    Radii,
    RScale,
    Undefined,
    check_m,
    check_r,
    grid_names,
)
from .._core.planned import ToleranceMeasure, evaluate
from .._kernels.measures.sample_error import count_overlaps
from .._kernels.ncm import costs, count_matches
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers


@documented
def sample_entropy_error(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """The standard error of :func:`sample_entropy`, estimated from the signal itself.

    It allows for the dependence between matches whose templates overlap. It assumes that all other
    matches are independent, and that the tolerance is fixed. So it is a rough guide: too large for
    white noise, and sometimes too small for a strongly correlated signal. It is NaN where SampEn
    is undefined, even with ``undefined="bound"``.
    ``NCMSampEn(standard_error=True)`` gives it as a feature.

    Parameters
    ----------
    {x}
    {m}
    {r}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``
        In nats. PhysioNet's ``sampen`` prints the error of ``A / B`` instead, which is this
        times ``exp(-SampEn)``.

    References
    ----------
    Lake, Richman, Griffin and Moorman, "Sample entropy analysis of neonatal heart rate
    variability", 2002. https://doi.org/10.1152/ajpregu.00069.2002

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import sample_entropy_error
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> sample_entropy_error([noise[:500], noise]).round(2)
    array([0.12, 0.03])
    """
    return evaluate(_SampEnError, locals(), m, r)


class _SampEnError(ToleranceMeasure):
    m: Lengths = 2
    r: Radii = 0.2

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r)
        names = partial(grid_names, ["sampen_se"], m, r)
        seconds = partial(error_seconds, m=m, r=r)
        n_features = len(m) * len(r)
        return Plan(partial(_features, m=m, r=r), n_features, names, seconds, n_features)


def error_seconds(size: int, m: Integers, r: Floats) -> float:
    """Roughly, for one signal."""
    lengths = m.tolist()
    counting = costs.long_signals_per_template(size, max(lengths) + 1, costs.typical_share(len(r)))
    return len(r) * (counting + 4e-9 * size * sum(lengths))


def _features(block: Block, m: Integers, r: Floats) -> Floats:
    block.note_resolution(block.tolerances(r))
    return block_error(block, m, r)


def block_error(block: Block, m: Integers, r: Floats) -> Floats:
    """The error for a block, of shape (signal, m, r); NaN where SampEn is undefined."""
    n_templates = block.count_templates(max(m.tolist()) + 1)
    b, a, overlaps_b, overlaps_a = _count(block, m, block.tolerances(r))
    with np.errstate(divide="ignore", invalid="ignore"):
        if block.has_gaps:
            # The overlaps at length m are among all templates, but B lacks one more before each
            # gap. They grow as the cube of the number of templates.
            kept = (n_templates[:, m] + min(block.options.tau, block.runs.shape[1])) / n_templates[
                :, m - 1
            ]
            overlaps_b *= np.minimum(kept, 1)[..., None] ** 3
        p = a / b
        error = np.sqrt(a * (1 - p) + np.maximum(overlaps_a - p * p * overlaps_b, 0)) / a
    if not a.all():
        too_short = n_templates[:, m, None] < 2
        block.note(TOO_SHORT, too_short)
        block.note(NO_MATCHES, (a == 0) & ~too_short)
        error[a == 0] = np.nan
    return error


def _count(block: Block, m: Integers, tolerances: Floats) -> Floats:
    """B, A, and the overlapping matches at lengths m and m + 1; each of shape (signal, m, r)."""
    lengths, size = m.tolist(), block.runs.shape[1]
    n_lengths = max(lengths) + 1
    counts = np.empty((4, len(tolerances), len(m), tolerances.shape[1]))
    for radius, tolerance in enumerate(tolerances.T.copy()):
        matches = count_matches(block.ranked, tolerance, n_lengths, block.runner)
        for index, length in enumerate(lengths):
            found = counts[:, :, index, radius]
            found[:] = count_overlaps(block.runs, tolerance, matches, length)
            if length <= size:  # B is without the last template, which no sample extends
                found[0] -= matches[:, length - 1, size - length] - 1.0
    if block.has_gaps or block.options.tau > 1:  # there are several such templates
        counts[0] = PairCounts.of(block, n_lengths, tolerances).extendable_pairs[:, m - 1]
    return counts
