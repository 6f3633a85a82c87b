"""Power in bands by Welch's method: the steps before and after SciPy's Fourier transform."""

import numpy as np
from scipy.fft import rfft

from ..._utils.types import Floats
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import full, load, total

_LANES = 8


def power_in_bands(samples: Floats, segment: int, bands: Floats) -> Floats:
    """Shape (signal, band), for bands in cycles per sample. `segment` is even.

    Fewer samples than `segment` are one segment, followed by zeros.
    """
    n_signals, n_times = samples.shape
    size, padded = min(segment, n_times), min(segment, 2 * n_times)
    n_segments = (n_times - size) // (segment // 2) + 1
    taper = np.hanning(size + 1)[:-1]
    segments = np.empty((n_signals, n_segments, padded))
    _cut_segments(samples, taper, segment // 2, segments)
    powers = np.empty((n_signals, len(bands)))
    _integrate(rfft(segments).view(np.float64), bands * padded, powers)
    return powers / (n_segments * padded * (taper @ taper))


@kernel
def _cut_segments(samples: Floats, taper: Floats, hop: int, segments: Floats) -> None:
    """Means are taken from the first sample, so that a flat segment gives exact zeros."""
    size = len(taper)
    for signal in range(len(samples)):
        for index in range(segments.shape[1]):
            values, segment = samples[signal, index * hop :], segments[signal, index]
            origin, sums, rest = values[0], full(_LANES, 0.0, np.float64), size - size % _LANES
            for time in range(0, rest, _LANES):
                sums = sums + (load(values, time, _LANES) - origin)
            mean = total(sums)
            for time in range(rest, size):
                mean += values[time] - origin
            mean /= size
            for time in range(size):
                segment[time] = (values[time] - origin - mean) * taper[time]
            zeros = segment[size:]
            for time in range(len(zeros)):
                zeros[time] = 0


@kernel
def _integrate(spectra: Floats, edges: Floats, powers: Floats) -> None:
    """By the trapezoid rule. `spectra` has real and imaginary parts, and `edges` are in bins."""
    n_bins = spectra.shape[2] // 2
    weights, power = np.zeros((len(edges), n_bins + _LANES)), np.zeros(n_bins + _LANES)
    for band in range(len(edges)):
        for k in range(n_bins):
            n_mirrored = 1 if k == 0 or k == n_bins - 1 else 2
            area = _hat_area(edges[band, 1] - k) - _hat_area(edges[band, 0] - k)
            weights[band, k] = n_mirrored * area
    for signal in range(len(spectra)):
        for k in range(n_bins):
            power[k] = 0
        for index in range(spectra.shape[1]):
            parts = spectra[signal, index]
            for k in range(n_bins):
                power[k] += parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]
        for band in range(len(edges)):
            sums, own = full(_LANES, 0.0, np.float64), weights[band]
            for k in range(int(edges[band, 0]), min(int(edges[band, 1]) + 2, n_bins), _LANES):
                sums = sums + load(power, k, _LANES) * load(own, k, _LANES)
            powers[signal, band] = total(sums)


@inlined
def _hat_area(end: float) -> float:
    """From 0 to `end`, under the triangle over which interpolation spreads one bin."""
    end = min(max(end, -1.0), 1.0)
    return end - end * abs(end) / 2
