"""EDF, EDF+, BDF and BDF+ files. edfio reads their headers.

The data records are read here, one signal at a time, since edfio keeps every signal in memory. So
are the annotation signals: edfio does not tell when each record starts, and refuses all annotations
if one is not UTF-8. A slot is the bytes of one annotation signal, with a row for each record.
"""

import re
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._clock import UNDATED, Positions, StartTime, real_start
from ..._columns.names import names_marker
from ..._utils.capture import capture_warnings
from ..._utils.extras import require
from ...recording import annotation_table
from .._recording import ReadError, Signal
from ..checks import check_markers, length_to_read
from ..contents import Channel, Contents
from ..options import Options
from .common import decoded

_EDF_START, _BDF_START = b"0       ", b"\xffBIOSEMI"

_START_FIELDS = (168, 171, 174, 176, 179, 182)  # where the header has dd.mm.yy and hh.mm.ss
_BLOCK_BYTES = 1 << 24  # of the file that are mapped at a time
_BYTES_BEFORE_COUNTS = 216  # in the header, for each signal

# Up to here pauses are filled with NaN. Beyond, that would take too much memory.
_MOST_PAUSE_PER_DATA = 100
# The header has 8 characters for a record's duration, whose rounding adds up from record to record.
_DRIFT = 1e-5
_FEWEST_SIGNIFICANT_DIGITS = 5  # stamps with fewer are round numbers, not rounded ones

_STAMP = re.compile(rb"\s*[-+]?(\d*)\.?(\d*)(?=[\x14\x15])")
_ANNOTATION = re.compile(
    rb"(?<![^\0])([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*)?)?\x14+([^\0\x14][^\0]*)",
)


class Records(NamedTuple):
    """Each record holds a piece of every signal, annotation signals included."""

    path: Path
    header: bytes
    start: int  # of the first record
    sample_size: int  # in bytes
    labels: list[str]
    sizes: list[int]  # of each signal's piece, in bytes
    n_records: int
    n_spare_bytes: int  # after the last whole record

    def stored(self, position: int) -> NDArray[np.uint8]:
        """The bytes of one signal, with a row for each record."""
        first, record_size = sum(self.sizes[:position]), sum(self.sizes)
        pieces = np.empty((self.n_records, self.sizes[position]), np.uint8)
        step = _BLOCK_BYTES // record_size + 1
        with self.path.open("rb") as file:
            for start in range(0, self.n_records, step):
                rows = pieces[start : start + step]
                offset = self.start + start * record_size
                block = np.memmap(file, np.uint8, "r", offset, (len(rows), record_size))
                rows[:] = block[:, first : first + self.sizes[position]]
        return pieces

    def digital(self, position: int) -> NDArray[np.signedinteger]:
        """The integers that one signal is stored as."""
        samples = self.stored(position).reshape(-1, self.sample_size)
        if self.sample_size == 2:
            return samples.view("<i2").ravel()
        return samples[:, :2].view("<u2").ravel() + (samples[:, 2].view(np.int8) * np.int32(65536))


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


