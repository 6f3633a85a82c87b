"""A signal split into frequency bands."""

from collections.abc import Mapping
from typing import Any

from .._core.bands import named_bands
from .._utils.validation import check_number
from ..recording import Track
from ._band_pass import BandPass
from ._base import SignalStep
from ._forms import at_known_rate


class FilterBank(SignalStep):
    """Split each channel into frequency bands, so that each band is measured on its own.

    Each band is filtered as by ``BandPass(low, high)``. In :func:`~skentropy.extract_features`, the
    table gains the column ``band``, and pairs of channels stay within a band. In a Pipeline, each
    channel becomes a channel for each band, named like ``Fz_alpha``: an array of shape
    ``(n_samples, n_channels, n_times)`` gets ``n_channels * n_bands`` channels, with those of one
    channel side by side.

    Parameters
    ----------
    bands : "eeg", or dict of str to (float, float)
        Each band's name, and its edges in Hz. "eeg" is delta (0.5 to 4), theta (4 to 8), alpha
        (8 to 13), beta (13 to 30) and gamma (30 to 45), as in :class:`~skentropy.BandPower`.
    sampling_rate : float, optional
        In Hz. By default each recording's own.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Recording
    >>> from skentropy.preprocessing import FilterBank
    >>> eeg = Recording((np.random.default_rng(0).normal(size=5000),), ("Fz",), (500,))  # simulated
    >>> FilterBank({"theta": (4, 8), "beta": (13, 30)}).fit_transform([eeg])[0].channels
    ('Fz_theta', 'Fz_beta')
    """

    def __init__(
        self, bands: str | Mapping[str, tuple[float, float]], sampling_rate: float | None = None
    ) -> None:
        self.bands = bands
        self.sampling_rate = sampling_rate

    def band_steps(self) -> dict[str, Any]:
        """Give a step for each band, to work through the bands one at a time.

        Returns
        -------
        dict of str to step
            Under each band's name, a step that filters to that band and keeps the channels' names.
        """
        bands = named_bands(self.bands).items()
        return {name: BandFilter(name, *edges, self.sampling_rate) for name, edges in bands}

    def _check_parameters(self) -> None:
        for step in self.band_steps().values():
            step._check_parameters()

    def _outputs(self) -> dict[str, SignalStep]:
        return {f"_{name}": step for name, step in self.band_steps().items()}


class BandFilter(SignalStep):
    """`BandPass` for one band of a `FilterBank`, whose errors name the band."""

    def __init__(self, band: str, low: float, high: float, sampling_rate: float | None) -> None:
        self.band = band
        self.low = low
        self.high = high
        self.sampling_rate = sampling_rate

    def _check_parameters(self) -> None:
        if self.sampling_rate is not None:
            self._check_rate(check_number("sampling_rate", self.sampling_rate))

    def _check_rate(self, rate: float) -> None:
        if self.high >= rate / 2:
            raise ValueError(
                f"the band {self.band!r} reaches {self.high:g} Hz, but must stay below "
                f"{rate / 2:g} Hz, half the sampling rate. Give bands as a dict without it, or "
                "with a lower edge."
            )

    def _change(self, track: Track) -> Track:
        track, rate = at_known_rate(track, self.sampling_rate)
        self._check_rate(rate)
        return BandPass(self.low or None, self.high)._change(track)
