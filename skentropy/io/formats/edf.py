"""EDF, EDF+, BDF and BDF+ files. edfio reads their headers."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._columns.names import names_marker
from ..._utils.extras import require
from ..._utils.issues import warn
from ...exceptions import ReadWarning
from .._channels import Channel, Contents
from .._recording import ReadError, Signal
from ..options import Options
from .edf_records import Records, find_records
from .edf_time import Timeline, read_annotations, read_timeline
from .lengths import length_to_read

_EDF_START, _BDF_START = b"0       ", b"\xffBIOSEMI"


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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="edfio")  # that it was given no data records
        read = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = read(records.header, header_encoding="latin-1")
    if not edf.signals:
        raise ReadError("it holds only annotations: read the file with the signals they describe")
    if (n_stated := int(header[236:244])) == -1:  # which stands for an unknown number
        n_stated = records.n_records
    if records.n_spare_bytes and n_stated == records.n_records > 0 and not options.truncated:
        warn(
            f"{path}: {records.n_spare_bytes:,} bytes follow its last whole data record, and are "
            "left out. If they are padding, or the recording was cut short, pass truncated=True. "
            "Otherwise its header is damaged, and the channels may be mixed up.",
            ReadWarning,
        )
    records = records._replace(
        n_records=length_to_read(
            path, n_stated, records.n_records, "data records", options.truncated
        )
    )
    labels = list(enumerate(records.labels))
    slots = [records.stored(i) for i, label in labels if label.endswith("DF Annotations")]
    positions = [i for i, label in labels if label != f"{'B' if is_bdf else 'E'}DF Annotations"]
    timeline = None
    if edf.reserved.startswith(("EDF+D", "BDF+D")):
        fastest = max(signal.sampling_frequency for signal in edf.signals)
        timeline = read_timeline(slots, edf.data_record_duration, fastest)
    channels = [
        Channel(
            signal.label.strip(),
            partial(_samples, signal, records, position, timeline),
            signal.sampling_frequency,
            left_out=_role(signal),
            unit=signal.physical_dimension.strip() if _is_calibrated(signal) else None,
            clock=timeline.clock if timeline and timeline.has_long_pauses else None,
        )
        for position, signal in zip(positions, edf.signals, strict=True)
    ]
    return Contents(channels, read_annotations(slots))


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
