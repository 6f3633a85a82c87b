"""Preprocessing steps in the words of a methods paragraph."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._words import listed, percent, setting

# Each takes a step's parameters, and removes from them those that its sentence covers.
Wording = Callable[[dict[str, Any]], str]


def _band_pass(given: dict[str, Any]) -> str:
    low, high, notch, order = (given.pop(name) for name in ("low", "high", "notch", "order"))
    filters = []
    if low or high:
        band = f"from {low:g} to {high:g}" if low and high else f"at {low or high:g}"
        kind = "band" if low and high else "high" if low else "low"
        filters.append(f"a Butterworth {kind}-pass filter of order {order} {band} Hz")
    if notch:
        filters.append(f"a notch filter at {listed(f'{each:g}' for each in np.ravel(notch))} Hz")
    return f"Signals were filtered forwards and backwards with {listed(filters)}"


def _detrend(given: dict[str, Any]) -> str:
    method, smoothing = given.pop("method"), given.pop("smoothing")
    if method == "linear":
        return "A linear trend was removed"
    return f"The trend was removed by smoothness priors with λ = {setting(smoothing)}"


def _clean_rr(given: dict[str, Any]) -> str:
    limits, jump, window = (given.pop(name) for name in ("limits", "max_jump", "window"))
    rules = ["touched a beat annotated as abnormal (where there were annotations)"]
    if limits:
        rules.append(f"lay outside {limits[0]:g} to {limits[1]:g} s")
    if jump:
        rules.append(
            f"differed by more than {percent(jump)} from the median of the {window} around them"
        )
    fate = "removed" if given.pop("action") == "drop" else "marked as missing"
    return f"RR intervals were {fate} if they {', or '.join(rules)}"


def _quantize(given: dict[str, Any]) -> str:
    rounded = "Beat times" if given.pop("intervals") else "Signals"
    return f"{rounded} were rounded to steps of {given.pop('step'):g}, in the signal's own unit"


STEP_WORDINGS: dict[str, Wording] = {
    "BandPass": _band_pass,
    "Detrend": _detrend,
    "ECGToRR": lambda given: "RR intervals were found in the ECG with NeuroKit2",
    "Quantize": _quantize,
    "RRCleaner": _clean_rr,
    "Resample": lambda given: f"Signals were resampled to {given.pop('target_rate'):g} Hz",
}
