"""The ridge of SampEn over r, and the ledge to its right."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.pairs import PairCounts, pair_plan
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
    grid_names,
)
from .._core.planned import ToleranceMeasure, evaluate
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import Seed, check_choice, draw_seed
from .landmarks import Landmark, find_ledge, find_ridge

__all__ = ["EntropyRidge", "Landmark", "entropy_ridge"]  # stored landmarks name this module

_OUTPUTS = ["ridge_r", "ridge_height", "ledge_r", "ledge_height"]
_AGAINST_SHUFFLED = ["ridge_shift", "ridge_gain"]


class RidgeAndLedge(NamedTuple):
    """The ridge and ledge of SampEn, and how shuffling moves the ridge."""

    ridge_r: Any
    ridge_height: Any
    ledge_r: Any
    ledge_height: Any
    ridge_shift: Any = None
    ridge_gain: Any = None


@documented
def entropy_ridge(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii | None = None,
    *,
    self_matches: bool = True,
    shuffled: bool = False,
    random_state: Seed = None,
    tau: int = 1,
    r_scale: RScale = "sd",
    convention: Convention = "richman",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> RidgeAndLedge:
    """The ridge of SampEn over r for each m, and the ledge to its right.

    The ridge is the maximum, at the smallest r that reaches it. The ledge is a second maximum or
    a shoulder at a larger r.

    The ledge is found on the values of r at which about 1,000 pairs or more match at length m + 1.
    Each level stretch counts as its middle point, and the slope against ln r is smoothed with a
    Gaussian of SD 0.15. A pause is where the descent slows by at least a quarter, between stretches
    that each fall by 0.05 or more per unit of ln r. The ledge is the flattest point of the clearest
    pause, or its top if the curve rises again. In a few hundred samples of strongly correlated
    noise, some ledges appear by chance.

    Parameters
    ----------
    {x}
    {m}
    r : sequence of float, optional
        The grid; by default 0.01 to 5 in steps of 0.01.
    self_matches : bool, default=True
        Count each template as its own match. Without that, SampEn only falls with r, and its
        maximum only marks where the matches run out.
    shuffled : bool, default=False
        Add ``ridge_shift`` and ``ridge_gain``: a shuffled copy's ridge position and height, minus
        the signal's.
    {random_state}
    {tau}
    {r_scale}
    {convention}
    {options}

    Returns
    -------
    ridge_r, ridge_height, ledge_r, ledge_height, ridge_shift, ridge_gain
        A named tuple of floats, or arrays of shape ``x.shape[:-1] + shape(m)``. The ledge is NaN
        where there is none. The last two are the shuffled copy's ridge position and height minus
        the signal's, and None unless `shuffled`.

    References
    ----------
    Żurek et al., "A characteristic ridge-ledge in entropy surfaces of cardiovascular time series
    estimated by the Norm Component Matrix algorithm".

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import entropy_ridge
    >>> walk = np.random.default_rng(0).normal(size=3000).cumsum()
    >>> ridge = entropy_ridge(walk, m=4, shuffled=True, random_state=0)
    >>> ridge.ridge_shift > 0, ridge.ridge_gain > 0
    (True, True)
    """
    return RidgeAndLedge(*evaluate(EntropyRidge, locals(), m, n_outputs=len(_outputs(shuffled))))


class EntropyRidge(ToleranceMeasure):
    """The ridge and ledge of SampEn as features: for each m, the position and height of each.

    Features are named like ``ridge_r_m2``, ``ridge_height_m2``, ``ledge_r_m2`` and
    ``ledge_height_m2``; the ledge is NaN where there is none. See :func:`entropy_ridge`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import EntropyRidge
    >>> X = np.random.default_rng(0).normal(size=(5, 500))
    >>> EntropyRidge(m=3).fit(X).get_feature_names_out().tolist()
    ['ridge_r_m3', 'ridge_height_m3', 'ledge_r_m3', 'ledge_height_m3']
    """

    m: Lengths = 2
    r: Radii | None = None
    _: KW_ONLY
    self_matches: bool = True
    shuffled: bool = False
    random_state: Seed = None
    convention: Convention = "richman"

    title = "the ridge and ledge of sample entropy"
    _command, _function_form = "ridge", staticmethod(entropy_ridge)

    def _plan(self) -> Plan:
        m, r, outputs = check_m(self.m), check_r(self.r, DENSE_R), _outputs(self.shuffled)
        compute = partial(
            _features,
            m=m,
            r=r,
            convention=check_convention(self.convention),
            self_matches=check_choice("self_matches", self.self_matches, (True, False)),
            seed=draw_seed(self.random_state) if self.shuffled else None,
        )
        names = partial(grid_names, outputs, m)
        return pair_plan(compute, len(m) * len(outputs), names, m, r, passes=1 + self.shuffled)


def _outputs(shuffled: bool) -> list[str]:
    return _OUTPUTS + _AGAINST_SHUFFLED * bool(check_choice("shuffled", shuffled, (True, False)))


def _features(
    block: Block, m: Integers, r: Floats, convention: str, self_matches: bool, seed: int | None
) -> Floats:
    def count(signals: Block) -> tuple[PairCounts, Floats]:
        counts = PairCounts.of(signals, int(m.max()) + 1, signals.tolerances(r))
        return counts, counts.sample_entropy(m, convention, self_matches=self_matches)

    counts, entropy = count(block)
    position, height = find_ridge(entropy, r)
    block.note_grid_edge(position, r)
    block.note_resolution(block.tolerances(position))
    features = [position, block.fill_undefined(height, counts.possible(m)[..., 0])]
    features += find_ledge(entropy, counts.pairs[:, m - 1], r)
    if seed is not None:
        shuffled_position, shuffled_height = find_ridge(count(_shuffle(block, seed))[1], r)
        features += [shuffled_position - position, shuffled_height - height]
    return np.stack(features, axis=-1)


def _shuffle(block: Block, seed: int) -> Block:
    """A copy with the samples in random order, and the gaps where they were."""
    copy = block.samples.copy()
    for row, signal in enumerate(copy):
        present = ~np.isnan(signal)
        signal[present] = block.generator(row, seed).permutation(signal[present])
    return block.derive(copy, block.r_unit)
