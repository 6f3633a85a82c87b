"""Whether the beats that were found in an ECG can be trusted."""

from typing import NamedTuple

import numpy as np

from .._utils.issues import Issue
from .._utils.types import Floats, Integers, Mask
from ._lines import subtract_line
from ._r_peaks import Beats, Heart, steepest_slopes

# A QRS complex is this many times steeper than the ECG between beats. Noise reaches 3 to 5.
_MIN_CONTRAST = 6
# A few artefacts are left to RRCleaner. Beyond these shares, the settings are probably wrong.
_MAX_UNCLEAR = 0.15  # of the ECG's length
_MAX_MISSED = 0.05  # of the beats
_HOW_TO_STATE = "state its range, as in heart_rate=(60, 240) or, for a mouse, heart_rate=(300, 800)"


class _Counts(NamedTuple):
    samples: int
    unclear_samples: int
    beats: int
    missed_beats: int
    fast_runs: int


def judge_beats(parts: list[Beats], heart: Heart) -> Issue | None:
    """What is wrong with the beats of one ECG, which gaps and breaks cut into these parts."""
    total = _Counts(*np.sum([_count(part, heart) for part in parts], axis=0))
    if total.unclear_samples > _MAX_UNCLEAR * total.samples:
        return Issue(
            UserWarning,
            "long passages with no clear heartbeat, whose intervals cannot be trusted",
            f"They make up {100 * total.unclear_samples / total.samples:.0f} % of the ECG. Check "
            "the channel and sampling_rate, and set noisy passages to NaN. If the heart is very "
            f"fast or slow, {_HOW_TO_STATE}.",
        )
    if total.fast_runs or total.missed_beats > max(_MAX_MISSED * total.beats, 1):
        return Issue(
            UserWarning,
            "beats that the detector probably missed, which makes intervals too long",
            f"It found {total.beats:,} beats, and passed over {total.missed_beats:,} waves that "
            f"look like beats. If the heart exceeds {heart.highest:g} beats a minute, "
            f"{_HOW_TO_STATE}.",
        )
    return None


def _count(beats: Beats, heart: Heart) -> _Counts:
    peaks, n_samples = beats.peaks, len(beats.ecg)
    longest = round(heart.longest_interval * beats.slowed_rate)
    if len(peaks) < 2:
        return _Counts(n_samples, n_samples * (n_samples > 2 * longest), len(peaks), 0, 0)
    complexes = beats.around(peaks)
    shapes, intervals = subtract_line(complexes), np.diff(peaks)
    is_clear = (intervals <= longest) & _stand_out(beats, complexes) & _resemble_neighbours(shapes)
    ends = np.array([peaks[0], n_samples - peaks[-1]])
    n_unclear = intervals[~is_clear].sum() + ends[ends > longest].sum()
    after, delays = _missed_beats(beats, shapes)
    too_soon = after[is_clear[after] & (delays <= beats.shortest_interval)]
    # However long the ECG, five missed within ten beats show that the heart was too fast.
    n_runs = np.count_nonzero(too_soon[4:] - too_soon[:-4] < 10)
    return _Counts(n_samples, n_unclear, len(peaks), int(is_clear[after].sum()), int(n_runs))


def _stand_out(beats: Beats, complexes: Floats) -> Mask:
    """For each interval, whether both its beats are far steeper than what lies between them."""
    steepest = steepest_slopes(complexes)
    between = np.linspace(beats.peaks[:-1], beats.peaks[1:], 64, dtype=np.int64, axis=1)
    usual = np.median(np.abs(beats.ecg[between + 1] - beats.ecg[between]), axis=1)
    return np.minimum(steepest[:-1], steepest[1:]) > _MIN_CONTRAST * usual


def _resemble_neighbours(shapes: Floats) -> Mask:
    """For each interval, whether a beat of it resembles one nearby. An ectopic beat need not."""
    resembles = np.zeros(len(shapes), bool)
    for lag in (1, 2):
        alike = _are_alike(shapes[lag:], shapes[:-lag])
        resembles[lag:] |= alike
        resembles[:-lag] |= alike
    return resembles[:-1] | resembles[1:]


def _missed_beats(beats: Beats, shapes: Floats) -> tuple[Integers, Integers]:
    """The waves between beats that resemble the beat before: its number, and the samples since."""
    from scipy.signal import find_peaks

    peaks, ecg = beats.peaks, beats.ecg
    waves, _ = find_peaks(ecg, height=np.median(ecg[peaks]) / 2, distance=beats.half_qrs)
    waves = waves[(waves > peaks[0]) & (waves < peaks[-1])]
    after = peaks.searchsorted(waves, "right") - 1
    delays = waves - peaks[after]
    is_missed = np.minimum(delays, peaks[after + 1] - waves) > beats.half_qrs
    wave_shapes = subtract_line(beats.around(waves[is_missed]))
    is_missed[is_missed] = _are_alike(wave_shapes, shapes[after[is_missed]])
    return after[is_missed], delays[is_missed]


def _are_alike(one: Floats, other: Floats) -> Mask:
    """Whether rows agree in shape and size. For equal sizes, this is a correlation above 0.85."""
    return 2 * np.vecdot(one, other) > 0.85 * (np.vecdot(one, one) + np.vecdot(other, other))
