"""WAV files, through SciPy."""

import io
import re
import struct
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.capture import capture_warnings
from .._recording import ReadError, Signal
from ..checks import length_to_read
from ..contents import Channel, Contents
from ..options import Options

_BYTE_ORDERS = {b"RIFF": "<", b"RIFX": ">", b"RF64": "<"}
_UNSTATED_SIZES = (0, 0xFFFFFFFF)  # left by a recorder that could not go back to its header
_TO_THE_END = b"\xff" * 4
_IMPOSSIBLE_SIZE = "it is damaged: its header states an impossible size of a sample"
# After the samples may come another chunk, a music player's tag, or a little padding.
_AFTER_SAMPLES = re.compile(rb"(?s)\0?(\w[\w ]{3}(...\0|\0)|ID3|TAG|.{0,7}\Z)")


def read_wav(path: Path, options: Options) -> Contents:
    from scipy.io import wavfile

    content, n_frames = _up_to_last_sample(path, options)
    with capture_warnings():  # of chunks that hold no samples, and of lengths, which were checked
        try:
            rate, stored = wavfile.read(content)
        except ValueError as error:
            if not str(error).startswith("Unknown wave file format"):
                raise
            raise ReadError("its samples are compressed: save it as uncompressed (PCM)") from None
    if len(stored) != n_frames:  # SciPy takes 8 bits for one byte, whatever size is stated
        raise ReadError(_IMPOSSIBLE_SIZE)
    if not rate:
        raise ReadError("it is damaged: its header states a sampling rate of 0")
    columns = stored.reshape(len(stored), -1).T
    return Contents([Channel("", partial(_of_full_scale, column), rate) for column in columns])


def _of_full_scale(stored: NDArray[Any]) -> Signal:
    """From -1 to 1, whatever the number of bits. SciPy puts 24 bits at the top of 32."""
    if stored.dtype.kind == "f":
        return stored.astype(np.float64)
    values = stored / 2.0 ** (8 * stored.itemsize - 1)
    return values - 1 if stored.dtype.kind == "u" else values


def _up_to_last_sample(path: Path, options: Options) -> tuple[io.BytesIO, int]:
    """The file and its number of samples. SciPy would read a truncated one without a word."""
    content = path.read_bytes()
    order = _BYTE_ORDERS.get(content[:4])
    if not order or content[8:12] != b"WAVE":
        raise ReadError("it does not start with a WAV header")
    chunks = _chunks(content, order)
    if not {b"fmt ", b"data"} <= chunks.keys():
        raise ReadError("it is truncated or damaged: it ends before its samples start")
    n_channels, frame_size = struct.unpack_from(f"{order}2xH8xH", content, chunks[b"fmt "][0])
    if not n_channels or not frame_size or frame_size % n_channels:
        raise ReadError(_IMPOSSIBLE_SIZE)
    start, size = chunks[b"data"]
    if b"ds64" in chunks:  # RF64 keeps its lengths here
        size = struct.unpack_from("<8xQ", content, chunks[b"ds64"][0])[0]
    rest = memoryview(content)[start:]
    if size <= len(rest) and _AFTER_SAMPLES.match(rest[size:]):
        rest = rest[:size]
    elif size in _UNSTATED_SIZES:
        size = len(rest)
    n_frames = length_to_read(size // frame_size, len(rest) // frame_size, "samples", options)
    header = content[:4] + _TO_THE_END + content[8 : start - 4] + _TO_THE_END
    return io.BytesIO(header + rest[: n_frames * frame_size]), n_frames


def _chunks(content: bytes, order: str) -> dict[bytes, tuple[int, int]]:
    """Where each chunk's content starts, and its stated size, up to that of the samples."""
    chunks, position = {}, 12
    while position + 8 <= len(content) and b"data" not in chunks:
        name, size = struct.unpack_from(f"{order}4sI", content, position)
        if not name.strip(b"\0"):
            break
        chunks[name] = position + 8, size
        position += 8 + size + size % 2
    return chunks
