"""Multiscale entropy."""

from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags

from .._core.block import Block
from .._core.engine import Plan, apply_plan
from .._core.fields import from_arguments, measure
from .._core.inputs import Batch, read_signals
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
from .._core.quantisation import Resolution, check_resolution, corrected_names
from .._core.simultaneous import read_channels, simultaneous
from .._core.transformer import EntropyTransformer, ToleranceTransformer, evaluate, shaped
from .._utils.docstrings import documented
from .._utils.issues import warn
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice, check_integers, check_number
from ..exceptions import LayoutWarning
from ._scales import Scales, average, pool_matches, pool_pairs, pool_patterns
from .bubble import BubbleEntropy
from .dispersion import DispersionEntropy
from .escaping import EscapingVectorRMax
from .function import FunctionMeasure
from .fuzzy import FuzzyEntropy, similarity_sums
from .multivariate import MultivariateSampEn
from .permutation import PermutationEntropy
from .sample import NCMSampEn

_MAX_SCALE = 10_000
_PREFIXES = {"coarse": "", "composite": "c", "refined": "rc"}
_CORRECTABLE = NCMSampEn | EscapingVectorRMax
_SHARED = ("tau", "r_scale", "nan_policy", "undefined", "n_jobs", "verbose")


@documented
def multiscale_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    scales: Lengths = 10,
    method: Literal["coarse", "composite", "refined"] = "coarse",
    kind: Literal["sample", "fuzzy"] | EntropyTransformer = "sample",
    n: float = 2,
    measure: EntropyTransformer | None = None,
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
    {multiscale}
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
    if isinstance(given, FunctionMeasure):
        given = _with_outputs(given, read_signals(x)[0])
    n_features = given._plan().n_features
    features = range(n_features) if n_features > 1 else None
    arguments |= {"kind": "sample", "measure": given}
    if not isinstance(given, MultivariateSampEn):
        return evaluate(MultiscaleEntropy, arguments, features, last_axis)
    joint = from_arguments(MultiscaleEntropy, arguments)
    options, plan = joint._options(), joint._plan()
    batch, leading = read_channels(x)
    values = apply_plan(plan, batch, options, joint._sources(len(batch.channels)))
    return shaped(values, leading, (features, last_axis), 1)


