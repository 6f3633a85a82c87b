"""The sections of the report, put together."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from .._feature_table import quality_columns
from .._history import read_history
from .._version import __version__
from ..measures.separation import number_classes
from ..stats.comparison import compare
from ..stats.quality import with_quality
from ..stats.study import DesignError, as_table, give_warnings, read_study
from ._features import compared_features, described_features
from ._figures import draw_rows
from ._methods import describe_methods
from ._quality import describe_quality
from ._sources import describe_sources
from ._units import units_of


def render_page(table: Any, y: Any, groups: Any, title: str, **options: Any) -> str:
    table = as_table(table)
    y = _default_classes(table) if y is None else y
    if y is None and options["covariates"] is not None:
        raise ValueError("Covariates adjust a comparison, and there are no classes to compare.")
    history, comparison, no_test = read_history(table), None, ""
    if y is not None:
        try:
            comparison = compare(table, y, groups, **options)
            give_warnings(comparison.cautions)
        except DesignError as error:
            no_test = str(error)
    study = comparison.study if comparison else read_study(table, y, groups)
    n_classes, unit_of = len(study.class_names), units_of(history, study.levels)
    features = (
        compared_features(comparison, unit_of) if comparison else described_features(study, unit_of)
    )
    quality, quality_figures = None, []
    if (of_quality := with_quality(table)) is not None:
        quality = describe_quality(read_study(of_quality, y, groups), comparison)
        quality_figures = draw_rows(of_quality, y, groups, quality.drawn, n_classes)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    return template.render(
        title=title,
        version=__version__,
        unit=study.unit,
        is_paired=study.is_paired(),
        is_tested=comparison is not None,
        no_test=no_test,
        cautions=comparison.cautions
        if comparison
        else [*filter(None, [study.unlike, study.unused])],
        has_log=any("n_recordings" in run.log for run in history.runs),
        has_settings=any(run.settings for run in history.runs),
        has_quality_columns=bool(quality_columns(table)),
        sources=describe_sources(table, history, study, y),
        quality=quality,
        quality_figures=quality_figures,
        features=features,
        feature_figures=draw_rows(table, y, groups, features.drawn, n_classes, unit_of),
        methods=describe_methods(table, history, study, comparison, options),
    )


def _default_classes(table: pd.DataFrame) -> str | None:
    if "label" in table:
        with suppress(ValueError):  # the labels are continuous, or some are missing
            number_classes(table["label"])
            return "label"
    return None
