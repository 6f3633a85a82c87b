"""The methods paragraph, from the settings that a table carries."""

import re
from typing import Any, NamedTuple

import numpy as np

from .. import preprocessing
from .._version import __version__
from ..stats import compare_groups
from ..stats.study import Study
from ._measures import describe_measures
from ._references import References
from ._steps import STEP_WORDINGS
from ._words import EFFECT_SIZES, Grid, changed_settings, percent, setting, settings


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
            _describe_windows(given, bool(attrs.get("log", {}).get("n_intervals"))),
            describe_measures(measures, given, references),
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


def _describe_step(step: dict[str, Any], references: References) -> str:
    name, parameters = step["name"], dict(step["parameters"])
    sentence = (
        STEP_WORDINGS[name](parameters) if name in STEP_WORDINGS else f"The step {name} was applied"
    )
    functions = {each.replace("_", ""): each for each in preprocessing.__all__ if each.islower()}
    function = getattr(preprocessing, functions.get(name.lower(), ""), None)
    rest = settings(changed_settings(getattr(preprocessing, name, None), parameters))
    return sentence + (rest and f" ({rest})") + references.cite(function, step["parameters"]) + "."


def _describe_windows(given: dict[str, Any], has_intervals: bool) -> str:
    window, step = given.get("window"), given.get("step")
    if not window:
        return "Each recording was measured whole."
    spacing = f"that began every {step}" if step and step != window else "without overlap"
    text = f"Recordings were cut into windows of {window} {spacing}."
    if has_intervals or given.get("intervals"):
        text = text.replace(" samples", " intervals")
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


def _describe_statistics(
    study: Study, test: str | None, version: Any, references: References
) -> str:
    within = f"{study.unit} and class" if len(study.class_names) > 1 else study.unit
    is_averaged = any(len(part.values) > part.membership().sum() for _, part in study.by_channel())
    text = f"Values were averaged within each {within}." if is_averaged else ""
    counts = study.results_by_feature(lambda part: np.isnan(part.values).sum(axis=0))
    if n_undefined := sum(counts.values()):
        text = f"Undefined values ({n_undefined:,} in all) were left out. {text}".strip()
    if test is None:
        return text
    across = "features" if study.channels is None else "features and channels"
    pairs = "" if len(study.class_names) == 2 else ", averaged over all pairs of classes,"
    sided = "two-sided " if len(study.class_names) == 2 else ""
    tool = "" if version == __version__ else f" (skentropy {__version__})"
    return (
        f"{text} Classes were compared by the {sided}{test} test, with the {study.unit} as the "
        f"unit{tool}, and p values were adjusted over all {across} for the false discovery rate "
        f"by the Benjamini-Hochberg method{references.cite(compare_groups, author='Benjamini')}. "
        f"The effect size is {EFFECT_SIZES[test]}. Separation is given as the area "
        f"under the ROC curve{pairs} with a 95\N{NO-BREAK SPACE}% score interval"
        f"{references.cite(compare_groups, author='Newcombe')}, widened where DeLong's variance"
        f"{references.cite(compare_groups, author='DeLong')} was larger."
    ).strip()
