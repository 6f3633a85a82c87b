"""One-sided power spectra, up to a constant factor. No segment spans a gap."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft

from .._utils.types import Floats

Bands: TypeAlias = Sequence[float] | Sequence[Sequence[float]]


def per_sample(bands: Floats, rate: float | None) -> Floats:
    """Bands in Hz as cycles per sample; zeros without a rate."""
    if rate and bands.max() > rate / 2 * (1 + 1e-9):
        raise ValueError(
            f"A band reaches {bands.max():g} Hz, past half the sampling_rate of {rate:g} Hz."
        )
    return bands / (rate or math.inf)


def refuse_bands_over_scales(name: str, bands: object) -> None:
    if bands is not None:
        raise ValueError(
            "A band in Hz does not fit every scale, since averaging lowers the sampling rate. "
            f"Leave {name} out."
        )


def periodogram(samples: Floats, taper: Floats | None = None) -> Floats:
    """Along the last axis, without the mean."""
    centred = _centre(samples)
    parts = rfft(centred if taper is None else centred * taper).view(np.float64)
    parts *= parts
    return _fold(parts[..., ::2] + parts[..., 1::2], samples.shape[-1])


def welch(samples: Floats, size: int) -> Floats:
    """Summed over segments that overlap by half, under a Hann window."""
    segments = sliding_window_view(samples, size, axis=-1)[..., :: size - size // 2, :]
    return periodogram(segments, np.hanning(size + 1)[:-1]).sum(axis=-2)


def pooled_periodogram(pieces: list[Floats]) -> Floats:
    """The sum of the pieces' periodograms, at the frequencies of the longest.

    It comes from their autocorrelations, so that many short pieces beside a long one cost little.
    """
    if len(pieces) == 1:
        return periodogram(pieces[0])
    products = np.zeros(max(map(len, pieces)))
    for piece in pieces:
        spectrum = rfft(_centre(piece), 2 * len(piece))
        products[: len(piece)] += irfft(np.abs(spectrum) ** 2)[: len(piece)]
    return _fold(np.maximum(2 * rfft(products).real - products[0], 0), len(products))


def _centre(samples: Floats) -> Floats:
    """Subtract the first sample before the mean, so that a flat piece gives exact zeros."""
    centred = samples - samples[..., :1]
    centred -= centred.mean(axis=-1, keepdims=True)
    return centred


def _fold(power: Floats, size: int) -> Floats:
    """Zero and the highest frequency have no mirror image to add, so they count half."""
    power[..., 0] /= 2
    if size % 2 == 0:
        power[..., -1] /= 2
    return power
