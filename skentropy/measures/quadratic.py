"""Quadratic sample entropy, and the coefficient of sample entropy."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.common_issues import BELOW_RESOLUTION
from .._core.engine import Plan
from .._core.pairs import PairCounts, pair_plan, pairs_among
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
from .._kernels import ncm
from .._kernels.quantisation.find_step import find_steps
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from .._utils.validation import check_integer
from ..exceptions import UndefinedEntropyWarning

_MAX_MATCHES = 10_000
_MANY_SAMPLES = 100

_NO_WIDTH = Issue(
    UndefinedEntropyWarning,
    "a tolerance of zero, as a result of being flat",
    'Use r_scale="absolute".',
)
_NOT_POSITIVE = Issue(
    UndefinedEntropyWarning,
    "a mean that is not positive",
    "CosEn is for intervals; for other signals use quadratic sample entropy.",
)


@documented
def quadratic_sample_entropy(
    x: ArrayLike,
    m: Lengths = 1,
    r: Radii = 0.2,
    *,
    min_matches: int = 5,
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Quadratic sample entropy: ``SampEn + ln(2 * tolerance)``, which depends little on r.

    The tolerance is in the signal's units, so the result depends on them: milliseconds give
    ln(1000) more than seconds. On a quantised signal, samples that differ by exactly the tolerance
    always match, whatever the rounding error.

    Parameters
    ----------
    {x}
    {m}
    {r}
    {min_matches}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``

    References
    ----------
    Lake and Moorman, "Accurate estimation of entropy in very short physiological time series:
    the problem of atrial fibrillation detection in implanted ventricular devices", 2011.
    https://doi.org/10.1152/ajpheart.00561.2010

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import quadratic_sample_entropy
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> quadratic_sample_entropy(noise, r=[0.05, 0.1, 0.2]).round(1)
    array([1.3, 1.3, 1.3])
    """
    return evaluate(QuadraticSampEn, locals(), m, r)


