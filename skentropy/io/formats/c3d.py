"""The analog channels and the events of a C3D file, after "The C3D File Format" at c3d.org.

A file has a header, a list of named parameters, and frames. Each frame holds four numbers for each
marker, then a few samples of all analog channels. ezc3d is not used: it crashes on damaged files,
stops at frame 65,535, drops the sign of offsets, and cannot open a path with accents on Windows.
"""

import math
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...recording import annotation_table
from .._recording import ReadError, Signal
from ..checks import check_markers, length_to_read
from ..contents import Channel, Contents
from ..options import Options
from .common import decoded

_BLOCK = 512  # bytes; each part of the file starts at a block, and is padded to a whole one
_KEY = 80  # the second byte of every C3D file
_INTEL, _DEC, _MIPS = 84, 85, 86  # the processor, which decides how numbers are stored
_TYPES = {1: "u1", 2: "i2", 4: "f4"}  # of parameters; -1 is text
_WORD = 1 << 16  # counts are stored in 16 bits, and overflow here


class _File(NamedTuple):
    content: bytes
    processor: int

    def numbers(self, kind: str, start: int, n: int) -> np.ndarray:
        if self.processor == _DEC and kind == "f4":  # its two words are swapped, and it is 4 times
            words = np.frombuffer(self.content, "<u2", 2 * n, start).reshape(n, 2)
            return words[:, ::-1].copy().view("<f4").ravel() / 4
        return np.frombuffer(self.content, "<>"[self.processor == _MIPS] + kind, n, start)


class _Parameters(dict[str, list[Any]]):
    def first(self, name: str, default: Any = 0) -> Any:
        return next(iter(self.get(name, [])), default)

    def whole(self, name: str) -> list[Any]:
        """A list of over 255 values goes on in NAME2, NAME3 and so on."""
        names = takewhile(self.__contains__, (f"{name}{i if i > 1 else ''}" for i in count(1)))
        return [value for part in names for value in self[part]]

    def texts(self, name: str, n: int) -> list[str]:
        """The first n, of which those that the file lacks are empty."""
        return ([*map(str, self.whole(name))] + [""] * n)[:n]

    def count(self, name: str, n_words: int = 1) -> int:
        """From a float or from unsigned 16-bit words, or 0 if it is not stated."""
        if isinstance(value := self.first(name), float):
            return int(value)
        words = self.get(name, [])[:n_words]
        return sum(word % _WORD * _WORD**place for place, word in enumerate(words))


def read_c3d(path: Path, options: Options) -> Contents:
    content = path.read_bytes()
    if len(content) < 2 or not content[0] or content[1] != _KEY:
        raise ReadError("it does not start with a C3D header")
    start = (content[0] - 1) * _BLOCK + 4
    if len(content) < start + _BLOCK or content[start - 1] not in (_INTEL, _DEC, _MIPS):
        raise ReadError("it is truncated or damaged: its parameters are missing")
    file = _File(content, content[start - 1])
    with np.errstate(all="ignore"):  # a damaged file holds floats of every kind
        parameters = _read_parameters(file, start)
        # Rates are stored in 32 bits, which makes 1198.8 into 1198.80005.
        rate = float(str(np.float32(parameters.first("ANALOG:RATE"))))
        frame_rate = parameters.first("POINT:RATE") or file.numbers("f4", 20, 1).item() or rate
        if not parameters.count("ANALOG:USED"):
            raise ReadError(
                "it holds no analog samples. To measure the paths of its markers, export them as "
                ".trc"
            )
        if not 0 < frame_rate <= 1.001 * rate < math.inf:
            raise ReadError(f"it is damaged: it states a sampling rate of {rate:g}")
        first_frame, stored = _read_frames(file, parameters, round(rate / frame_rate), options)
        events = _events(file, parameters, (first_frame - 1) / frame_rate)
    check_markers("its events", events["onset"], stored[..., 0].size / rate, options)
    n_channels = stored.shape[-1]
    names, units = (parameters.texts(f"ANALOG:{x}", n_channels) for x in ("LABELS", "UNITS"))
    scales, offsets = (parameters.whole(f"ANALOG:{x}")[:n_channels] for x in ("SCALE", "OFFSET"))
    if not len(scales) == len(offsets) == n_channels:
        raise ReadError("it is damaged: it lacks the scale or the offset of an analog channel")
    if not np.isfinite([*scales, gain := parameters.first("ANALOG:GEN_SCALE", 1)]).all():
        raise ReadError("it is damaged: an analog channel has an impossible scale")
    is_unsigned = parameters.texts("ANALOG:FORMAT", 1) == ["UNSIGNED"]

    def samples(i: int) -> Signal:
        with np.errstate(all="ignore"):
            values, offset = stored[..., i].astype(np.float64).ravel(), offsets[i]
        if is_unsigned:
            values, offset = values % _WORD if stored.dtype.kind == "i" else values, offset % _WORD
        return (values - offset) * scales[i] * gain

    channels = [
        Channel(names[i], partial(samples, i), rate, unit=units[i]) for i in range(n_channels)
    ]
    return Contents(channels, events)


