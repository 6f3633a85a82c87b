"""Multiscale entropy."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags

from .._core.block import Block
from .._core.engine import Plan
from .._core.inputs import Batch, read_signals
from .._core.joined_channels import read_channels
from .._core.measure import Groups, Measure, plan_of
from .._core.parameters import (
    Lengths,
    NanPolicy,
    Options,
    Radii,
    RScale,
    Undefined,
    check_m,
    check_r,
    grid_names,
)
from .._core.planned import (
    PlannedMeasure,
    ToleranceMeasure,
    evaluate,
    evaluate_groups,
    from_arguments,
    shaped,
)
from .._core.quantisation import Resolution, check_resolution, corrected_names
from .._core.transformer import has_unit
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice, check_integers, check_number
from ._scales import Scales, average, pool_matches, pool_pairs, pool_patterns
from .bubble import BubbleEntropy
from .cross import CrossSampEn
from .dispersion import DispersionEntropy
from .escaping import EscapingVectorRMax
from .fuzzy import FuzzyEntropy, similarity_sums
from .multivariate import MultivariateSampEn
from .permutation import PermutationEntropy
from .sample import NCMSampEn

_MAX_SCALE = 10_000
_PREFIXES = {"coarse": "", "composite": "c", "refined": "rc"}
_CORRECTABLE = NCMSampEn | EscapingVectorRMax
_PLAIN_SAMPEN = NCMSampEn()
_SHARED = ("tau", "r_scale", "nan_policy", "undefined", "n_jobs", "verbose")


@documented
def multiscale_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    scales: Lengths = 10,
    method: Literal["coarse", "composite", "refined"] = "coarse",
    kind: Literal["sample", "fuzzy"] | Measure = "sample",
    n: float = 2,
    measure: Measure | None = None,
    complexity_index: bool = False,
    resolution: Resolution = None,
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Entropy of the signal averaged over blocks of each of several sizes.

    The tolerance is fixed from the signal as given, at scale 1. A block that contains a gap becomes
    a gap. Dispersion entropy finds its classes afresh at each scale.

    With ``measure=MultivariateSampEn()`` this is Ahmed and Mandic's multivariate multiscale
    entropy: `x` then has the shape ``(..., n_channels, n_times)``, and its channels are
    standardised at scale 1.

    Parameters
    ----------
    {x}
    {m}
    {r}
    scales : int or sequence of int, default=10
        The scale factors: how many samples are averaged in a block. An integer means all from 1 to
        it.
    method : {"coarse", "composite", "refined"}, default="coarse"
        "coarse" coarse-grains the signal once, from its first sample. The others do so from each of
        the first `scale` samples, which gives `scale` series of equal length. "composite" averages
        their entropies. "refined" (refined composite) pools their matches or patterns first, so it
        is undefined less often; it exists for sample, fuzzy, permutation, dispersion and bubble
        entropy.
    kind : {"sample", "fuzzy"} or transformer, default="sample"
        The entropy at each scale. Giving a transformer here is the same as giving it as `measure`.
    n : float, default=2
        Steepness of the similarity, for fuzzy entropy.
    measure : transformer, optional
        Any measure of one channel, such as ``PermutationEntropy(m=4)``, or
        ``MultivariateSampEn()`` of all channels, in place of `m`, `r`, `kind` and `n`.
        `resolution`, `tau` and the options after it may be set here or on that transformer.
    complexity_index : bool, default=False
        After the scales, add their sum. It is undefined if the entropy at any scale is.
    {resolution}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    ndarray of shape ``x.shape[:-1] + shape(m) + shape(r) + (n_scales,)``
        With a `measure`, the axes for m and r are replaced by one for its features, or by none if
        it has a single feature. A multivariate measure leaves no axis for the channels. The
        complexity index makes the last axis one longer.

    References
    ----------
    Costa, Goldberger and Peng, "Multiscale entropy analysis of complex physiologic time series",
    2002. https://doi.org/10.1103/PhysRevLett.89.068102

    Ahmed and Mandic, "Multivariate multiscale entropy: a tool for complexity analysis of
    multichannel data", 2011. https://doi.org/10.1103/PhysRevE.84.061918

    Examples
    --------
    Averaging makes white noise more regular.

    >>> import numpy as np
    >>> from skentropy import multiscale_entropy
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> multiscale_entropy(noise, scales=[1, 2, 4]).round(1)
    array([2.2, 1.8, 1.5])

    Its patterns stay equally likely.

    >>> from skentropy import PermutationEntropy
    >>> multiscale_entropy(noise, scales=3, measure=PermutationEntropy()).round(2)
    array([1., 1., 1.])
    """
    arguments = locals().copy()
    given = MultiscaleEntropy(m, r, kind=kind, n=n, measure=measure)._given()
    last_axis = range(len(_check_scales(scales)) + bool(complexity_index))
    if given is None:
        return evaluate(MultiscaleEntropy, arguments, m, r, last_axis)
    is_joint = given.inputs != "channel"
    batch, leading = read_channels(x) if is_joint else read_signals(x)
    outer = from_arguments(MultiscaleEntropy, arguments | {"kind": "sample", "measure": given})
    groups = outer._channel_groups([f"ch{index}" for index in range(len(batch.channels))])
    outer._learn(batch, groups)
    n_features = plan_of(outer._inner()).n_features
    grids = range(n_features) if n_features > 1 else None, last_axis
    if given.inputs == "pair":
        leading = (*leading, len(groups))
    return shaped(evaluate_groups(outer, batch, groups), leading, grids, 1)


