"""The sampling rate of a batch, for measures that are defined in hertz."""

import math
from typing import Any

from .._clock import RATE_TOLERANCE
from .._utils.validation import check_number
from ..recording.foreign import is_epochs
from .inputs import Batch, as_recording_objects, read_rows


def agreed_rate(batch: Batch, given: float | None, needed_by: str = "band") -> float:
    """The one rate of `given` and of all the signals that state theirs."""
    stated = sorted(batch.stated_rates())
    rate = stated[0] if given is None and stated else given
    if rate is None:
        raise ValueError(
            f"{needed_by} is in Hz, but the signals state no rate. Give sampling_rate."
        )
    rate = check_number("sampling_rate", rate)
    if stated and not math.isclose(stated[0], stated[-1], rel_tol=1e-3):
        raise ValueError(
            f"{needed_by} needs one sampling_rate, but there are {stated[0]:g} and {stated[-1]:g} "
            "Hz. Resample the recordings, or measure those of each rate apart."
        )
    if stated and not math.isclose(stated[0], rate, rel_tol=RATE_TOLERANCE):
        low, high = sorted([rate, stated[0]])
        raise ValueError(
            f"{needed_by} needs one sampling_rate, but there are {low:g} and {high:g} Hz: the "
            f"signals are sampled at {stated[0]:g} Hz, and the measure was given or fitted on "
            f"{rate:g} Hz. Leave its sampling_rate out, or resample the signals."
        )
    return rate


def rate_of_signals(x: Any, given: float | None, needed_by: str = "band") -> float:
    """The same for a function's `x`, of which only recordings and epochs state a rate."""
    states_rate = is_epochs(x) or as_recording_objects(x)
    return agreed_rate(read_rows(x, "x") if states_rate else Batch([]), given, needed_by)
