"""The RR intervals in Garmin's FIT files, through fitdecode."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..._clock import from_unix, real_start, unix_unit
from ..._utils.extras import require
from ...recording import annotation_table
from .._recording import ReadError
from ..contents import Channel, Contents
from ..options import Options

# Stamps are whole seconds, and beats are written some seconds after they happen.
_SLACK_SECONDS = 5.0
_FURTHEST_ZONE = 14 * 3600  # seconds from UTC
_TICKS_PER_SECOND = 1024  # of a strap's clock
_LONGEST_INTERVAL = 4.0  # seconds, which 12 bits of ticks can hold


@dataclass
class _Beats:
    """Intervals in seconds, the time at which each ends, and those that follow a break."""

    intervals: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    clock: float = 0.0

    def add(self, interval: float) -> None:
        self.clock += interval
        self.intervals.append(interval)
        self.times.append(self.clock)

    def skip(self, seconds: float) -> None:
        self.clock += seconds
        if self.intervals and len(self.intervals) not in self.breaks[-1:]:
            self.breaks.append(len(self.intervals))


def read_fit(path: Path, options: Options) -> Contents:
    """A watch logs intervals in hrv messages. A strap's own memory is copied to hr messages."""
    logged: list[tuple[float, list[float]]] = []
    copied, laps = [], []
    start = now = None
    zone = UTC
    for message in _messages(path, options.truncated):
        if message.name in ("record", "event") and (stamp := _seconds(message, "timestamp")):
            start, now = start or stamp, stamp
        elif message.name == "lap" and (stamp := _seconds(message, "start_time")):
            laps.append((stamp, message.get_value("total_elapsed_time", fallback=None) or 0.0))
        elif message.name == "hrv" and (intervals := list(filter(None, _values(message, "time")))):
            logged.append((now - start if now and start else 0.0, intervals))
        elif message.name == "hr":
            copied.append(message)
        elif message.name == "activity":  # which has its time in UTC and as the watch showed it
            utc, local = _seconds(message, "timestamp"), _seconds(message, "local_timestamp")
            if utc and local and abs(local - utc) <= _FURTHEST_ZONE:
                zone = timezone(timedelta(minutes=round((local - utc) / 60)))
    if logged:
        beats = _logged_beats(logged)
    else:
        start = start or next(filter(None, map(_anchor, copied)), None)
        beats = _copied_beats(copied, start or 0.0)
    if not beats.intervals:
        raise ReadError('it holds no RR intervals: a watch needs a chest strap and "Log HRV" on')
    breaks = np.array([at for at in beats.breaks if at < len(beats.intervals)], np.int64)
    began = from_unix(start).astimezone(zone) if start and unix_unit(start, 1) else None
    channel = Channel(
        "RR",
        lambda: np.array(beats.intervals),
        is_intervals=True,
        unit="s",
        clock=lambda _: (np.array(beats.times), breaks),
        start_time=real_start(began, beats.times[0] - beats.intervals[0]),
    )
    onsets = [stamp - (start or laps[0][0]) for stamp, _ in laps]
    labels = [f"lap {number}" for number in range(1, len(laps) + 1)]
    return Contents([channel], annotation_table(onsets, [seconds for _, seconds in laps], labels))


def _logged_beats(logged: list[tuple[float, list[float]]]) -> _Beats:
    """These bear no stamps. Where they fall behind those of other messages, beats were lost."""
    beats, lag = _Beats(), 0.0
    for now, intervals in logged:
        behind = now - beats.clock - sum(intervals)
        if behind > lag + _SLACK_SECONDS:
            beats.skip(behind)
            behind = lag = 0.0
        lag = max(lag, behind)  # a slow drift is no break
        for interval in intervals:
            beats.add(interval)
    return beats


def _copied_beats(messages: list[Any], start: float) -> _Beats:
    """Each beat has a time on the strap's clock, and a few also have one on the watch's.

    Most have only the last 12 bits of it. fitdecode counts those from 0 and not from the last whole
    time, which gives a wrong interval after each, so they are unpacked here.
    """
    beats, last, lag = _Beats(), None, 0.0
    for message in messages:
        anchor = _anchor(message)
        for ticks, n_bits in _beat_times(message):
            if last is None:
                beats.clock = anchor - start if anchor else 0.0
            else:
                step = (ticks - last) % 2**n_bits / _TICKS_PER_SECOND
                elapsed = anchor - start - beats.clock if anchor else step + lag
                if step >= _LONGEST_INTERVAL or abs(elapsed - step - lag) > _SLACK_SECONDS:
                    beats.skip(max(elapsed, 0))
                    lag = 0.0
                elif step:  # a whole time may repeat the beat before it
                    beats.add(step)
                    lag = elapsed - step
                ticks = last + (ticks - last) % 2**n_bits
            last, anchor = ticks, None
    return beats


def _anchor(message: Any) -> float | None:
    """The time of an hr message's first beat on the watch's clock, if it states one."""
    seconds = _seconds(message, "timestamp")
    return seconds and seconds + (message.get_value("fractional_timestamp", fallback=None) or 0)


def _beat_times(message: Any) -> list[tuple[int, int]]:
    """The times in an hr message, in ticks, each with its number of bits."""
    if not message.has_field("event_timestamp_12"):
        whole = _values(message, "event_timestamp", raw=True)
        return [(ticks, 32) for ticks in whole if ticks is not None]
    packed = bytes(byte for byte in _values(message, "event_timestamp_12") if byte is not None)
    bits = int.from_bytes(packed, "little")
    times = [(bits >> shift & 0xFFF, 12) for shift in range(0, 8 * len(packed) - 11, 12)]
    # Each beat has a heart rate too, so that the padding of a last message can be told.
    rates = _values(message, "filtered_bpm")
    n_beats = max((i + 1 for i, rate in enumerate(rates) if rate), default=len(times))
    return times[:n_beats]


def _messages(path: Path, truncated: bool) -> Iterator[Any]:
    fitdecode = require("fitdecode", "io")
    checks = {
        "check_crc": fitdecode.CrcCheck.RAISE,
        "error_handling": fitdecode.ErrorHandling.IGNORE,  # of fields that devices size oddly
    }
    try:
        with path.open("rb") as file, fitdecode.FitReader(file, **checks) as reader:
            yield from (frame for frame in reader if isinstance(frame, fitdecode.FitDataMessage))
    except fitdecode.FitEOFError:
        if not truncated:
            raise ReadError("it is truncated: pass truncated=True to read what is whole") from None
    except fitdecode.FitError as error:
        raise ReadError(f"it is damaged, or not a FIT file ({error})") from None


def _seconds(message: Any, name: str) -> float | None:
    """A device without a calendar counts seconds since it was switched on."""
    value = message.get_value(name, fallback=None)
    return value.timestamp() if isinstance(value, datetime) else value


def _values(message: Any, name: str, raw: bool = False) -> tuple[Any, ...]:
    """Of a field that holds one value or several. None stands for one that is missing."""
    values = message.get_value(name, fallback=None, raw_value=raw)
    return values if isinstance(values, tuple) else (values,)
