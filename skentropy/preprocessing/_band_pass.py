"""Butterworth and notch filters: with no shift in time, or causal."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._utils.types import Floats
from .._utils.validation import check_choice, check_integer, check_number
from ..recording import Track
from ._base import SignalStep, apply_step, change_parts
from ._forms import at_known_rate
from ._lines import share_of_line, subtract_line
from .causal import CausalFilter

_NOTCH_QUALITY = 30  # the notch's frequency over its width
_STEEP_DRIFT = 0.9  # the share of a signal's variance that its line explains
_SAMPLES_FOR_DRIFT = 4096  # are enough to judge that share


def band_pass(
    x: Any,
    low: float | None = None,
    high: float | None = None,
    sampling_rate: float | None = None,
    notch: float | Sequence[float] | None = None,
    *,
    order: int = 4,
    causal: bool = False,
) -> Any:
    """Keep the frequencies from `low` to `high`, by default with no shift in time.

    A Butterworth filter runs forwards and backwards, so the amplitude is halved at a cutoff. Each
    run of samples between gaps and breaks is filtered on its own.

    Drift makes a filter ring at both ends of a run. So if a straight line explains over 90 % of a
    run's variance, it is subtracted first, and added back unless `low` is given. Large curved drift
    still disturbs the first and last few periods of `low`: leave those out.

    Parameters
    ----------
    x : array-like of shape (..., n_times), Recording or Raw
        Or a list, Series or DataFrame of them. NaN marks a gap.
    low, high : float or None, default=None
        The cutoff frequencies in Hz. Without `low` the filter is a low-pass, and without `high` a
        high-pass.
    sampling_rate : float, optional
        In Hz. Not needed for a recording that states it.
    notch : float or sequence of float, optional
        Frequencies to remove, such as the mains' 50 or 60 Hz. A notch is a thirtieth of its
        frequency wide.
    order : int, default=4
        The Butterworth filter's order at each cutoff, for one pass.
    causal : bool, default=False
        Run forwards only, as a live :class:`~skentropy.Stream` must. No sample then depends on
        later ones, but the signal is delayed, and its amplitude at a cutoff is 0.71. Each run
        starts as if its first value had always been there, and no line is subtracted.

    Returns
    -------
    filtered : array, Recording, list, Series or DataFrame
        In the form of `x`.

    See Also
    --------
    BandPass : The same as a Pipeline step.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy.preprocessing import band_pass
    >>> time = np.arange(5000) / 1000
    >>> wanted, hum = np.sin(2 * np.pi * 120 * time), np.sin(2 * np.pi * 50 * time)
    >>> filtered = band_pass(3 + wanted + hum, 20, 450, sampling_rate=1000, notch=50)
    >>> np.allclose(filtered[2000:3000], wanted[2000:3000], atol=0.01)
    True
    """
    return apply_step(BandPass(low, high, sampling_rate, notch, order=order, causal=causal), x)


class BandPass(SignalStep):
    """Keep a band of frequencies: `band_pass` as a stateless Pipeline step.

    Parameters
    ----------
    low, high : float or None, default=None
        The cutoff frequencies in Hz. Without `low` the filter is a low-pass, and without `high` a
        high-pass.
    sampling_rate : float, optional
        In Hz. By default each recording's own.
    notch : float or sequence of float, optional
        Frequencies to remove, such as the mains' 50 or 60 Hz.
    order : int, default=4
        The Butterworth filter's order at each cutoff, for one pass.
    causal : bool, default=False
        Run forwards only, as a live :class:`~skentropy.Stream` must, and not also backwards. The
        signal is then delayed, and its entropy differs.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy.preprocessing import BandPass
    >>> X = np.random.default_rng(0).normal(size=(6, 2, 1000))
    >>> BandPass(20, 450, sampling_rate=1000, notch=50).fit_transform(X).shape
    (6, 2, 1000)
    """

    causal: bool = False

    def __init__(
        self,
        low: float | None = None,
        high: float | None = None,
        sampling_rate: float | None = None,
        notch: float | Sequence[float] | None = None,
        *,
        order: int = 4,
        causal: bool = False,
    ) -> None:
        self.low = low
        self.high = high
        self.sampling_rate = sampling_rate
        self.notch = notch
        self.order = order
        self.causal = causal

    def _check_parameters(self) -> None:
        low, high, notches = self._frequencies()
        if not (low or high or notches):
            raise ValueError("There is nothing to filter. Give low, high or notch, in Hz.")
        if low and high and low >= high:
            raise ValueError(f"low must be below high; got low={low:g} and high={high:g}.")
        if check_integer("order", self.order) > 20:
            raise ValueError(f"order must be at most 20; got {self.order}.")
        check_choice("causal", self.causal, (False, True))
        if self.sampling_rate is not None:
            _design(
                low, high, notches, self.order, check_number("sampling_rate", self.sampling_rate)
            )

    def _frequencies(self) -> tuple[float | None, float | None, tuple[float, ...]]:
        low = None if self.low is None else check_number("low (or None)", self.low)
        high = None if self.high is None else check_number("high (or None)", self.high)
        notches = [] if self.notch is None else np.ravel(self.notch).tolist()
        return low, high, tuple(check_number("notch", notch) for notch in notches)

    def _change(self, track: Track) -> Track:
        track, rate = at_known_rate(track, self.sampling_rate)
        sections = _design(*self._frequencies(), self.order, rate)
        run = _forwards if self.causal else _both_ways
        return change_parts(track, partial(run, sections, keeps_baseline=self.low is None))

    def _causal_filter(self, track: Track) -> tuple[CausalFilter, Track]:
        """A filter for the chunks of this track, and the track with its rate."""
        self._check_parameters()
        track, rate = at_known_rate(track, self.sampling_rate)
        sections = _design(*self._frequencies(), self.order, rate)
        return CausalFilter(sections, self.low is None), track


@lru_cache(32)
def _design(
    low: float | None, high: float | None, notches: tuple[float, ...], order: int, rate: float
) -> Floats:
    from scipy.signal import butter, iirnotch

    for name, frequency in [("low", low), ("high", high), *(("notch", each) for each in notches)]:
        if frequency and frequency >= rate / 2:
            raise ValueError(
                f"{name}={frequency:g} must be below {rate / 2:g} Hz, half the sampling rate. "
                "Lower it, or use None."
            )
    sections = [np.concatenate(iirnotch(notch, _NOTCH_QUALITY, fs=rate)) for notch in notches]
    if low and high:
        sections += [*butter(order, [low, high], "bandpass", output="sos", fs=rate)]
    elif low or high:
        kind = "highpass" if low else "lowpass"
        sections += [*butter(order, low or high, kind, output="sos", fs=rate)]
    return np.array(sections)


def _forwards(sections: Floats, x: Floats, keeps_baseline: bool) -> Floats:
    return CausalFilter(sections, keeps_baseline)(x.reshape(-1, x.shape[-1])).reshape(x.shape)


def _both_ways(sections: Floats, x: Floats, keeps_baseline: bool) -> Floats:
    from scipy.signal import sosfiltfilt

    # Without its offset a flat signal stays exactly flat. Rounding noise would have an entropy.
    rest, baseline = x - x[..., :1], x[..., :1]
    # The filter starts at rest, so steep drift would make it ring at both ends. A line, like an
    # offset, is either passed or removed whole, and need not go through it.
    thinned = rest[..., :: max(x.shape[-1] // _SAMPLES_FOR_DRIFT, 1)]
    if x.shape[-1] > 2 and (drifts := share_of_line(thinned) > _STEEP_DRIFT).any():
        rest[drifts] = subtract_line(x[drifts])
        baseline = np.where(drifts[..., None], x - rest, baseline)
    n_padded = min(3 * (2 * len(sections) + 1), x.shape[-1] - 1)
    return np.add(sosfiltfilt(sections, rest, padlen=n_padded), baseline * keeps_baseline, out=rest)
