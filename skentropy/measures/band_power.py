"""Power in frequency bands: the baseline of EEG and of heart rate variability."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._columns.intervals import guess_interval_scale
from .._core.bands import named_bands
from .._core.inputs import Batch, as_recording_objects
from .._core.parameters import NanPolicy, Undefined, check_ranges, if_several
from .._core.planned import evaluate, from_arguments
from .._kernels.measures.band_power import power_in_bands
from .._utils.docstrings import documented
from .._utils.gaps import pieces_of
from .._utils.issues import Issue
from .._utils.types import Floats
from .._utils.validation import check_choice
from ..base import Measure, Signals
from ..exceptions import LayoutWarning
from ._beats import INTERVAL_RATE, evenly_sampled
from ._samples import NOT_INTERVALS, safe_to_square, sd_of_neighbours
from ._spectra import Bands, per_sample, refuse_bands_over_scales

BandChoice: TypeAlias = Bands | Literal["eeg", "hrv"] | Mapping[str, Sequence[float]] | None

_RATIOS = {"lf_hf": "", "lf_nu": "n.u.", "hf_nu": "n.u."}  # with their units
_HRV_SECONDS, _LEAST_SECONDS = 300, 4
_SEGMENT_WITHOUT_BANDS = 256.0
# Intervals that were resampled at an ECG's rate change by fewer of their SDs in a second.
_LEAST_ECG_RATE, _MOST_SDS_PER_SECOND = 50, 6

_NOT_RESAMPLED = Issue(
    LayoutWarning,
    "values that look like RR intervals, one for each beat, but a sampling rate was given",
    "For RR intervals, set this measure's intervals to True, and leave out the ECG's rate.",
)


@documented
def band_power(
    x: ArrayLike,
    bands: BandChoice,
    *,
    sampling_rate: float | None = None,
    intervals: bool = False,
    relative: bool = False,
    ratios: bool = False,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """The power in frequency bands by Welch's method, in the square of the signal's unit.

    Segments overlap by half, have their mean removed, and get a Hann window. They last 300 s for
    "hrv" and for intervals. Otherwise they last 4 s, or longer if the bands need it: 2 / f, where f
    is the lowest edge above 0 or the narrowest band's width. A shorter signal is one segment.

    A band is undefined unless the signal lasts at least 1 / its lower edge and 2 / its width:
    2 s for delta, 25 s for LF and 50 s for VLF. With gaps or breaks, the result is the mean over
    the stretches that last that long, weighted by their lengths. Short stretches miss part of the
    slowest power, so do not compare VLF between recordings whose gaps differ much.

    Intervals of a recording lie at their beats' true times, so removed beats leave a hole. The
    spline bridges up to 2.5 s of missing time and a straight line up to 10 s; a longer hole counts
    as a break. A plain array keeps these times only as it comes from the cleaner or from
    `make_windows`, so give any other NaN for its removed beats.

    Parameters
    ----------
    {x}
    bands : {"eeg", "hrv"}, pair of float, sequence or dict of pairs, or None
        The bands' edges in Hz. "eeg" is delta (0.5 to 4), theta (4 to 8), alpha (8 to 13), beta
        (13 to 30) and gamma (30 to 45). "hrv" is VLF (0 to 0.04), LF (0.04 to 0.15) and HF (0.15
        to 0.4). None is the whole spectrum, which needs no sampling rate.
    sampling_rate : float, optional
        In Hz. Not needed for intervals, or for recordings that state it.
    intervals : bool, default=False
        True for RR intervals in seconds or milliseconds. They are placed at the times of their
        beats and resampled at 4 Hz with a cubic spline. Not needed with "hrv" for recordings that
        have no sampling rate.
    relative : bool, default=False
        Divide by the power from the bands' lowest edge to their highest; for a single band, by the
        whole spectrum's. Only stretches that are long enough for all the bands then count.
    ratios : bool, default=False
        With "hrv", add ``lf_hf``, which is LF / HF, and ``lf_nu`` and ``hf_nu``, which are LF and
        HF in percent of their sum (normalised units).
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + (n_bands,)``
        Without the last axis for a single pair or None.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import band_power
    >>> time = np.arange(2000) / 100
    >>> eeg = 20 * np.sin(2 * np.pi * 10 * time) + 10 * np.sin(2 * np.pi * 20 * time)
    >>> band_power(eeg, "eeg", sampling_rate=100).round(1)
    array([  0.,   0., 200.,  50.,   0.])
    """
    arguments = locals().copy()
    given = from_arguments(BandPower, arguments)
    if given._implies_intervals([each.sampling_rates for each in as_recording_objects(x) or []]):
        arguments["intervals"] = True
    grid = named_bands(bands) if isinstance(bands, str | Mapping) else if_several(bands)
    return evaluate(BandPower, arguments, [*grid, *_RATIOS] if ratios and grid else grid)


class BandPower(Measure):
    """A baseline for EEG and RR intervals: the power in each band as a feature.

    Features are named like ``power_alpha``, ``power_lf`` or ``power_8-13Hz``, and shares like
    ``relative_power_alpha``. See :func:`band_power`.

    {parameters}
    sampling_rate_ : float or None
        The rate that `bands` refer to; None for intervals, or without bands.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import BandPower
    >>> rr = np.random.default_rng(0).normal(800, 30, size=(10, 400))
    >>> BandPower("hrv", intervals=True).fit(rr).get_feature_names_out().tolist()
    ['power_vlf', 'power_lf', 'power_hf']
    """

    bands: BandChoice = None
    _: KW_ONLY
    sampling_rate: float | None = None
    intervals: bool = False
    relative: bool = False
    ratios: bool = False

    title = "band power by Welch's method"
    _command, _function_form = "bandpower", staticmethod(band_power)

    _is_implied = False  # that the signals in fit were intervals, though `intervals` is False

    _seconds_per_sample = 1e-8
    _advice_without_rate = " For RR intervals, set this measure's intervals to True."

    @property
    def depends_on_unit(self) -> bool:
        return not self.relative

    @property
    def needs_rate(self) -> bool:
        return self.bands is not None and not (self.intervals or self._is_implied)

    def feature_names(self) -> list[str]:
        check_choice("intervals", self.intervals, (False, True))
        relative = check_choice("relative", self.relative, (False, True))
        if self._given_rate() and self.intervals:
            raise ValueError("Intervals have no rate: give sampling_rate or intervals, not both.")
        if relative and self.bands is None:
            raise ValueError('relative=True needs bands, such as "eeg" or [(8, 13), (13, 30)].')
        if check_choice("ratios", self.ratios, (False, True)) and not self._is_hrv():
            raise ValueError('ratios=True gives LF/HF and normalised units, so it needs "hrv".')
        labels = self._spectrum(self.sampling_rate or getattr(self, "sampling_rate_", None))[0]
        names = [f"{'relative_' if relative else ''}power{label}" for label in labels]
        return [*names, *_RATIOS] if self.ratios else names

    def feature_units(self) -> list[str]:
        return [
            _RATIOS.get(name, "" if self.relative else "{unit}²") for name in self.feature_names()
        ]

    def compute(self, signals: Signals) -> Floats:
        _, bands, segment = self._spectrum(signals.sampling_rate)
        if self._is_hrv() and self.needs_rate:
            _note_intervals_at_a_rate(signals)
        intervals = self.intervals or self._is_implied
        return _features(signals, bands, segment, intervals, self.relative, self.ratios)

    def _spectrum(self, rate: float | None) -> tuple[list[str], Floats, int]:
        """The bands' labels, their edges in cycles per sample, and the samples in a segment."""
        intervals = self.intervals or self._is_implied
        rate = INTERVAL_RATE if intervals else rate
        if self.bands is None:
            labels, bands, segment = [""], np.array([[0, 0.5]]), _SEGMENT_WITHOUT_BANDS
        else:
            labels, hertz = _check_bands(self.bands)
            lows, highs = hertz.T
            bands, scales = per_sample(hertz, rate), np.concatenate([lows, highs - lows])
            segment = (rate or 1) * max(_LEAST_SECONDS, 2 / scales[scales > 0].min())
        if intervals or self._is_hrv():
            segment = (rate or 1) * _HRV_SECONDS
        return labels, bands, 2 * math.ceil(segment / 2 - 1e-6)

    def _check_for_scales(self) -> None:
        refuse_bands_over_scales("bands", self.bands)
        if self.intervals:
            raise ValueError(
                "Averaged intervals no longer add up to the times of the beats, so they have no "
                "spectrum in Hz. Leave intervals out."
            )

    def _is_hrv(self) -> bool:
        return isinstance(self.bands, str) and self.bands == "hrv"

    def _implies_intervals(self, rates: Sequence[Sequence[float | None]] | None) -> bool:
        """Recordings without a rate hold intervals. A bare array may have been resampled."""
        is_rateless = bool(rates) and not any(map(any, rates or ()))
        return is_rateless and self._is_hrv() and self.sampling_rate is None

    def _read_for_fit(self, X: Any) -> Batch:
        batch = super()._read_for_fit(X)
        self._is_implied = self._implies_intervals(batch.rates)
        return batch

    def _read_for_transform(self, X: Any) -> Batch:
        batch = super()._read_for_transform(X)
        if self._is_implied and (rates := batch.stated_rates()):
            raise ValueError(
                f"BandPower was fitted on intervals, but these signals are sampled at "
                f"{min(rates):g} Hz. Fit another on them."
            )
        return batch


