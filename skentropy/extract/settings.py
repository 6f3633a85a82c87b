"""The settings that made a table, as plain data that it can carry in its `attrs`."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from .._version import __version__
from .job import Job
from .measure import channel_groups
from .rows import Rows, column_names

_NO_EFFECT = ("n_jobs", "verbose", "memory")
_LONGEST_TEXT = 200


def describe_settings(
    job: Job, rows: Rows, pattern: str | None, has_labels: bool
) -> dict[str, Any]:
    """`rows` are any recording's that has all the features."""
    spec = job.windows
    return {
        "version": __version__,
        "measures": [
            _describe(measure) | {"features": features}
            for measure, features in zip(job.measures, features_by_measure(job, rows), strict=True)
        ],
        "steps": [_describe(step) for step in job.steps],
        "window": spec.size and str(spec.size),
        "step": spec.step and str(spec.step),
        "keep_partial": spec.keep_partial,
        "layout": "wide" if job.is_wide else "long",
        "labels": "annotations" if job.by_annotations else "given" if has_labels else None,
        "mixed": job.mixed,
        "intervals": bool(job.intervals),
        "pool_sd": bool(job.pool_sd),
        "pattern": pattern,
        "reading": {
            name: _plain(value)
            for name, value in asdict(job.reading).items()
            if value is not None and value is not False
        },
    }


def features_by_measure(job: Job, rows: Rows) -> list[list[str]]:
    """The table has each measure's features in turn."""
    columns, by_measure = list(rows.features), []
    for measure, names in zip(job.measures, column_names(rows.measure_names, job), strict=True):
        n_columns = len(names) * (len(channel_groups(measure, rows.channels)) if job.is_wide else 1)
        by_measure.append(columns[:n_columns])
        del columns[:n_columns]
    return by_measure


def _describe(item: Any) -> dict[str, Any]:
    """A transformer or a function."""
    if hasattr(item, "get_params"):
        name, parameters = type(item).__name__, item.get_params(deep=False)
    elif isinstance(item, partial):
        name, parameters = _describe(item.func)["name"], item.keywords
    else:
        name, parameters = getattr(item, "__name__", type(item).__name__), {}
    kept = {key: _plain(value) for key, value in parameters.items() if key not in _NO_EFFECT}
    return {"name": name, "parameters": kept}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if not isinstance(value, type) and (hasattr(value, "get_params") or isinstance(value, partial)):
        return _describe(value)
    return getattr(value, "__name__", None) or repr(value)[:_LONGEST_TEXT]
