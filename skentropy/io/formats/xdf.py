"""XDF files of the Lab Streaming Layer: several streams, on one clock.

The chunks are checked before pyxdf reads them. It skips a damaged one with only a line in its log,
fills a cut sample with old bytes, and makes room for as many samples as a chunk claims to hold.
"""

import io
import math
import re
import threading
from collections import Counter, defaultdict, deque
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._clock import (
    Positions,
    breaks_at_rate,
    long_pauses,
    rates_agree,
    real_start,
    usual_step,
)
from ..._columns.names import names_marker
from ..._columns.table import moment_in
from ..._utils.extras import require
from ...recording import Track, annotation_table
from .._recording import ReadError, Signal
from ..checks import check_markers
from ..contents import Channel, Contents, failing
from ..options import Options
from .common import silenced

_MOST_JITTER = 1.0  # seconds by which a stamp may precede the one before it
_FEWEST_TO_FIT = 100  # stamps, whose slope then says more about the rate than the header does

_SPARSE = 0.1  # of the samples that a stream's stated rate promises
_ONE_AT_A_TIME = threading.Lock()  # pyxdf reads into one buffer, whichever thread calls it

_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 2, 3, 4, 6
_CLOCK_OFFSET_BYTES = 22  # its tag, its stream and two doubles
_N_CHANNELS = re.compile(rb"<channel_count>\s*(\d{1,6})\s*<")


class _Clock(NamedTuple):
    rate: float | None
    times: Signal | None
    breaks: Positions


def read_xdf(path: Path, options: Options) -> Contents:
    """Time counts from the first sample of the signal that starts first."""
    every, began = read_streams(path, options)
    streams = [stream for stream in every if len(stream["time_stamps"])]
    for stream in streams:
        if not (np.abs(stream["time_stamps"]) < 1e12).all():
            raise ReadError(f"it is damaged: {_name(stream)!r} has impossible time stamps")
    signals = [stream for stream in streams if not _holds_markers(stream)]
    if not signals:
        raise ReadError("none of its streams holds samples of a signal")
    origin = min(stream["time_stamps"][0] for stream in signals)
    channels = [
        channel for stream in signals for channel in _channels(stream, origin, began, options)
    ]
    # A label alone names a channel, unless another stream uses it too.
    uses = Counter(channel.name for channel in channels)
    channels = [c if uses[c.name] == 1 else replace(c, name=c.aliases[-1]) for c in channels]
    for name in (_name(stream) for stream in every if not len(stream["time_stamps"])):
        cause = "a stream with no samples"
        label = f"stream {name}" if name in uses else name
        channels.append(Channel(label, failing(f"{name!r} is {cause}"), left_out=cause))
    longest = max((stream["time_stamps"] for stream in signals), key=np.ptp)
    for stream in streams:
        seconds = stream["time_stamps"] - longest.min()
        check_markers(f"the time stamps of {_name(stream)!r}", seconds, np.ptp(longest), options)
    markers = list(filter(_holds_markers, streams))
    onsets = [stamp - origin for stream in markers for stamp in stream["time_stamps"]]
    labels = [_label(sample) for stream in markers for sample in stream["time_series"]]
    return Contents(channels, annotation_table(onsets, np.zeros(len(onsets)), labels))


def _children(element: Any, *tags: str) -> list[Any]:
    """pyxdf gives an XML element as its text, or as a dict with a list for each tag inside it."""
    found = [element]
    for tag in tags:
        found = [child for each in found if isinstance(each, dict) for child in each.get(tag, [])]
    return found


def _text(element: Any, tag: str) -> str:
    return next((text.strip() for text in _children(element, tag) if isinstance(text, str)), "")


def _name(stream: dict[str, Any]) -> str:
    return _text(stream["info"], "name")


def _stated_rate(stream: dict[str, Any]) -> float:
    """0 for a stream whose samples come irregularly."""
    rate = float(_text(stream["info"], "nominal_srate"))
    if not 0 <= rate < math.inf:
        raise ReadError(f"it is damaged: {_name(stream)!r} states a sampling rate of {rate:g}")
    return rate


def _holds_markers(stream: dict[str, Any]) -> bool:
    if _text(stream["info"], "channel_format") == "string":
        return True
    if not names_marker(_text(stream["info"], "type")):
        return False
    # Some state the amplifier's rate, although they send a code only now and then.
    rate, stamps = _stated_rate(stream), stream["time_stamps"]
    return not rate or len(stamps) == 1 or len(stamps) < _SPARSE * rate * np.ptp(stamps)


def _label(sample: Any) -> str:
    """The code 5 is "5", even in a stream of floats."""
    texts = (x if isinstance(x, str) else str(x).removesuffix(".0") for x in sample)
    return ", ".join(filter(None, texts))