def _read_parameters(file: _File, position: int) -> _Parameters:
    """By names such as "ANALOG:RATE". An entry is a group or a parameter, and links onward."""
    content, groups, found = file.content, {}, []
    while position + 1 < len(content) and content[position]:
        length, group = file.numbers("i1", position, 2).tolist()
        position += 2 + abs(length)  # a negative length locks the entry
        name = decoded(content[position - abs(length) : position]).upper()
        if group < 0:
            groups[-group] = name
        else:
            found.append((group, name, _values(file, position + 2)))
        if not (link := file.numbers("u2", position, 1).item()):
            break
        position += link
    return _Parameters({f"{groups.get(group)}:{name}": values for group, name, values in found})


def _values(file: _File, position: int) -> list[Any]:
    kind, n_axes = file.content[position : position + 2]
    start = position + 2 + n_axes
    shape = [*file.content[position + 2 : start]]
    if (size := math.prod(shape)) > len(file.content) - start:
        raise ReadError("it is truncated or damaged: a parameter runs past its end")
    if kind in _TYPES:
        return file.numbers(_TYPES[kind], start, size).tolist()
    width = shape[0] if size and shape else 1  # the first axis of text is its characters
    texts = (file.content[at : at + width] for at in range(start, start + size, width))
    return [decoded(text.replace(b"\0", b"")) for text in texts]


def _read_frames(
    file: _File, parameters: _Parameters, per_frame: int, options: Options
) -> tuple[int, np.ndarray]:
    """The number of the first frame, and the analog samples by frame, sample and channel."""
    *in_header, first, last, _, _, _, block = file.numbers("u2", 2, 8).tolist()
    n_markers, n_channels = parameters.count("POINT:USED"), parameters.count("ANALOG:USED")
    if in_header != [n_markers, n_channels * per_frame % _WORD]:
        options.warn(
            "its header and its parameters disagree on the size of a frame, so it may be damaged. "
            "The parameters are used: plot the signals to check them."
        )
    # The scale of the markers is negative if the file holds floats.
    scale = file.numbers("f4", 12, 1).item() or parameters.first("POINT:SCALE")
    kind, width = "f4" if scale < 0 else "i2", 4 * n_markers + n_channels * per_frame
    start, frame_size = (block - 1) * _BLOCK, width * np.dtype(kind).itemsize
    end = (parameters.count("ROTATION:DATA_START") - 1) * _BLOCK  # which some files add
    end = min(end, len(file.content)) if end > start else len(file.content)
    if not 0 < start < end:
        raise ReadError("it is truncated or damaged: it ends before its samples start")
    first, n_stated = _stated_frames(parameters, max(first, 1), last)
    n_held = (end - start) // frame_size
    # Padding is zeros or, from some programs, less than a block of anything.
    n_filled = min(-(-len(file.content[start:end].rstrip(b"\0")) // frame_size), n_held)
    is_whole = n_stated <= n_held and (n_filled - n_stated) * frame_size < _BLOCK
    n_found = n_stated if is_whole else n_held if n_held < n_stated else n_filled
    # A count that has overflowed is no contradiction: the file's size tells the rest.
    has_overflowed = n_stated <= last == _WORD - 1 or (n_found - n_stated) % _WORD == 0
    if n_found > n_stated and has_overflowed:
        n_stated = n_found
    n_frames = length_to_read(n_stated, n_found, "frames", options)
    frames = file.numbers(kind, start, n_frames * width).reshape(n_frames, width)
    return first, frames[:, 4 * n_markers :].reshape(n_frames, per_frame, n_channels)


def _stated_frames(parameters: _Parameters, first: int, last: int) -> tuple[int, int]:
    """The number of the first frame, from 1, and how many there should be."""
    if last == _WORD - 1:  # the header cannot count further
        if end := parameters.count("TRIAL:ACTUAL_END_FIELD", 2):
            first = parameters.count("TRIAL:ACTUAL_START_FIELD", 2) or first
            return first, end - first + 1
        if n_frames := parameters.count("POINT:LONG_FRAMES"):
            return first, n_frames
    return first, max(last - first + 1, parameters.count("POINT:FRAMES"))


def _events(file: _File, parameters: _Parameters, start: float) -> pd.DataFrame:
    """Their times count from frame 1, which a cropped trial no longer holds."""
    minutes_and_seconds = np.reshape(parameters.whole("EVENT:TIMES"), (-1, 2))
    times = (minutes_and_seconds @ [60, 1])[: int(parameters.first("EVENT:USED", _WORD))]
    words = (parameters.texts(f"EVENT:{name}", len(times)) for name in ("CONTEXTS", "LABELS"))
    labels = [" ".join(pair).strip() for pair in zip(*words, strict=True)]
    if not labels:  # older files have up to 18 in their header, with labels of 4 characters
        texts = [decoded(file.content[at : at + 4].strip(b"\0")) for at in range(396, 468, 4)]
        times = file.numbers("f4", 304, 18)[[*map(bool, texts)]].astype(np.float64)
        labels = [*filter(None, texts)]
    return annotation_table(times - start, np.zeros(len(times)), labels)
