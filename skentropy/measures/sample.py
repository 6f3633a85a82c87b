"""Sample entropy."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.overlapping import OverlappingWindows, OverlapPlan
from .._core.pairs import PairCounts, pair_plan
from .._core.parameters import (
    Convention,
    Lengths,
    NanPolicy,
    Radii,
    RScale,
    Undefined,
    check_convention,
    check_m,
    check_r,
    grid_names,
)
from .._core.planned import ToleranceMeasure, evaluate
from .._core.quantisation import (
    HalfSteps,
    Resolution,
    check_resolution,
    corrected_names,
    count_pairs_at,
)
from .._kernels.ncm import overlapping
from .._kernels.ncm.arithmetic import brief_sample_entropy
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice
from .sample_error import block_error, error_seconds

_OUTPUTS = ("sampen", "sampen_se")


@documented
def sample_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    standard_error: bool = False,
    resolution: Resolution = None,
    tau: int = 1,
    r_scale: RScale = "sd",
    convention: Convention = "richman",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Sample entropy, for one pair (m, r) or a whole grid in one pass.

    It is ``-ln(A / B)``, where B counts the pairs of templates of length m that match, and A
    those that still match at length m + 1. Two samples match when they differ by at most the
    tolerance.

    Parameters
    ----------
    {x}
    {m}
    {r}
    standard_error : bool, default=False
        Follow each entropy with its :func:`sample_entropy_error`, which is that of the "richman"
        convention: along a last axis, or as a feature named like ``sampen_se_m2_r0.2``.
    {resolution}
    {tau}
    {r_scale}
    {convention}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(r)``

    References
    ----------
    Richman and Moorman, "Physiological time-series analysis using approximate entropy and
    sample entropy", 2000. https://doi.org/10.1152/ajpheart.2000.278.6.H2039

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import sample_entropy
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> round(sample_entropy(noise), 1)
    2.2
    >>> sample_entropy(noise.reshape(5, 1000), m=[1, 2], r=[0.2, 0.3, 0.4]).shape
    (5, 2, 3)

    A coarse recorder changes the value, unless its step is corrected for.

    >>> coarse = np.round(noise / 0.18)
    >>> round(sample_entropy(coarse), 1), round(sample_entropy(coarse, resolution="auto"), 1)
    (1.9, 2.2)
    """
    return evaluate(NCMSampEn, locals(), m, r, _OUTPUTS if standard_error else None)


class NCMSampEn(ToleranceMeasure):
    """Sample entropy as features: one for each pair (m, r), all from one pass.

    Features are named like ``sampen_m2_r0.2``, or with a `resolution` like
    ``sampen_corrected_m2_r0.2``. See :func:`sample_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import NCMSampEn
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> features = NCMSampEn(m=[1, 2], r=0.25).set_output(transform="pandas").fit_transform(X)
    >>> list(features.columns)
    ['sampen_m1_r0.25', 'sampen_m2_r0.25']
    """

    m: Lengths = 2
    r: Radii = 0.2
    _: KW_ONLY
    standard_error: bool = False
    resolution: Resolution = None
    convention: Convention = "richman"

    title = "sample entropy"
    _command, _function_form = "sampen", staticmethod(sample_entropy)

    def _plan(self) -> Plan:
        resolution, convention = (
            check_resolution(self.resolution),
            check_convention(self.convention),
        )
        m, r = check_m(self.m), check_r(self.r, allow_zero=not resolution)
        compute = partial(block_entropy, m=m, r=r, convention=convention, resolution=resolution)
        names = partial(grid_names, corrected_names(["sampen"], resolution), m, r)
        plan = pair_plan(compute, len(m) * len(r), names, m, r, passes=2 if resolution else 1)
        if not check_choice("standard_error", self.standard_error, (True, False)):
            if resolution or self.r_scale in ("sd", "robust"):  # each window has its own step or r
                return plan
            together = partial(_overlapping_entropy, m=m, r=r, convention=convention)
            seconds = partial(_overlapping_seconds, m, len(r), self.tau, convention)
            return OverlapPlan.of(plan, together, seconds)
        if resolution:
            raise ValueError(
                "There is no standard error for SampEn that is corrected for the recorder's step. "
                "Leave out standard_error or resolution."
            )
        return Plan(
            partial(_with_error, m=m, r=r, convention=self.convention),
            2 * plan.n_features,
            partial(grid_names, _OUTPUTS, m, r),
            lambda size: plan.seconds(size) + error_seconds(size, m, r),
            plan.grid_size,
        )


SampEn = NCMSampEn


def block_entropy(
    block: Block, m: Integers, r: Floats, convention: str, resolution: Resolution = None
) -> Floats:
    """SampEn of a block, of shape (signal, m, r)."""
    # An absolute tolerance is also checked against the signal's steps, which takes the ranks.
    is_plain = not resolution and convention == "richman" and block.options.r_scale != "absolute"
    if is_plain and (entropy := brief_sample_entropy(block.runs, block.r_unit, m, r)) is not None:
        return entropy
    tolerances = block.tolerances(r)
    counts = count_pairs_at(block, m, tolerances, resolution)
    if isinstance(counts, HalfSteps):
        counts = counts.corrected()
    block.note_resolution(tolerances)
    return counts.filled_entropy(m, convention)


def _overlapping_entropy(
    windows: OverlappingWindows, m: Integers, r: Floats, convention: str
) -> Floats:
    tolerances, tau = windows.stretch.tolerances(r), windows.options.tau
    counts = np.zeros((2, len(windows.starts), m.max() + 1, len(r)), np.int64)
    for column, tolerance in enumerate(tolerances[0]):
        ranges = overlapping.match_ranges(windows.stretch.ranked, tolerance)
        for length in _lengths_to_extend(m, convention):
            templates = windows.is_template(length + 1), *windows.template_ranges(length + 1)
            shorter, longer = overlapping.count_pairs(ranges, length, tau, *templates)
            counts[0, :, length, column] = longer
            if length:
                counts[1, :, length - 1, column] = shorter
    windows.note_resolution(tolerances)
    return PairCounts(windows, counts).filled_entropy(m, convention)


def _overlapping_seconds(m: Integers, n_radii: int, tau: int, convention: str, *work: int) -> float:
    lengths = _lengths_to_extend(m, convention)
    return n_radii * sum(overlapping.seconds(length, tau, *work) for length in lengths)


def _lengths_to_extend(m: Integers, convention: str) -> list[int]:
    """The "ncm" convention also needs all pairs of length m, which extend those of m - 1."""
    return (np.union1d(m, m - 1) if convention == "ncm" else m).tolist()


def _with_error(block: Block, m: Integers, r: Floats, convention: str) -> Floats:
    return np.stack([block_entropy(block, m, r, convention), block_error(block, m, r)], axis=-1)
