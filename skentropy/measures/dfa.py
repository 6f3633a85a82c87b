"""Detrended fluctuation analysis."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import NanPolicy, Undefined, check_ranges, if_several
from .._core.planned import PlannedMeasure, evaluate
from .._core.rounding import rounding_slack
from .._kernels.measures.dfa import log_fluctuations, mean_squared_residuals
from .._utils.docstrings import documented
from .._utils.gaps import pieces_of
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from .._utils.validation import as_grid, check_choice, check_integer, check_integers
from ..exceptions import ShortRecordingWarning, UndefinedEntropyWarning
from ._samples import log_slopes, safe_to_square

Boxes: TypeAlias = Sequence[int] | Sequence[Sequence[int]]
Sizes: TypeAlias = Sequence[int] | NDArray[np.integer] | Literal["log"] | None
Moments: TypeAlias = float | Sequence[float] | NDArray[np.number]

_MAX_BOX = 100_000
_MAX_ORDER = 10
_SIZES_PER_OCTAVE = 8
# The largest box should fit this often. Five minutes of RR pass at any rate above 39 a minute.
_LEAST_FITS = 3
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
_FLAT_BOX = Issue(
    UndefinedEntropyWarning,
    "a box with no fluctuation, which makes F zero for a q of 0 or less",
    "Use larger boxes (small ones are often flat in a quantised signal), or a q above 0.",
)


@documented
def dfa(
    x: ArrayLike,
    boxes: Boxes = ((4, 12), (13, 64)),
    *,
    sizes: Sizes = None,
    order: int = 1,
    q: Moments = 2,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Detrended fluctuation analysis: how a signal's fluctuation grows with the time scale.

    The signal's running sum is cut into boxes of n samples that do not overlap, from its start and
    again after each gap or break. A least-squares trend is subtracted in each box, and F(n) is the
    root mean square of the rest. The exponent is the slope of ln F against ln n: at large n, 0.5
    for white noise and 1.5 for a random walk.

    It is undefined for a flat signal, or if the largest box does not fit. If the signal is shorter
    than three of the largest boxes, or its gaps leave as few boxes as that would, the exponent is
    unreliable and comes with a ``ShortRecordingWarning``.

    Parameters
    ----------
    {x}
    boxes : pair of int, or sequence of pairs, default=((4, 12), (13, 64))
        The smallest and largest n of each exponent, from ``order + 2`` up. The default gives
        alpha 1 and alpha 2 of heart rate variability, as Kubios HRV does.
    sizes : sequence of int or "log", optional
        The box sizes to use within each range. By default every whole n counts, so the largest
        boxes dominate a wide range. "log" takes eight sizes per octave from the range's start,
        rounded to whole samples.
    order : int, default=1
        Degree of the polynomial trend: 1 is a straight line, 2 a parabola.
    q : float or sequence of float, default=2
        F is the power mean of order q of the boxes' RMS; for 0, their geometric mean. Several q
        give the generalised Hurst exponents of multifractal DFA.
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(boxes)[:-1] + shape(q)``

    References
    ----------
    Peng et al., "Quantification of scaling exponents and crossover phenomena in nonstationary
    heartbeat time series", 1995. https://doi.org/10.1063/1.166141

    Kantelhardt et al., "Multifractal detrended fluctuation analysis of nonstationary time series",
    2002. https://doi.org/10.1016/S0378-4371(02)01383-3

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import dfa
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> dfa(noise).round(1), round(dfa(noise.cumsum(), boxes=(16, 64)), 1)
    (array([0.6, 0.5]), 1.5)
    """
    return evaluate(DFA, locals(), if_several(boxes), q)


