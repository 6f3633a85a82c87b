"""Whether new signals have the size and the sampling rate of those that a measure was fitted on."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .._utils.issues import warn
from .._utils.types import Floats
from ..exceptions import UnitWarning
from ..tables.clock import RATE_TOLERANCE
from .batch import Batch, Channel

# Units differ by a factor of 1,000, and a muscle at rest and at work by up to about 100.
_FAR_FROM_TYPICAL = 200
_FAR_FROM_ANY = 10
_ROWS_TO_LOOK_AT = 64
_SAMPLES_TO_LOOK_AT = 256

_are_checked = ContextVar("signals_are_checked", default=False)
are_checked = _are_checked.get


@contextmanager
def checked_whole() -> Iterator[None]:
    """For windows of recordings whose unit, size and rate were checked whole."""
    token = _are_checked.set(True)
    try:
        yield
    finally:
        _are_checked.reset(token)


def sizes_of(batch: Batch) -> Floats:
    """The least, median and greatest size of each channel's signals; NaN if all are zero."""
    sizes = np.full((len(batch.channels), 3), np.nan)
    for index, channel in enumerate(batch.channels):
        found = _sizes(channel)
        if len(found := np.sort(found[found > 0])):
            sizes[index] = found[0], found[len(found) // 2], found[-1]
    return sizes


def check_sizes(batch: Batch, fitted: Floats, measure: object) -> None:
    for index, (least, typical, most) in enumerate(fitted.tolist()):
        low = min(typical / _FAR_FROM_TYPICAL, least / _FAR_FROM_ANY)
        high = max(typical * _FAR_FROM_TYPICAL, most * _FAR_FROM_ANY)
        sizes = _sizes(batch.channels[index]).tolist()
        far = [size for size in sizes if 0 < size < low or size > high]
        if 4 * len(far) >= len(sizes):  # a lone window may well be silent
            warn(
                f"The features of {type(measure).__name__} depend on the signal's unit. It was "
                f"fitted on values of about {typical:.3g}{batch.of_channel(index)}, and is now "
                f"given values of about {far[len(far) // 2]:.3g}. If the unit differs, as with "
                "seconds and milliseconds, convert the new signals.",
                UnitWarning,
            )
            return


def rates_of(batch: Batch) -> list[set[float]] | None:
    """Each channel's stated rates."""
    if not batch.rates:
        return None
    return [set(filter(None, rates)) for rates in zip(*set(batch.rates), strict=True)]


def check_rates(batch: Batch, fitted: list[set[float]], measure: object) -> None:
    for index, (rates, known) in enumerate(zip(rates_of(batch) or (), fitted, strict=False)):
        for rate in sorted(rates - known) if known else ():
            nearest = min(known, key=lambda each: abs(each - rate))
            if not math.isclose(rate, nearest, rel_tol=RATE_TOLERANCE):
                warn(
                    f"{type(measure).__name__} was fitted on signals sampled at {nearest:g} Hz"
                    f"{batch.of_channel(index)}, and is now given some at {rate:g} Hz. Its "
                    f"features depend on the rate: put Resample({nearest:g}) before it.",
                    UnitWarning,
                )
                return


def _sizes(channel: Channel) -> Floats:
    """The mean absolute value of some rows, from some of their samples."""
    rows = channel[:: max(len(channel) // _ROWS_TO_LOOK_AT, 1)]
    if isinstance(rows, np.ndarray):
        return _mean_size(rows)
    return np.array([_mean_size(signal) for signal in rows])


def _mean_size(signals: np.ndarray) -> Floats:
    some = signals[..., :: max(signals.shape[-1] // _SAMPLES_TO_LOOK_AT, 1)]
    present = np.fmax(np.abs(some, dtype=np.float64), 0)  # a gap counts as zero
    return (present / np.maximum((some == some).sum(axis=-1, keepdims=True), 1)).sum(axis=-1)
