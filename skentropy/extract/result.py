"""An extraction's rows, gathered in a DataFrame."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.measure import channel_groups
from .._history import describe, make_record, plain, remember
from ..io.options import OPTION_NAMES
from ..windows.placement import Span
from .job import Job
from .measure import check_same_features
from .rows import Columns, Rows, column_names
from .run import Extraction, Outcome

if TYPE_CHECKING:
    import pandas as pd


def gather_table(
    extraction: Extraction, outcomes: list[Outcome], pattern: str | None
) -> "pd.DataFrame":
    import pandas as pd

    first = extraction.first
    assert first is not None
    filled = [_with_features_of(first, each, extraction) for each in outcomes if each.rows.n_rows]
    columns: dict[str, Any] = {}
    for name in first.columns:
        parts = [each[name] for each in filled or [first.columns]]
        if len({part.dtype.kind for part in parts}) > 1:  # NumPy would spell numbers as text
            parts = [part.astype(object) for part in parts]
        column = np.concatenate(parts) if len(parts) > 1 else parts[0]
        columns[name] = pd.Series(column).infer_objects() if column.dtype == object else column
    table = pd.DataFrame(columns)  # the one copy, after which no two columns share memory
    table.attrs = remember(table, record_of(extraction, pattern))
    return table


def record_of(extraction: Extraction, pattern: str | None) -> dict[str, Any]:
    """The history of a finished run."""
    first, keys, log = extraction.first, extraction.sources[0].keys, extraction.log
    assert first is not None
    has_labels = "label" in first.columns and "label" not in keys
    return make_record(
        list(first.rows.features),
        list(first.rows.quality),
        extraction.sd,
        _settings(extraction.job, first.rows, pattern, has_labels),
        log.as_attrs(),
        named_by=next(iter(keys)),
        rows=log.rows,
        pairs=sorted(log.pairs),
    )


def _with_features_of(first: Outcome, outcome: Outcome, extraction: Extraction) -> Columns:
    """A function that gave no value for a recording has not named its features there."""
    if outcome.rows.measure_names == first.rows.measure_names:
        return outcome.columns
    undefined = np.full(outcome.rows.n_rows, np.nan)
    columns = outcome.columns | dict.fromkeys(first.rows.features, undefined)
    own, expected = (_features_by_measure(extraction.job, each.rows) for each in (outcome, first))
    for number, names in enumerate(outcome.rows.measure_names):
        if names is not None:
            check_same_features(
                outcome.name, names, first.name, first.rows.measure_names[number] or []
            )
            pairs = zip(expected[number], own[number], strict=True)
            columns |= {name: outcome.columns[own_name] for name, own_name in pairs}
    return columns


def _settings(job: Job, rows: Rows, pattern: str | None, has_labels: bool) -> dict[str, Any]:
    """Under the names of the arguments of `extract_features`. `rows` have all the features."""
    spec = job.windows
    return {
        "measures": [
            describe(measure) | {"features": features}
            for measure, features in zip(job.measures, _features_by_measure(job, rows), strict=True)
        ],
        "steps": [describe(step) for step in job.steps],
        "window": _exactly(spec.size),
        "step": _exactly(spec.step),
        "keep_partial": spec.keep_partial,
        "min_coverage": spec.min_coverage,
        "layout": "wide" if job.is_wide else "long",
        "labels": "annotations" if job.by_annotations else "given" if has_labels else None,
        "mixed": job.mixed,
        "intervals": bool(job.intervals),
        "pool_sd": bool(job.pool_sd),
        "quality": bool(job.quality),
        "pattern": pattern,
        "reading": {
            name: plain(value)
            for name in OPTION_NAMES
            if (value := getattr(job.reading, name)) is not None and value is not False
        },
    }


def _exactly(span: Span | None) -> str | None:
    """A message rounds a time to six digits, which would move later windows."""
    if span is None:
        return None
    return f"{span.amount:.15g} s" if span.in_seconds else str(span)


def _features_by_measure(job: Job, rows: Rows) -> list[list[str]]:
    """The table has each measure's features in turn."""
    columns, by_measure = list(rows.features), []
    for measure, names in zip(job.measures, column_names(rows.measure_names, job), strict=True):
        n_columns = len(names)
        if job.is_wide:
            n_columns *= len(channel_groups(measure, rows.channels)) * len(job.bands)
        by_measure.append(columns[:n_columns])
        del columns[:n_columns]
    return by_measure
