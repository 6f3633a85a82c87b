"""The sections of the report, put together."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from .._feature_table import quality_columns
from .._version import __version__
from ..measures.separation import number_classes
from ..stats import compare_groups
from ..stats.study import DesignError, as_table, read_study
from ._features import compared_features, described_features
from ._figures import draw_rows
from ._methods import describe_methods
from ._quality import describe_quality, with_quality
from ._sources import describe_sources


def render_page(table: Any, y: Any, groups: Any, title: str) -> str:
    table = as_table(table)
    y = _default_classes(table) if y is None else y
    study, result, no_test = read_study(table, y, groups), None, ""
    n_classes = len(study.class_names)
    if y is not None:
        try:
            result = compare_groups(table, y, groups)
        except DesignError as error:
            no_test = str(error)
    features = described_features(study) if result is None else compared_features(study, result)
    quality, quality_figures = None, []
    if (of_quality := with_quality(table)) is not None:
        # With the subjects spelt out, a warning about them is not given a second time.
        subjects = study.subjects if study.warning else groups
        tested = None if result is None else compare_groups(of_quality, y, subjects)
        quality = describe_quality(read_study(of_quality, y, groups), tested, result)
        quality_figures = draw_rows(of_quality, y, groups, quality.drawn, n_classes)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    return template.render(
        title=title,
        version=__version__,
        unit=study.unit,
        is_paired=study.is_paired(),
        is_tested=result is not None,
        no_test=no_test,
        shared_subjects=study.warning,
        has_log=bool(log := table.attrs.get("log") or {}),
        has_settings=bool(table.attrs.get("settings")),
        has_quality_columns=bool(quality_columns(table)),
        sources=describe_sources(log, study, len(study.features), y is not None),
        quality=quality,
        quality_figures=quality_figures,
        features=features,
        feature_figures=draw_rows(table, y, groups, features.drawn, n_classes),
        methods=describe_methods(
            table.attrs, study, None if result is None else result["test"].iloc[0]
        ),
    )


def _default_classes(table: pd.DataFrame) -> str | None:
    if "label" in table:
        with suppress(ValueError):  # the labels are continuous, or some are missing
            number_classes(table["label"])
            return "label"
    return None
