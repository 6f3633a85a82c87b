"""Measures in the words of a methods paragraph."""

import inspect
from typing import Any

import numpy as np

from .._core.measure import papers_behind
from ..measures.table import MEASURES
from ._references import References
from ._words import changed_settings, listed, setting, settings

_BY_CLASS = {measure.transformer.__name__: measure.transformer for measure in MEASURES.values()}
_MULTISCALE_METHODS = {
    "coarse": "coarse-grained",
    "composite": "composite",
    "refined": "refined composite",
}
_BANDS = {
    "eeg": "delta 0.5 to 4, theta 4 to 8, alpha 8 to 13, beta 13 to 30 and gamma 30 to 45 Hz",
    "hrv": "VLF 0 to 0.04, LF 0.04 to 0.15 and HF 0.15 to 0.4 Hz",
}


def describe_measures(
    measures: list[dict[str, Any]], given: dict[str, Any], references: References
) -> str:
    """`given` holds all the table's settings."""
    phrases = [_describe_measure(measure, references) for measure in measures]
    if not phrases:
        return ""
    if len(phrases) > 2:  # the phrases have commas and "and" of their own
        phrases = [f"{'; '.join(phrases[:-1])};", phrases[-1]]
    sentences = [f"We computed {' and '.join(phrases)}.", _describe_tolerance(measures, given)]
    if any(each["parameters"].get("resolution") for each in _measures_inside(measures)):
        sentences.append(
            "Where a resolution is given, values were corrected for the recorder's step (found in "
            "each signal, if auto) by interpolating between tolerances that lie halfway between "
            "its multiples. This correction is skentropy's own."
        )
    return " ".join(filter(None, sentences))


def _describe_measure(measure: dict[str, Any], references: References) -> str:
    name, parameters = measure["name"], measure["parameters"]
    kind = None if "module" in measure else _BY_CLASS.get(name)
    if name == "FunctionMeasure":
        arguments = settings(parameters.get("kw_args") or {})
        return f"the function {setting(parameters.get('func'))}{arguments and f' ({arguments})'}"
    name, stated = (
        kind.title if kind else measure.get("title", name),
        _worth_stating(kind, parameters),
    )
    mark = references.cite_papers(_papers(measure), parameters)
    if kind and isinstance(inner := stated.get("measure"), dict):  # whose m and r are what counts
        own = {key: value for key, value in stated.items() if key not in ("measure", "m", "r")}
        return f"{name} ({_in_words(own)}){mark} of {_describe_measure(inner, references)}"
    for part in _measures_inside(parameters):
        mark += references.cite_papers(_papers(part), part["parameters"])
    words = _in_words(stated) if kind else settings(stated)
    return name + (words and f" ({words})") + mark


def _papers(measure: dict[str, Any]) -> list[str]:
    """Those of a user's measure are stored with its settings."""
    kind = None if "module" in measure else _BY_CLASS.get(measure["name"])
    return papers_behind(kind) if kind else [*map(str, measure.get("references") or ())]


def _worth_stating(kind: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """A measure's numbers, its method and whatever was changed, in the order of its signature."""
    numbers = {
        name for name, value in parameters.items() if type(value) in (int, float, list, tuple)
    }
    unused = {"tau", "verbose", *(["n"] if parameters.get("kind") == "sample" else [])}
    unused |= set() if parameters.get("method") == "higuchi" else {"k_max"}
    changed = changed_settings(kind, parameters).keys() - {"nan_policy"}
    stated = (numbers - unused) | {"method"} | changed
    order = [*(inspect.signature(kind).parameters if kind else ()), *parameters]
    return {name: parameters[name] for name in order if name in stated and name in parameters}


def _in_words(stated: dict[str, Any]) -> str:
    return ", ".join(_parameter_in_words(name, value) for name, value in stated.items())


def _parameter_in_words(name: str, value: Any) -> str:
    """A parameter whose value means nothing to a reader who does not know skentropy."""
    match name, value:
        case "scales", int() if value > 1:
            return f"scales 1 to {value}"
        case "method", str() if value in _MULTISCALE_METHODS:
            return _MULTISCALE_METHODS[value]
        case "boxes", _:
            return f"boxes of {_ranges(value)} samples"
        case "sizes", "log":
            return "eight box sizes per octave"
        case "bands", dict():
            return listed(f"{band} {_ranges(edges)}" for band, edges in value.items()) + " Hz"
        case "bands", _:
            return _BANDS[value] if isinstance(value, str) else f"{_ranges(value)} Hz"
        case "intervals", True:
            return "intervals resampled at 4 Hz with a cubic spline"
        case "theiler", _:
            return f"Theiler window = {value}"
    return settings({name: value})


def _ranges(pairs: Any) -> str:
    return listed(f"{low:g} to {high:g}" for low, high in np.reshape(pairs, (-1, 2)))


def _measures_inside(value: Any) -> list[dict[str, Any]]:
    """The measures in a Pipeline, Windowed or the like, at any depth."""
    if isinstance(value, dict):
        is_measure = "parameters" in value and (value.get("name") in _BY_CLASS or "title" in value)
        return [value] * is_measure + _measures_inside(list(value.values()))
    return (
        [each for item in value for each in _measures_inside(item)]
        if isinstance(value, list)
        else []
    )


def _r_scale(parameters: dict[str, Any]) -> Any:
    """Multiscale entropy has an r_scale, which counts only if the measure inside it has one."""
    inner = parameters.get("measure")
    scale = (inner.get("parameters", {}) if isinstance(inner, dict) else parameters).get("r_scale")
    return parameters.get("r_scale", scale) if scale == "sd" else scale


def _describe_tolerance(measures: list[dict[str, Any]], given: dict[str, Any]) -> str:
    scales = {_r_scale(each["parameters"]) for each in measures}
    signal = "window" if given.get("window") else "signal"
    extent = "over all recordings" if given.get("pool_sd") else "in the whole recording"
    units = {
        "sd": f"in SDs of each {signal}",
        "robust": f"in robust SDs of each {signal} (the SD of the samples within 4 SDs of their "
        "mean, found by iteration)",
        "train": f"in SDs of the channel {extent}",
        "absolute": "in the signal's own unit",
    }
    used = [scale for scale in units if scale in scales]
    phrases = [units[scale] for scale in used]
    if len(used) > 1:
        phrases = [
            units[scale] + ("" if scale == "sd" else f" where r_scale = {scale}") for scale in used
        ]
    text = f"The tolerance r is {', or '.join(phrases)}." if used else ""
    if used and any(each["name"] == "MultiscaleEntropy" for each in measures):
        text += " In multiscale entropy it is fixed at scale 1."
    if any(each["name"] == "RangeEntropy" for each in _measures_inside(measures)):
        text += " In range entropy, r has no unit."
    return text.strip()
