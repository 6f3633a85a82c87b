"""Porta's symbolic dynamics. Its class needs only public names, as one of your own would."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.parameters import NanPolicy, Undefined
from .._core.planned import evaluate
from .._utils.docstrings import documented
from ..base import Measure, Signals

# A value within this share of a level of an edge is on it, but for rounding. Intervals from beat
# times in float32 are off by less, and no recorder's step is as fine.
_ON_EDGE = 1e-4


class PatternShares(NamedTuple):
    no_variation: Any
    one_variation: Any
    two_like_variations: Any
    two_unlike_variations: Any


@documented
def symbolic_dynamics(
    x: ArrayLike,
    levels: int = 6,
    *,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> PatternShares:
    """Porta's symbolic dynamics: the shares of four kinds of pattern in three successive beats.

    The signal's range is cut into equal levels. A value on an edge takes the upper level, whatever
    its unit. No pattern spans a gap or a break, and a flat signal is undefined. The range is that
    of the extreme values, so remove missed and extra beats first.

    Parameters
    ----------
    {x}
    levels : int, default=6
        The number of levels, at least 2.
    {options}

    Returns
    -------
    no_variation : float or ndarray of shape ``x.shape[:-1]``
        0V: the share of patterns that stay on one level.
    one_variation : float or ndarray
        1V: the level changes once.
    two_like_variations : float or ndarray
        2LV: it rises twice, or falls twice.
    two_unlike_variations : float or ndarray
        2UV: it rises and falls, in either order.

    References
    ----------
    Porta et al., "Entropy, entropy rate, and pattern classification as tools to typify complexity
    in short heart period variability series", 2001. https://doi.org/10.1109/10.959324

    Examples
    --------
    >>> from skentropy import symbolic_dynamics
    >>> list(symbolic_dynamics([800, 800, 800, 850, 900, 800]))
    [0.25, 0.25, 0.25, 0.25]
    """
    return PatternShares(*evaluate(SymbolicDynamics, locals(), n_outputs=4))


class SymbolicDynamics(Measure):
    """The features ``symbolic_0v``, ``symbolic_1v``, ``symbolic_2lv`` and ``symbolic_2uv``.

    Another number of levels adds an ending such as ``_4levels``. See :func:`symbolic_dynamics`.

    {parameters}

    Examples
    --------
    >>> from skentropy import SymbolicDynamics
    >>> SymbolicDynamics().fit_transform([[800, 800, 800, 850, 900, 800]])
    array([[0.25, 0.25, 0.25, 0.25]])
    """

    levels: int = 6

    _command, _function_form = "symbolic", staticmethod(symbolic_dynamics)
    _seconds_per_sample = 1e-8

    def feature_names(self) -> list[str]:
        if not isinstance(self.levels, Integral) or self.levels < 2:
            raise ValueError(f"levels must be a whole number, 2 or more; got {self.levels!r}.")
        ending = "" if self.levels == 6 else f"_{self.levels}levels"
        return [f"symbolic_{kind}{ending}" for kind in ("0v", "1v", "2lv", "2uv")]

    def compute(self, signals: Signals) -> NDArray[np.float64]:
        n_patterns = signals.count_in_a_row(3)
        signals.undefined(
            n_patterns == 0,
            "too few samples in a row (at least 3 are needed)",
            "Use longer signals (time runs along the last axis).",
        )
        is_flat = signals.is_flat & (n_patterns > 0)
        signals.undefined(is_flat, "only equal samples", "Leave flat signals out.")

        lowest = np.fmin.reduce(signals.samples, axis=1, keepdims=True)
        extent = np.fmax.reduce(signals.samples, axis=1, keepdims=True) - lowest
        with np.errstate(divide="ignore", invalid="ignore"):
            places = (signals.samples - lowest) / extent * self.levels
            symbols = np.minimum(np.floor(places + _ON_EDGE), self.levels - 1)
            # NaN equals nothing, so a pattern with a gap is of no kind.
            changes = np.sign(np.diff(symbols))
            first, second = changes[:, :-1], changes[:, 1:]
            n_changes, turn = np.abs(first) + np.abs(second), first * second
            kinds = [n_changes == 0, n_changes == 1, turn > 0, turn < 0]
            return np.transpose([np.count_nonzero(kind, axis=1) / n_patterns for kind in kinds])