def read_edf(path: Path, options: Options) -> Contents:
    edfio = require("edfio", "io")
    with path.open("rb") as file:
        header = file.read(256)
    if len(header) < 256 or not header.startswith((_EDF_START, _BDF_START)):
        raise ReadError("it does not start with an EDF or BDF header")
    if float(header[244:252]) <= 0:
        raise ReadError(
            f"its data records last {float(header[244:252]):g} seconds, so it holds only "
            "annotations, as a hypnogram does: read the file with the signals that they describe"
        )
    is_bdf = header.startswith(_BDF_START)
    records = find_records(path, 3 if is_bdf else 2)
    with capture_warnings():  # that it was given no data records
        read = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = read(records.header, header_encoding="latin-1")
    if not edf.signals:
        raise ReadError("it holds only annotations: read the file with the signals they describe")
    if (n_stated := int(header[236:244])) == -1:  # which stands for an unknown number
        n_stated = records.n_records
    if records.n_spare_bytes and n_stated == records.n_records > 0 and not options.truncated:
        options.warn(
            f"{records.n_spare_bytes:,} bytes follow its last whole data record, and are "
            "left out. If they are padding, or the recording was cut short, pass truncated=True. "
            "Otherwise its header is damaged, and the channels may be mixed up."
        )
    n_records = length_to_read(n_stated, records.n_records, "data records", options)
    records = records._replace(n_records=n_records)
    labels = list(enumerate(records.labels))
    slots = [records.stored(i) for i, label in labels if label.endswith("DF Annotations")]
    positions = [i for i, label in labels if label != f"{'B' if is_bdf else 'E'}DF Annotations"]
    timeline = None
    if edf.reserved.startswith(("EDF+D", "BDF+D")):
        fastest = max(signal.sampling_frequency for signal in edf.signals)
        timeline = read_timeline(slots, edf.data_record_duration, fastest)
    start = _start_time(header, slots)
    channels = [
        Channel(
            signal.label.strip(),
            partial(_samples, signal, records, position, timeline),
            signal.sampling_frequency,
            left_out=_role(signal),
            unit=signal.physical_dimension.strip() if _is_calibrated(signal) else None,
            clock=timeline.clock if timeline and timeline.has_long_pauses else None,
            start_time=start,
        )
        for position, signal in zip(positions, edf.signals, strict=True)
    ]
    if (marks := read_annotations(slots)) is not None:
        duration = n_records * edf.data_record_duration + (timeline.pauses.sum() if timeline else 0)
        check_markers("its annotations", marks["onset"], duration, options)
    return Contents(channels, marks)


def _start_time(header: bytes, slots: list[NDArray[np.uint8]]) -> StartTime | None:
    """EDF+ hides a date behind "Startdate X", and adds a fraction of a second in record 1."""
    try:
        day, month, year, hour, minute, second = (int(header[i : i + 2]) for i in _START_FIELDS)
        moment = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
    if header[88:100] == b"Startdate X ":
        moment = datetime.combine(UNDATED, moment.time())
    first = _stamp(slots[0][0]) if slots else None
    return real_start(moment, float(first[0]) if first else 0)


def _is_calibrated(signal: Any) -> bool:
    return signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max


def _role(signal: Any) -> str | None:
    # A marker has no physical unit, which tells it from an electrode near a stimulus, say.
    if names_marker(signal.label) and not signal.physical_dimension.endswith("V"):
        return "marker"
    if signal.label.strip().casefold() in ("status", "trigger"):
        return "marker"
    return None if _is_calibrated(signal) else "not calibrated"


def _samples(signal: Any, records: Records, position: int, timeline: Timeline | None) -> Signal:
    values = records.digital(position).astype(np.float64)
    if _is_calibrated(signal):  # in edfio's order of operations, so that the two agree exactly
        physical_range = signal.physical_max - signal.physical_min
        gain = physical_range / (signal.digital_max - signal.digital_min)
        values += signal.physical_max / gain - signal.digital_max
        values *= gain
    return timeline.filled(values) if timeline and not timeline.has_long_pauses else values


def find_records(path: Path, sample_size: int) -> Records:
    """All the whole records that a file holds, whatever number its header states."""
    with path.open("rb") as file:
        header = file.read(256)
        n_signals = int(header[252:])
        fields = file.read(256 * max(n_signals, 0))
    if len(fields) < 256 * n_signals:
        raise ReadError("it is truncated or damaged: it ends within its header")
    labels = [fields[16 * i :][:16].decode("latin-1").rstrip() for i in range(n_signals)]
    counts = fields[_BYTES_BEFORE_COUNTS * n_signals :]
    sizes = [sample_size * int(counts[8 * i :][:8]) for i in range(n_signals)]
    if not any(sizes) or min(sizes) < 0:
        raise ReadError("it is damaged: its header states an impossible number of samples")
    # Some recorders pad the header, and say so in its stated length.
    length = max(int(header[184:192]), len(header + fields))
    n_records, n_spare = divmod(max(path.stat().st_size - length, 0), sum(sizes))
    return Records(path, header + fields, length, sample_size, labels, sizes, n_records, n_spare)


def read_annotations(slots: list[NDArray[np.uint8]]) -> pd.DataFrame | None:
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
