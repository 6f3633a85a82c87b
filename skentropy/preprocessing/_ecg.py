"""RR intervals from a raw ECG."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.issues import warn
from .._utils.types import Floats, Integers
from .._utils.validation import check_number
from ..recording import Recording, Track, tracks_of, with_tracks
from ._base import RecordingTransformer
from ._checks import as_signal, at_known_rate
from ._forms import map_single_signals, name_rows
from ._signal_step import unbroken_parts

_LOWEST_RATE = 50  # Hz: below it a QRS complex is only a few samples wide
_SHORTEST_STRETCH = 1.0  # seconds: the detector's threshold is an average over 0.75 s
_REMEDY = "Check the channel and sampling_rate, and that the ECG lasts a few seconds."


def ecg_to_rr(ecg: ArrayLike, sampling_rate: float) -> Floats:
    """Find the R peaks of an ECG with NeuroKit2, and return the intervals between them.

    The detector expects upright R waves and at most 200 beats a minute. It does not judge the
    signal's quality nor classify beats, so pass the result through `clean_rr`.

    Parameters
    ----------
    ecg : array-like of shape (n_times,)
        One raw lead, in any unit. NaN marks a gap.
    sampling_rate : float
        In Hz, at least 50.

    Returns
    -------
    rr : ndarray of shape (n_intervals,)
        Intervals in seconds, with one NaN where the ECG has a gap between beats. It is empty,
        with a warning, if no two successive beats are found.

    See Also
    --------
    ECGToRR : The same as a Pipeline step.

    Examples
    --------
    >>> from skentropy.datasets import make_test_signal
    >>> from skentropy.preprocessing import ecg_to_rr
    >>> simulated = make_test_signal("ecg", duration=8, random_state=0)
    >>> ecg_to_rr(simulated.signal, simulated.sampling_rate)[:4].round(1)
    array([1., 1., 1., 1.])
    """
    check_number("sampling_rate (Hz)", sampling_rate, minimum=_LOWEST_RATE)
    rr = _detect_intervals(as_signal(ecg, "ecg"), sampling_rate)
    if rr.size == 0:
        warn(f"No beats were found, so the result is empty. {_REMEDY}", UserWarning)
    return rr


class ECGToRR(RecordingTransformer):
    """Turn raw ECGs into RR series at the top of a Pipeline.

    The step is stateless and applies `ecg_to_rr` to each row. A :class:`~skentropy.Recording` or
    MNE ``Raw`` of one lead gives a Recording, with its annotations, the time of each beat, and a
    break wherever the ECG has a gap or a break.

    Parameters
    ----------
    sampling_rate : float or None
        Of every recording, in Hz; None takes each Recording's own. It has no default, since a wrong
        rate gives wrong intervals.

    Examples
    --------
    >>> from skentropy.datasets import make_test_signal
    >>> from skentropy.preprocessing import ECGToRR
    >>> ecg = make_test_signal("ecg", duration=8, random_state=0).signal  # simulated
    >>> [len(rr) for rr in ECGToRR(sampling_rate=256).fit_transform([ecg, ecg[:1400]])]
    [6, 4]
    """

    def __init__(self, sampling_rate: float | None) -> None:
        self.sampling_rate = sampling_rate

    def _check_parameters(self) -> None:
        if self.sampling_rate is not None:
            check_number("sampling_rate (Hz)", self.sampling_rate, minimum=_LOWEST_RATE)

    def transform(self, X: Any) -> Any:
        """Find each recording's RR intervals.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_times), list, Series or DataFrame
            One lead in each row: an array, a Recording or a Raw, of any length.

        Returns
        -------
        recordings : list, Series or DataFrame
            Intervals in seconds, with the index of `X` if it has one. A row without beats is left
            empty, and one warning names all such rows.
        """
        self._check_parameters()
        empty: set[int] = set()

        def detect(given: Floats | Recording, row: int) -> Floats | Recording:
            found: Floats | Recording
            if isinstance(given, Recording):
                track = _timed_intervals(*at_known_rate(_only_lead(given), self.sampling_rate))
                rr, found = track.samples, with_tracks(given, [track], beat_labels=None)
            else:
                _, rate = at_known_rate(Track("the ECG", given), self.sampling_rate)
                rr = found = _detect_intervals(given, rate)
            empty.update([] if rr.size else [row])
            return found

        recordings = map_single_signals(detect, X)
        if empty:
            rows = name_rows(sorted(empty))
            warn(f"No beats were found in {rows}, which are left empty. {_REMEDY}", UserWarning)
        return recordings


def _only_lead(recording: Recording) -> Track:
    if len(recording.signals) != 1:
        raise ValueError(
            f"one lead is needed, and the recording has the channels {list(recording.channels)}. "
            "Choose it with read_recording(path, channels=...) or raw.pick(...)."
        )
    as_signal(recording.signals[0], "The ECG")
    return tracks_of(recording)[0]


def _detect_intervals(ecg: Floats, rate: float) -> Floats:
    parts = [np.append(np.diff(peaks) / rate, np.nan) for peaks in _beats(Track("", ecg), rate)]
    return np.concatenate([[], *parts])[:-1]


def _timed_intervals(ecg: Track, rate: float) -> Track:
    check_number("sampling_rate (Hz)", rate, minimum=_LOWEST_RATE)
    beats = _beats(ecg, rate)
    rr = np.concatenate([[], *(np.diff(peaks) / rate for peaks in beats)])
    ends = np.concatenate([np.empty(0, np.int64), *(peaks[1:] for peaks in beats)])
    breaks = np.cumsum([len(peaks) - 1 for peaks in beats[:-1]], dtype=np.int64)
    times = ends / rate if ecg.times is None else ecg.times[ends]
    return Track(ecg.name, rr, None, "s", times, breaks)


def _beats(ecg: Track, rate: float) -> list[Integers]:
    """The R peaks of each unbroken part that has an interval. Beats may hide in a gap."""
    found = [part.start + _find_r_peaks(ecg.samples[part], rate) for part in unbroken_parts(ecg)]
    return [peaks for peaks in found if len(peaks) > 1]


def _find_r_peaks(ecg: Floats, sampling_rate: float) -> np.ndarray:
    import neurokit2

    # Filtering a flat line leaves rounding noise, in which the detector would find peaks.
    if ecg.size < _SHORTEST_STRETCH * sampling_rate or np.ptp(ecg) == 0:
        return np.empty(0)
    filtered = neurokit2.ecg_clean(ecg, sampling_rate=sampling_rate)
    return np.asarray(neurokit2.ecg_findpeaks(filtered, sampling_rate=sampling_rate)["ECG_R_Peaks"])
