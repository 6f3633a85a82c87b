"""A change of sampling rate."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._kernels.resample import LANES, filter_at
from .._utils.types import Floats
from .._utils.validation import check_number, check_size
from ..recording import Track
from ._base import SignalStep, apply_step, unbroken_parts
from ._forms import at_known_rate

_LARGEST_TERM = 100_000  # of the ratio of the rates: enough for rates such as 1259.259 Hz


# The filter is the one that scipy.signal.resample_poly designs: a sinc under a Kaiser window.
_HALF_WIDTH = 10  # periods of the slower rate
_KAISER_BETA = 5.0
_PHASES_PER_NEW_SAMPLE = 2048  # so no sample is placed more than 1/2048 of a period off
_MAX_PHASES = 100_000  # bounds the table of weights where the rate rises steeply


def resample(x: Any, target_rate: float, sampling_rate: float | None = None) -> Any:
    """Change the sampling rate, after removing the frequencies that the new rate cannot hold.

    Entropy depends on the rate, so recordings are comparable only at the same one. The filter is
    that of :func:`scipy.signal.resample_poly`, corrected so that offsets and drift leave no ripple.
    Each run of samples between gaps and breaks is filtered on its own.

    The new samples lie at whole multiples of ``1 / target_rate`` after the first sample, also after
    a gap or a break. A stretch between breaks that holds none of these times is left out.

    Parameters
    ----------
    x : array-like of shape (..., n_times), Recording or Raw
        Or a list, Series or DataFrame of them. NaN marks a gap.
    target_rate : float
        The new rate, in Hz.
    sampling_rate : float, optional
        The present rate, in Hz. Not needed for a recording that states it for each channel.

    Returns
    -------
    resampled : array, Recording, list, Series or DataFrame
        In the form of `x`, with ``ceil(n_times * target_rate / sampling_rate)`` samples if
        there is no break.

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
        ratio = _ratio(target, rate)
        check_size("The result", int(track.samples.size * ratio), "Use a lower target_rate.")
        grid = _Grid(rate / target, ratio, _rounding_of_times(track) * target)
        if not len(track.breaks):
            samples = grid.resample(track.samples, 0, 0, math.ceil(track.samples.shape[-1] * ratio))
            times = (
                None if track.times is None else track.times[:1] + np.arange(len(samples)) / target
            )
            return replace(track, samples=samples, rate=target, times=times)
        parts, points, stop = [], [], 0
        for stretch, onset in zip(track.stretches(), _onsets(track, rate).tolist(), strict=True):
            x = track.samples[stretch]
            first = max(grid.point_from(onset), stop)
            stop = max(grid.point_from(onset + len(x)), first)
            if first < stop:
                parts.append(grid.resample(x, onset, first, stop))
                points.append(np.arange(first, stop))
        origin = 0 if track.times is None else track.times[0]
        return replace(
            track,
            samples=np.concatenate(parts),
            rate=target,
            times=origin + np.concatenate(points) / target,
            breaks=np.cumsum([len(part) for part in parts[:-1]], dtype=np.int64),
        )


class _Grid(NamedTuple):
    """Where the new samples lie. Positions are in old periods since the track's first sample."""

    step: float  # point k lies at the position k * step
    ratio: Fraction
    rounding: float  # a position within this many steps of a point is on it

    def point_from(self, position: float) -> int:
        """The first point at or after a position."""
        return math.ceil(position / self.step - self.rounding)

    def resample(self, x: Floats, onset: float, first: int, stop: int) -> Floats:
        """The points from `first` to `stop` of a stretch that starts at the position `onset`.

        A new sample is missing if any old one in its period is.
        """
        if self.step == 1 and abs(first - onset) <= self.rounding and stop - first == x.shape[-1]:
            return x.copy()
        resampled = np.full((*x.shape[:-1], stop - first), np.nan)
        for part in unbroken_parts(Track("", x)):
            begin, end = max(self.point_from(onset + part.start), first), stop
            if part.stop < x.shape[-1]:
                end = min(math.floor((onset + part.stop) / self.step + self.rounding), stop)
            if begin < end:
                position = begin * self.step - onset - part.start
                values = _interpolate(x[..., part], position, self.step, end - begin, self.ratio)
                resampled[..., begin - first : end - first] = values
        return resampled


