"""Multivariate sample and fuzzy entropy."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.joined_channels import read_channels
from .._core.pairs import pairs_among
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
from .._core.planned import evaluate_groups, from_arguments, shaped
from .._kernels.fuzzy.choose import sum_within
from .._kernels.measures import multivariate as composite
from .._kernels.ncm import Runner
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_size
from ._membership import Kind, Membership, MembershipName, SampleOrFuzzy
from .cross import standardised

# The vectors of as many signals are laid out together as hold this many values.
_VALUES_AT_ONCE = 1 << 18


@documented
def multivariate_sample_entropy(
    X: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    kind: Kind = "sample",
    n: float = 2,
    membership: MembershipName = "exponential",
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Multivariate sample or fuzzy entropy: one value for channels recorded together.

    A composite vector joins the templates of length m that start at one time in all channels. It
    is extended by one sample of each channel in turn, and all the extended vectors are pooled. The
    entropy is ``-ln(A / B)``, where B is the fraction of pairs of vectors that match, and A that
    of the extended ones. Unless ``r_scale="absolute"``, each channel is first standardised.

    Vectors extended in different channels are compared too, so **the value depends on the order
    of the channels**, and it can be negative. Matches grow rare as channels are added: with more
    than two, raise r or use ``kind="fuzzy"``. A gap in one channel is a gap in all.

    Parameters
    ----------
    X : array-like of shape (..., n_channels, n_times)
        Channels that were sampled together; or a Recording; or a list of either, of any lengths.
    m : int or sequence of int
        Template length, in every channel. A sequence is a grid, not a length for each channel.
    {r}
    {sample_or_fuzzy}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    float or ndarray of shape ``X.shape[:-2] + shape(m) + shape(r)``

    References
    ----------
    Ahmed and Mandic, "Multivariate multiscale entropy: a tool for complexity analysis of
    multichannel data", 2011. https://doi.org/10.1103/PhysRevE.84.061918

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import multivariate_sample_entropy
    >>> noise = np.random.default_rng(0).normal(size=(2, 2000))
    >>> round(multivariate_sample_entropy(noise, r=0.5), 1)
    1.3
    >>> multivariate_sample_entropy(noise.reshape(4, 2, 500), [1, 2], kind="fuzzy").shape
    (4, 2)
    """
    arguments = locals().copy()
    del arguments["X"]
    joint = from_arguments(MultivariateSampEn, arguments)
    batch, leading = read_channels(X)
    return shaped(evaluate_groups(joint, batch), leading, (m, r), 1)


class MultivariateSampEn(SampleOrFuzzy):
    """Multivariate sample or fuzzy entropy as features: one of all channels for each pair (m, r).

    Features are named like ``mvsampen_m2_r0.2``, and with ``mvfuzzyen`` for the fuzzy kind. They
    depend on the order of the channels. See :func:`multivariate_sample_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import MultivariateSampEn
    >>> X = np.random.default_rng(0).normal(size=(10, 3, 300))
    >>> MultivariateSampEn(kind="fuzzy").fit(X).get_feature_names_out().tolist()
    ['mvfuzzyen_m2_r0.2']
    """

    m: Lengths = 2
    r: Radii = 0.2

    title = "multivariate entropy"
    _command, _function_form = "mvsampen", staticmethod(multivariate_sample_entropy)

    inputs = "all"

    def _plan(self) -> Plan:
        membership = self._membership()
        m, r = check_m(self.m), check_r(self.r, allow_zero=not membership)
        name = f"mvfuzzyen{membership.suffix}" if membership else "mvsampen"

        def seconds(size: int) -> float:
            if membership:
                return len(r) * sum(membership.similarity.seconds(size, 3 * k + 1) for k in m)
            return len(m) * len(r) * composite.count_seconds(size)

        return Plan(
            partial(_features, m=m, r=r, membership=membership),
            len(m) * len(r),
            partial(grid_names, [name], m, r),
            seconds,
            grid_size=len(m) * len(r),
        )


def _features(*blocks: Block, m: Integers, r: Floats, membership: Membership | None) -> Floats:
    first = blocks[0]
    samples = np.stack([standardised(block) for block in blocks])
    samples[:, np.isnan(samples).any(axis=0)] = np.nan
    # With the same gaps, the channels' runs line up.
    channels = [first.derive(channel, 1.0) for channel in samples]
    runs, longest = np.stack([channel.runs for channel in channels], 1), channels[0].run_lengths

    sums = np.zeros((2, len(runs), len(m), len(r)))
    n_pairs = np.zeros((2, len(runs), len(m), 1), np.int64)
    for column, length in enumerate(m.tolist()):
        n_longer = np.count_nonzero(longest > length, axis=1)
        if n_longer.max() < 2:
            continue
        n_values = len(blocks) * runs.shape[2] * (len(blocks) * length + 1)
        check_size("One signal's vectors", n_values, "Use fewer channels, a smaller m, or windows.")
        at_once = max(_VALUES_AT_ONCE // n_values, 1)
        for extra, start in np.ndindex(2, -(-len(runs) // at_once)):
            rows = slice(start * at_once, (start + 1) * at_once)
            vectors, counts = _vectors(runs[rows], longest[rows], length, grown=extra > 0)
            sums[extra, rows, column] = _matches(vectors, counts, r, membership, first.runner)
            n_pairs[extra, rows, column, 0] = np.where(n_longer[rows] < 2, 0, pairs_among(counts))
    if not membership:
        for channel in channels:
            channel.note_resolution(channel.tolerances(r))
        if first.options.r_scale == "absolute":  # the longer vectors compare unlike channels
            joined = first.derive(np.hstack([*samples]), 1.0)
            joined.note_resolution(joined.tolerances(r))
    with np.errstate(divide="ignore", invalid="ignore"):
        shorter, longer = sums / n_pairs
        return first.fill_undefined(np.log(shorter / longer), n_pairs[1])


def _vectors(
    runs: Floats, longest: Integers, length: int, *, grown: bool
) -> tuple[Floats, Integers]:
    """The vectors, of shape (signal, coordinate, vector), and how many of each signal's exist."""
    n_signals, n_channels, size = runs.shape
    exists = longest >= length + grown
    counts = np.count_nonzero(exists, axis=1)
    starts = np.argsort(~exists, axis=1, kind="stable")[:, : max(counts.max(), 1)]
    # Where a vector's samples lie from its start, in the channels end to end; a row for each way.
    offsets = np.array(
        [
            [
                channel * size + delay
                for channel in range(n_channels)
                for delay in range(length + (channel == way))
            ]
            for way in (range(n_channels) if grown else [None])
        ]
    )
    places = starts[:, None, :, None] + offsets.T[:, None]
    places += np.arange(n_signals)[:, None, None, None] * n_channels * size
    vectors = runs.take(places, mode="clip").reshape(n_signals, offsets.shape[1], -1)
    return vectors, counts * len(offsets)


def _matches(
    vectors: Floats, counts: Integers, r: Floats, membership: Membership | None, runner: Runner
) -> Any:
    """The pairs that match, or their summed similarities; shape (signal, r)."""
    if not membership:
        return composite.count_matches(vectors, counts, r, runner)
    sums = [
        sum_within(membership.vectors(vectors, counts, width), membership.similarity, runner)
        for width in r.tolist()
    ]
    return np.transpose(sums)
