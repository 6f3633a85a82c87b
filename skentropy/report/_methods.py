"""The methods paragraph, from the settings that a table carries."""

import inspect
import re
from typing import Any, NamedTuple

from .. import preprocessing
from .._version import __version__
from ..measures.table import MEASURES
from ..stats import compare_groups
from ..stats.study import Study
from ._references import References
from ._steps import STEP_WORDINGS
from ._words import Grid, listed, percent, setting, settings

# Any other measure is called by the words of its class's name.
_MEASURE_NAMES = {
    "ApEn": "approximate entropy",
    "ApEnMax": "maximum approximate entropy",
    "CosEn": "the coefficient of sample entropy",
    "CrossSampEn": "cross-sample entropy",
    "Crossings": "zero crossings and slope sign changes",
    "DFA": "detrended fluctuation analysis",
    "EntropyRidge": "the ridge and ledge of sample entropy",
    "EscapingVectorRMax": "the tolerance at which most vectors escape",
    "Hjorth": "Hjorth's parameters",
    "LempelZiv": "Lempel-Ziv complexity",
    "MultivariateSampEn": "multivariate entropy",
    "NCMSampEn": "sample entropy",
    "ParametricSampEn": "parametric sample entropy",
    "Poincare": "the Poincaré plot's SD1 and SD2 with pNN50",
    "QuadraticSampEn": "quadratic sample entropy",
    "Recurrence": "recurrence measures",
    "RecurrenceLines": "recurrence line measures",
    "SVDEntropy": "SVD entropy",
    "ShannonEntropy": "Shannon entropy",
    "TimeDomain": "time-domain statistics",
}
_BY_CLASS = {measure.transformer.__name__: measure for measure in MEASURES.values()}


class Methods(NamedTuple):
    paragraph: str
    papers: list[str]
    grid: Grid  # of every setting


def describe_methods(attrs: dict[str, Any], study: Study, test: str | None) -> Methods:
    """`test` is the name of the test between the classes, if there was one."""
    given, references = attrs.get("settings") or {}, References()
    steps = given.get("steps") or []
    measures = [each for each in given.get("measures") or [] if _is_in(each, study.features)]
    sentences = []
    if given:
        sentences = [
            f"Features were computed with skentropy {given.get('version', '')}".strip() + ".",
            *(_describe_step(step, references) for step in steps),
            _describe_windows(given),
            _describe_measures(measures, references),
            _describe_tolerance(measures, given),
        ]
    sentences.append(_describe_statistics(study, test, given.get("version"), references))
    rows = [[each["name"], settings(each["parameters"])] for each in [*steps, *measures]]
    others = {name: value for name, value in given.items() if name not in ("steps", "measures")}
    others["pooled SD"] = attrs.get("sd")
    rows += [[name, setting(value)] for name, value in others.items() if value]
    paragraph = " ".join(filter(None, sentences))
    return Methods(paragraph, references.papers, Grid(["setting", "value"], rows))


def _is_in(measure: dict[str, Any], features: list[Any]) -> bool:
    """Whether any of its features is still in the table, perhaps after a channel's name."""
    own = measure.get("features") or ()
    pattern = re.compile(rf"(?:^|_)(?:{'|'.join(map(re.escape, own))})(?:_\d+)?$")
    return not own or any(pattern.search(str(name)) for name in features)


