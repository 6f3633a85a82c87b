"""One signal's counts and entropies over a whole grid of (m, r)."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import apply_plan
from .._core.inputs import read_signals
from .._core.pairs import pair_plan
from .._core.parameters import (
    DENSE_R,
    Convention,
    Lengths,
    NanPolicy,
    Options,
    Radii,
    RScale,
    Undefined,
    check_convention,
    check_m,
    check_r,
)
from .._core.quantisation import HalfSteps, Resolution, check_resolution, count_pairs_at
from .._utils.docstrings import documented
from .._utils.issues import report
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice
from .escaping import find_escape
from .landmarks import Landmark, find_ledge, find_ridge

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TABLES = ("pair_counts", "correlation_sum", "sample_entropy", "escaping_vectors")


@dataclass(frozen=True, eq=False, repr=False)
class EntropySurface:
    """What :func:`entropy_surface` returns.

    Attributes
    ----------
    m, r : ndarray
        The grid, in the order given.
    pair_counts : int64 ndarray of shape (len(m), len(r))
        The number of matching pairs among all templates of length m. Each pair counts once, and
        self-matches do not. `resolution` corrects only the other tables.
    correlation_sum, sample_entropy, escaping_vectors : ndarray of shape (len(m), len(r))
        NaN where they are undefined.
    r_max, e_max : ndarray of shape (len(m),)
        The smallest r at which `escaping_vectors` is largest, and that value.
    self_matches : bool
        Whether `correlation_sum` and `sample_entropy` count each template as its own match.
    r_scale : {"sd", "absolute"} or None
        The unit of `r`; None if it is unknown.
    resolution : float or None
        The step that was corrected for, in the signal's unit; None if there was none.
    """

    m: Integers
    r: Floats
    pair_counts: Integers
    correlation_sum: Floats
    sample_entropy: Floats
    escaping_vectors: Floats
    r_max: Floats
    e_max: Floats
    self_matches: bool
    r_scale: RScale | None = field(default=None, kw_only=True)
    resolution: float | None = field(default=None, kw_only=True)

    @property
    def ridge(self) -> Landmark:
        """The maximum of `sample_entropy` for each m, as (r, height, self_matches).

        Use ``self_matches=True`` for this. Otherwise the maximum only marks where the matches run
        out, or where ``undefined="bound"`` has replaced them.
        """
        return Landmark(*find_ridge(self.sample_entropy, self.r), self.self_matches)

    @property
    def ledge(self) -> Landmark:
        """The plateau beyond the ridge, as (r, height, self_matches); NaN if there is none."""
        r, height = find_ledge(self.sample_entropy, self.pair_counts, self.r)
        return Landmark(r, height, self.self_matches)

    def to_frame(self) -> "pd.DataFrame":
        """A tidy table, with a row for each pair (m, r).

        Returns
        -------
        DataFrame
        """
        import pandas as pd

        grid = {"m": np.repeat(self.m, len(self.r)), "r": np.tile(self.r, len(self.m))}
        return pd.DataFrame(grid | {name: getattr(self, name).ravel() for name in _TABLES})

    def plot(self, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the surface with :func:`skentropy.plot.plot_surface`.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.
        **options
            Further arguments of that function.

        Returns
        -------
        Axes
        """
        # Against the layers, but a hook would be empty until something had imported `plot`.
        from ..plot import plot_surface

        return plot_surface(self, ax=ax, **options)

    def __repr__(self) -> str:
        return (
            f"EntropySurface({len(self.m)} m from {self.m.min()} to {self.m.max()}, {len(self.r)} "
            f"r from {self.r.min():g} to {self.r.max():g}, self_matches={self.self_matches})"
        )


@documented
def entropy_surface(
    x: ArrayLike,
    m: Lengths = range(1, 11),
    r: Radii | None = None,
    *,
    resolution: Resolution = None,
    tau: int = 1,
    r_scale: RScale = "sd",
    convention: Convention = "richman",
    self_matches: bool = False,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> EntropySurface:
    """Pair counts, correlation sums, SampEn and escaping vectors over a grid, in one pass.

    Most surfaces have a corner with no matches, at small r and large m. It is NaN without a
    warning; a warning comes only if some m has no value at any r.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        One signal.
    {m}
    r : sequence of float, optional
        Tolerances; by default 0.01 to 5 in steps of 0.01.
    {resolution}
    {tau}
    {r_scale}
    {convention}
    self_matches : bool, default=False
        Count each template as its own match in the correlation sums and SampEn, which then has
        a ridge.
    {options}

    Returns
    -------
    EntropySurface

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import entropy_surface
    >>> surface = entropy_surface(np.random.default_rng(0).normal(size=2000))
    >>> surface.sample_entropy.shape
    (10, 500)
    >>> bool(np.all(np.diff(surface.r_max) > 0))
    True
    """
    resolution = check_resolution(resolution)
    lengths, radii = check_m(m), check_r(r, DENSE_R, allow_zero=not resolution).copy()
    options = Options(tau, r_scale, nan_policy, undefined, n_jobs, verbose, radii.min())
    options.has_tolerance = True
    batch, leading = read_signals(x)
    if leading:
        raise ValueError(
            f"x must be one signal, but it has the leading shape {leading}. For several, loop "
            "over them, or give sample_entropy sequences of m and r."
        )
    compute = partial(
        _tables,
        m=lengths,
        r=radii,
        convention=check_convention(convention),
        self_matches=check_choice("self_matches", self_matches, (True, False)),
        resolution=resolution,
    )
    n_values = len(lengths) * (len(_TABLES) * len(radii) + 3)
    plan = pair_plan(compute, n_values, list, lengths, radii)
    values, findings = apply_plan(plan, batch, options, [(0,)])
    report(findings, 1)
    values = values.reshape(len(lengths), -1)
    counts, correlation, entropy, escaping = np.split(values[:, :-3], len(_TABLES), axis=1)
    r_max, e_max, steps = values[:, -3:].T
    return EntropySurface(
        lengths,
        radii,
        np.nan_to_num(counts).astype(np.int64),
        correlation,
        entropy,
        escaping,
        r_max,
        e_max,
        bool(self_matches),
        r_scale=r_scale,
        resolution=float(steps[0]) if steps[0] > 0 else None,
    )


def _tables(
    block: Block,
    m: Integers,
    r: Floats,
    convention: str,
    self_matches: bool,
    resolution: Resolution,
) -> Floats:
    """The tables side by side, then r_max, e_max and the step that was corrected for.

    Counts are exact as float64: the size limit keeps signals under 2**27 samples.
    """
    tolerances = block.tolerances(r)
    counts = count_pairs_at(block, m, tolerances, resolution)
    escape, escaping = find_escape(block, counts, m, r), counts.escaping_vectors(m)
    if isinstance(counts, HalfSteps):
        pairs, counts = counts.uncorrected_pairs(), counts.corrected()
    else:
        pairs = counts.pairs
    entropy = counts.sample_entropy(m, convention, self_matches=self_matches)
    is_defined = np.isfinite(entropy)
    if block.options.undefined == "nan" and is_defined.any(axis=-1).all():
        entropy = np.where(is_defined, entropy, np.nan)
    else:
        entropy = block.fill_undefined(entropy, counts.possible(m))
    tables = [
        pairs[:, m - 1],
        counts.correlation_sum(m, self_matches=self_matches),
        entropy,
        escaping,
        escape.r_max[..., None],
        escape.e_max[..., None],
        np.full((1, len(m), 1), 0.0 if block.steps is None else block.steps[0]),
    ]
    return np.concatenate(tables, axis=-1)
