"""RR intervals from a raw ECG."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._batch.parameters import check_number
from .._ncm import Floats
from ._base import RecordingTransformer, iterate_recordings, name_rows
from ._checks import as_recording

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
    rr = _detect_intervals(as_recording(ecg, "ecg"), sampling_rate)
    if rr.size == 0:
        warnings.warn(f"No beats were found, so the result is empty. {_REMEDY}", stacklevel=2)
    return rr


class ECGToRR(RecordingTransformer):
    """Turn raw ECGs into RR series at the top of a Pipeline.

    The step is stateless and applies `ecg_to_rr` to each recording.

    Parameters
    ----------
    sampling_rate : float
        Of every recording, in Hz. It has no default, since a wrong rate gives wrong intervals.

    Examples
    --------
    >>> from skentropy.datasets import make_test_signal
    >>> from skentropy.preprocessing import ECGToRR
    >>> ecg = make_test_signal("ecg", duration=8, random_state=0).signal  # simulated
    >>> [len(rr) for rr in ECGToRR(sampling_rate=256).fit_transform([ecg, ecg[:1400]])]
    [6, 4]
    """

    def __init__(self, sampling_rate: float) -> None:
        self.sampling_rate = sampling_rate

    def _check_parameters(self) -> None:
        check_number("sampling_rate (Hz)", self.sampling_rate, minimum=_LOWEST_RATE)

    def transform(self, X: Any) -> list[Floats]:
        """Find each recording's RR intervals.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_times), or list or Series of recordings
            One lead for each row. Recordings may differ in length.

        Returns
        -------
        recordings : list of n_samples arrays
            Intervals in seconds. A row without beats is an empty array, and one warning names
            all such rows.
        """
        self._check_parameters()
        recordings = [_detect_intervals(ecg, self.sampling_rate) for ecg in iterate_recordings(X)]
        if empty := [row for row, rr in enumerate(recordings) if rr.size == 0]:
            warnings.warn(
                f"No beats were found in {name_rows(empty)}, which are left empty. {_REMEDY}",
                stacklevel=2,
            )
        return recordings


def _detect_intervals(ecg: Floats, sampling_rate: float) -> Floats:
    # Beats may hide in a gap, so no interval spans one.
    edges = np.flatnonzero(np.diff(~np.isnan(ecg), prepend=False, append=False))
    pieces = []
    for start, stop in edges.reshape(-1, 2):
        peaks = _find_r_peaks(ecg[start:stop], sampling_rate)
        if peaks.size > 1:
            pieces += [np.diff(peaks) / sampling_rate, np.array([np.nan])]
    return np.concatenate(pieces[:-1]) if pieces else np.empty(0)


def _find_r_peaks(ecg: Floats, sampling_rate: float) -> np.ndarray:
    import neurokit2

    # Filtering a flat line leaves rounding noise, in which the detector would find peaks.
    if ecg.size < _SHORTEST_STRETCH * sampling_rate or np.ptp(ecg) == 0:
        return np.empty(0)
    filtered = neurokit2.ecg_clean(ecg, sampling_rate=sampling_rate)
    return np.asarray(neurokit2.ecg_findpeaks(filtered, sampling_rate=sampling_rate)["ECG_R_Peaks"])