def _changed(kind: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """Those that differ from their defaults in the class `kind`, which may be None."""
    known = inspect.signature(kind).parameters if kind else {}
    defaults = {name: setting(each.default) for name, each in known.items()}
    return {
        name: value
        for name, value in parameters.items()
        if setting(value) != defaults.get(name, "None")
    }


def _worth_stating(kind: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """A measure's numbers, its method and whatever was changed, in the order of its signature."""
    numbers = {
        name for name, value in parameters.items() if type(value) in (int, float, list, tuple)
    }
    unused = {"tau", "verbose", *(["n"] if parameters.get("kind") == "sample" else [])}
    stated = (numbers - unused) | {"method"} | (_changed(kind, parameters).keys() - {"nan_policy"})
    order = [*(inspect.signature(kind).parameters if kind else ()), *parameters]
    return {name: parameters[name] for name in order if name in stated and name in parameters}


def _describe_step(step: dict[str, Any], references: References) -> str:
    name, parameters = step["name"], dict(step["parameters"])
    sentence = (
        STEP_WORDINGS[name](parameters) if name in STEP_WORDINGS else f"The step {name} was applied"
    )
    twin = (
        each
        for each in preprocessing.__all__
        if each.islower() and each.replace("_", "") == name.lower()
    )
    function = getattr(preprocessing, next(twin, ""), None)
    rest = settings(_changed(getattr(preprocessing, name, None), parameters))
    return sentence + (rest and f" ({rest})") + references.cite(function, step["parameters"]) + "."


def _describe_windows(given: dict[str, Any]) -> str:
    window, step = given.get("window"), given.get("step")
    if not window:
        return "Each recording was measured whole."
    spacing = f"that began every {step}" if step and step != window else "without overlap"
    text = f"Recordings were cut into windows of {window} {spacing}."
    if share := given.get("keep_partial"):
        text += (
            f" A shorter last window was kept if it had at least {percent(share)} of that length."
        )
    if given.get("labels") == "annotations":
        fate = (
            "took the one that covered most of it"
            if given.get("mixed") == "majority"
            else "was left out"
        )
        text += f" Labels came from the annotations, and a window with several {fate}."
    return text


def _describe_measures(measures: list[dict[str, Any]], references: References) -> str:
    phrases = [_describe_measure(measure, references) for measure in measures]
    return f"We computed {listed(phrases, len(phrases))}." if phrases else ""


def _describe_measure(measure: dict[str, Any], references: References) -> str:
    name, parameters = measure["name"], measure["parameters"]
    kind, function = _BY_CLASS[name][:2] if name in _BY_CLASS else (None, None)
    if kind:
        name = _MEASURE_NAMES.get(name) or " ".join(re.findall("[A-Z][a-z]*", name)).lower()
    if name == "FunctionMeasure":
        return f"the function {setting(parameters.get('func'))}"
    stated, mark = _worth_stating(kind, parameters), references.cite(function, parameters)
    if kind and isinstance(inner := stated.get("measure"), dict):  # whose m and r are what counts
        own = {key: value for key, value in stated.items() if key not in ("measure", "m", "r")}
        return f"{name} ({settings(own)}){mark} of {_describe_measure(inner, references)}"
    for part in _measures_inside(parameters):
        mark += references.cite(_BY_CLASS[part["name"]].function, part["parameters"])
    return name + (f" ({settings(stated)})" if stated else "") + mark


def _measures_inside(value: Any) -> list[dict[str, Any]]:
    """Of a Pipeline, Windowed or the like, at any depth."""
    if isinstance(value, dict):
        is_measure = "parameters" in value and value.get("name") in _BY_CLASS
        return [value] * is_measure + _measures_inside(list(value.values()))
    return (
        [each for item in value for each in _measures_inside(item)]
        if isinstance(value, list)
        else []
    )


def _describe_tolerance(measures: list[dict[str, Any]], given: dict[str, Any]) -> str:
    inner = [each["parameters"].get("measure") or each for each in measures]
    scales = {each["parameters"].get("r_scale") for each in inner if isinstance(each, dict)}
    extent = "over all recordings" if given.get("pool_sd") else "in the whole recording"
    units = {
        "sd": f"in SDs of each {'window' if given.get('window') else 'signal'}",
        "train": f"in SDs of the channel {extent}",
        "absolute": "in the signal's own unit",
    }
    used = [scale for scale in units if scale in scales]
    if len(used) > 1:
        phrases = [
            units[scale] + ("" if scale == "sd" else f" where r_scale = {scale}") for scale in used
        ]
        return f"The tolerance r is {', or '.join(phrases)}."
    return f"The tolerance r is {units[used[0]]}." if used else ""


def _describe_statistics(
    study: Study, test: str | None, version: Any, references: References
) -> str:
    within = f"{study.unit} and class" if len(study.class_names) > 1 else study.unit
    is_averaged = any(len(part.values) > part.membership().sum() for _, part in study.by_channel())
    text = f"Values were averaged within each {within}." if is_averaged else ""
    if test is None:
        return text
    sided = "two-sided " if len(study.class_names) == 2 else ""
    tool = "" if version == __version__ else f" (skentropy {__version__})"
    return (
        f"{text} Classes were compared by the {sided}{test} test, with the {study.unit} as the "
        f"unit{tool}, and p values were adjusted over all features for the false discovery rate"
        f"{references.cite(compare_groups, author='Benjamini')}. Separation is given as the area "
        "under the ROC curve with a 95\N{NO-BREAK SPACE}% score interval"
        f"{references.cite(compare_groups, author='Newcombe')}, widened where DeLong's variance"
        f"{references.cite(compare_groups, author='DeLong')} was larger."
    ).strip()
