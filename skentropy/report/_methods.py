"""The methods paragraph, from the settings that a table carries."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .. import preprocessing
from .._history import History, Run
from .._utils.words import counted
from .._version import __version__
from ..stats import compare_groups
from ..stats.comparison import Comparison
from ..stats.study import Study
from ._measures import describe_measures
from ._references import References
from ._steps import STEP_WORDINGS
from ._words import EFFECT_SIZES, Grid, changed_settings, listed, percent, setting, settings

# The values of attrs["standardized"], from `standardize_by_subject`.
_STANDARDIZED = {"all": "all the subject's rows", "baseline": "the subject's baseline rows"}
_OF_EQUAL_WINDOWS = (
    "The statistics, but not the figures, use the same number of windows from every subject: "
    "the first ones."
)
_OF_MIXED = {
    "drop": "a window with several was left out",
    "majority": "a window with several took the one that covered most of it",
    "mean": "each window took their mean, if they covered at least half of it",
}


class Methods(NamedTuple):
    paragraph: str
    papers: list[str]
    grid: Grid  # of every setting


def describe_methods(
    table: Any,
    history: History,
    study: Study,
    comparison: Comparison | None,
    options: dict[str, Any],
) -> Methods:
    """`options` are those of the comparison."""
    references, rows = References(), list[tuple[str, str]]()
    # Runs that differ only in what the paragraph does not state share their sentences.
    alike: dict[str, list[Run]] = {}
    for run in history.runs:
        if text := _describe_run(run, study, references, rows):
            alike.setdefault(text, []).append(run)
    is_mixed = len(alike) > 1 or (alike and history.unknown.any())
    sentences = ["The table was joined from runs with different settings."] * (len(alike) > 1)
    for text, runs in alike.items():
        sentences.append(f"For {_describe_rows(runs, study)}: {text}" if is_mixed else text)
    if alike and history.unknown.any():
        sentences.append(
            f"The table was joined from several, and does not record how {history.unknown.sum():,} "
            "of its rows were made."
        )
    if base := _STANDARDIZED.get(table.attrs.get("standardized")):
        sentences.append(f"Each feature was standardised by the mean and SD of {base}.")
    elif any(run.is_changed for run in history.runs):
        sentences.append("[Values in the table were changed after this. State how.]")
    versions = {run.settings.get("version") for run in history.runs}
    sentences += [
        _describe_averaging(study),
        _OF_EQUAL_WINDOWS if comparison and options["equal_windows"] else "",
        _describe_test(comparison, options["covariates"], versions, references)
        if comparison
        else "",
    ]
    grid = Grid(["setting", "value"], [*map(list, dict.fromkeys(rows))])
    return Methods(" ".join(filter(None, sentences)), references.papers, grid)


def _describe_rows(runs: list[Run], study: Study) -> str:
    rows = np.any([run.rows for run in runs], axis=0)
    if rows.all():
        made = {name for run in runs for name in run.features}
        return listed([name for name in study.features if name in made], 4)
    text = counted(int(rows.sum()), "row")
    if len(classes := np.unique(study.classes[rows])) < len(study.class_names):
        text += f" of the class {' or '.join(str(study.class_names[each]) for each in classes)}"
    elif study.levels and len(signals := set(study.channels[rows])) < len(set(study.channels)):
        text += f" ({listed(sorted(map(' '.join, signals)), 4)})"
    return text


def _describe_run(
    run: Run, study: Study, references: References, rows: list[tuple[str, str]]
) -> str:
    """Its sentences. Its settings are added to `rows`."""
    if not (given := run.as_record().get("settings")):
        return ""
    steps = given.get("steps") or []
    measures = [each for each in given.get("measures") or [] if _is_in(each, study.features)]
    rows += [(each["name"], settings(each["parameters"])) for each in [*steps, *measures]]
    others = {name: given[name] for name in given if name not in ("steps", "measures", "format")}
    others["pooled SD"] = run.record.get("sd")
    rows += [(name, setting(value)) for name, value in others.items() if value]
    sentences = [
        f"Features were computed with skentropy {given.get('version', '')}".strip() + ".",
        *(_describe_step(step, references) for step in steps),
        _describe_windows(given, bool(run.log.get("n_intervals"))),
        describe_measures(measures, given, references),
    ]
    return " ".join(filter(None, sentences))


def _is_in(measure: dict[str, Any], features: list[Any]) -> bool:
    """Whether any of its features is still in the table, perhaps after a channel's name."""
    own = measure.get("features") or ()
    pattern = re.compile(rf"(?:^|_)(?:{'|'.join(map(re.escape, own))})(?:_\d+)?$")
    return not own or any(pattern.search(str(name)) for name in features)


