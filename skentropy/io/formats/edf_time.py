"""When an EDF+ file's data records start, and its annotations.

Both are in its annotation signals. edfio does not make the starts public, and refuses all
annotations if one is not UTF-8, as those of many recorders are not. A slot is the bytes of one
annotation signal, with a row for each data record.
"""

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._clock import Positions
from ...recording import annotation_table
from .._recording import ReadError, Signal
from .labels import decoded

if TYPE_CHECKING:
    import pandas as pd

# Up to here pauses are filled with NaN. Beyond, that would take too much memory.
_MOST_PAUSE_PER_DATA = 100
# The header has 8 characters for a record's duration, whose rounding adds up from record to record.
_DRIFT = 1e-5
_FEWEST_SIGNIFICANT_DIGITS = 5

_STAMP = re.compile(rb"\s*[-+]?(\d*)\.?(\d*)(?=[\x14\x15])")
_ANNOTATION = re.compile(
    rb"(?<![^\0])([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*)?)?\x14+([^\0\x14][^\0]*)",
)


class Timeline(NamedTuple):
    duration: float  # of one data record
    pauses: Signal  # the seconds before each data record

    @property
    def has_long_pauses(self) -> bool:
        return self.pauses.sum() > _MOST_PAUSE_PER_DATA * self.duration * len(self.pauses)

    def filled(self, values: Signal) -> Signal:
        """However short a pause is, it leaves a gap, so that its two sides are not joined."""
        length = len(values) // len(self.pauses)
        in_samples = self.pauses * length / self.duration
        missing = np.where(in_samples > 0.01, np.maximum(in_samples.round(), 1), 0).astype(np.intp)
        return np.insert(values, np.repeat(np.arange(len(missing)) * length, missing), np.nan)

    def clock(self, values: Signal) -> tuple[Signal, Positions]:
        length = len(values) // len(self.pauses)
        times = np.arange(len(values)) * self.duration / length
        return times + self.pauses.cumsum().repeat(length), np.flatnonzero(self.pauses) * length


def read_annotations(slots: list[NDArray[np.uint8]]) -> "pd.DataFrame | None":
    """With their onsets counted from the first sample."""
    found = [
        (float(onset), float(duration or 0), decoded(text))
        for slot in slots
        for onset, duration, texts in _ANNOTATION.findall(np.pad(slot, [(0, 0), (0, 1)]).tobytes())
        for text in texts.split(b"\x14")
        if text.strip()
    ]
    if not found:
        return None
    onsets, durations, labels = zip(*found, strict=True)
    start = _stamp(slots[0][0])
    return annotation_table(np.subtract(onsets, float(start[0]) if start else 0), durations, labels)


def read_timeline(slots: list[NDArray[np.uint8]], duration: float, fastest: float) -> Timeline:
    """Find the pauses of a discontinuous file whose fastest signal has this rate."""
    stamps = list(filter(None, map(_stamp, slots[0]))) if slots else []
    if not stamps or len(stamps) < len(slots[0]):
        raise ReadError("it is discontinuous, and does not say when its data records start")
    delays = np.array([float(stamp[0]) for stamp in stamps]) - duration * np.arange(len(stamps))
    steps = np.diff(delays, prepend=delays[0])
    is_pause = ~_is_rounding(steps, _last_digits(stamps), duration, fastest)
    if (steps[is_pause] * fastest < -0.5).any():
        raise ReadError("its data records overlap")
    # Each stretch starts at its own stamp, so that no rounding adds up.
    starts = np.flatnonzero(is_pause & (steps * fastest > 0.01))
    pauses = np.zeros(len(stamps))
    pauses[starts] = np.diff(np.maximum.accumulate(delays[[0, *starts]]))
    return Timeline(duration, pauses)


def _stamp(record: NDArray[np.uint8]) -> re.Match[bytes] | None:
    match = _STAMP.match(record.tobytes())
    return match if match and (match[1] or match[2]) else None


def _last_digits(stamps: list[re.Match[bytes]]) -> Signal:
    """What the last digit of each stamp is worth, whether decimals or all digits were counted."""
    whole = np.array([len(stamp[1].lstrip(b"0")) for stamp in stamps])
    decimals = np.array([len(stamp[2].rstrip(b"0")) for stamp in stamps])
    n_significant = max((whole + decimals).max(), _FEWEST_SIGNIFICANT_DIGITS)
    return 10.0 ** -np.minimum(decimals.max(), n_significant - whole)


def _is_rounding(
    steps: Signal, digits: Signal, duration: float, fastest: float
) -> NDArray[np.bool_]:
    """Which records start early or late only by the way that their stamps were printed."""
    # Stamps that were rounded to more than a record's duration would repeat.
    may_be_rounded = (digits < duration) | np.isclose(steps, -duration).any()
    is_small = may_be_rounded & (np.abs(steps) < 0.999 * digits)
    # Errors of rounding cancel. Steps that add up to more than the last digit are pauses.
    starts = np.flatnonzero(~is_small | (np.arange(len(steps)) == 0))
    lengths, sums = np.diff(starts, append=len(steps)), np.where(is_small, steps, 0).cumsum()
    spread = np.maximum.reduceat(sums, starts) - np.minimum.reduceat(sums, starts)
    allowed = 1.001 * np.maximum.reduceat(digits, starts) + _DRIFT * duration * lengths
    is_negligible = (np.abs(steps) < 1.001 * digits) & (np.abs(steps) * fastest < 0.5)
    return (is_small & (spread <= allowed).repeat(lengths)) | is_negligible
