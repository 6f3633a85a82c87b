"""RR intervals from a raw ECG."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.types import Floats
from .._utils.validation import check_choice, check_number
from ..recording import Recording, Track, tracks_of, with_tracks
from ._base import unbroken_parts
from ._beat_step import BeatStep, Emptied, Verdict, warn_of_rows
from ._ecg_quality import judge_beats
from ._forms import as_signal, at_known_rate
from ._r_peaks import Heart, find_beats

_LOWEST_RATE = 50  # Hz: below it a QRS complex is only a few samples wide
_SLOWEST_HEART = 5  # beats a minute: less is probably in Hz or in seconds
_NO_BEATS = Emptied(
    "No beats were found in",
    "Check the channel and sampling_rate, and that the ECG lasts a few seconds. If the heart "
    "exceeds 200 beats a minute, state its range with heart_rate=(lowest, highest).",
)


def ecg_to_rr(
    ecg: ArrayLike,
    sampling_rate: float,
    *,
    heart_rate: tuple[float, float] | None = None,
    refine: bool = False,
) -> Floats:
    """Find the R peaks of an ECG with NeuroKit2, and return the intervals between them.

    A lead whose QRS complexes point down is inverted first. A warning says if much of the ECG
    shows no clear heartbeat, or if beats were probably missed. Ectopic beats and single artefacts
    stay in the result, so pass it through `clean_rr`.

    Parameters
    ----------
    ecg : array-like of shape (n_times,)
        One raw lead, in any unit. NaN marks a gap. For a Recording, use `ECGToRR`.
    sampling_rate : float
        In Hz: at least 50, and at least 0.3 times the highest `heart_rate`.
    heart_rate : (float, float), optional
        The lowest and highest heart rate to expect, in beats a minute: for example (60, 240) for
        infants or exercise, (250, 550) for a rat and (300, 800) for a mouse. By default, 30 to 200.
    refine : bool, default=False
        Place each R peak between samples, at the top of a parabola through its three highest
        samples. The intervals are then no longer multiples of the sampling period.

    Returns
    -------
    rr : ndarray of shape (n_intervals,)
        Intervals in seconds, with one NaN where the ECG has a gap between beats. It is empty,
        with a warning, if no two successive beats are found.

    See Also
    --------
    ECGToRR : The same as a Pipeline step.

    References
    ----------
    Makowski et al., "NeuroKit2: a Python toolbox for neurophysiological signal processing", 2021.
    doi:10.3758/s13428-020-01516-y

    Examples
    --------
    >>> from skentropy.datasets import make_test_signal
    >>> from skentropy.preprocessing import ecg_to_rr
    >>> simulated = make_test_signal("ecg", duration=8, random_state=0)
    >>> ecg_to_rr(simulated.signal, simulated.sampling_rate)[:4].round(1)
    array([1., 1., 1., 1.])
    """
    _check_options(sampling_rate, heart_rate, refine)
    lead = Track("", as_signal(ecg, "ecg"))
    rr, issue = _find_intervals(lead, sampling_rate, Heart.beating_at(heart_rate), refine)
    warn_of_rows([(0, issue)], 1)
    return _with_gaps(rr)


class ECGToRR(BeatStep):
    """Turn raw ECGs into RR series at the top of a Pipeline.

    The step is stateless and applies `ecg_to_rr` to each row. A :class:`~skentropy.Recording` or
    MNE ``Raw`` of one lead gives a Recording, with its annotations, the time of each beat, and a
    break wherever the ECG has a gap or a break.

    Parameters
    ----------
    sampling_rate : float or None
        The rate of every recording, in Hz; None takes each Recording's own. It has no default,
        since a wrong rate gives wrong intervals.
    heart_rate, refine
        As in `ecg_to_rr`.

    Examples
    --------
    >>> from skentropy.datasets import make_test_signal
    >>> from skentropy.preprocessing import ECGToRR
    >>> ecg = make_test_signal("ecg", duration=8, random_state=0).signal  # simulated
    >>> [len(rr) for rr in ECGToRR(sampling_rate=256).fit_transform([ecg, ecg[:1400]])]
    [6, 4]
    """

    heart_rate: tuple[float, float] | None = None
    refine: bool = False

    def __init__(
        self,
        sampling_rate: float | None,
        *,
        heart_rate: tuple[float, float] | None = None,
        refine: bool = False,
    ) -> None:
        self.sampling_rate = sampling_rate
        self.heart_rate = heart_rate
        self.refine = refine

    def _check_parameters(self) -> None:
        _check_options(self.sampling_rate, self.heart_rate, self.refine)

    def _change(self, given: Floats | Recording) -> tuple[Floats | Recording, list[Verdict]]:
        lead = _only_lead(given) if isinstance(given, Recording) else Track("the ECG", given)
        heart = Heart.beating_at(self.heart_rate)
        rr, issue = _find_intervals(*at_known_rate(lead, self.sampling_rate), heart, self.refine)
        if isinstance(given, Recording):
            return with_tracks(given, [rr], beat_labels=None), [issue]
        return _with_gaps(rr), [issue]


def _only_lead(recording: Recording) -> Track:
    if len(recording.signals) != 1:
        raise ValueError(
            f"one lead is needed, and the recording has the channels {list(recording.channels)}. "
            "Choose it with read_recording(path, channels=...) or raw.pick(...)."
        )
    as_signal(recording.signals[0], "The ECG")
    return tracks_of(recording)[0]


def _check_options(sampling_rate: Any, heart_rate: Any, refine: Any) -> None:
    check_choice("refine", refine, (False, True))
    if heart_rate is not None:
        if np.shape(heart_rate) != (2,) or np.asarray(heart_rate).dtype.kind not in "fiu":
            raise TypeError(
                f"heart_rate must be (lowest, highest) in beats a minute; got {heart_rate!r}."
            )
        if not _SLOWEST_HEART <= heart_rate[0] < heart_rate[1] < np.inf:
            raise ValueError(
                f"heart_rate must be (lowest, highest) in beats a minute, from {_SLOWEST_HEART} "
                f"up; got {heart_rate!r}."
            )
    if sampling_rate is not None:
        _check_rate(sampling_rate, Heart.beating_at(heart_rate))


def _check_rate(rate: Any, heart: Heart) -> None:
    check_number("sampling_rate (Hz)", rate, minimum=_LOWEST_RATE)
    if rate < (needed := round(_LOWEST_RATE * heart.speed)):
        raise ValueError(
            f"a heart rate of up to {heart.highest:g} a minute needs a sampling_rate of at least "
            f"{needed} Hz; got {rate:g}."
        )


def _find_intervals(ecg: Track, rate: float, heart: Heart, refine: bool) -> tuple[Track, Verdict]:
    """The intervals, with a break wherever beats may hide in a gap, and any warning about them."""
    _check_rate(rate, heart)
    parts = unbroken_parts(ecg)
    found = [find_beats(ecg.samples[part], rate, heart) for part in parts]
    intervals, times = [], []
    for part, beats in zip(parts, found, strict=True):
        if len(beats.peaks) > 1:
            peaks = part.start + beats.peaks
            shifts = beats.subsample_shifts() if refine else 0
            intervals.append(np.diff(peaks + shifts) / rate)
            at_samples = peaks / rate if ecg.times is None else ecg.times[peaks]
            times.append((at_samples + shifts / rate)[1:])
    breaks = np.cumsum([len(each) for each in intervals[:-1]], dtype=np.int64)
    rr, ends = np.concatenate([[], *intervals]), np.concatenate([[], *times])
    issue = judge_beats(found, heart) if rr.size else _NO_BEATS
    return Track(ecg.name, rr, None, "s", ends, breaks), issue


def _with_gaps(rr: Track) -> Floats:
    """A plain array has no breaks, so a NaN stands for each."""
    return np.insert(rr.samples, rr.breaks, np.nan)