class DFA(PlannedMeasure):
    """The exponents of detrended fluctuation analysis as features: one for each range and q.

    Features are named like ``dfa_n4-12``. Other settings add ``_log`` or the number of listed
    sizes (``_5sizes``), ``_order2`` and ``_q3``. See :func:`dfa`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import DFA
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> DFA().fit(X).get_feature_names_out().tolist()
    ['dfa_n4-12', 'dfa_n13-64']
    """

    boxes: Boxes = ((4, 12), (13, 64))
    _: KW_ONLY
    sizes: Sizes = None
    order: int = 1
    q: Moments = 2

    title = "detrended fluctuation analysis"
    _command, _function_form = "dfa", staticmethod(dfa)

    def _plan(self) -> Plan:
        order = check_integer("order", self.order)
        if order > _MAX_ORDER:
            raise ValueError(f"order must be at most the limit of {_MAX_ORDER}; got {order}.")
        q = as_grid("q", self.q, "iuf", "a number").astype(np.float64)
        if not np.isfinite(q).all():
            raise ValueError(f"q must be finite; got {self.q!r}.")
        # The 0 of np.arange(-1, 1, 0.1) is 2e-16, at which a power mean loses all its digits.
        q = np.where(np.abs(q - np.rint(q)) < 1e-8, np.rint(q), q) + 0.0
        boxes = check_ranges("boxes", self.boxes, "iu", "((4, 12), (13, 64))").astype(np.int64)
        if boxes.min() < order + 2 or boxes.max() > _MAX_BOX:
            raise ValueError(
                f"boxes must be from {order + 2} (order + 2) to the limit of {_MAX_BOX:,} samples; "
                f"got {self.boxes!r}."
            )
        labels, chosen = zip(*(self._sizes_in(*ends) for ends in boxes.tolist()), strict=True)
        sizes = np.unique(np.concatenate(chosen))
        ranges = [sizes.searchsorted(each) for each in chosen]
        trend = "" if order == 1 else f"_order{order}"
        moments = ["" if moment == 2 else f"_q{moment:.12g}" for moment in q]
        seconds = 5e-10 if _is_classic(order, q) else 2e-9 * (order + 1) + 3e-10 * len(q)
        return Plan(
            partial(_features, sizes=sizes, ranges=ranges, order=order, q=q),
            len(boxes) * len(q),
            lambda: [f"dfa_{label}{trend}{moment}" for label in labels for moment in moments],
            lambda size: seconds * size * len(sizes),
            grid_size=len(sizes) * len(q),
        )

    def _sizes_in(self, low: int, high: int) -> tuple[str, Integers]:
        """One range's part of the feature name, and its box sizes."""
        label = f"n{low}-{high}"
        if self.sizes is None:
            return label, np.arange(low, high + 1)
        if isinstance(self.sizes, str):
            check_choice("sizes", self.sizes, ("log",))
            steps = np.arange(_SIZES_PER_OCTAVE * np.log2(high / low) + 1)
            sizes = np.rint(low * 2 ** (steps / _SIZES_PER_OCTAVE)).astype(np.int64)
        else:
            sizes = check_integers("sizes", self.sizes, _MAX_BOX)
        sizes = np.unique(sizes[(low <= sizes) & (sizes <= high)])
        if len(sizes) < 2:
            raise ValueError(
                f"A slope needs two box sizes, but sizes has {len(sizes)} from {low} to {high}. "
                "Give more sizes, or other ranges in boxes."
            )
        return label + ("_log" if isinstance(self.sizes, str) else f"_{len(sizes)}sizes"), sizes


def _is_classic(order: int, q: Floats) -> bool:
    return order == 1 and q.tolist() == [2]


def _features(
    block: Block, sizes: Integers, ranges: list[Integers], order: int, q: Floats
) -> Floats:
    """`ranges` says where in `sizes` each exponent's boxes are."""
    samples, _ = safe_to_square(block)
    if _is_classic(order, q):
        squares = mean_squared_residuals(samples, sizes, bool(block.has_gaps))
        logs = np.log(np.where(squares > _LEAST_SQUARE, squares, np.nan))[:, None] / 2
    else:
        logs = log_fluctuations(samples, sizes, order, q, rounding_slack(samples))
    n_boxes = _count_boxes(block, sizes)
    exponents = []
    for places in ranges:
        own, counts = sizes[places], n_boxes[:, places]
        slopes = log_slopes(own, logs.take(places, -1))
        is_undefined = ~np.isfinite(slopes) | block.is_flat[:, None]
        is_short = counts[:, -1:] == 0
        are_few = counts.sum(axis=1, keepdims=True) < (_LEAST_FITS * own[-1] // own).sum()
        has_flat_box = is_undefined & (q <= 0) & ~block.is_flat[:, None]
        block.note(_NO_BOX, is_undefined & is_short)
        block.note(_FLAT_BOX, has_flat_box & ~is_short)
        block.note(_NO_FLUCTUATION, is_undefined & ~has_flat_box & ~is_short)
        block.note(_few_boxes(int(own[-1])), are_few & ~is_undefined)
        exponents.append(np.where(is_undefined, np.nan, slopes))
    return np.stack(exponents, axis=1)


def _count_boxes(block: Block, sizes: Integers) -> Integers:
    """How many boxes of each size fit; shape (signal, size), or one row for all without gaps."""
    if not block.has_gaps:
        return block.samples.shape[1] // sizes[None]
    lengths = (np.fromiter(map(len, pieces_of(signal)), np.int64) for signal in block.samples)
    return np.array([(each[each >= sizes[0], None] // sizes).sum(axis=0) for each in lengths])


def _few_boxes(largest: int) -> Issue:
    return Issue(
        ShortRecordingWarning,
        f"too few samples in a row for a reliable DFA exponent from boxes of up to {largest}",
        f"Use signals of at least {_LEAST_FITS * largest:,} samples, or smaller boxes.",
    )
