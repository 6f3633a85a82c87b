"""R peaks, by NeuroKit2's detector, for any heart rate and either polarity."""

from typing import NamedTuple

import numpy as np

from .._utils.capture import capture_warnings
from .._utils.types import Floats, Integers
from ._band_pass import band_pass
from ._median import local_median

# NeuroKit2's own settings, which suit a human adult, in seconds.
_SHORTEST_INTERVAL = 0.3
_THRESHOLD_WINDOW = 0.75

_SHORTEST_ECG = 1.0  # seconds, in an adult
_HALF_QRS = 0.08  # seconds, in an adult
_MARGIN = 1.2  # single beats come faster than the highest heart rate
_FAINT = 0.25  # of the height and steepness of the beats around
_LATEST_T_WAVE = 0.36  # seconds after its R peak
_MAINS = (50, 60)  # Hz


class Heart(NamedTuple):
    """What the detector expects of a heart.

    A small heart's ECG is much like an adult's that is played faster. So NeuroKit2 is told a
    sampling rate that is `speed` times too low, which scales all its filters and windows at once.
    """

    lowest: float = 30  # beats a minute
    highest: float = 60 / _SHORTEST_INTERVAL
    speed: float = 1

    @classmethod
    def beating_at(cls, heart_rate: tuple[float, float] | None) -> "Heart":
        if heart_rate is None:
            return cls()
        lowest, highest = map(float, heart_rate)
        return cls(lowest, highest, max(_MARGIN * highest / cls().highest, 1))

    @property
    def longest_interval(self) -> float:
        """In slowed seconds. A longer one is no heartbeat."""
        return 1.5 * self.speed * 60 / self.lowest

    @property
    def threshold_window(self) -> float:
        """In slowed seconds. Where it holds no beat, the detector takes noise for one."""
        return max(self.longest_interval / 4, _THRESHOLD_WINDOW)


class Beats(NamedTuple):
    """The R peaks of an ECG that has no gap."""

    ecg: Floats  # filtered, with its R waves upright
    peaks: Integers
    slowed_rate: float  # the sampling rate at which it looks like an adult's

    @property
    def shortest_interval(self) -> int:
        """In samples. The detector skips a beat that comes this soon after another."""
        return round(_SHORTEST_INTERVAL * self.slowed_rate)

    @property
    def half_qrs(self) -> int:
        return round(_HALF_QRS * self.slowed_rate)

    def around(self, positions: Integers) -> Floats:
        """A row for each position: as much of the ECG as a QRS complex there would fill."""
        offsets = np.arange(-self.half_qrs, self.half_qrs + 1)
        return self.ecg.take(positions[:, None] + offsets, mode="clip")

    def subsample_shifts(self) -> Floats:
        """From each peak to the top of the parabola through it and its neighbours, in samples."""
        rise, fall = (self.ecg[self.peaks] - self.ecg[self.peaks + side] for side in (-1, 1))
        return (rise - fall) / np.where(rise + fall > 0, 2 * (rise + fall), np.inf)


def find_beats(ecg: Floats, rate: float, heart: Heart) -> Beats:
    import neurokit2

    slowed_rate = rate / heart.speed
    # Filtering a flat line leaves rounding noise, in which the detector would find peaks.
    if ecg.size < _SHORTEST_ECG * slowed_rate or np.ptp(ecg) == 0:
        return Beats(ecg, np.empty(0, np.int64), slowed_rate)
    # In slowed time, NeuroKit2's filter for the mains misses them.
    if heart.speed > 1 and (mains := [each for each in _MAINS if each < rate / 2]):
        ecg = band_pass(ecg, sampling_rate=rate, notch=mains)
    filtered = neurokit2.ecg_clean(ecg, sampling_rate=slowed_rate)
    window = min(heart.threshold_window, (ecg.size - 1) / slowed_rate)

    def detect(signal: Floats) -> Beats:
        # NeuroKit2 averages the lengths of complete QRS complexes, and a fragment may have none.
        with capture_warnings(RuntimeWarning), np.errstate(invalid="ignore"):
            found = neurokit2.ecg_findpeaks(signal, slowed_rate, avgwindow=window)
        return Beats(signal, np.asarray(found["ECG_R_Peaks"], np.int64), slowed_rate)

    beats = detect(filtered)
    return _without_false_beats(detect(-filtered) if _may_be_inverted(beats) else beats, rate)


def _without_false_beats(beats: Beats, rate: float) -> Beats:
    """Drop noise and T waves, which the detector takes in the long pauses of a slow heart."""
    complexes, no_breaks = beats.around(beats.peaks), beats.peaks[:0]
    heights, slopes = np.ptp(complexes, axis=1), steepest_slopes(complexes)
    is_real = heights >= _FAINT * local_median(heights, 11, no_breaks)
    is_real |= slopes >= _FAINT * local_median(slopes, 11, no_breaks)
    peaks, slopes = beats.peaks[is_real], slopes[is_real]
    # The test of Pan and Tompkins, "A real-time QRS detection algorithm", against both neighbours.
    is_t_wave = np.diff(peaks, prepend=-np.inf) < _LATEST_T_WAVE * rate
    is_t_wave[1:] &= slopes[1:] < np.minimum(slopes[:-1], np.append(slopes[2:], np.inf)) / 2
    return beats._replace(peaks=peaks[~is_t_wave])


def steepest_slopes(complexes: Floats) -> Floats:
    return np.abs(np.diff(complexes)).max(axis=1)


def _may_be_inverted(beats: Beats) -> bool:
    """Whether most QRS complexes clearly point down. Ectopic beats may, in an upright lead.

    NeuroKit2's `ecg_invert` needs two seconds of ECG in memory for every sample.
    """
    if not len(beats.peaks):
        return True
    complexes = beats.around(beats.peaks)
    complexes -= np.median(complexes, axis=1, keepdims=True)
    return bool(np.mean(-complexes.min(axis=1) > 1.5 * complexes.max(axis=1)) > 2 / 3)
