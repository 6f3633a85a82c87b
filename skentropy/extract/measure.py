"""One transformer on the windows of a recording's channels, or of the channels that it joins."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core.fit_checks import skip_fit_checks
from .._core.joined_channels import keys_of_pairs, warn_of_lone_channel
from .._core.measure import (
    Declaration,
    Measure,
    checked_names,
    declaration_of,
)
from .._utils.issues import IssueMasks, merge
from .._utils.types import Floats
from .._utils.words import listed
from ..measures.function import knows_outputs
from ..windows.adapter import TransformerAdapter
from ..windows.container import Windows
from ..windows.measuring import measure_windows
from ..windows.spec import WindowSpec
from .job import Job


def measure_channels(
    job: Job, number: int, windows: Windows, n_jobs: int | None, findings: IssueMasks
) -> Iterator[tuple[slice, list[str], Floats]]:
    """Rows of `windows`, with the names and values of that measure. Issues go into `findings`.

    A function that gives no value for a channel has no names there, and that row is left out.
    """
    n_windows = len(windows) // len(windows.tracks)
    for rows, own, adapter in _fitted(job, number, windows, n_jobs):
        features, found = measure_windows(adapter, own)
        if found:
            merge(findings, found, rows.start * n_windows + np.arange(len(own)), len(windows))
        if own is windows or knows_outputs(adapter.transformer):
            names = adapter.names or [*map(str, adapter.feature_names())]
            yield rows, names, features.reshape(-1, n_windows, len(names))


def _fitted(
    job: Job, number: int, windows: Windows, n_jobs: int | None
) -> Iterator[tuple[slice, Windows, TransformerAdapter]]:
    """What learns from the samples is fitted on each row. Other measures take all rows at once."""
    measure, n_rows = job.measures[number], len(windows.tracks)
    key = number, windows.clock_channels[0].rate, windows.n_channels
    if key not in job.reused:
        if not _serves_all(declaration_of(measure)):
            for row in range(n_rows):
                own = windows.of_row(row)
                yield slice(row, row + 1), own, _fit(measure, own, job.sd, n_jobs)
            return
        job.reused[key] = _fit(measure, windows, job.sd, n_jobs)
    yield slice(0, n_rows), windows, job.reused[key]


def check_same_features(place: str, names: list[str], first: str, expected: list[str]) -> None:
    if names != expected:
        raise ValueError(
            f"{place} gives the features {listed(names)}, where {first} gives {listed(expected)}. "
            "Use a transformer whose outputs are fixed, such as FunctionMeasure(func, names=[...])."
        )


def _fit(
    measure: Any, windows: Windows, sd: dict[str, float], n_jobs: int | None
) -> TransformerAdapter:
    if not isinstance(measure, Measure):
        return TransformerAdapter.fit(measure, windows)
    declared, tracks = declaration_of(measure), windows.tracks[windows.rows[0]]
    fitted = copy(measure)
    if declared.inputs == "pair":  # the windows are those of one pair already
        fitted = clone(measure).set_params(**dict.fromkeys(keys_of_pairs(measure)))
        if tracks[0] is tracks[1]:
            warn_of_lone_channel(measure)
    fitted.n_jobs = n_jobs or measure.n_jobs
    if declared.r_scale == "train":  # which learns from the whole channel
        whole = WindowSpec().place(windows.clock_channels[0])
        windows = replace(windows[:1], places=whole, wording="{name}")
    elif _serves_all(declared):
        windows = windows[:1]
    elif declared.learns and len(apart := windows.without_overlap().of_row(windows.rows[0])):
        windows = apart
    with windows.naming_windows(), skip_fit_checks():
        fitted.fit(windows.as_batch(copy=False) if declared.takes_batch else windows.as_list())
    if declared.r_scale == "train" and sd:
        fitted.channel_sd_ = np.array([sd.get(track.name, 1.0) for track in tracks])
    return TransformerAdapter(fitted, names=checked_names(fitted))


def _serves_all(declared: Declaration) -> bool:
    """Whether one fit will do for every channel and recording."""
    return declared.has_fixed_names and not declared.learns
