"""The simulated muscle: motor units' firings, action potentials and twitches.

Lengths are in mm, times in seconds and potentials in mV. Positions along the fibres count from the
middle of the innervation zone, and depths from the skin.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Floats
from .._utils.validation import check_number

_AXIAL_CONDUCTIVITY = 0.33  # S/m, of muscle along its fibres
_RADIAL_CONDUCTIVITY = 0.063  # S/m, across them
_INNER_CONDUCTIVITY = 1.01  # S/m, inside a fibre
_FIBRE_RADIUS = 0.025
_FINE_RATE = 10_000  # Hz: the least at which the 3 ms source is resolved
_RINGING = 10  # samples by which the anti-aliasing filter spreads a waveform to each side
_LEAD_IN = 1.0  # seconds simulated before the record starts: no waveform is longer


class Fibres(NamedTuple):
    """The fibres of one motor unit. Each field has shape (n_fibres,)."""

    depth: Floats
    sideways: Floats
    end_plate: Floats
    distal_end: Floats
    proximal_end: Floats


def count_samples(duration: float, sampling_rate: float, *, lowest_rate: float = 100) -> int:
    """Check a record's duration and rate, and return its length."""
    check_number("sampling_rate (Hz)", sampling_rate, minimum=lowest_rate)
    check_number("duration (seconds)", duration, minimum=2 / sampling_rate)
    return round(duration * sampling_rate)


def action_potential(
    fibres: Fibres, velocity: float, electrodes: tuple[float, float], sampling_rate: float
) -> Floats:
    """Return one firing of the fibres, as the difference between two electrodes on the skin.

    Each fibre is a line source in a half-space that conducts better along the fibres. Two waves
    leave the end plate at `velocity` (m/s) and die at the fibre's ends. The potential is then the
    slope of the intracellular potential, convolved with the rate at which the waves' inverse
    distance to the electrode changes. Their birth and extinction need no terms of their own.
    """
    from scipy.signal import resample_poly

    oversampling = int(np.ceil(_FINE_RATE / sampling_rate))
    fine_rate = sampling_rate * oversampling
    step = 1000 * velocity / fine_rate  # mm that a wave travels in one fine sample

    anisotropy = _AXIAL_CONDUCTIVITY / _RADIAL_CONDUCTIVITY
    across_squared = (anisotropy * (fibres.depth**2 + fibres.sideways**2))[:, None]
    longest = np.abs([fibres.distal_end, fibres.proximal_end] - fibres.end_plate).max()
    travelled = np.arange(0, longest + step, step)
    waves = (
        np.maximum(fibres.end_plate[:, None] - travelled, fibres.distal_end[:, None]),
        np.minimum(fibres.end_plate[:, None] + travelled, fibres.proximal_end[:, None]),
    )
    nearness = np.zeros(travelled.size)
    for position in waves:
        for sign, electrode in zip((1, -1), electrodes, strict=True):
            nearness += (sign / np.sqrt(across_squared + (position - electrode) ** 2)).sum(axis=0)

    # Rosenfalck's intracellular potential above rest, which lasts 3 ms at 4 m/s.
    behind_front = np.arange(0, 25, 4000 / fine_rate)
    intracellular = 96 * behind_front**3 * np.exp(-behind_front)
    # The insulating skin doubles the potential of an infinite medium.
    gain = 2 * _INNER_CONDUCTIVITY * _FIBRE_RADIUS**2 / (4 * _RADIAL_CONDUCTIVITY)
    potential = gain * np.convolve(np.diff(intracellular) / step, np.diff(nearness))
    return resample_poly(np.pad(potential, _RINGING * oversampling), 1, oversampling)


def twitch_acceleration(
    contraction_time: float, resonance: float, damping: float, sampling_rate: float
) -> Floats:
    """Return the skin's acceleration after one twitch whose static displacement peaks at 1.

    The twitch ``t/T exp(1 - t/T)`` drives the muscle's mass, a damped resonator.
    """
    n_times = round(_LEAD_IN * sampling_rate)
    s = 2j * np.pi * np.fft.rfftfreq(n_times, 1 / sampling_rate)
    omega = 2 * np.pi * resonance
    twitch = np.e * contraction_time / (1 + s * contraction_time) ** 2
    resonator = omega**2 / (s**2 + 2 * damping * omega * s + omega**2)
    # Delayed like the action potential, so that the two start together.
    delay = np.exp(-s * _RINGING / sampling_rate)
    return np.fft.irfft(s**2 * twitch * resonator * delay, n_times) * sampling_rate


def draw_firings(
    rate: float, variation: float, n_times: int, sampling_rate: float, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Return the samples at which a unit fires, from before the record starts until it ends.

    Intervals are gamma-distributed, with mean ``1 / rate`` and the given coefficient of variation.
    """
    duration = _LEAD_IN + n_times / sampling_rate
    shape = variation**-2
    # Far more than will fit, and from a random phase so that units do not start in step.
    intervals = rng.gamma(shape, 1 / (rate * shape), size=int(1.5 * rate * duration) + 20)
    times = intervals.cumsum() - rng.uniform(1, 2) / rate - _LEAD_IN
    samples = np.rint(times * sampling_rate).astype(np.int64)
    return samples[samples < n_times]


def superpose(
    waveforms: Sequence[Floats], firings: Sequence[NDArray[np.int64]], n_times: int
) -> Floats:
    """Add up every unit's waveform at each of its firings."""
    before = -min(samples.min(initial=0) for samples in firings)
    total = np.zeros(before + n_times + max(waveform.size for waveform in waveforms))
    for waveform, samples in zip(waveforms, firings, strict=True):
        for start in (samples + before).tolist():
            total[start : start + waveform.size] += waveform
    return total[before : before + n_times]