def _describe_step(step: dict[str, Any], references: References) -> str:
    name, parameters = step["name"], dict(step["parameters"])
    sentence = f"The step {name} was applied"
    if "module" in step:  # the user's own, whatever its name
        return sentence + (f" ({settings(parameters)})." if parameters else ".")
    with suppress(KeyError, TypeError, ValueError):  # no wording, or damaged settings
        sentence = STEP_WORDINGS[name](unsaid := dict(parameters))
        parameters = unsaid
    functions = {each.replace("_", ""): each for each in preprocessing.__all__ if each.islower()}
    function = getattr(preprocessing, functions.get(name.lower(), ""), None)
    rest = settings(changed_settings(getattr(preprocessing, name, None), parameters))
    return sentence + (rest and f" ({rest})") + references.cite(function, step["parameters"]) + "."


def _describe_windows(given: dict[str, Any], has_intervals: bool) -> str:
    window, step = given.get("window"), given.get("step")
    spacing = f"that began every {step}" if step and step != window else "without overlap"
    text = f"Recordings were cut into windows of {window} {spacing}."
    text = text if window else "Each recording was measured whole."
    if has_intervals or given.get("intervals"):
        text = text.replace(" samples", " intervals")
    if share := given.get("keep_partial"):
        text += (
            f" A shorter last window was kept if it had at least {percent(share)} of that length."
        )
    if share := given.get("min_coverage"):
        noun = "Windows" if window else "Signals"
        text += f" {noun} with data for less than {percent(share)} of their time were left out."
    mixed = given.get("mixed", "drop")
    if window and given.get("labels") == "annotations":
        text += f" Labels came from the annotations, and {_OF_MIXED[mixed]}."
    elif window and given.get("labels") and mixed != "drop":
        text += f" Labels were given for each sample, and {_OF_MIXED[mixed]}."
    return text


def _describe_averaging(study: Study) -> str:
    within = f"{study.unit} and class" if len(study.class_names) > 1 else study.unit
    is_averaged = any(len(part.values) > part.membership().sum() for _, part in study.by_channel())
    text = f"Values were averaged within each {within}." if is_averaged else ""
    counts = study.results_by_feature(lambda part: np.isnan(part.values).sum(axis=0))
    if n_undefined := sum(counts.values()):
        text = f"Undefined values ({n_undefined:,} in all) were left out. {text}".strip()
    return text


def _describe_test(
    comparison: Comparison, covariates: Any, versions: set[Any], references: References
) -> str:
    study, rank_test = comparison.study, comparison.rank_test
    across = listed(["features", *(f"{level}s" for level in study.levels)])
    pairs = "" if len(study.class_names) == 2 else ", averaged over all pairs of classes,"
    test = f"the {'two-sided ' if len(study.class_names) == 2 else ''}{rank_test} test"
    unadjusted = ""
    if "difference" in comparison.result:
        outcome = "changes" if study.is_paired() else "means"
        test = (
            f"a linear model of the {study.unit}s' {outcome}, adjusted for {_named(covariates)}, "
            f"with HC3 standard errors{references.cite(compare_groups, author='MacKinnon')}"
        )
        unadjusted = " Neither is adjusted for the covariates."
    tool = "" if versions == {__version__} else f" (skentropy {__version__})"
    return (
        f"Classes were compared by {test}, with the {study.unit} as the "
        f"unit{tool}, and p values were adjusted over all {across} for the false discovery rate "
        f"by the Benjamini-Hochberg method{references.cite(compare_groups, author='Benjamini')}. "
        f"The effect size is {EFFECT_SIZES[rank_test]}. Separation is given as the area "
        f"under the ROC curve{pairs} with a 95\N{NO-BREAK SPACE}% score interval"
        f"{references.cite(compare_groups, author='Newcombe')}, widened where DeLong's variance"
        f"{references.cite(compare_groups, author='DeLong')} was larger.{unadjusted}"
    )


def _named(covariates: Any) -> str:
    """They are names of columns, a Series or DataFrame, or bare values."""
    names = getattr(covariates, "columns", getattr(covariates, "name", covariates))
    names = [names] if names is None or isinstance(names, str) else list(names)
    are_names = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    return listed(names) if are_names else "one covariate"