def _channels(
    stream: dict[str, Any], origin: float, began: datetime | None, options: Options
) -> list[Channel]:
    name, columns = _name(stream), stream["time_series"].T
    stamps, stated = stream["time_stamps"] - origin, _stated_rate(stream)
    described = _children(stream["info"], "desc", "channels", "channel")
    if len(described) != len(columns):  # then nothing says which description is whose
        described = [None] * len(columns)
    is_ordered = (np.maximum.accumulate(stamps) - stamps).max() <= _MOST_JITTER
    clock = _steady_clock(stamps, stated) if stated and is_ordered else None

    @cache  # once for the stream, and only if one of its channels is read
    def warn_of_other_rate() -> None:
        if clock and clock.rate != stated:
            options.warn(
                f"the stream {name!r} states {stated:g} Hz, but its time stamps show "
                f"{clock.rate:g} Hz, which is used. The device may have lost samples."
            )

    def clock_of(label: str, samples: Signal) -> tuple[Signal | None, Positions]:
        if clock is None:
            return _irregular_clock(Track(label, samples, times=np.maximum.accumulate(stamps)))
        warn_of_other_rate()
        return clock.times, clock.breaks

    disorder = failing(f"the time stamps of {name!r} run backwards: choose other channels")
    channels = []
    for position, (column, about) in enumerate(zip(columns, described, strict=True)):
        label = _text(about, "label") or _text(about, "name")
        full_name = name if len(columns) == 1 and not label else f"{name}:{label or position}"
        kind = (_text(about, "type") or _text(stream["info"], "type")).lower()
        is_marker = names_marker(kind) or (names_marker(label) and len(np.unique(column)) <= 2)
        channels.append(
            Channel(
                label or full_name,
                partial(column.astype, np.float64) if is_ordered else disorder,
                clock.rate if clock else None,
                left_out="marker" if is_marker else None,
                unit=_text(about, "unit"),
                clock=partial(clock_of, label or full_name),
                aliases=(label or full_name, full_name),
                kind=kind or None,
                start_time=real_start(began, stamps[0]),
            )
        )
    return channels


def _irregular_clock(track: Track) -> tuple[Signal | None, Positions]:
    if track.interval_scale():
        return track.times, track.with_breaks_from_times().breaks
    assert track.times is not None
    return track.times, long_pauses(np.diff(track.times)).positions


def _steady_clock(stamps: Signal, stated: float) -> _Clock:
    """Stamps are taken on arrival, so they jitter. A line through each stretch removes that.

    pyxdf would draw its lines through any loss of under 500 samples, which we take for a break.
    """
    rising = np.maximum.accumulate(stamps)
    period = usual_step(np.diff(rising)) if len(stamps) >= _FEWEST_TO_FIT else 0
    period = period or 1 / stated
    breaks = breaks_at_rate(rising, 1 / period)
    # A delay proves no loss if the stamps often stray as far from their lines.
    stray = np.quantile(np.abs(stamps - _on_lines(stamps, breaks, period)), 0.95)
    breaks = breaks[np.diff(rising)[breaks - 1] - period > stray]
    times = np.maximum.accumulate(_on_lines(stamps, breaks, period))
    span = np.delete(np.diff(times), breaks - 1).sum()
    measured = (len(times) - 1 - len(breaks)) / span if span else stated
    rate = stated if rates_agree(measured, stated) else float(f"{measured:.4g}")
    is_plain = not len(breaks) and np.abs(times * rate - np.arange(len(times))).max() < 0.5
    return _Clock(rate, None if is_plain else times, breaks)


def _on_lines(stamps: Signal, breaks: Positions, usual_period: float) -> Signal:
    lines = []
    for part in np.split(stamps, breaks):
        rows, mean = np.arange(len(part)) - (len(part) - 1) / 2, part.mean()
        period = (
            rows @ (part - mean) / (rows @ rows) if len(part) >= _FEWEST_TO_FIT else usual_period
        )
        lines.append(mean + rows * period)
    return np.concatenate(lines)


def read_streams(path: Path, options: Options) -> tuple[list[dict[str, Any]], datetime | None]:
    """The streams, on the clock of the recording computer, and when it began to record."""
    pyxdf = require("pyxdf", "io")
    content = path.read_bytes()
    if not content.startswith(b"XDF:"):
        raise ReadError("it does not start with an XDF header")
    size, unread = _walk(content, options.truncated)
    file = io.BytesIO(content[:size])
    chunks: dict[int, list[tuple[Any, Any]]] = defaultdict(list)

    def on_chunk(values: Any, stamps: Any, header: Any, stream: int) -> tuple[Any, Any, Any]:
        if file.tell() != unread[0]:
            file.seek(0, io.SEEK_END)  # which stops pyxdf
        else:
            unread.popleft()
            chunks[stream].append((values, stamps))
        return values, stamps, header

    with _ONE_AT_A_TIME, silenced("pyxdf.pyxdf"), np.errstate(all="ignore"):
        streams, header = pyxdf.load_xdf(file, on_chunk=on_chunk, dejitter_timestamps=False)
    if unread:
        raise _damaged(unread[0])
    for stream in streams:
        _restore_end(stream, chunks[stream["info"]["stream_id"]])
    if not options.truncated and (
        short := [s["info"]["name"][0] for s in streams if _may_be_short(s)]
    ):
        options.warn(
            f"it may be truncated, as the stream {short[0]!r} has no footer, or fewer "
            "samples than its footer states. If the recorder was stopped abruptly, pass "
            "truncated=True."
        )
    return streams, moment_in(_text((header or {}).get("info"), "datetime"))


def _restore_end(stream: dict[str, Any], chunks: list[tuple[Any, Any]]) -> None:
    """Put back the samples past a footer's count, which pyxdf drops if the last offset stands out.

    It suspects the one false sample that a closing outlet may send, but a trace of jitter is enough
    to make it. A signal can spare that sample. A stream of markers cannot.
    """
    n_kept = len(stream["time_stamps"])
    n_dropped = sum(len(stamps) for _, stamps in chunks) - n_kept
    if n_dropped > 1 or (n_dropped and _holds_markers(stream)):
        values, stamps = zip(*chunks, strict=True)
        late = np.concatenate(stamps)[n_kept:] + stream["clock_values"][-1]
        stream["time_stamps"] = np.append(stream["time_stamps"], late)
        stream["time_series"] = np.concatenate([part for part in values if len(part)])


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
