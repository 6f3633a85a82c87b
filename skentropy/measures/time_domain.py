"""Plain statistics of a signal: the baseline that an entropy has to beat."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.parameters import NanPolicy, Undefined
from .._core.planned import evaluate
from .._utils.docstrings import documented
from .._utils.types import Floats
from ..base import Measure, Signals


class TimeDomainResult(NamedTuple):
    mean: Any
    sd: Any
    rmssd: Any
    rms: Any
    mav: Any
    waveform_length: Any


@documented
def time_domain(
    x: ArrayLike,
    *,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> TimeDomainResult:
    """Six plain statistics of a signal, all in its own units.

    No difference is taken across a gap or a break.

    Parameters
    ----------
    {x}
    {options}

    Returns
    -------
    mean : float or ndarray of shape ``x.shape[:-1]``
        The mean.
    sd : float or ndarray
        The standard deviation, with divisor N as for the tolerances. SDNN is usually given with
        N - 1.
    rmssd : float or ndarray
        The root mean square of the differences between successive samples.
    rms : float or ndarray
        The root mean square, with the mean left in.
    mav : float or ndarray
        The mean absolute value.
    waveform_length : float or ndarray
        The sum of the absolute differences. It grows with their number, so compare it only
        between signals of one length.

    Examples
    --------
    >>> from skentropy import time_domain
    >>> result = time_domain([800, 810, 800, 790])
    >>> result.mean, result.rmssd, result.waveform_length
    (800.0, 10.0, 30.0)
    """
    return TimeDomainResult(*evaluate(TimeDomain, locals(), n_outputs=6))


class TimeDomain(Measure):
    """Six time-domain statistics as features: a baseline to compare entropies with.

    They are ``mean``, ``sd``, ``rmssd``, ``rms``, ``mav`` and ``waveform_length``. See
    :func:`time_domain`.

    {parameters}

    Examples
    --------
    >>> from skentropy import TimeDomain
    >>> TimeDomain().set_output(transform="pandas").fit_transform([[1, -1, 1, -1]])
       mean   sd  rmssd  rms  mav  waveform_length
    0   0.0  1.0    2.0  1.0  1.0              6.0
    """

    title = "time-domain statistics (mean, SD, RMSSD, RMS, mean absolute value and waveform length)"
    _command, _function_form = "timedomain", staticmethod(time_domain)

    _seconds_per_sample = 1e-8
    depends_on_unit = True

    def feature_names(self) -> list[str]:
        return list(TimeDomainResult._fields)

    def feature_units(self) -> list[str]:
        return ["{unit}"] * len(TimeDomainResult._fields)

    def compute(self, signals: Signals) -> Floats:
        samples, steps = signals.samples, np.diff(signals.samples)
        if signals.has_gaps:  # as zeros, they add nothing to the sums
            samples, steps = (np.where(np.isnan(each), 0.0, each) for each in (samples, steps))
        n_samples, n_steps = signals.count_in_a_row(1), signals.count_in_a_row(2)
        needs_steps = [name in ("rmssd", "waveform_length") for name in self.feature_names()]
        signals.undefined(
            np.outer(n_steps == 0, needs_steps) | (n_samples < 2)[:, None],
            "too few samples in a row for a difference",
            "Use longer signals (time runs along the last axis).",
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            mean, sd = samples.sum(axis=1) / n_samples, np.where(signals.is_flat, 0.0, signals.sd)
            statistics = TimeDomainResult(
                mean=mean,
                sd=sd,
                rmssd=np.sqrt(np.einsum("ij,ij->i", steps, steps) / n_steps),
                rms=np.hypot(mean, sd),
                mav=np.abs(samples).sum(axis=1) / n_samples,
                waveform_length=np.abs(steps, out=steps).sum(axis=1),
            )
        return np.column_stack(statistics)
