"""EDF, EDF+, BDF and BDF+ files, through edfio."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.extras import require
from ..._utils.issues import warn
from ...exceptions import ReadWarning
from ...tables.names import names_marker
from .._channels import Channel, Contents
from .._recording import ReadError, Signal
from ..options import Options
from .edf_time import Timeline, annotation_slots, read_annotations, read_timeline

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
    with warnings.catch_warnings():
        # edfio warns when the length is not the header's, which is dealt with below.
        warnings.filterwarnings("ignore", module="edfio")
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
    if not edf.signals:
        raise ReadError("it holds only annotations: read the file with the signals they describe")
    n_records = _records_to_read(path, int(header[236:244]), edf.num_data_records, options)
    slots = annotation_slots(path, n_records, 3 if is_bdf else 2)
    timeline = None
    if edf.reserved.startswith(("EDF+D", "BDF+D")):
        fastest = max(signal.sampling_frequency for signal in edf.signals)
        timeline = read_timeline(slots, edf.data_record_duration, fastest)
    channels = [
        Channel(
            signal.label.strip(),
            partial(_samples, signal, n_records, timeline),
            signal.sampling_frequency,
            left_out=_role(signal),
            unit=signal.physical_dimension.strip() if _is_calibrated(signal) else None,
            clock=timeline.clock if timeline and timeline.has_long_pauses else None,
        )
        for signal in edf.signals
    ]
    return Contents(channels, read_annotations(slots))


def _records_to_read(path: Path, n_stated: int, n_found: int, options: Options) -> int:
    counts = f"its header states {n_stated} data records, and it holds {n_found}"
    if not n_found:
        raise ReadError(f"it is truncated or damaged: {counts}")
    if options.truncated or n_stated in (n_found, -1):  # -1 stands for an unknown number
        return n_found
    if not 0 < n_stated < n_found:
        raise ReadError(f"it is truncated or damaged: {counts}. Pass truncated=True to read those")
    warn(
        f"{path}: it is longer than its header says: {counts}. The rest, often padding, is left "
        "out. If the recorder stopped before it updated the header, pass truncated=True.",
        ReadWarning,
    )
    return n_stated


def _is_calibrated(signal: Any) -> bool:
    return signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max


def _role(signal: Any) -> str | None:
    # A marker has no physical unit, which tells it from an electrode near a stimulus, say.
    if names_marker(signal.label) and not signal.physical_dimension.endswith("V"):
        return "marker"
    if signal.label.strip().casefold() in ("status", "trigger"):
        return "marker"
    return None if _is_calibrated(signal) else "not calibrated"


def _samples(signal: Any, n_records: int, timeline: Timeline | None) -> Signal:
    stored = signal.data if _is_calibrated(signal) else signal.digital
    values = np.array(stored[: n_records * signal.samples_per_data_record], np.float64)
    return timeline.filled(values) if timeline and not timeline.has_long_pauses else values
