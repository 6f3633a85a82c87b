"""BIOPAC's AcqKnowledge files, through bioread."""

import copy
import re
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._clock import Positions, real_start
from ..._columns.names import names_marker
from ..._utils.extras import require
from ...recording import annotation_table
from .._recording import ReadError, Signal
from ..checks import BYTES_PER_VALUE, check_expansion
from ..contents import Channel, Contents
from ..options import Options
from .common import silenced


def read_acq(path: Path, options: Options) -> Contents:
    data = _read_whole(path)
    markers = data.event_markers
    seams = np.array([marker.sample_index for marker in markers if _starts_segment(marker)], int)
    # Other markers may have been added later, and bear that date.
    dates = [m.date_created_utc for m in markers if _starts_segment(m) and not m.sample_index]
    channels = [
        Channel(
            channel.name.strip(),
            partial(_samples, channel),
            channel.samples_per_second,
            left_out="marker" if _is_marker(channel) else None,
            unit=channel.units.strip(),
            clock=partial(_clock, channel, seams),
            start_time=real_start(dates[0] if dates else None),
        )
        for channel in data.channels
    ]
    onsets = [marker.sample_index / data.samples_per_second for marker in markers]
    labels = [marker.text.strip() or marker.type for marker in markers]
    return Contents(channels, annotation_table(onsets, np.zeros(len(onsets)), labels))


def _read_whole(path: Path) -> Any:
    """bioread passes over errors in the headers, and leaves out what it could not read."""
    bioread = require("bioread", "io")
    with path.open("rb") as file, silenced("bioread"):
        headers = bioread.read_headers(file)
        # The markers come after the samples, unless those are compressed.
        if headers is None or headers.event_markers is None:
            raise ReadError("it is truncated, or not an AcqKnowledge file")
        check_expansion((BYTES_PER_VALUE * abs(c.point_count) for c in headers.channels), path)
        file.seek(0)
        try:
            data = bioread.read(file)
        except (zlib.error, TypeError, IndexError):  # the last two if their headers are missing
            raise ReadError("its samples are truncated or damaged") from None
    if any(len(channel.raw_data) != channel.point_count for channel in data.channels):
        raise ReadError("it is damaged: a channel does not hold the samples that its header states")
    return data


def _samples(channel: Any) -> Signal:
    """Through a copy, as a channel keeps its samples in physical units once they are asked for."""
    return np.asarray(copy.copy(channel).data)


def _starts_segment(marker: Any) -> bool:
    """Acquisition was stopped here, and more was appended. Old files have no types of marker."""
    if marker.type_code is None:
        return bool(re.fullmatch(r"Segment \d+", marker.text.strip()))
    return marker.type_code == "apnd"


def _is_marker(channel: Any) -> bool:
    return names_marker(channel.name) and len(np.unique(channel.raw_data)) <= 2


def _clock(channel: Any, seams: Positions, values: Signal) -> tuple[Signal | None, Positions]:
    """The file's own clock runs on through a seam, as it does not say how long that lasted."""
    breaks = np.unique(-(-seams // channel.frequency_divider))
    breaks = breaks[(breaks > 0) & (breaks < len(values))]
    return np.arange(len(values)) / channel.samples_per_second if len(breaks) else None, breaks
