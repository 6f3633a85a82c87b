"""Spectral entropy."""

import math
from dataclasses import KW_ONLY
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.parameters import NanPolicy, Undefined, check_ranges, if_several
from .._core.planned import evaluate
from .._utils.docstrings import documented
from .._utils.gaps import pieces_of
from .._utils.types import Floats
from .._utils.validation import check_choice, check_integer
from ..base import Measure, Signals
from ._samples import safe_to_square
from ._spectra import (
    Bands,
    per_sample,
    periodogram,
    pooled_periodogram,
    refuse_bands_over_scales,
    welch,
)

_MIN_SAMPLES = 4  # for two frequencies above zero


@documented
def spectral_entropy(
    x: ArrayLike,
    *,
    method: Literal["periodogram", "welch"] = "periodogram",
    nperseg: int = 256,
    band: Bands | None = None,
    sampling_rate: float | None = None,
    normalize: bool = True,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Spectral entropy: Shannon's entropy of the normalised power spectrum.

    The spectrum is one-sided, and the mean is removed. For a flat signal it is undefined.
    The value depends on the number of frequencies: compare periodograms only at one length.

    Parameters
    ----------
    {x}
    method : {"periodogram", "welch"}, default="periodogram"
        The periodogram of a signal with gaps or breaks is the sum of its pieces', at the
        frequencies of the longest. Short pieces blur peaks, which raises the entropy. Welch's
        spectrum is free of that: it averages the segments that fit between the gaps.
    nperseg : int, default=256
        Samples in each of Welch's segments, which overlap by half under a Hann window.
    band : pair of float, or sequence of pairs, optional
        Take only the frequencies from low to high, both included, in Hz.
    sampling_rate : float, optional
        In Hz; needed for `band`, unless the signals are recordings that state it.
    normalize : bool, default=True
        Divide by the logarithm of the number of frequencies. Otherwise the result is in nats.
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(band)[:-1]``

    References
    ----------
    Inouye et al., "Quantification of EEG irregularity by use of the entropy of the power
    spectrum", 1991. https://doi.org/10.1016/0013-4694(91)90138-T

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import spectral_entropy
    >>> time = np.arange(1000) / 100
    >>> tones = np.sin(2 * np.pi * 10 * time) + np.sin(2 * np.pi * 30 * time)
    >>> round(spectral_entropy(tones, normalize=False), 3)
    0.693
    >>> round(spectral_entropy(tones, band=(8, 13), sampling_rate=100), 3)
    0.0
    """
    return evaluate(SpectralEntropy, locals(), if_several(band))


class SpectralEntropy(Measure):
    """Spectral entropy as the feature ``specen``, or one for each band.

    Welch's method adds ``_welch256`` to the name, a band ``_8-13Hz``, and ``normalize=False``
    adds ``_raw``. See :func:`spectral_entropy`.

    {parameters}
    sampling_rate_ : float or None
        The rate that `band` refers to; None without a band.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import SpectralEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> bands = SpectralEntropy(band=[(4, 8), (8, 13)], sampling_rate=128)
    >>> bands.fit(X).get_feature_names_out().tolist()
    ['specen_4-8Hz', 'specen_8-13Hz']
    """

    _: KW_ONLY
    method: Literal["periodogram", "welch"] = "periodogram"
    nperseg: int = 256
    band: Bands | None = None
    sampling_rate: float | None = None
    normalize: bool = True

    _command, _function_form = "specen", staticmethod(spectral_entropy)

    _seconds_per_sample = 2e-8

    @property
    def needs_rate(self) -> bool:
        return self.band is not None

    def feature_names(self) -> list[str]:
        is_welch = check_choice("method", self.method, ("periodogram", "welch")) == "welch"
        nperseg = check_integer("nperseg", self.nperseg, _MIN_SAMPLES)
        normalize = check_choice("normalize", self.normalize, (True, False))
        rate, labels = self._given_rate() or getattr(self, "sampling_rate_", None), [""]
        if self.band is not None:
            per_sample(hertz := self._bands(), rate)
            labels = [f"_{low:.12g}-{high:.12g}Hz" for low, high in hertz]
        stem = f"specen_welch{nperseg}" if is_welch else "specen"
        return [stem + label + ("" if normalize else "_raw") for label in labels]

    def compute(self, signals: Signals) -> Floats:
        bands = np.array([[0, 0.5]])
        if self.band is not None:
            bands = per_sample(self._bands(), signals.sampling_rate)
        segment = int(self.nperseg) if self.method == "welch" else None
        return _features(signals, segment, bands, self.normalize)

    def _bands(self) -> Floats:
        return check_ranges("band", self.band, "iuf", "[(4, 8), (8, 13)]")

    def _check_for_scales(self) -> None:
        refuse_bands_over_scales("band", self.band)


def _features(signals: Signals, segment: int | None, bands: Floats, normalize: bool) -> Floats:
    samples, _ = safe_to_square(signals)
    n_signals, size = samples.shape
    entropy = np.full((n_signals, len(bands)), np.nan)
    is_short = np.ones(entropy.shape, bool)
    least = segment or _MIN_SAMPLES
    with np.errstate(all="ignore"):
        if signals.has_gaps:
            for row, pieces in enumerate(map(pieces_of, samples)):
                if (size := max(map(len, pieces), default=0)) >= least:
                    power: Any = (
                        sum(welch(piece, segment) for piece in pieces if len(piece) >= segment)
                        if segment
                        else pooled_periodogram(pieces)
                    )
                    entropy[row], is_short[row] = _in_bands(
                        power, segment or size, bands, normalize
                    )
        elif size >= least:
            power = welch(samples, segment) if segment else periodogram(samples)
            entropy[:], is_short[:] = _in_bands(power, segment or size, bands, normalize)
    entropy[signals.is_flat] = np.nan
    signals.undefined(
        is_short,
        "too few samples in a row for one segment, or for two frequencies in the band",
        "Use longer signals (time runs along the last axis), another nperseg, or a wider band.",
    )
    signals.undefined(
        np.isnan(entropy) & ~is_short,
        "no power in the band, or values too large or small to square",
        "Leave flat signals out, and rescale the others.",
    )
    return entropy


def _in_bands(power: Floats, size: int, bands: Floats, normalize: bool) -> tuple[Floats, Any]:
    """The entropies of spectra of `size` samples, and which bands lack two frequencies."""
    first = np.ceil(bands[:, 0] * size - 1e-9).astype(int)
    stop = np.floor(bands[:, 1] * size + 1e-9).astype(int) + 1
    # Less than this is the transform's rounding.
    least_power = np.maximum(1e-24 * power.sum(axis=-1), 1e-290)
    entropies = np.full((*power.shape[:-1], len(bands)), np.nan)
    for column in np.flatnonzero(stop - first > 1):
        part = power[..., first[column] : stop[column]]
        total = part.sum(axis=-1)
        shares = part / total[..., None]
        entropy = 0.0 - (shares * np.log(shares + 1e-300)).sum(axis=-1)
        entropy /= math.log(part.shape[-1]) if normalize else 1
        entropies[..., column] = np.where(total > least_power, entropy, np.nan)
    return entropies, stop - first < 2
