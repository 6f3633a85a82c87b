"""One transformer on the windows of a recording's channels, or of the channels that it joins."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from .._core.measures import channels_joined, feature_names, is_measure, r_scale_of, takes_batches
from .._utils.issues import IssueMasks, merge
from .._utils.types import Floats
from .._utils.words import listed
from ..measures.function import functions_in, knows_outputs
from ..recording.channels import ChannelError, find_channel
from ..windows.adapter import TransformerAdapter
from ..windows.container import Windows
from ..windows.measuring import measure_windows
from ..windows.spec import WindowSpec
from .job import Job


def channel_groups(measure: Any, names: Sequence[str]) -> list[tuple[int, ...]]:
    """The channels behind each set of the measure's features."""
    if channels_joined(measure) == "one":
        return [*zip(range(len(names)))]
    if len(names) < 2 and getattr(measure, "pairs", None) is None:
        raise ValueError(f"{type(measure).__name__} needs two channels, and there is one.")
    if channels_joined(measure) == "all":
        return [tuple(range(len(names)))]
    if measure.pairs is None:
        return [*combinations(range(len(names)), 2)]
    return list(dict.fromkeys(_find_pair(pair, names) for pair in measure.pairs))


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
        if not takes_batches(measure) or r_scale_of(measure) == "train" or functions_in(measure):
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


def _find_pair(pair: Any, names: Sequence[str]) -> tuple[int, ...]:
    keys, cause = list(pair) if isinstance(pair, list | tuple | np.ndarray) else [pair], ""
    try:
        if len(keys) == 2:
            return tuple(find_channel(names, key) for key in keys)
    except ChannelError as error:
        cause = " Write each name whole." * str(error).startswith("several")
    written = "+".join(map(str, keys))
    raise ValueError(f"the pair {written} is not two of the channels {', '.join(names)}.{cause}")


def _fit(
    measure: Any, windows: Windows, sd: dict[str, float], n_jobs: int | None
) -> TransformerAdapter:
    if not is_measure(measure):
        return TransformerAdapter.fit(measure, windows)
    fitted, tracks = copy(measure), windows.tracks[windows.rows[0]]
    fitted.n_jobs = n_jobs or measure.n_jobs
    if channels_joined(measure) == "pair":
        fitted.pairs = None
    if is_trained := r_scale_of(measure) == "train":  # which learns from the whole channel
        whole = WindowSpec().place(windows.clock_channels[0])
        windows = replace(windows[:1], places=whole, wording="{name}")
    elif not functions_in(measure):  # which may have to try many windows for its outputs
        windows = windows[:1]
    with windows.naming_windows():
        fitted.fit(windows.as_batch(copy=False) if takes_batches(measure) else windows.as_list())
    if is_trained and sd:
        fitted.channel_sd_ = np.array([sd.get(track.name, 1.0) for track in tracks])
    return TransformerAdapter(fitted, names=feature_names(fitted))
