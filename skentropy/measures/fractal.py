"""The fractal dimensions of Higuchi, Katz and Petrosian."""

from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import NanPolicy, Options, Undefined
from .._core.planned import PlannedMeasure, evaluate
from .._core.rounding import FLAT_RTOL
from .._kernels.measures.differences import count_turns, mean_steps, measure_curves
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats
from .._utils.validation import check_choice, check_integer
from ..exceptions import UndefinedEntropyWarning
from ._samples import log_slopes, note_short_or_flat, tie_slack

_MAX_K = 1000
_PERIODIC = Issue(
    UndefinedEntropyWarning,
    "a period of k_max samples or fewer, at which Higuchi's curve has no length",
    "Use a smaller k_max, or another method.",
)
_NO_EXTENT = Issue(
    UndefinedEntropyWarning,
    "no sample that is more than a mean step from the first, which Katz's dimension needs",
    "Use longer signals, or another method.",
)


@documented
def fractal_dimension(
    x: ArrayLike,
    method: Literal["higuchi", "katz", "petrosian"] = "higuchi",
    *,
    k_max: int = 10,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """The fractal dimension of the signal's graph: 1 for a straight line, and more if it is rough.

    The three methods have different scales, so compare values of one method only. No difference
    is taken across a gap or a break. A flat signal is undefined.

    Parameters
    ----------
    {x}
    method : {"higuchi", "katz", "petrosian"}, default="higuchi"
        "higuchi" measures how the curve shortens when only every k-th sample is kept; white noise
        gives 2. "katz" compares the curve's length with its greatest distance from the first
        sample. "petrosian" counts how often the signal turns; a repeated sample counts as a rise.
    k_max : int, default=10
        The largest k of Higuchi's method, at least 2. It needs ``2 * k_max`` samples in a row.
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1]``

    References
    ----------
    Higuchi, "Approach to an irregular time series on the basis of the fractal theory", 1988.
    https://doi.org/10.1016/0167-2789(88)90081-4

    Katz, "Fractals and the analysis of waveforms", 1988.
    https://doi.org/10.1016/0010-4825(88)90041-8

    Petrosian, "Kolmogorov complexity of finite sequences and recognition of different preictal
    EEG patterns", 1995. https://doi.org/10.1109/CBMS.1995.465426

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import fractal_dimension
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> fractal_dimension([np.arange(5000), noise.cumsum(), noise]).round(1)
    array([1. , 1.5, 2. ])
    """
    return evaluate(FractalDimension, locals())


class FractalDimension(PlannedMeasure):
    """A fractal dimension as the feature ``higuchi_k10``, ``katz`` or ``petrosian``.

    See :func:`fractal_dimension`.

    {parameters}

    Examples
    --------
    >>> from skentropy import FractalDimension
    >>> FractalDimension("katz").fit_transform([[0, 1, 2, 3, 4], [0, 1, 2, 1, 0]])
    array([[1.],
           [2.]])
    """

    method: Literal["higuchi", "katz", "petrosian"] = "higuchi"
    _: KW_ONLY
    k_max: int = 10

    _command, _function_form = "fractal", staticmethod(fractal_dimension)

    def _options(self) -> Options:
        return replace(super()._options(), is_simple_count=self.method == "petrosian")

    def _plan(self) -> Plan:
        method = check_choice("method", self.method, ("higuchi", "katz", "petrosian"))
        k_max = check_integer("k_max", self.k_max, 2)
        if k_max > _MAX_K:
            raise ValueError(f"k_max must be at most the limit of {_MAX_K:,}; got {k_max}.")
        if method == "higuchi":
            compute, name = partial(_higuchi, k_max=k_max), f"higuchi_k{k_max}"
            return Plan(compute, 1, lambda: [name], lambda size: 4e-10 * size * k_max)
        return Plan(
            _katz if method == "katz" else _petrosian, 1, lambda: [method], lambda size: 2e-9 * size
        )


def _higuchi(block: Block, k_max: int) -> Floats:
    """The curve's length at k is `(N - 1) / k**2` times its mean step."""
    is_undefined = note_short_or_flat(block, 2 * k_max)
    steps = np.empty((len(block.samples), k_max))
    mean_steps(block.samples, steps)
    steps[is_undefined[:, None] | (steps <= FLAT_RTOL * block.sd[:, None])] = np.nan
    dimension = 2 - log_slopes(np.arange(1, k_max + 1), np.log(steps))
    block.note(_PERIODIC, np.isnan(dimension) & ~is_undefined)
    return dimension


def _katz(block: Block) -> Floats:
    is_undefined, n_steps = note_short_or_flat(block, 3), block.count_templates(2)[:, 1]
    lengths, reaches = np.empty((2, len(block.samples)))
    measure_curves(block.samples, lengths, reaches)
    with np.errstate(divide="ignore", invalid="ignore"):
        extent = reaches / lengths * n_steps
        dimension = np.log(n_steps) / np.log(extent)
    has_extent = (extent > 1 + FLAT_RTOL) & (extent < np.inf)
    block.note(_NO_EXTENT, ~has_extent & ~is_undefined)
    return np.where(has_extent & ~is_undefined, dimension, np.nan)


def _petrosian(block: Block) -> Floats:
    n_turns = np.empty(len(block.samples), np.int64)
    block.has_gaps = count_turns(block.samples, tie_slack(block, np.nan), n_turns)
    # The length of an unbroken signal with as many chances to turn.
    size = np.where(note_short_or_flat(block, 3), np.nan, block.count_in_a_row(3) + 2)
    return np.log(size) / np.log(size**2 / (size + 0.4 * n_turns))
