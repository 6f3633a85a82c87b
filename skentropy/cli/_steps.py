"""The flags that say how to read and prepare a file, as the library's options and steps."""

from argparse import Namespace
from typing import Any

from .. import preprocessing
from ..recording import Recording, tracks_of
from ..recording.timing import is_intervals
from ._arguments import READING_OPTIONS


def reading_of(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in READING_OPTIONS}


def holds_intervals(options: Namespace) -> bool:
    return bool(options.rr or options.clean_rr)


def steps_of(options: Namespace) -> list[Any]:
    steps: list[Any] = []
    if options.clean_rr:
        steps.append(preprocessing.RRCleaner(action=options.clean_rr))
    if options.detrend:
        steps.append(_detrending(options.detrend))
    if options.bandpass or options.notch is not None:
        low, high = options.bandpass or (None, None)
        steps.append(preprocessing.BandPass(low, high, notch=options.notch))
    if options.resample is not None:
        steps.append(preprocessing.Resample(options.resample))
    return steps


def _detrending(method: Any) -> Any:
    """A file may imply --rr, so only a recording can tell whether its trend is found in time."""

    def detrend(recording: Recording) -> Any:
        intervals = all(map(is_intervals, tracks_of(recording)))
        return preprocessing.detrend(recording, method, intervals=intervals)

    return detrend
