"""The analog channels and the events of a C3D file, through ezc3d."""

import math
import struct
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.extras import require
from ...recording import annotation_table
from .._recording import ReadError, Signal
from ..checks import length_to_read
from ..contents import Channel, Contents
from ..options import Options
from .c3d_process import Ezc3dError, run_ezc3d
from .common import decoded

if TYPE_CHECKING:
    import pandas as pd

_BLOCK = 512  # bytes
_KEY = 80  # the second byte of every C3D file
_BYTE_ORDERS = {84: "<", 85: "<", 86: ">"}  # by processor: Intel, DEC, MIPS
_WORD = 1 << 16


class _Header(NamedTuple):
    """As the file has it. ezc3d rewrites it to fit the frames that it finds."""

    n_markers: int
    analogs_per_frame: int  # samples of all channels
    first_frame: int
    last_frame: int
    holds_integers: bool


class _Parameters(dict[str, list[Any]]):
    def first(self, name: str, default: Any = 0) -> Any:
        return next(iter(self.get(name, [])), default)

    def whole(self, name: str) -> list[Any]:
        """A list of over 255 values goes on in NAME2, NAME3 and so on."""
        names = takewhile(self.__contains__, (f"{name}{i if i > 1 else ''}" for i in count(1)))
        return [value for part in names for value in self[part]]

    def texts(self, name: str, n: int) -> list[str]:
        """The first n, of which those that the file lacks are empty."""
        texts = [decoded(str(x).encode(errors="surrogateescape")) for x in self.whole(name)]
        return (texts + [""] * n)[:n]

    def frame_number(self, name: str) -> int:
        """From two 16-bit words, or 0 if it is not stated."""
        words = self.get(name, [])[:2]
        return sum(int(word) % _WORD * _WORD**place for place, word in enumerate(words))


def read_c3d(path: Path, options: Options) -> Contents:
    require("ezc3d", "io")
    header = _read_header(path)
    try:
        stated, analogs = run_ezc3d(path)
    except Ezc3dError as error:
        raise ReadError(f"it is truncated or damaged, and ezc3d cannot read it ({error})") from None
    parameters = _Parameters(stated)
    if not analogs.size:
        raise ReadError(
            "it holds no analog samples. To measure the paths of its markers, export them as .trc"
        )
    rate, frame_rate = parameters.first("ANALOG:RATE"), parameters.first("POINT:RATE")
    if not 0 < rate < math.inf:
        raise ReadError(f"it is damaged: it states a sampling rate of {rate:g}")
    analogs = _calibrated(analogs, parameters, header)
    n_found = parameters.first("POINT:FRAMES")
    frame = parameters.first("POINT:USED"), analogs.size // n_found % _WORD
    if frame != (header.n_markers, header.analogs_per_frame):
        options.warn(
            "its header and its parameters disagree on the size of a frame, so it may "
            "be damaged. The parameters are used: plot the signals to check them."
        )
    first_frame, n_stated = _stated_frames(header, parameters, n_found)
    # ezc3d reads a long file to its end, and takes the padding there for frames.
    n_frames = length_to_read(n_stated, min(n_found, n_stated), "frames", options)
    analogs = analogs[:, : n_frames * (analogs.shape[1] // n_found)]
    names, units = (parameters.texts(f"ANALOG:{x}", len(analogs)) for x in ("LABELS", "UNITS"))
    channels = [
        # The rate is stored in 32 bits, which makes 1198.8 into 1198.80005.
        Channel(name, partial(np.array, samples), float(str(np.float32(rate))), unit=unit)
        for name, samples, unit in zip(names, analogs, units, strict=True)
    ]
    return Contents(channels, _events(parameters, (first_frame - 1) / (frame_rate or rate)))


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        header = file.read(_BLOCK)
        if len(header) < 2 or not header[0] or header[1] != _KEY:
            raise ReadError("it does not start with a C3D header")
        file.seek((header[0] - 1) * _BLOCK + 3)
        processor = int.from_bytes(file.read(1))
    if len(header) < _BLOCK or processor not in _BYTE_ORDERS:
        raise ReadError("it is truncated or damaged: its parameters are missing")
    *counts, data_block = struct.unpack_from(f"{_BYTE_ORDERS[processor]}2x4H6xH", header)
    if path.stat().st_size <= (data_block - 1) * _BLOCK:
        raise ReadError("it is truncated or damaged: it ends before its samples start")
    # The scale of the markers is negative if the file holds floats. This byte has its sign.
    return _Header._make([*counts, header[{84: 15, 85: 13, 86: 12}[processor]] < 128])


def _stated_frames(header: _Header, parameters: _Parameters, n_found: int) -> tuple[int, int]:
    """The number of the first frame, from 1, and how many there should be."""
    first, last = max(header.first_frame, 1), header.last_frame
    if last < _WORD - 1:
        return first, max(last - first + 1, n_found)
    # The header cannot count so far.
    if end := parameters.frame_number("TRIAL:ACTUAL_END_FIELD"):
        first = parameters.frame_number("TRIAL:ACTUAL_START_FIELD") or first
        return first, end - first + 1
    return first, int(parameters.first("POINT:LONG_FRAMES")) or max(last - first + 1, n_found)


def _calibrated(analogs: NDArray[np.float64], parameters: _Parameters, header: _Header) -> Signal:
    """Correct ezc3d, which drops the sign of each offset and reads unsigned integers as signed."""
    scales, offsets = (
        np.array(parameters.whole(f"ANALOG:{name}")[: len(analogs)], np.float64)[:, None]
        for name in ("SCALE", "OFFSET")
    )
    if not len(scales) == len(offsets) == len(analogs):  # ezc3d has read past their end
        raise ReadError("it is damaged: it lacks the scale or the offset of an analog channel")
    gains = scales * parameters.first("ANALOG:GEN_SCALE", 1)
    if not np.isfinite(gains).all():
        raise ReadError("it is damaged: an analog channel has an impossible scale")
    is_unsigned = parameters.texts("ANALOG:FORMAT", 1) == ["UNSIGNED"]
    if is_unsigned and header.holds_integers:
        stored = np.rint(analogs / np.where(gains, gains, 1)) + np.abs(offsets)
        return (stored % _WORD - offsets % _WORD) * gains
    analogs += (np.abs(offsets) - (offsets % _WORD if is_unsigned else offsets)) * gains
    return analogs


def _events(parameters: _Parameters, start: float) -> "pd.DataFrame":
    """Their times count from frame 1, which a cropped trial no longer holds."""
    minutes_and_seconds = np.reshape(parameters.whole("EVENT:TIMES"), (-1, 2))
    times = (minutes_and_seconds @ [60, 1])[: parameters.first("EVENT:USED", None)]
    words = (parameters.texts(f"EVENT:{name}", len(times)) for name in ("CONTEXTS", "LABELS"))
    labels = [" ".join(pair).strip() for pair in zip(*words, strict=True)]
    if not labels:  # older files have them in their header
        in_header = np.array(parameters["HEADER:EVENT_TIMES"])
        labels = parameters.texts("HEADER:EVENT_LABELS", len(in_header))
        times, labels = in_header[list(map(bool, labels))], list(filter(None, labels))
    return annotation_table(times - start, np.zeros(len(times)), labels)
