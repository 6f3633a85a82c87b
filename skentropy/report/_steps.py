"""Preprocessing steps in the words of a methods paragraph."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.bands import named_bands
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
    way = "forwards only (causally)" if given.pop("causal", False) else "forwards and backwards"
    return f"Signals were filtered {way} with {listed(filters)}"


def _filter_bank(given: dict[str, Any]) -> str:
    bands = named_bands(given.pop("bands"))
    edges = listed(f"{name} ({low:g} to {high:g} Hz)" for name, (low, high) in bands.items())
    return (
        f"Signals were split into the bands {edges} by Butterworth filters of order 4, applied "
        "forwards and backwards, and each band was measured on its own"
    )


def _drop_artefacts(given: dict[str, Any]) -> str:
    rules = []
    if flat := given.pop("flat"):
        rules.append(f"flat stretches of {flat:g} s or more")
    if amplitude := given.pop("amplitude"):
        rules.append(f"samples beyond ±{amplitude:g} in the signal's unit")
    if given.pop("clipped"):
        rules.append("clipped samples")
    margin = f", with {seconds:g} s on each side" if (seconds := given.pop("margin")) else ""
    return f"We dropped {listed(rules) or 'no samples'}{margin}; the other samples kept their times"


def _detrend(given: dict[str, Any]) -> str:
    method, smoothing = given.pop("method"), given.pop("smoothing")
    intervals = given.pop("intervals")
    where = " where the signal was RR intervals" if intervals == "auto" else ""
    found = f", found on a cubic interpolation at 4 Hz{where}," if intervals else ""
    if method == "linear":
        return f"A linear trend{found} was removed"
    return f"The trend{found} was removed by smoothness priors with λ = {setting(smoothing)}"


def _ecg_to_rr(given: dict[str, Any]) -> str:
    rate, heart_rate = given.pop("sampling_rate"), given.pop("heart_rate")
    ecg = f"the ECG, sampled at {rate:g} Hz," if rate else "the ECG"
    text = f"RR intervals were taken from the R peaks of {ecg} as found by NeuroKit2"
    if heart_rate:
        text += f" for heart rates of {heart_rate[0]:g} to {heart_rate[1]:g} beats a minute"
    return text + " and refined by parabolic interpolation" * given.pop("refine")


def _clean_rr(given: dict[str, Any]) -> str:
    limits, jump, window = (given.pop(name) for name in ("limits", "max_jump", "window"))
    rules = []
    if (normal := given.pop("normal")) is not None:
        labels = " or ".join(map(str, np.ravel(normal)))
        rules.append(f"bordered on a beat not annotated as {labels} (where there were annotations)")
    if limits:
        rules.append(f"lay outside {limits[0]:g} to {limits[1]:g} s")
    if jump:
        rules.append(
            f"differed by more than {percent(jump)} from their running median over {window} "
            "intervals"
        )
    fate = "removed" if given.pop("action") == "drop" else "marked as missing"
    return f"RR intervals were {fate} if they {', or '.join(rules) or 'were missing'}"


def _quantize(given: dict[str, Any]) -> str:
    rounded = f"were rounded to multiples of {given.pop('step'):g}"
    if given.pop("intervals"):
        return f"Beat times {rounded}, in the unit of the intervals"
    return f"Signals {rounded}, in their own unit"


STEP_WORDINGS: dict[str, Wording] = {
    "BandPass": _band_pass,
    "Detrend": _detrend,
    "DropArtefacts": _drop_artefacts,
    "ECGToRR": _ecg_to_rr,
    "FilterBank": _filter_bank,
    "Quantize": _quantize,
    "RRCleaner": _clean_rr,
    "Resample": lambda given: f"Signals were resampled to {given.pop('target_rate'):g} Hz",
}
