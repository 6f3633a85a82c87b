"""Spectral entropy."""

import math
from dataclasses import KW_ONLY
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.fields import measure
from .._core.fit_checks import agreed_rate, rate_of_signals
from .._core.inputs import Batch
from .._core.parameters import NanPolicy, Undefined, check_ranges, if_several
from .._core.transformer import EntropyTransformer, evaluate
from .._utils.docstrings import documented
from .._utils.gaps import pieces_of
from .._utils.issues import Issue
from .._utils.types import Floats
from .._utils.validation import check_choice, check_integer, check_number
from ..exceptions import UndefinedEntropyWarning
from ._spectra import Bands, per_sample, periodogram, pooled_periodogram, welch

_MIN_SAMPLES = 4  # for two frequencies above zero
_NO_SPECTRUM = Issue(
    UndefinedEntropyWarning,
    "too few samples in a row for one segment, or for two frequencies in the band",
    "Use longer signals (time runs along the last axis), another nperseg, or a wider band.",
)
_NO_POWER = Issue(
    UndefinedEntropyWarning,
    "no power in the band, or values too large or small to square",
    "Leave flat signals out, and rescale the others.",
)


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
    {spectrum}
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
    if band is not None:
        sampling_rate = rate_of_signals(x, sampling_rate)
    return evaluate(SpectralEntropy, locals(), if_several(band))


@measure
class SpectralEntropy(EntropyTransformer):
    """Spectral entropy as the feature ``specen``, or one for each band.

    Welch's method adds ``_welch256`` to the name, a band ``_8-13Hz``, and ``normalize=False``
    adds ``_raw``. See :func:`spectral_entropy`.

    Parameters
    ----------
    {spectrum}
    {options}

    {attributes}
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

    def _depends_on_rate(self) -> bool:
        return self.band is None  # with a band, another rate is an error

    def _plan(self) -> Plan:
        is_welch = check_choice("method", self.method, ("periodogram", "welch")) == "welch"
        nperseg = check_integer("nperseg", self.nperseg, _MIN_SAMPLES)
        normalize = check_choice("normalize", self.normalize, (True, False))
        if self.sampling_rate is not None:
            check_number("sampling_rate", self.sampling_rate)
        bands, labels = np.array([[0, 0.5]]), [""]
        if self.band is not None:
            bands = check_ranges("band", self.band, "iuf", "[(4, 8), (8, 13)]")
            labels = [f"_{low:.12g}-{high:.12g}Hz" for low, high in bands]
            # Without a rate there are names all the same; reading any signal then fails.
            bands = per_sample(bands, self.sampling_rate or getattr(self, "sampling_rate_", None))
        stem = f"specen_welch{nperseg}" if is_welch else "specen"
        segment = nperseg if is_welch else None
        return Plan(
            partial(_features, segment=segment, bands=bands, normalize=normalize),
            len(labels),
            lambda: [stem + label + ("" if normalize else "_raw") for label in labels],
            lambda size: 2e-8 * size,
        )

    def _read_for_fit(self, X: Any) -> Batch:
        batch = super()._read_for_fit(X)
        has_band = self.band is not None
        self.sampling_rate_ = agreed_rate(batch, self.sampling_rate) if has_band else None
        self._plan()  # checks the band against that rate
        return batch

    def _read_for_transform(self, X: Any) -> Batch:
        batch = super()._read_for_transform(X)
        if self.band is not None:
            agreed_rate(batch, self.sampling_rate or self.sampling_rate_)
        return batch


def _features(block: Block, segment: int | None, bands: Floats, normalize: bool) -> Floats:
    n_signals, size = block.samples.shape
    entropy = np.full((n_signals, len(bands)), np.nan)
    is_short = np.ones(entropy.shape, bool)
    least = segment or _MIN_SAMPLES
    with np.errstate(all="ignore"):
        if block.has_gaps:
            for row, pieces in enumerate(map(pieces_of, block.samples)):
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
            power = welch(block.samples, segment) if segment else periodogram(block.samples)
            entropy[:], is_short[:] = _in_bands(power, segment or size, bands, normalize)
    entropy[block.is_flat] = np.nan
    block.note(_NO_SPECTRUM, is_short)
    block.note(_NO_POWER, np.isnan(entropy) & ~is_short)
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
