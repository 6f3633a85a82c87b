"""The tolerance at which most vectors escape."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.pairs import PairCounts, pair_plan, pairs_among
from .._core.parameters import (
    DENSE_R,
    Convention,
    Lengths,
    NanPolicy,
    Radii,
    RScale,
    Undefined,
    check_convention,
    check_m,
    check_r,
    first_maximum,
    grid_names,
    pick,
)
from .._core.planned import ToleranceMeasure, evaluate
from .._core.quantisation import (
    HalfSteps,
    Resolution,
    check_resolution,
    corrected_names,
    count_pairs_at,
    steps_to_correct,
)
from .._kernels.ncm.r_max import find_places
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers


class EscapingMaximum(NamedTuple):
    """The maximum of the escaping vectors: its r, its height, and SampEn there."""

    r_max: Any
    e_max: Any
    sample_entropy: Any


@documented
def escaping_vector_r_max(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii | None = None,
    *,
    resolution: Resolution = None,
    tau: int = 1,
    r_scale: RScale = "sd",
    convention: Convention = "richman",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> EscapingMaximum:
    """The tolerance r_MAX at which most vectors escape, their number E_MAX, and SampEn there.

    A vector (a template) escapes from another if the two match at length m but not at m + 1.
    E(m, r) is the mean number that escape from a template. r_MAX is the smallest r of the grid at
    which E is largest. E_MAX grows in proportion to the signal's length, so compare it between
    equal lengths only.

    Parameters
    ----------
    {x}
    {m}
    r : sequence of float, optional
        The grid to search; by default 0.01 to 5 in steps of 0.01.
    {resolution}
    {tau}
    {r_scale}
    {convention}
    {options}

    Returns
    -------
    r_max, e_max, sample_entropy : float or ndarray of shape ``x.shape[:-1] + shape(m)``
        A named tuple. A flat signal has no maximum, and an entropy of 0.

    References
    ----------
    Castiglioni et al., "Assessing sample entropy of physiological signals by the Norm Component
    Matrix algorithm: application on muscular signals during isometric contraction".

    Examples
    --------
    For white noise, r_MAX is where a fraction m / (m + 1) of all pairs of samples match.

    >>> import numpy as np
    >>> from skentropy import escaping_vector_r_max
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> escaping_vector_r_max(noise, m=[1, 2]).r_max.round(1)
    array([1. , 1.4])
    """
    return EscapingMaximum(*evaluate(EscapingVectorRMax, locals(), m, n_outputs=3))


class EscapingVectorRMax(ToleranceMeasure):
    """The maximum of the escaping vectors as features: for each m, r_MAX, E_MAX and SampEn there.

    Features are named like ``rmax_m2``, ``emax_m2`` and ``sampen_rmax_m2``, or with a
    `resolution` like ``rmax_corrected_m2``. See :func:`escaping_vector_r_max`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import EscapingVectorRMax
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> EscapingVectorRMax().fit(X).get_feature_names_out().tolist()
    ['rmax_m2', 'emax_m2', 'sampen_rmax_m2']
    """

    m: Lengths = 2
    r: Radii | None = None
    _: KW_ONLY
    resolution: Resolution = None
    convention: Convention = "richman"

    title = "r_MAX, the tolerance with the most escaping vectors"
    _command, _function_form = "rmax", staticmethod(escaping_vector_r_max)

    def _plan(self) -> Plan:
        resolution, convention = (
            check_resolution(self.resolution),
            check_convention(self.convention),
        )
        m, r = check_m(self.m), check_r(self.r, DENSE_R, allow_zero=not resolution)
        compute = partial(
            _features, m=m, r=np.sort(r), convention=convention, resolution=resolution
        )
        outputs = corrected_names(["rmax", "emax", "sampen_rmax"], resolution)
        return pair_plan(compute, 3 * len(m), partial(grid_names, outputs, m), m, r)


class Escape(NamedTuple):
    """Arrays of shape (signal, m); `r_max` and `e_max` are NaN where there is no maximum."""

    place: Integers  # in the grid
    r_max: Floats
    e_max: Floats


def find_escape(block: Block, counts: PairCounts | HalfSteps, m: Integers, r: Floats) -> Escape:
    escaping = counts.escaping_vectors(m)
    place = first_maximum(escaping, r)
    return _escape_at(block, place, pick(escaping, place), r)


def _escape_at(block: Block, place: Integers, e_max: Floats, r: Floats) -> Escape:
    exists = (e_max > 0) & ~block.is_flat[:, None]
    r_max = np.where(exists, r[place], np.nan)
    block.note_resolution(block.tolerances(r_max))
    return Escape(place, r_max, np.where(exists, e_max, np.nan))


def _features(
    block: Block, m: Integers, r: Floats, convention: str, resolution: Resolution
) -> Floats:
    """`r` ascends."""
    tolerances, n_templates = block.tolerances(r), block.count_templates(max(m.tolist()) + 1)
    is_plain = steps_to_correct(block, resolution) is None
    places = find_places(block.ranked, tolerances, m, n_templates) if is_plain else None
    if places is None:
        counts = count_pairs_at(block, m, tolerances, resolution)
        escape = find_escape(block, counts, m, r)
        if isinstance(counts, HalfSteps):
            counts = counts.at(escape.place).corrected()
            entropy = counts.sample_entropy(m, convention).diagonal(axis1=1, axis2=2)
        else:
            entropy = pick(counts.sample_entropy(m, convention), escape.place)
    else:
        e_max, entropy = np.empty((2, *places.shape))
        for column, length in enumerate(m[:, None]):
            tolerance = np.take_along_axis(tolerances, places[:, [column]], axis=1)
            counts = PairCounts.of(block, length.item() + 1, tolerance)
            e_max[:, column] = counts.escaping_vectors(length).ravel()
            entropy[:, column] = counts.sample_entropy(length, convention).ravel()
        escape = _escape_at(block, places, e_max, r)
    block.note_grid_edge(escape.r_max, r)
    entropy = block.fill_undefined(entropy, pairs_among(n_templates[:, m]))
    return np.stack([escape.r_max, escape.e_max, entropy], axis=-1)
