"""Whether new signals have the size and the sampling rate of those that a measure was fitted on."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .._clock import RATE_TOLERANCE
from .._utils.issues import warn
from .._utils.types import Floats
from ..exceptions import UnitWarning
from .batch import Batch

# Units differ by a factor of 1,000, and a muscle at rest and at work by up to about 100.
_FAR_FROM_TYPICAL = 200
_FAR_FROM_ANY = 10
_SHARE_OF_ROWS = 0.25  # a lone window may well be silent
_ROWS_TO_LOOK_AT = 64
_SAMPLES_TO_LOOK_AT = 256

_are_checked = ContextVar("signals_are_checked", default=False)
are_checked = _are_checked.get


@contextmanager
def skip_fit_checks(is_checked: bool = True) -> Iterator[None]:
    """For windows of recordings whose unit, size and rate have been checked already."""
    token = _are_checked.set(is_checked)
    try:
        yield
    finally:
        _are_checked.reset(token)


def sizes_of(batch: Batch) -> Floats:
    """For each channel: its signals' typical size, and the least and greatest that is plausible."""
    limits = np.full((3, len(batch.channels)), np.nan)
    for index, sizes in enumerate(_sizes(batch).T):
        if len(sizes := np.sort(sizes[sizes > 0])):
            typical = sizes[len(sizes) // 2]
            low = min(typical / _FAR_FROM_TYPICAL, sizes[0] / _FAR_FROM_ANY)
            high = max(typical * _FAR_FROM_TYPICAL, sizes[-1] * _FAR_FROM_ANY)
            limits[:, index] = typical, low, high
    return limits


def check_sizes(batch: Batch, fitted: Floats, measure: object) -> None:
    sizes = _sizes(batch)
    is_far = (sizes < fitted[1]) | (sizes > fitted[2])
    if not np.count_nonzero(is_far):
        return
    is_far &= sizes > 0
    for index in np.flatnonzero(is_far.mean(axis=0) >= _SHARE_OF_ROWS)[:1]:
        warn(
            f"The features of {type(measure).__name__} depend on the signal's unit. It was fitted "
            f"on values of about {fitted[0, index]:.3g}{batch.of_channel(index)}, and is now given "
            f"values of about {np.median(sizes[is_far[:, index], index]):.3g}. If the unit "
            "differs, as with seconds and milliseconds, convert the new signals.",
            UnitWarning,
        )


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


def _sizes(batch: Batch) -> Floats:
    """Mean absolute values, of shape (some rows, channel), from some of the samples."""
    rows = slice(None, None, max(batch.n_rows // _ROWS_TO_LOOK_AT, 1))
    if batch.array is not None:
        return _mean_size(batch.array[rows])
    return np.transpose([[*map(_mean_size, channel[rows])] for channel in batch.channels])


def _mean_size(signals: np.ndarray) -> Floats:
    some = signals[..., :: max(signals.shape[-1] // _SAMPLES_TO_LOOK_AT, 1)]
    present = np.fmax(np.abs(some, dtype=np.float64), 0)  # a gap counts as zero
    return np.add.reduce(present, -1) / some.shape[-1]
