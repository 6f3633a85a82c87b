"""Whether signals agree in unit, size and sampling rate, with one another and with those in fit."""

import math
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from .._clock import rates_agree
from .._utils.issues import warn
from .._utils.types import Floats
from .._utils.validation import check_number
from ..exceptions import UnitWarning
from ..recording import Track, with_tracks
from .batch import Batch

# Units differ by a factor of 1,000, and a muscle at rest and at work by up to about 100.
_FAR_FROM_TYPICAL = 200
_FAR_FROM_ANY = 10
_SHARE_OF_ROWS = 0.25  # a lone window may well be silent
_ROWS_TO_LOOK_AT = 64
_SAMPLES_TO_LOOK_AT = 256

# `Batch.is_checked`, for windows that cross another library's transformer as arrays.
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
            if not rates_agree(rate, nearest):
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


# The units met so far in a channel, each with the first place that has it.
Units: TypeAlias = dict[str, str]

_SHORTER = {"micro": "u", "μ": "u", "milli": "m", "volt": "v", "second": "s", "sec": "s"}


# Each unit that can be converted: what it measures, and its power of ten.
_SIZES = {"s": ("s", 0), "ms": ("s", -3), "v": ("V", 0), "mv": ("V", -3), "uv": ("V", -6)}


def in_unit(track: Track, unit: str | None) -> Track:
    """The track in `unit` if that is another size of its own: s and ms, or V, mV and µV."""
    own, wanted = (_SIZES.get(_spelling(each or "")) for each in (unit_of(track), unit))
    if not (own and wanted) or own[0] != wanted[0] or own == wanted:
        return track
    factor = 10.0 ** abs(own[1] - wanted[1])  # which is exact, where 0.001 is not
    samples = track.samples * factor if own[1] > wanted[1] else track.samples / factor
    return replace(track, samples=samples, unit=unit)


def in_fitted_units(batch: Batch, fitted: list[Units]) -> Batch:
    """The batch with each channel in the unit of `fit`, where that saw one and it converts."""
    origins: Any = batch.origins
    units, used = [next(iter(each)) if len(each) == 1 else None for each in fitted], origins.used()
    tracks = [[*map(in_unit, channels, units)] for channels in used]
    if tracks == used:
        return batch
    if batch.recordings:
        return Batch.of_recordings([*map(with_tracks, batch.recordings, tracks)])
    origins = origins._replace(tracks=tracks, recordings=origins.recordings - origins.recordings[0])
    channels: Any = [
        [
            tracks[recording][index].samples[start : start + len(signal)]
            for signal, recording, start in zip(channel, *origins[1:], strict=True)
        ]
        for index, channel in enumerate(batch.channels)
    ]
    return replace(batch, channels=channels, array=None, origins=origins)


def check_units(
    batch: Batch, measure: object, known: list[Units] | None, when: str = ""
) -> list[Units]:
    """Each channel's units, with a warning if the recordings bring a second one."""
    known = known or [{}] * len(batch.channels)
    found = [dict(units) for units in known]
    origins: Any = batch.origins
    for recording, row in zip(*np.unique(origins.recordings, return_index=True), strict=True):
        for index, track in enumerate(origins.tracks[recording]):
            note_unit(found[index], unit_of(track), f"row {row}{batch.of_channel(index)}{when}")
    for units, before in zip(found, known, strict=True):
        if len(units) > max(len(before), 1):
            warn(unit_warning(units, measure), UnitWarning)
            break
    return found


def unit_of(track: Track) -> str | None:
    """As stated, or for intervals, as their size shows."""
    scale = None if track.rate else track.interval_scale()
    return track.unit if scale is None else "s" if scale == 1 else "ms"


def note_unit(units: Units, unit: str | None, place: str) -> None:
    if unit and unit not in units and _spelling(unit) not in map(_spelling, units):
        units[unit] = place


def mismatch(units: Units) -> str:
    """Words for the first two units, if there are two."""
    if len(units) < 2:
        return ""
    return " and ".join(f"{place} is in {unit}" for unit, place in [*units.items()][:2])


def unit_warning(units: Units, measure: object) -> str:
    return (
        f"The features of {type(measure).__name__} depend on the signal's unit, but "
        f"{mismatch(units)}. Convert the recordings to one unit."
    )


def _spelling(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).casefold().strip()
    unit = unit.removesuffix("s") if len(unit) > 3 else unit
    for long, short in _SHORTER.items():
        unit = unit.replace(long, short)
    return unit


def agreed_rate(batch: Batch, given: float | None, needed_by: str, advice: str = "") -> float:
    """The one rate of `given` and of all the signals that state theirs."""
    stated = sorted(batch.stated_rates())
    rate = stated[0] if given is None and stated else given
    if rate is None:
        raise ValueError(
            f"{needed_by} works in Hz, but the signals state no rate. Give sampling_rate.{advice}"
        )
    rate = check_number("sampling_rate", rate)
    # Stricter than for a stated rate, since all these signals are measured at the first one's.
    if stated and not math.isclose(stated[0], stated[-1], rel_tol=1e-3):
        raise ValueError(
            f"{needed_by} needs one sampling_rate, but there are {stated[0]:g} and {stated[-1]:g} "
            "Hz. Resample the recordings, or measure those of each rate apart."
        )
    if stated and not rates_agree(stated[0], rate):
        low, high = sorted([rate, stated[0]])
        raise ValueError(
            f"{needed_by} needs one sampling_rate, but there are {low:g} and {high:g} Hz: the "
            f"signals are sampled at {stated[0]:g} Hz, and the measure was given or fitted on "
            f"{rate:g} Hz. Leave its sampling_rate out, or resample the signals."
        )
    return rate
