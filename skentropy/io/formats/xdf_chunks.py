"""The streams of an XDF file, from pyxdf, once the file's structure has been checked.

pyxdf skips a damaged chunk with only a line in its log, fills a cut sample with old bytes, and
makes room for as many samples as a chunk claims to hold.
"""

import io
import re
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.extras import require
from ..._utils.issues import warn
from ...exceptions import ReadWarning
from .._recording import ReadError
from .logs import silenced

_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 2, 3, 4, 6
_CLOCK_OFFSET_BYTES = 22
_N_CHANNELS = re.compile(rb"<channel_count>\s*(\d{1,6})\s*<")


def read_streams(path: Path, truncated: bool) -> list[dict[str, Any]]:
    """With the samples' own time stamps, moved to the clock of the recording computer."""
    pyxdf = require("pyxdf", "io")
    content = path.read_bytes()
    if not content.startswith(b"XDF:"):
        raise ReadError("it does not start with an XDF header")
    size, unread = _walk(content, truncated)
    file = io.BytesIO(content[:size])

    def on_chunk(values: Any, stamps: Any, header: Any, stream: int) -> tuple[Any, Any, Any]:
        if file.tell() != unread[0]:
            file.seek(0, io.SEEK_END)  # which stops pyxdf
        else:
            unread.popleft()
        return values, stamps, header

    with silenced("pyxdf.pyxdf"), np.errstate(all="ignore"):
        streams, _ = pyxdf.load_xdf(file, on_chunk=on_chunk, dejitter_timestamps=False)
    if unread:
        raise _damaged(unread[0])
    if not truncated and (short := [s["info"]["name"][0] for s in streams if _may_be_short(s)]):
        warn(
            f"{path}: it may be truncated, as the stream {short[0]!r} has no footer, or fewer "
            "samples than its footer states. If the recorder was stopped abruptly, pass "
            "truncated=True.",
            ReadWarning,
        )
    return streams


def _walk(content: bytes, truncated: bool) -> tuple[int, deque[int]]:
    """Return where the last whole chunk ends, and where each chunk of samples does."""
    n_channels: dict[bytes, int] = {}
    ends: deque[int] = deque()
    position = 4
    while position < len(content):
        if not content[position] and not content[position:].strip(b"\0"):
            break  # a crash may leave zeros at the end, and no footers
        length, start = _count_at(content, position)
        if (end := start + length) > len(content):
            if truncated:
                break
            raise ReadError(
                "it is truncated or damaged: pass truncated=True to read what is whole of it"
            )
        tag = int.from_bytes(content[start : start + 2], "little")
        stream = content[start + 2 : start + 6]
        if tag == _STREAM_HEADER:
            stated = _N_CHANNELS.search(content, start, end)
            is_sound = bool(stated) and stream not in n_channels
            n_channels[stream] = int(stated[1]) if stated else 0
        elif tag == _SAMPLES:
            n_samples = _count_at(content, start + 6)[0]
            is_sound = stream in n_channels and n_samples * (1 + n_channels[stream]) < length
            ends.append(end)
        elif tag == _CLOCK_OFFSET:
            is_sound = stream in n_channels and length == _CLOCK_OFFSET_BYTES
        else:
            is_sound = (
                stream in n_channels and length >= 6 if tag == _STREAM_FOOTER else length >= 2
            )
        if not is_sound:
            raise _damaged(position)
        position = end
    return position, ends


def _count_at(content: bytes, position: int) -> tuple[int, int]:
    """A number that is stored after its own width in bytes, and the position that follows it."""
    if (width := content[position]) not in (1, 4, 8):
        raise _damaged(position)
    end = position + 1 + width
    return int.from_bytes(content[position + 1 : end], "little"), end


def _damaged(position: int) -> ReadError:
    return ReadError(f"it is damaged near byte {position:,}")


def _may_be_short(stream: dict[str, Any]) -> bool:
    """A footer may count one sample more than was written."""
    if "footer" not in stream:
        return True
    stated = (stream["footer"].get("info") or {}).get("sample_count", [0])[0]
    return len(stream["time_stamps"]) + 1 < int(stated or 0)
