"""The RR intervals in Garmin's FIT files, through fitdecode."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.extras import require
from ...recording import annotation_table
from .._channels import Channel, Contents
from .._recording import ReadError
from ..options import Options

# Stamps are whole seconds, and beats are written some seconds after they happen.
_SLACK_SECONDS = 5.0


def read_fit(path: Path, options: Options) -> Contents:
    """Intervals bear no stamps. Where they fall behind those of other messages, beats were lost."""
    intervals: list[float] = []
    times: list[float] = []
    breaks, laps = [], []
    start = None
    now = clock = lag = 0.0
    for message in _messages(path, options.truncated):
        if message.name in ("record", "event") and (stamp := _seconds(message, "timestamp")):
            start = start or stamp
            now = stamp - start
        elif message.name == "lap" and (stamp := _seconds(message, "start_time")):
            laps.append((stamp, message.get_value("total_elapsed_time", fallback=None) or 0.0))
        elif message.name == "hrv" and (beats := _intervals(message)):
            behind = now - clock - sum(beats)
            if behind > lag + _SLACK_SECONDS:
                breaks += [len(intervals)] if intervals else []
                clock, behind, lag = clock + behind, 0.0, 0.0
            lag = max(lag, behind)  # a slow drift is no break
            for interval in beats:
                clock += interval
                times.append(clock)
            intervals += beats
    if not intervals:
        raise ReadError('it holds no RR intervals: a watch needs a chest strap and "Log HRV" on')
    channel = Channel(
        "RR",
        lambda: np.array(intervals),
        is_intervals=True,
        unit="s",
        clock=lambda _: (np.array(times), np.array(breaks, np.int64)),
    )
    onsets = [stamp - (start or laps[0][0]) for stamp, _ in laps]
    labels = [f"lap {number}" for number in range(1, len(laps) + 1)]
    return Contents([channel], annotation_table(onsets, [seconds for _, seconds in laps], labels))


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
        raise ReadError(f"it is damaged, or no FIT file ({error})") from None


def _seconds(message: Any, field: str) -> float | None:
    """A device without a calendar counts seconds since it was switched on."""
    value = message.get_value(field, fallback=None)
    return value.timestamp() if isinstance(value, datetime) else value


def _intervals(message: Any) -> list[float]:
    values = message.get_value("time", fallback=None)
    return [value for value in (values if isinstance(values, tuple) else [values]) if value]