@documented
def cosen(
    x: ArrayLike,
    m: Lengths = 1,
    r: Radii = 0.2,
    *,
    min_matches: int = 5,
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """The coefficient of sample entropy: quadratic sample entropy minus ``ln(mean(x))``.

    It is for intervals between beats, and does not depend on their unit. To detect atrial
    fibrillation, Lake and Moorman take 12 beats, m = 1 and a tolerance of 30 ms:
    ``r=0.03, r_scale="absolute"`` for seconds. Do not clean the intervals first: the jumps that
    cleaning removes are the very beats that show fibrillation.

    Parameters
    ----------
    {x}
    {m}
    {r}
    {min_matches}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``

    References
    ----------
    Lake and Moorman, "Accurate estimation of entropy in very short physiological time series:
    the problem of atrial fibrillation detection in implanted ventricular devices", 2011.
    https://doi.org/10.1152/ajpheart.00561.2010

    Examples
    --------
    >>> from skentropy import cosen
    >>> regular = [812, 805, 820, 831, 815, 799, 808, 824, 817, 803, 811, 826]
    >>> irregular = [612, 905, 540, 1031, 715, 489, 868, 664, 997, 583, 741, 626]
    >>> entropy = cosen([regular, irregular], r=30, r_scale="absolute")
    >>> bool(entropy[0] < entropy[1])
    True
    """
    return evaluate(CosEn, locals(), m, r)


class QuadraticSampEn(ToleranceMeasure):
    """Quadratic sample entropy as features: one for each pair (m, r).

    Features are named like ``qse_m1_r0.2``. See :func:`quadratic_sample_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import QuadraticSampEn
    >>> X = np.random.default_rng(0).normal(size=(100, 12))
    >>> bool(np.isfinite(QuadraticSampEn().fit_transform(X)).all())
    True
    """

    m: Lengths = 1
    r: Radii = 0.2
    _: KW_ONLY
    min_matches: int = 5

    title = "quadratic sample entropy"
    _command, _function_form = "qse", staticmethod(quadratic_sample_entropy)

    _name = "qse"
    _all_may_match = True  # as 12 regular beats do, within 30 ms

    @property
    def depends_on_unit(self) -> bool:
        return not isinstance(self, CosEn) or super().depends_on_unit

    def feature_units(self) -> list[str]:
        return ["" if isinstance(self, CosEn) else "ln({unit})"] * len(self.feature_names())

    def _plan(self) -> Plan:
        m, r = check_m(self.m), check_r(self.r, allow_zero=False)
        min_matches = check_integer("min_matches", self.min_matches, 0)
        if min_matches > _MAX_MATCHES:
            raise ValueError(f"min_matches is past the limit of {_MAX_MATCHES:,}. Use a larger r.")
        compute = partial(
            _features, m=m, r=r, min_matches=min_matches, per_mean=isinstance(self, CosEn)
        )
        return pair_plan(compute, len(m) * len(r), partial(grid_names, [self._name], m, r), m, r)


class CosEn(QuadraticSampEn):
    """The coefficient of sample entropy as features: one for each pair (m, r).

    Features are named like ``cosen_m1_r0.2``. For atrial fibrillation, use Lake and Moorman's
    30 ms on intervals that were not cleaned, since cleaning removes the very jumps that show it.
    See :func:`cosen`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import CosEn
    >>> X = np.random.default_rng(0).normal(0.8, 0.05, size=(100, 12))
    >>> CosEn(r=0.03, r_scale="absolute").fit(X).get_feature_names_out().tolist()
    ['cosen_m1_r0.03']
    """

    title = "the coefficient of sample entropy"
    _command, _function_form = "cosen", staticmethod(cosen)

    _name = "cosen"


def _features(block: Block, m: Integers, r: Floats, min_matches: int, per_mean: bool) -> Floats:
    steps, slack = (row[:, None] for row in find_steps(block.ranked.ordered, block.ranked.n_valid))
    # A dozen beats may all lie several steps apart. Hundreds do so only if they were sampled more
    # coarsely than they are written, as at 128 Hz in whole milliseconds.
    is_few = block.ranked.n_valid[:, None] < _MANY_SAMPLES
    finest = np.where(is_few & (steps > 0), steps, np.inf)
    resolution = np.minimum(block.ranked.resolution[:, None], finest)
    entropy = np.stack([_at_length(block, k, r, min_matches, slack, resolution) for k in m], axis=1)
    if not per_mean:
        return entropy
    n_present = np.maximum((~np.isnan(block.samples)).sum(axis=1), 1)
    mean = np.nansum(block.samples, axis=1) / n_present
    block.note(_NOT_POSITIVE, (mean <= 0)[:, None, None] & ~np.isnan(entropy))
    return entropy - np.log(np.where(mean > 0, mean, np.nan))[:, None, None]


def _at_length(
    block: Block, m: int, r: Floats, min_matches: int, slack: Floats, resolution: Floats
) -> Floats:
    """Quadratic sample entropy of shape (signal, r).

    Distances within `slack` of the tolerance differ from it only by rounding, and so match.
    """
    tolerances = block.tolerances(r)
    counts = PairCounts.of(block, m + 1, tolerances + slack)
    n_pairs = pairs_among(counts.n_templates[:, m])
    entropy = counts.sample_entropy(np.array([m]), "richman")[:, 0]

    too_few = counts.pairs[:, m] < min_matches
    if len(rows := np.flatnonzero(too_few.any(axis=1))):
        sparse = block.derive(block.samples[rows], 1.0)
        raised = ncm.tolerance_for(sparse.ranked, m + 1, min_matches, block.runner)[:, None]
        reachable = np.isfinite(raised)
        raised = np.where(reachable, raised, tolerances[rows, :1])
        recounted = PairCounts.of(sparse, m + 1, raised + slack[rows])
        again = recounted.sample_entropy(np.array([m]), "richman")[:, 0]
        entropy[rows] = np.where(too_few[rows], np.where(reachable, again, np.nan), entropy[rows])
        tolerances[rows] = np.where(too_few[rows], raised, tolerances[rows])
        n_pairs[rows] *= reachable  # with fewer pairs than min_matches, it is too short

    block.note(BELOW_RESOLUTION, tolerances + slack < resolution)
    entropy = block.fill_undefined(entropy, n_pairs)
    # A flat signal's SD is rounding error at most.
    lowest, highest = block.extremes
    is_flat = (highest - lowest)[:, None] <= slack
    no_width = (tolerances == 0) | (is_flat & (tolerances <= slack))
    block.note(_NO_WIDTH, no_width & ~np.isnan(entropy))
    return entropy + np.log(2 * np.where(no_width, np.nan, tolerances))
