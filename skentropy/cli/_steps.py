"""The flags that say how to read and prepare a file, as the library's options and steps."""

from argparse import Namespace
from typing import Any

from .. import preprocessing
from ..io.options import OPTION_NAMES

_DROPPING = ("flat", "amplitude", "clipped", "margin")
_CLEANING = {"rr_limits": "limits", "max_jump": "max_jump", "normal": "normal"}


def reading_of(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in OPTION_NAMES}


def holds_intervals(options: Namespace) -> bool:
    return bool(options.rr or options.clean_rr)


def steps_of(options: Namespace) -> list[Any]:
    steps: list[Any] = []
    rules = {name: getattr(options, name) for name in _DROPPING if name in options}
    if options.drop_artefacts:
        steps.append(preprocessing.DropArtefacts(**rules))
    elif rules:
        raise ValueError("--flat, --amplitude, --clipped and --margin need --drop-artefacts.")
    rules = {name: getattr(options, flag) for flag, name in _CLEANING.items() if flag in options}
    if isinstance(limits := rules.get("limits"), list) and len(limits) == 1:
        rules["limits"] = limits[0]  # a span comes in a list
    if options.clean_rr:
        steps.append(preprocessing.RRCleaner(action=options.clean_rr, **rules))
    elif rules:
        raise ValueError("--rr-limits, --max-jump and --normal need --clean-rr drop or gap.")
    if options.quantize is not None:
        steps.append(preprocessing.Quantize(options.quantize, intervals=holds_intervals(options)))
    if options.detrend:
        steps.append(preprocessing.Detrend(options.detrend, intervals="auto"))
    if options.bandpass or options.notch is not None:
        low, high = options.bandpass or (None, None)
        steps.append(preprocessing.BandPass(low, high, notch=options.notch, causal=options.causal))
    elif options.causal:
        raise ValueError("--causal needs --bandpass or --notch.")
    if options.resample is not None:
        steps.append(preprocessing.Resample(options.resample))
    if getattr(options, "bands", None):
        steps.append(preprocessing.FilterBank(options.bands))
    return steps