@measure
class MultiscaleEntropy(ToleranceTransformer):
    """Multiscale entropy as features: one for each m, r and scale.

    Features are named like ``mse_m2_r0.2_s3``: ``cmse`` for composite, ``rcmse`` for refined
    composite, and ``mfe``, ``cmfe`` and ``rcmfe`` for fuzzy entropy. Those of a `measure` keep
    their names, as in ``permen_m3_s3``, with ``c_`` or ``rc_`` in front for the composite methods.
    With a `resolution` they are like ``mse_corrected_m2_r0.2_s3``, and the complexity index is
    like ``mse_m2_r0.2_complexity``. In a grid search, a measure's m is ``measure__m``. See
    :func:`multiscale_entropy`.

    Parameters
    ----------
    {m}
    {r}
    {multiscale}
    {resolution}
    {tau}
    {fitted_r_scale}
    {options}

    {attributes}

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
    kind: Literal["sample", "fuzzy"] | EntropyTransformer = "sample"
    n: float = 2
    measure: EntropyTransformer | None = None
    complexity_index: bool = False
    resolution: Resolution = None

    @property
    def _joins(self) -> Literal["one", "all"]:  # type: ignore[override]
        is_joint = any(isinstance(given, MultivariateSampEn) for given in (self.measure, self.kind))
        return "all" if is_joint else "one"

    def _sources(self, n_channels: int) -> list[tuple[int, ...]]:
        return list(self._inner()._sources(n_channels))

    def _prefix(self, labels: list[str], source: tuple[int, ...]) -> str:
        return str(self._inner()._prefix(labels, source))

    def _given(self) -> EntropyTransformer | None:
        """The transformer in `measure` or `kind`, checked."""
        is_kind = self.measure is None and isinstance(self.kind, EntropyTransformer)
        given = self.kind if is_kind else self.measure
        if given is None:
            return None
        if not isinstance(given, EntropyTransformer) or not (
            given._joins == "one" or isinstance(given, MultivariateSampEn)
        ):
            raise TypeError(
                "measure must be one of skentropy's transformers of a single channel, such as "
                "PermutationEntropy() or FunctionMeasure(func), or MultivariateSampEn(); got "
                f"{given!r}."
            )
        for name in ("m", "r", "n") if is_kind else ("m", "r", "n", "kind"):
            if not np.array_equal(getattr(self, name), getattr(MultiscaleEntropy, name)):
                raise ValueError(
                    f"{name} has no effect beside a measure, which has its own parameters. Set "
                    f"those on {given!r}."
                )
        for name in ("band", "bands"):
            if getattr(given, name, None) is not None:
                raise ValueError(
                    f"A band in Hz does not fit every scale, since averaging lowers the sampling "
                    f"rate. Leave {name} out."
                )
        if getattr(given, "intervals", False):
            raise ValueError(
                "Averaged intervals no longer add up to the times of the beats, so they have no "
                "spectrum in Hz. Leave intervals out."
            )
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

    def _depends_on_unit(self) -> bool:
        return super()._depends_on_unit() or self._inner()._depends_on_unit()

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
        if isinstance(given := self._given(), FunctionMeasure):
            return getattr(self, "_function", given)
        if given is not None:
            return given
        n = check_number("n", self.n)
        if not isinstance(self.kind, str) or self.kind not in ("sample", "fuzzy"):
            raise ValueError(
                f"kind must be one of 'sample', 'fuzzy'; got {self.kind!r}. For another entropy, "
                "give its transformer, as in measure=PermutationEntropy()."
            )
        if self.kind == "fuzzy":
            return FuzzyEntropy(self.m, self.r, n=n)
        return NCMSampEn(self.m, self.r)

    def _read_for_fit(self, X: Any) -> Batch:
        batch = super()._read_for_fit(X)
        if isinstance(given := self._given(), FunctionMeasure):
            self._function = _with_outputs(given, batch)
        if self._joins == "one":
            return batch
        if self.n_channels_ == 1:
            warn(
                "X has one channel, so there are none to join. For multivariate entropy, give X "
                "the shape (n_samples, n_channels, n_times).",
                LayoutWarning,
            )
        return simultaneous(batch)

    def _read_for_transform(self, X: Any) -> Batch:
        batch = super()._read_for_transform(X)
        return batch if self._joins == "one" else simultaneous(batch)

    def _plan(self) -> Plan:
        method = check_choice("method", self.method, tuple(_PREFIXES))
        inner, sizes = self._inner(), _check_scales(self.scales).tolist()
        tau = self._options().tau
        if tau != getattr(inner, "tau", tau):
            inner = clone(inner).set_params(tau=tau)  # which its features' names may tell
        plan = inner._plan()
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
            joins_channels=self._joins == "all",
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
        return Plan(scales.features, n_features, names, seconds, grid_size, plan.prefer)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        for given in (self.measure, self.kind):
            tags.input_tags.allow_nan |= getattr(given, "nan_policy", "raise") != "raise"
        return tags


def _check_scales(scales: Lengths) -> Integers:
    checked = check_integers("scales", scales, _MAX_SCALE)
    return checked if np.iterable(scales) else np.arange(1, checked[0] + 1)


def _with_outputs(function: FunctionMeasure, batch: Batch) -> FunctionMeasure:
    """A copy that knows what its function returns."""
    copy: FunctionMeasure = clone(function)
    copy._learn(batch)
    return copy


def _min_samples(inner: Any, tau: int) -> int:
    """What a measure needs at the very least: one template, or two that can be extended."""
    if getattr(inner, "m", None) is None:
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
