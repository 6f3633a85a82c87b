"""The features of windows: the one loop behind `Windowed`, `entropy_over_time` and the tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.batch import Batch
from .._core.overlapping import SharedTolerance
from .._utils.issues import IssueMasks, merge
from .._utils.parallel import Progress, count_workers, run_tasks
from .._utils.types import Floats, Integers, Mask
from .._utils.validation import check_size
from .adapter import TransformerAdapter
from .container import Windows
from .inspection import signal_consumers, takes_batch, unfrozen


def measure_windows(adapter: TransformerAdapter, windows: Windows) -> tuple[Floats, IssueMasks]:
    """The features of every window, and the windows that have each issue."""
    n_windows, n_features = len(windows), len(adapter.feature_names())
    check_size("The features", n_windows * n_features, "Use a larger step or fewer recordings.")
    features = np.empty((n_windows, n_features))
    features.fill(np.nan)
    findings: IssueMasks = {}
    _fill(adapter, windows, features, findings)
    return features, findings


def _fill(
    adapter: TransformerAdapter, windows: Windows, features: Floats, findings: IssueMasks
) -> None:
    transformer, n_windows = unfrozen(adapter.transformer), len(windows)
    if _has_member_that_shares(transformer, windows):
        _fill_by_member(transformer, windows, features, findings)
        return
    is_done = _fill_together(transformer, windows, features, findings)
    for form, chosen, is_checked in adapter.groups(windows, is_done):
        for slab in windows.slabs(chosen):
            rows = slice(None) if len(slab) == n_windows else slab
            part = windows if len(slab) == n_windows else windows[slab]
            features[rows], found = adapter.measure(part, form, is_checked)
            merge(findings, found, slab, n_windows)


def _has_member_that_shares(union: Any, windows: Windows) -> bool:
    """Whether it is a union of measures, of which one is faster on these windows together."""
    if not hasattr(union, "transformer_list") or not takes_batch(union):
        return False
    members = filter(None, map(SharedTolerance.of, signal_consumers(union)))
    return any(next(_stretches(member, windows), None) for member in members)


def _fill_by_member(union: Any, windows: Windows, features: Floats, findings: IssueMasks) -> None:
    stop = 0
    for label, member in union.transformer_list:
        if member != "drop":
            adapter = TransformerAdapter.of_fitted(member, windows)
            start, stop = stop, stop + len(adapter.feature_names())
            _fill(adapter, windows, features[:, start:stop], findings)
            features[:, start:stop] *= (union.transformer_weights or {}).get(label, 1)


def _fill_together(
    transformer: Any, windows: Windows, features: Floats, findings: IssueMasks
) -> Mask | None:
    """Measure the windows that are faster together, and say which they are, if there are any."""
    shared = SharedTolerance.of(transformer)
    if shared is None or not (stretches := dict(_stretches(shared, windows))):
        return None
    parts, is_done = [slice(*ends) for ends in stretches], np.zeros(len(windows), bool)
    tasks = (_as_stretch(windows[part]) for part in parts)
    n_workers = min(count_workers(shared.options.n_jobs), len(parts))
    results = run_tasks(shared.measure_stretch, tasks, n_workers)
    with Progress(sum(stretches.values()), "Entropy", shown=shared.options.verbose > 0) as progress:
        for part, seconds, result in zip(parts, stretches.values(), results, strict=True):
            features[part], found, is_done[part] = result
            merge(findings, found, np.arange(part.start, part.stop), len(windows))
            progress.advance(seconds)
    return is_done


def _stretches(
    shared: SharedTolerance, windows: Windows
) -> Iterator[tuple[tuple[int, int], float]]:
    """Ranges of one row's windows that are faster together, and how long each takes."""
    starts, stops = windows.places.starts, windows.places.stops
    edges = windows.rows.searchsorted(np.arange(len(windows.tracks) + 1))
    fewest = shared.fewest_windows(windows.size or int(windows.lengths.max(initial=1)))
    for row in np.flatnonzero(np.diff(edges) >= fewest):
        first, end = edges[row : row + 2].tolist()
        while first < end:
            stop = first + shared.count_next(starts[first:end], stops[first:end])
            if seconds := shared.seconds(starts[first:stop], stops[first:stop]):
                yield (first, stop), seconds
            first = stop


def _as_stretch(windows: Windows) -> tuple[Batch, Integers, Integers]:
    """All that these windows of one row cover, and where each starts and stops in that."""
    first, places = windows[:1], windows.places
    # As a broken window, it comes with the breaks that lie in it.
    is_broken = np.array([len(windows.clock_channels[first.rows[0]].breaks) > 0])
    whole = first.places._replace(stops=places.stops[-1:], is_broken=is_broken)
    stretch = replace(first, places=whole).as_batch()
    return stretch, places.starts - places.starts[0], places.stops - places.starts[0]
