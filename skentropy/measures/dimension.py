"""The correlation dimension."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.common_issues import TOO_SHORT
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
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from .._utils.validation import check_integer, check_number
from ..exceptions import UndefinedEntropyWarning

DEFAULT_R = 2 ** (np.arange(-40, 9) / 4)  # 0.001 to 4

# An automatic range spans this factor in r, with enough pairs to count and too few to saturate.
_MIN_FACTOR = 4
_MIN_PAIRS = 100
_MAX_SHARE = 0.25
# Below this many steps of the resolution, the sums are a staircase.
_MIN_TICKS = 2

_NO_RANGE = Issue(
    UndefinedEntropyWarning,
    "no scaling range with enough matches",
    "Use longer signals, a smaller m, or another scaling_range.",
)


class DimensionFit(NamedTuple):
    """The correlation dimension, and the range of r that it was fitted on."""

    dimension: Any
    r_low: Any
    r_high: Any


@documented
def correlation_dimension(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii | None = None,
    *,
    theiler: int = 0,
    scaling_range: tuple[float, float] | None = None,
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> DimensionFit:
    """The correlation dimension: the slope of ln C(m, r) against ln r.

    It estimates an attractor's dimension only if it stops growing with m.

    Parameters
    ----------
    {x}
    {m}
    r : sequence of float, optional
        The grid; by default four values per octave from 0.001 to 4.
    theiler : int, default=0
        Leave out pairs of templates that start this many samples apart or fewer.
    scaling_range : (float, float), optional
        Fit the slope on the grid's values in this range. By default, take the range from some r to
        4 r in which the local slopes vary least. It must have at least 100 matching pairs, C at
        most 0.25, and r at least twice the signal's resolution.
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    dimension, r_low, r_high : float or ndarray of shape ``x.shape[:-1] + shape(m)``
        A named tuple: the slope, and the ends of the range used. A flat signal has dimension 0.

    References
    ----------
    Grassberger and Procaccia, "Characterization of strange attractors", 1983.
    https://doi.org/10.1103/PhysRevLett.50.346

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import correlation_dimension
    >>> noise = np.random.default_rng(0).uniform(size=5000)
    >>> correlation_dimension(noise, m=[1, 2]).dimension.round(1)
    array([1., 2.])
    """
    return DimensionFit(*evaluate(CorrelationDimension, locals(), m, n_outputs=3))


class CorrelationDimension(ToleranceMeasure):
    """The correlation dimension as features: for each m, the dimension and the range of its fit.

    Features are named like ``corrdim_m2``, ``corrdim_low_m2`` and ``corrdim_high_m2``. See
    :func:`correlation_dimension`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import CorrelationDimension
    >>> X = np.random.default_rng(0).uniform(size=(4, 1000))
    >>> CorrelationDimension(scaling_range=(0.1, 0.5)).fit_transform(X).shape
    (4, 3)
    """

    m: Lengths = 2
    r: Radii | None = None
    _: KW_ONLY
    theiler: int = 0
    scaling_range: tuple[float, float] | None = None

    _command, _function_form = "corrdim", staticmethod(correlation_dimension)

    def _plan(self) -> Plan:
        m, r = check_m(self.m), np.unique(check_r(self.r, DEFAULT_R, allow_zero=False))
        if self.scaling_range is not None:
            if np.shape(self.scaling_range) != (2,):
                raise ValueError(f"scaling_range must be (low, high); got {self.scaling_range!r}.")
            low, high = (check_number("scaling_range", end) for end in self.scaling_range)
            r = r[(low <= r) & (r <= high)]
        if len(r) < 2:
            raise ValueError(
                "A slope needs two values of r, inside scaling_range if that is given."
            )
        theiler = check_integer("theiler", self.theiler, 0)
        compute = partial(_features, m=m, r=r, theiler=theiler, search=self.scaling_range is None)
        names = partial(grid_names, ["corrdim", "corrdim_low", "corrdim_high"], m)
        return pair_plan(compute, 3 * len(m), names, m, r)


def distant_pairs(block: Block, m: Integers, r: Floats, theiler: int) -> tuple[Integers, Integers]:
    """Outside the Theiler window: matching pairs (signal, m, r) and all pairs (signal, m)."""
    tolerances = block.tolerances(r)
    counts = PairCounts.of(block, int(m.max()), tolerances)
    matching, n_templates = counts.pairs[:, m - 1], counts.n_templates[:, m - 1, 0]
    possible = pairs_among(n_templates)
    if theiler:
        for row, column in np.ndindex(possible.shape):
            near = _near_pairs(
                block.samples[row], int(m[column]), block.options.tau, theiler, tolerances[row]
            )
            matching[row, column] -= near[:-1]
            possible[row, column] -= near[-1]
    return matching, possible


def _near_pairs(
    signal: Floats, length: int, tau: int, theiler: int, tolerances: Floats
) -> Integers:
    """Pairs inside the Theiler window that match at each tolerance, and then all of them."""
    span = (length - 1) * tau + 1
    counts = np.zeros(len(tolerances) + 1, np.int64)
    for lag in range(1, min(theiler, len(signal) - span) + 1):
        cells = sliding_window_view(np.abs(signal[lag:] - signal[:-lag]), span)
        distances = cells[:, ::tau].max(axis=1)[~np.isnan(cells).any(axis=1)]
        counts += np.bincount(np.searchsorted(tolerances, distances), minlength=len(counts))
    return counts.cumsum()


def _features(block: Block, m: Integers, r: Floats, theiler: int, search: bool) -> Floats:
    matching, possible = distant_pairs(block, m, r, theiler)
    usable = matching > 0
    if search:
        resolved = block.tolerances(r) >= _MIN_TICKS * block.ranked.resolution[:, None]
        usable = (matching >= _MIN_PAIRS) & (matching <= _MAX_SHARE * possible[..., None])
        usable &= resolved[:, None]
    else:
        block.note_resolution(block.tolerances(r))
    features = np.full((*possible.shape, 3), np.nan)
    for index in np.ndindex(possible.shape):
        radii, log_pairs = r[usable[index]], np.log(matching[index][usable[index]])
        stretch = _straightest(radii, log_pairs) if search else slice(None)
        radii, log_pairs = radii[stretch], log_pairs[stretch]
        if len(radii) > 1:
            features[index] = np.polyfit(np.log(radii), log_pairs, 1)[0], radii[0], radii[-1]
    too_short = possible < 1
    features[block.is_flat[:, None] & ~too_short] = 0.0, np.nan, np.nan
    block.note(TOO_SHORT, too_short)
    block.note(_NO_RANGE, np.isnan(features[..., 0]) & ~too_short)
    return features


def _straightest(r: Floats, log_pairs: Floats) -> slice:
    """The stretch of at least `_MIN_FACTOR` in r whose local slopes vary least; may be empty."""
    slopes = np.diff(log_pairs) / np.diff(np.log(r))
    ends = np.searchsorted(r, r * _MIN_FACTOR * (1 - 1e-9))
    stretches = [(start, end) for start, end in enumerate(ends) if end < len(r)]
    start, end = min(stretches, key=lambda ends: slopes[slice(*ends)].std(), default=(0, -1))
    return slice(start, end + 1)