def _check_bands(bands: Any) -> tuple[list[str], Floats]:
    """The endings of the features' names, and the edges in Hz."""
    if isinstance(bands, str | Mapping):
        named = named_bands(bands)
        return [f"_{name}" for name in named], np.array([*named.values()])
    edges = check_ranges("bands", bands, "iuf", '[(4, 8), (8, 13)], or "eeg" or "hrv"')
    return [f"_{low:.12g}-{high:.12g}Hz" for low, high in edges], edges


def _features(
    signals: Signals, bands: Floats, segment: int, intervals: bool, relative: bool, ratios: bool
) -> Floats:
    """`bands` are in cycles per sample."""
    lows, widths = bands[:, 0], bands[:, 1] - bands[:, 0]
    least = (1 - 1e-6) / np.minimum(np.where(lows > 0, lows, np.inf), widths / 2)
    if relative:
        whole = [lows.min(), bands.max()] if len(bands) > 1 else [0, 0.5]
        bands, least = np.vstack([bands, whole]), np.full(len(bands) + 1, least.max())
    samples, exponents = safe_to_square(signals)
    is_other, powers = np.zeros(len(samples), bool), np.empty((len(samples), len(bands)))
    if intervals or signals.has_gaps:
        times = signals.times if intervals and not signals.sampling_rate else None
        for row, signal in enumerate(samples):
            beats = None if times is None else times[row]
            pieces = evenly_sampled(signals.samples[row], beats) if intervals else pieces_of(signal)
            is_other[row] = pieces is None
            powers[row] = _mean_power(pieces or [], bands, least, segment)
    else:
        powers[:] = _mean_power([samples], bands, least, segment)
    if samples is not signals.samples:
        with np.errstate(over="ignore"):
            powers = np.ldexp(powers, 2 * exponents)
    if not (relative or ratios or np.isnan(powers).any()):
        return powers
    signals.undefined(is_other, NOT_INTERVALS.problem, NOT_INTERVALS.advice)
    # Less than this is the transform's rounding.
    has_none = powers <= 1e-24 * signals.sd[:, None] ** 2
    features, is_zero = powers, np.zeros((len(powers), len(lows)), bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        if relative:
            features, is_zero = powers[:, :-1] / powers[:, -1:], is_zero | has_none[:, -1:]
        if ratios:
            lf, hf = powers[:, 1], powers[:, 2]
            features = np.column_stack([features, lf / hf, *(100 * np.array([lf, hf]) / (lf + hf))])
            has_neither = has_none[:, 1] & has_none[:, 2]
            is_zero = np.column_stack([is_zero, has_none[:, 2], has_neither, has_neither])
    signals.undefined(
        is_zero, "no power in the bands, so no relative power", "Leave flat signals out."
    )
    signals.undefined(
        np.isnan(features) & ~is_zero & ~is_other[:, None],
        "too few samples in a row to resolve a band",
        "Use longer signals (time runs along the last axis), or higher and wider bands.",
    )
    return features


def _note_intervals_at_a_rate(signals: Signals) -> None:
    """Warn where the ECG's rate seems to be given for its intervals."""
    if (rate := signals.sampling_rate or 0) >= _LEAST_ECG_RATE:
        (changes,) = sd_of_neighbours(signals, [(-1, 1, 0)])
        is_rough = changes * rate > _MOST_SDS_PER_SECOND * signals.sd
        are_intervals = np.array([bool(guess_interval_scale(each)) for each in signals.samples])
        signals.note(_NOT_RESAMPLED, is_rough & are_intervals)


def _mean_power(pieces: list[Floats], bands: Floats, least: Floats, segment: int) -> Floats:
    """Over the pieces that have each band's `least` samples, by their lengths; NaN for none."""
    if len(pieces) == 1 and pieces[0].shape[-1] >= least.max():
        return power_in_bands(np.atleast_2d(pieces[0]), segment, bands)
    total: Any = 0.0
    n_samples = np.zeros(len(bands))
    for piece in pieces:
        if (weights := piece.shape[-1] * (piece.shape[-1] >= least)).any():
            total = total + weights * power_in_bands(np.atleast_2d(piece), segment, bands)
            n_samples += weights
    return total / np.where(n_samples > 0, n_samples, np.nan)
