"""A change of sampling rate."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from .._utils.types import Floats
from .._utils.validation import check_number, check_size
from ..recording import Track
from ._checks import at_known_rate
from ._signal_step import SignalStep, apply_step, unbroken_parts

# The filter's length grows with the terms of the ratio of the rates. These miss by 5e-6 at most.
_LARGEST_TERM = 100_000


def resample(x: Any, target_rate: float, sampling_rate: float | None = None) -> Any:
    """Change the sampling rate, after removing the frequencies that the new rate cannot hold.

    Entropy depends on the rate, so recordings are comparable only at the same one. Each run of
    samples between gaps and breaks goes through :func:`scipy.signal.resample_poly` on its own, and
    every gap and break stays one, at its time.

    Parameters
    ----------
    x : array-like of shape (..., n_times), Recording or Raw
        Or a list, Series or DataFrame of them. NaN marks a gap.
    target_rate : float
        The new rate, in Hz.
    sampling_rate : float, optional
        The present rate, in Hz. A recording may know its own, and its channels may differ in it.

    Returns
    -------
    resampled : array, Recording, list, Series or DataFrame
        In the form of `x`, with ``ceil(n_times * target_rate / sampling_rate)`` samples.

    See Also
    --------
    Resample : The same as a Pipeline step.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy.preprocessing import resample
    >>> resample(np.ones((2, 1000)), 256, sampling_rate=1000).shape
    (2, 256)
    """
    return apply_step(Resample(target_rate, sampling_rate), x)


class Resample(SignalStep):
    """Change the sampling rate, with anti-aliasing: `resample` as a stateless Pipeline step.

    Parameters
    ----------
    target_rate : float
        The new rate, in Hz.
    sampling_rate : float, optional
        The present rate, in Hz. By default each channel's own.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Recording
    >>> from skentropy.preprocessing import Resample
    >>> recording = Recording((np.ones(4000), np.ones(296)), ("EMG", "ACC"), (2000, 148))
    >>> Resample(500).fit_transform([recording])[0]
    Recording
      used:
        EMG: 1000 samples at 500 Hz
        ACC: 1000 samples at 500 Hz
    """

    def __init__(self, target_rate: float, sampling_rate: float | None = None) -> None:
        self.target_rate = target_rate
        self.sampling_rate = sampling_rate

    def _check_parameters(self) -> None:
        check_number("target_rate", self.target_rate)
        if self.sampling_rate is not None:
            check_number("sampling_rate", self.sampling_rate)

    def _change(self, track: Track) -> Track:
        track, rate = at_known_rate(track, self.sampling_rate)
        target = float(self.target_rate)
        ratio = _ratio(target, float(rate))
        check_size("The result", int(track.samples.size * ratio), "Use a lower target_rate.")
        if track.times is None and not len(track.breaks):
            return replace(track, samples=_resample_around_gaps(track.samples, ratio), rate=target)
        stretches = track.stretches()
        parts = [_resample_around_gaps(track.samples[stretch], ratio) for stretch in stretches]
        firsts = np.array([stretch.start for stretch in stretches])
        onsets = firsts / rate if track.times is None else track.times[firsts]
        times = [onset + np.arange(len(x)) / target for onset, x in zip(onsets, parts, strict=True)]
        return replace(
            track,
            samples=np.concatenate(parts),
            rate=target,
            times=np.maximum.accumulate(np.concatenate(times)),
            breaks=np.cumsum([len(part) for part in parts[:-1]], dtype=np.int64),
        )


def _ratio(target: float, rate: float) -> Fraction:
    slower, faster = sorted([target, rate])
    if faster > slower * _LARGEST_TERM:
        raise ValueError(f"{rate:g} Hz and target_rate={target:g} are too far apart. Check both.")
    share = Fraction(slower / faster).limit_denominator(_LARGEST_TERM)
    return share if target < rate else 1 / share


def _resample_around_gaps(x: Floats, ratio: Fraction) -> Floats:
    """A new sample is missing if any old one in its period is."""
    n_times = x.shape[-1]
    resampled = np.full((*x.shape[:-1], math.ceil(n_times * ratio)), np.nan)
    for part in unbroken_parts(Track("", x)):
        first = math.ceil(part.start * ratio)
        stop = math.floor(part.stop * ratio) if part.stop < n_times else resampled.shape[-1]
        # Held back to a moment that both rates share, the run stays in step with the whole.
        n_held = part.start % ratio.denominator
        run = np.concatenate([x[..., [part.start] * n_held], x[..., part]], axis=-1)
        shift = int((part.start - n_held) * ratio)
        resampled[..., first:stop] = _resample(run, ratio)[..., first - shift : stop - shift]
    return resampled


def _resample(x: Floats, ratio: Fraction) -> Floats:
    from scipy.signal import resample_poly

    if ratio == 1:
        return x
    # The filter's phases differ slightly in gain, which would turn a level into a ripple.
    level = x[..., :1] + (x - x[..., :1]).mean(axis=-1, keepdims=True)
    up, down = ratio.as_integer_ratio()
    taps = _low_pass(max(up, down))
    return resample_poly(x - level, up, down, axis=-1, window=taps, padtype="edge") + level


@lru_cache(4)
def _low_pass(factor: int) -> Floats:
    """The filter that SciPy would design anew for every run."""
    from scipy.signal import firwin

    return firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0))