class MultiscaleEntropy(ToleranceMeasure):
    """Multiscale entropy as features: one for each m, r and scale.

    Features are named like ``mse_m2_r0.2_s3``: ``cmse`` for composite, ``rcmse`` for refined
    composite, and ``mfe``, ``cmfe`` and ``rcmfe`` for fuzzy entropy. Those of a `measure` keep
    their names, as in ``permen_m3_s3``, with ``c_`` or ``rc_`` in front for the composite methods.
    With a `resolution` they are like ``mse_corrected_m2_r0.2_s3``, and the complexity index is
    like ``mse_m2_r0.2_complexity``. In a grid search, a measure's m is ``measure__m``. See
    :func:`multiscale_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import MultiscaleEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 1000))
    >>> MultiscaleEntropy(scales=2, method="refined").fit(X).get_feature_names_out().tolist()
    ['rcmse_m2_r0.2_s1', 'rcmse_m2_r0.2_s2']
    """

    m: Lengths = 2
    r: Radii = 0.2
    _: KW_ONLY
    scales: Lengths = 10
    method: Literal["coarse", "composite", "refined"] = "coarse"
    kind: Literal["sample", "fuzzy"] | Measure = "sample"
    n: float = 2
    measure: Measure | None = None
    complexity_index: bool = False
    resolution: Resolution = None

    _command, _function_form = "mse", staticmethod(multiscale_entropy)

    @property
    def inputs(self) -> str:
        return self._wrapped().inputs

    @property
    def needs_rate(self) -> bool:
        return self._wrapped().needs_rate

    @property
    def depends_on_unit(self) -> bool:
        return super().depends_on_unit or has_unit(self._inner())

    @property
    def learns(self) -> bool:
        return super().learns or self._wrapped().learns

    @property
    def _has_fixed_names(self) -> bool:
        return self._wrapped()._has_fixed_names

    def feature_units(self) -> list[str]:
        units = self._inner().feature_units()
        return np.repeat(units, len(self.feature_names()) // len(units)).tolist()

    def _r_scale(self) -> str | None:
        return self._inner()._r_scale() and self._options().r_scale

    def _given_rate(self) -> float | None:
        return self._wrapped()._given_rate()

    def _channel_groups(self, names: Sequence[str]) -> Groups:
        return self._wrapped()._channel_groups(names)

    def _wrapped(self) -> Measure:
        """The measure at each scale, as far as it can be told with no check of the parameters."""
        given = (each for each in (self.measure, self.kind) if isinstance(each, Measure))
        return next(given, _PLAIN_SAMPEN)

    def _given(self) -> Measure | None:
        """The transformer in `measure` or `kind`, checked."""
        is_kind = self.measure is None and isinstance(self.kind, Measure)
        given = self.kind if is_kind else self.measure
        if given is None:
            return None
        # CrossSampEn would standardise its two signals anew at each scale.
        if not isinstance(given, Measure) or isinstance(given, CrossSampEn):
            raise TypeError(
                "measure must be one of skentropy's transformers of a single channel, such as "
                "PermutationEntropy() or FunctionMeasure(func), MultivariateSampEn(), or a "
                f"Measure of your own; got {given!r}."
            )
        for name in ("m", "r", "n") if is_kind else ("m", "r", "n", "kind"):
            if not np.array_equal(getattr(self, name), getattr(MultiscaleEntropy, name)):
                raise ValueError(
                    f"{name} has no effect beside a measure, which has its own parameters. Set "
                    f"those on {given!r}."
                )
        given._check_for_scales()
        return given

    def _options(self) -> Options:
        """Each option from wherever it was set: here, or on the measure."""
        own, inner, defaults = super()._options(), self._inner(), Options()
        options = inner._options()
        for name in _SHARED:
            value, default = getattr(own, name), getattr(defaults, name)
            if value == default:
                continue
            if not hasattr(inner, name) or getattr(options, name) not in (value, default):
                raise ValueError(f"{name}={value!r} does not fit {inner!r}. Leave it out.")
            options = replace(options, **{name: value})
        return options

    def _inner(self) -> Any:
        """The measure at each scale."""
        inner, resolution = self._as_given(), check_resolution(self.resolution)
        if resolution is None:
            return inner
        if not isinstance(inner, _CORRECTABLE):
            raise ValueError(
                f"resolution corrects SampEn and r_MAX, not {inner!r}. Fuzzy entropy needs no "
                "correction. For other measures, round all recordings to one step with Quantize."
            )
        if inner.resolution not in (resolution, None):
            raise ValueError(f"resolution={resolution!r} does not fit {inner!r}. Leave it out.")
        return clone(inner).set_params(resolution=resolution)

    def _as_given(self) -> Any:
        if (given := self._given()) is not None:
            # Under this name, which released pickles have, `fit` keeps a copy that has learnt.
            return getattr(self, "_function", given) if _needs_fit(given) else given
        n = check_number("n", self.n)
        if not isinstance(self.kind, str) or self.kind not in ("sample", "fuzzy"):
            raise ValueError(
                f"kind must be one of 'sample', 'fuzzy'; got {self.kind!r}. For another entropy, "
                "give its transformer, as in measure=PermutationEntropy()."
            )
        if self.kind == "fuzzy":
            return FuzzyEntropy(self.m, self.r, n=n)
        return NCMSampEn(self.m, self.r)

    def _learn(self, batch: Batch, groups: Groups) -> None:
        if (given := self._given()) is not None and _needs_fit(given):
            self._function = clone(given)
            self._function.sampling_rate_ = self._rate_of(batch) if self.needs_rate else None
            self._function.channel_sd_ = getattr(self, "channel_sd_", None)
            self._function._learn(batch, groups)

    def _plan(self) -> Plan:
        method = check_choice("method", self.method, tuple(_PREFIXES))
        inner, sizes = self._inner(), _check_scales(self.scales).tolist()
        tau = self._options().tau
        if tau != inner._options().tau:
            inner = clone(inner).set_params(tau=tau)  # which its features' names may tell
        plan = plan_of(inner)
        combine = (
            _pooling(inner, plan) if method == "refined" else partial(average, compute=plan.compute)
        )
        resolution = check_resolution(inner.resolution) if isinstance(inner, _CORRECTABLE) else None
        scales = Scales(
            sizes,
            is_composite=method != "coarse",
            min_blocks=_min_samples(inner, tau),
            n_features=plan.n_features,
            combine=combine,
            compares_channels=isinstance(inner, MultivariateSampEn),
            resolution=resolution,
            adds_sum=check_choice("complexity_index", self.complexity_index, (True, False)),
        )
        endings = [f"s{scale}" for scale in sizes] + (["complexity"] if scales.adds_sum else [])

        def names() -> list[str]:
            prefix = _PREFIXES[method]
            if self._given() is None:
                name = prefix + ("mfe" if self.kind == "fuzzy" else "mse")
                stems = grid_names(
                    corrected_names([name], resolution), check_m(self.m), check_r(self.r)
                )
            else:
                stems = [f"{prefix}_{name}" if prefix else name for name in plan.names()]
            return [f"{stem}_{ending}" for stem in stems for ending in endings]

        def seconds(size: int) -> float:
            taken = ((scales.count_starts(s), scales.count_blocks(size, s)) for s in sizes)
            return 1e-6 + sum(starts * plan.seconds(length) for starts, length in taken if length)

        at_once = max(scales.count_starts(max(sizes)), len(sizes))
        grid_size = max(plan.grid_size, plan.n_features) * at_once
        n_features = plan.n_features * len(endings)
        return Plan(
            scales.features, n_features, names, seconds, grid_size, plan.prefer, plan.uses_sampling
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        for given in (self.measure, self.kind):
            tags.input_tags.allow_nan |= getattr(given, "nan_policy", "raise") != "raise"
        return tags


def _check_scales(scales: Lengths) -> Integers:
    checked = check_integers("scales", scales, _MAX_SCALE)
    return checked if np.iterable(scales) else np.arange(1, checked[0] + 1)


def _needs_fit(measure: Measure) -> bool:
    return type(measure).learn is not Measure.learn or not measure._has_fixed_names


def _min_samples(inner: Any, tau: int) -> int:
    """What one of our measures needs at the very least: a template, or two that can be extended."""
    if not isinstance(inner, PlannedMeasure) or getattr(inner, "m", None) is None:
        return 1
    span = (int(check_m(inner.m).min()) - 1) * tau + 1
    return span + tau + 1 if isinstance(inner, NCMSampEn | FuzzyEntropy) else span


def _pooling(inner: Any, plan: Plan) -> Callable[[Block, Block], Floats]:
    """How the refined method pools this measure over the starts."""
    if isinstance(inner, PermutationEntropy | DispersionEntropy | BubbleEntropy):
        return partial(pool_patterns, compute=plan.compute)
    if isinstance(inner, NCMSampEn | FuzzyEntropy):
        m, r = check_m(inner.m), check_r(inner.r)
        if isinstance(inner, FuzzyEntropy):
            sums = partial(similarity_sums, m=m, r=r, n=inner.n, membership=inner.membership)
            return partial(pool_matches, count=sums)
        if inner.convention == "richman" and not inner.standard_error:
            return partial(pool_pairs, m=m, r=r, resolution=inner.resolution)
    raise ValueError(
        f'method="refined" is not defined for {inner!r}: it pools the counts of plain sample, '
        'fuzzy, permutation, dispersion or bubble entropy. Use "composite", which averages.'
    )