def _ratio(target: float, rate: float) -> Fraction:
    """The new rate over the old. As a fraction, it gives lengths that no rounding moves."""
    slower, faster = sorted([target, rate])
    if faster > slower * _LARGEST_TERM:
        raise ValueError(f"{rate:g} Hz and target_rate={target:g} are too far apart. Check both.")
    share = Fraction(slower / faster).limit_denominator(_LARGEST_TERM)
    return share if target < rate else 1 / share


def _rounding_of_times(track: Track) -> float:
    """In seconds. Floats hold a Unix time to only a quarter of a microsecond."""
    latest = 0 if track.times is None else np.abs(track.times).max(initial=0)
    return max(1e-9, 2 * math.ulp(latest))


def _onsets(track: Track, rate: float) -> Floats:
    """When each stretch starts, in periods since the first sample."""
    firsts = np.append(0, track.breaks)
    if track.times is None:
        return firsts.astype(np.float64)
    missed = (track.times[firsts] - track.times[0]) * rate - firsts
    # A stretch that is stamped well before the last one ends follows it, as it does in windows.
    # Otherwise the samples in the overlap would be lost.
    return firsts + np.maximum(missed, np.maximum.accumulate(missed) - 1)


def _interpolate(x: Floats, first: float, step: float, count: int, ratio: Fraction) -> Floats:
    """The values of `x` at `count` positions: `first`, `first + step` and so on.

    `ratio` is the new rate over the old. Beyond its ends, `x` keeps its first and last value.
    """
    weights, start = _weights(ratio)
    rows = np.atleast_2d(x)
    # Without its offset a flat signal stays exactly flat. Rounding noise would have an entropy.
    offset, stop = rows[:, :1], start + rows.shape[1]
    padded = np.zeros((len(rows), rows.shape[1] + weights.shape[1]))
    np.subtract(rows, offset, out=padded[:, start:stop])
    padded[:, stop:] = rows[:, -1:] - offset
    values = np.empty((len(rows), count))
    filter_at(padded, weights, float(first), step, values)
    values += offset
    return values.reshape(*x.shape[:-1], count)


@lru_cache(4)
def _weights(ratio: Fraction) -> tuple[Floats, int]:
    """The weights of the samples around a position, and how many samples they reach back.

    There is a row of weights, or phase, for each fraction of a sample.
    """
    from scipy.special import i0

    n_phases = min(math.ceil(_PHASES_PER_NEW_SAMPLE * ratio), _MAX_PHASES)
    if ratio.numerator < n_phases:
        n_phases += -n_phases % ratio.numerator  # so that a simple ratio needs no rounding
    cutoff = min(ratio, Fraction(1))
    reach = math.ceil(_HALF_WIDTH / cutoff)
    n_taps = math.ceil((2 * reach + 1) / LANES) * LANES
    distances = np.arange(n_taps) - reach - np.arange(n_phases)[:, None] / n_phases
    periods = distances * float(cutoff)
    inside = 1 - (periods / _HALF_WIDTH) ** 2
    window = i0(_KAISER_BETA * np.sqrt(inside.clip(0))) * (inside > 0)
    return _passing_lines(np.sinc(periods) * window, window, periods), reach


def _passing_lines(weights: Floats, window: Floats, distances: Floats) -> Floats:
    """Correct each phase, so that a straight line comes out unchanged.

    Phases that differed in gain or in delay would turn an offset or a drift into a ripple.
    """
    weights = weights / weights.sum(axis=1, keepdims=True)
    tilt = window * (distances - np.average(distances, 1, window, keepdims=True))  # it sums to 0
    return weights - tilt * (np.vecdot(weights, distances) / np.vecdot(tilt, distances))[:, None]
