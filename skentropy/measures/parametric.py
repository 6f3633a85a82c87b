"""Sample entropy beside what a linear model of the signal implies."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.pairs import PairCounts
from .._core.parameters import Lengths, NanPolicy, Radii, RScale, Undefined, check_r, grid_names
from .._core.planned import ToleranceMeasure, evaluate
from .._core.quantisation import Resolution, check_resolution, find_resolution
from .._kernels.ncm import costs
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats, Integers
from .._utils.validation import (
    Seed,
    check_choice,
    check_integer,
    check_integers,
    check_size,
    draw_seed,
)
from ..exceptions import UndefinedEntropyWarning
from .autoregressive import Model
from .sample import block_entropy
from .theoretical import MAX_M, theoretical_approximate_entropy, theoretical_sample_entropy

__all__ = [
    "ParametricSampEn",
    "parametric_sample_entropy",
    "theoretical_approximate_entropy",
    "theoretical_sample_entropy",
]

_SIMULATED_SAMPLES = 1 << 20  # at a time
_OUTPUTS = ["sampen", "sampen_th", "apen_th", "sampen_mu", "sampen_low", "sampen_high", "sampen_z"]

_NO_MODEL = Issue(
    UndefinedEntropyWarning,
    "too few samples, or too little variation, to fit the model",
    "Use longer signals, a lower order, or check resolution.",
)
_NO_RANGE = Issue(
    UndefinedEntropyWarning,
    "simulations that mostly have no matches, or all the same entropy",
    "Use another r, a smaller m or longer signals.",
)


class ParametricEntropy(NamedTuple):
    """Measured SampEn, and the entropies of the autoregressive model fitted to the signal."""

    sample_entropy: Any
    theoretical_sample_entropy: Any
    theoretical_approximate_entropy: Any
    mean: Any
    low: Any
    high: Any
    z_score: Any


@documented
def parametric_sample_entropy(
    x: ArrayLike,
    m: Lengths = 1,
    r: Radii = 0.2,
    *,
    order: int | Literal["aic"] = "aic",
    n_simulations: int = 200,
    resolution: Resolution = None,
    random_state: Seed = None,
    tau: int = 1,
    r_scale: RScale = "sd",
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> ParametricEntropy:
    """Sample entropy beside that of an autoregressive model fitted to the signal.

    Series of the signal's length are simulated from the model. A measured SampEn outside their
    range says that linear correlation and a Gaussian distribution do not explain it.

    These details are skentropy's own. The model is fitted by the Yule-Walker equations, with its
    order chosen by AIC. The range is the central 95 % of stationary simulations. Its entropies are
    integrated by Genz's transformation: with Gauss rules for SampEn up to m = 4 (accurate to 1e-9)
    and ApEn up to m = 2 (1e-5), and for larger m with Sobol points, which are tested to 1e-3.
    ``resolution=q`` subtracts ``q**2 / 12`` from the variance (Sheppard's correction), and rounds
    the simulations to q.

    Parameters
    ----------
    {x}
    {m}
    {r}
    order : int or "aic", default="aic"
        Order of the Yule-Walker fit. "aic" chooses it by Akaike's criterion, up to
        ``10 log10(N)`` and N / 5.
    n_simulations : int, default=200
        Number of simulated series.
    resolution : float or "auto", optional
        The step of the signal's values, such as ``1 / 128`` for RR intervals in seconds from a
        128 Hz recorder. The fit then leaves out the variance that rounding adds, and the
        simulations get the signal's mean, SD, rounding and tolerance. The theoretical values
        stay those of the process before rounding, and the measured SampEn is not corrected. "auto"
        finds each signal's step.
    {random_state}
    {tau}
    {r_scale}
    {options}

    Returns
    -------
    ParametricEntropy
        A named tuple of floats, or arrays of shape ``x.shape[:-1] + shape(m) + shape(r)``:
        `sample_entropy` as measured; the model's `theoretical_sample_entropy` and
        `theoretical_approximate_entropy`; the simulations' `mean` (SampEn_mu) and their range
        from `low` to `high`; and the measured value's `z_score` among them.

    References
    ----------
    Aktaruzzaman and Sassi, "Parametric estimation of sample entropy in heart rate variability
    analysis", 2014.

    Examples
    --------
    A chaotic map is far more regular than its spectrum suggests.

    >>> from skentropy import parametric_sample_entropy
    >>> x = [0.3]
    >>> for _ in range(500):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> result = parametric_sample_entropy(x, random_state=0)
    >>> result.sample_entropy < result.low, result.z_score < -10
    (True, True)
    """
    return ParametricEntropy(*evaluate(ParametricSampEn, locals(), m, r, n_outputs=len(_OUTPUTS)))


class ParametricSampEn(ToleranceMeasure):
    """Measured SampEn, what a linear model implies, and the difference, as features.

    For each pair (m, r) they are named like ``sampen_m1_r0.2`` (measured), ``sampen_th`` and
    ``apen_th`` (theoretical), ``sampen_mu``, ``sampen_low`` and ``sampen_high`` (simulated) and
    ``sampen_z``. See :func:`parametric_sample_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import ParametricSampEn
    >>> X = np.random.default_rng(0).normal(size=(4, 300))
    >>> ParametricSampEn(random_state=0).fit_transform(X).shape
    (4, 7)
    """

    m: Lengths = 1
    r: Radii = 0.2
    _: KW_ONLY
    order: int | Literal["aic"] = "aic"
    n_simulations: int = 200
    resolution: Resolution = None
    random_state: Seed = None

    title = "parametric sample entropy"
    _command, _function_form = "parametric", staticmethod(parametric_sample_entropy)

    def _plan(self) -> Plan:
        m, r = check_integers("m", self.m, MAX_M), check_r(self.r, allow_zero=False)
        if isinstance(self.order, str):
            check_choice("order", self.order, ("aic",))
        settings = _Settings(
            m,
            r,
            None if isinstance(self.order, str) else check_integer("order", self.order, 0),
            check_integer("n_simulations", self.n_simulations, 2),
            draw_seed(self.random_state),
        )
        n_points, n_simulations = len(m) * len(r), settings.n_simulations
        check_size("The simulations", n_simulations * n_points, "Use fewer n_simulations.")
        n_lengths = int(m.max()) + 1
        return Plan(
            partial(_features, settings=settings, resolution=check_resolution(self.resolution)),
            n_points * len(_OUTPUTS),
            partial(grid_names, _OUTPUTS, m, r),
            lambda size: 2e-3 * n_points + 2 * n_simulations * costs.pairs(size, n_lengths, len(r)),
            grid_size=n_lengths * len(r),
        )


@dataclass
class _Settings:
    m: Integers
    r: Floats
    order: int | None
    n_simulations: int
    seed: int
    resolution: float = 0.0  # of the signal at hand


def _features(block: Block, settings: _Settings, resolution: Resolution) -> Floats:
    measured = block_entropy(block, settings.m, settings.r, "richman")
    features = np.full((*measured.shape, len(_OUTPUTS)), np.nan)
    features[..., 0] = measured
    has_model = np.zeros(len(measured), bool)
    steps = np.broadcast_to(
        find_resolution(block.samples) if resolution == "auto" else resolution or 0.0, len(measured)
    )
    for row in np.flatnonzero(~block.is_flat & (block.r_unit > 0)).tolist():
        settings = replace(settings, resolution=float(steps[row]))
        if fitted := _fit(block.samples[row], settings):
            has_model[row] = True
            features[row, ..., 1:3] = _theory(*fitted, block, row, settings)
            simulated = _simulate(*fitted, block, row, settings)
            for index in np.ndindex(measured.shape[1:]):
                features[row, *index, 3:] = _compare(measured[row, *index], simulated[:, *index])
    block.note(_NO_MODEL, ~has_model & ~block.is_flat)
    block.note(
        _NO_RANGE, np.isnan(features[..., -1]) & ~np.isnan(measured) & has_model[:, None, None]
    )
    return features


def _fit(signal: Floats, settings: _Settings) -> tuple[Model, float] | None:
    """The model, and the SD of the signal before it was rounded."""
    n_samples = int((~np.isnan(signal)).sum())
    order = settings.order
    if order is None:
        order = min(int(10 * np.log10(n_samples)), n_samples // 5)
    if order >= n_samples:
        return None
    centred = np.nan_to_num(signal - np.nanmean(signal))  # a gap adds to no product
    products = [np.sum(centred[lag:] * centred[: len(centred) - lag]) for lag in range(order + 1)]
    covariances = np.array(products) / n_samples
    covariances[0] -= settings.resolution**2 / 12  # Sheppard's correction
    if covariances[0] <= 0:
        return None
    model = Model.fit(covariances, n_samples, choose_order=settings.order is None)
    return model, float(np.sqrt(covariances[0]))


def _theory(model: Model, sd: float, block: Block, row: int, settings: _Settings) -> Floats:
    # The model is Gaussian, so its robust SD is its SD.
    unit = block.sd if block.options.is_relative else block.r_unit
    tau, radii = block.options.tau, settings.r * unit[row] / sd
    if tau >= block.samples.shape[1]:
        return np.array(np.nan)
    return np.array(
        [
            [(model.sample_entropy(m, r, tau), model.approximate_entropy(m, r, tau)) for r in radii]
            for m in settings.m.tolist()
        ]
    )


def _simulate(model: Model, sd: float, block: Block, row: int, settings: _Settings) -> Floats:
    """SampEn of series from the model, measured as the signal is; shape (simulation, m, r)."""
    signal, generator = block.samples[row], block.generator(row, settings.seed)
    step, at_once = settings.resolution, max(_SIMULATED_SAMPLES // len(signal), 1)
    # Rounded series share the signal's tolerance: their own could fall on another side of a step.
    unit = None if block.options.is_relative and not step else block.r_unit[row]
    entropies = []
    for done in range(0, settings.n_simulations, at_once):
        series = model.simulate(min(at_once, settings.n_simulations - done), len(signal), generator)
        if step:
            series = (series - series.mean(axis=1)[:, None]) / series.std(axis=1)[:, None]
            series = step * np.rint((series * sd + np.nanmean(signal) - np.nanmin(signal)) / step)
        else:
            series *= sd
        series[:, np.isnan(signal)] = np.nan
        simulated = Block(series, block.options, block.runner, unit)
        counts = PairCounts.of(
            simulated, int(settings.m.max()) + 1, simulated.tolerances(settings.r)
        )
        entropies.append(counts.sample_entropy(settings.m, "richman"))
    return np.concatenate(entropies)


def _compare(measured: float, simulated: Floats) -> tuple[float, float, float, float]:
    """Mean, range and z-score from the simulations that have a value, if most do."""
    defined = simulated[np.isfinite(simulated)]
    if len(defined) < max(len(simulated) / 2, 2):
        return np.nan, np.nan, np.nan, np.nan
    low, high = np.quantile(defined, [0.025, 0.975])
    mean, spread = defined.mean(), defined.std(ddof=1)
    return mean, low, high, (measured - mean) / spread if spread > 1e-12 else np.nan
