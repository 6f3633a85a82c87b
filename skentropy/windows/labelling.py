"""The label of each window, from annotations or from a label for each sample."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.issues import warn
from .._utils.types import Floats, Integers, Mask
from .._utils.words import listed
from ..exceptions import LayoutWarning
from ..recording import Track
from ..recording.timeline import Timeline
from ..recording.track import timeline_of
from .placement import ROUNDING_SECONDS, NoClockError, Places, Span, join_ranges, length_within

if TYPE_CHECKING:
    import pandas as pd

MIXED = ("drop", "majority", "mean")
# No heart pauses for longer, so a first beat within this time marks the start of the recording.
_FIRST_BEAT_SECONDS = 3
# Of a window and a label that it meets. It bounds the memory where nearly every sample has its own.
_PAIRS_AT_ONCE = 1 << 20
_MOST_CLASSES = 20  # few studies have more, and any measurement has more values


class Runs(NamedTuple):
    """Ranges of samples, each with one of `labels`. They may overlap, and leave samples out."""

    starts: Integers
    stops: Integers
    codes: Integers
    labels: NDArray[Any]


class Labelled(NamedTuple):
    labels: NDArray[Any]  # of the windows that are kept
    is_kept: Mask
    is_mixed: Mask  # left out for its several labels; the others that are left out have none


def as_labels(labels: Any) -> NDArray[Any]:
    """An array in which missing labels stay missing."""
    import pandas as pd

    if np.ma.is_masked(labels):
        return np.where(labels.mask, np.array(None), labels.data)
    values = np.asarray(labels)
    if values.dtype.kind == "U" and not isinstance(labels, np.ndarray):
        given = np.asarray(labels, object)  # NumPy spells a NaN among words as "nan"
        return given if pd.isna(given).any() else values
    return values


def one_for_each(values: Any, n_recordings: int, name: str, advice: str = "") -> NDArray[Any]:
    """A label or group for each recording, checked."""
    labels = as_labels(values)
    if labels.shape[:1] != (n_recordings,):
        raise ValueError(
            f"{name} must have an entry for each of the {n_recordings} recordings; got shape "
            f"{labels.shape}.{advice}"
        )
    return labels


def runs_of_labels(labels: Any) -> Runs:
    """From a label for each sample. None, NaN and masked entries are no labels."""
    import pandas as pd

    values = as_labels(labels)
    comparable = pd.factorize(values)[0] if values.dtype.kind in "Of" else values
    starts = np.flatnonzero(np.append(True, comparable[1:] != comparable[:-1]))
    stops = np.append(starts[1:], len(values))
    codes, distinct = pd.factorize(values[starts])
    known = codes >= 0
    return Runs(starts[known], stops[known], codes[known], distinct.astype(values.dtype))


def runs_of_annotations(annotations: "pd.DataFrame", track: Track) -> Runs:
    """An annotation labels the samples from its onset up to its end, so an instant labels none."""
    return _runs_between(annotations, partial(_samples_before, track))


def _runs_between(annotations: "pd.DataFrame", position: Callable[[Floats], Integers]) -> Runs:
    import pandas as pd

    onsets = annotations["onset"].to_numpy(np.float64)
    ends = onsets + annotations["duration"].to_numpy(np.float64)
    starts, stops = position(onsets), position(ends)
    codes, distinct = pd.factorize(annotations["label"].to_numpy(object))
    lasts = (ends > onsets) & (starts < stops) & (codes >= 0)
    return Runs(starts[lasts], stops[lasts], codes[lasts], distinct)


def label_by_annotations(
    annotations: "pd.DataFrame", track: Track, places: Places, size: Span | None, mixed: str
) -> Labelled:
    """A window in time is judged by its span of time, and any other by its samples."""
    timeline = timeline_of(track) if size and size.in_seconds else None
    if size is None or timeline is None:
        return label_windows(runs_of_annotations(annotations, track), places, mixed)
    opens = places.opens_on(timeline, size)
    closes = opens + size.amount
    # Windows count from the first beat and annotations from the clock's zero, a moment apart.
    if abs(timeline.origin) <= min(_FIRST_BEAT_SECONDS, size.amount / 10):
        opens, closes = opens + max(-timeline.origin, 0), closes - max(timeline.origin, 0)
    recorded = partial(_recorded_milliseconds, timeline, track.breaks)
    runs = _runs_between(annotations, lambda seconds: recorded(seconds - timeline.origin))
    starts = recorded(opens)
    spans = places._replace(starts=starts, stops=np.maximum(recorded(closes), starts + 1))
    return label_windows(runs, spans, mixed)


def label_windows(runs: Runs, places: Places, mixed: str = "drop") -> Labelled:
    """Label the windows that one label fills alone, or with "majority" by what covers most.

    Of labels that cover as much, the one that began last wins. Samples with no label compete too.
    "mean" averages the labels, which are numbers, of a window that has them for at least half.
    """
    starts, stops = places.starts, places.stops
    if not len(runs.codes) or not len(starts):
        return Labelled(runs.labels[:0], np.zeros(len(starts), bool), np.zeros(len(starts), bool))
    if mixed == "mean":
        return _mean_label(runs, starts, stops)
    if mixed == "majority" and _is_continuous(runs, places):
        warn(
            'The labels vary continuously, so mixed="majority" gives a window the value of one of '
            'its samples. For a measurement such as force, use mixed="mean".',
            LayoutWarning,
        )
    # With each label on a line of its own, end to end, all are handled in one pass.
    line = max(stops[-1], runs.stops.max()) + 1
    lined_up = _merged(runs.starts + runs.codes * line, runs.stops + runs.codes * line)
    n_labelled = length_within(*_merged(runs.starts, runs.stops), starts, stops)
    if mixed == "drop":
        winner, n_runs = _only_label(*lined_up, line, places)
        is_kept = (n_runs == 1) & (n_labelled == stops - starts)
        return Labelled(runs.labels[winner[is_kept]], is_kept, ~is_kept & (n_runs > 0))
    winner, most = _commonest_label(*lined_up, line, places)
    is_kept = most >= stops - starts - n_labelled
    return Labelled(runs.labels[winner[is_kept]], is_kept, np.zeros(len(starts), bool))


def _is_continuous(runs: Runs, places: Places) -> bool:
    """Whether the labels are a measurement: many numbers, which change often within a window."""
    return (
        len(runs.labels) > _MOST_CLASSES
        and isinstance(runs.labels[0], Real)
        and np.median(runs.stops - runs.starts) * 5 <= np.median(places.stops - places.starts)
    )


def _mean_label(runs: Runs, starts: Integers, stops: Integers) -> Labelled:
    """Each run weighs as much as the window has of it. Annotations may be numbers in text."""
    try:
        if runs.labels.dtype.kind in "cmM":
            raise TypeError(runs.labels.dtype)
        values = runs.labels.astype(np.float64)[runs.codes]
    except (TypeError, ValueError):
        raise ValueError(
            f'mixed="mean" needs labels that are numbers; got {listed([*map(str, runs.labels)])}. '
            'For classes, use mixed="majority".'
        ) from None
    if not np.isfinite(values).all():
        raise ValueError("a label is not finite, so it has no mean. Use NaN for no label.")
    # Between successive edges of runs and windows, the same labels hold. Sums over these pieces,
    # in place of one running sum, leave a window untouched by a huge label before it.
    edges = np.unique(np.concatenate([runs.starts, runs.stops, starts, stops]))
    first, after = edges.searchsorted([runs.starts, runs.stops])
    pieces, of_run = join_ranges(first, after), np.arange(len(values)).repeat(after - first)
    n_labels = np.bincount(pieces, minlength=len(edges))
    lengths = np.diff(edges, append=edges[-1]) * (n_labels > 0)
    sums = np.bincount(pieces, values[of_run], len(edges)) / np.maximum(n_labels, 1) * lengths
    spans = edges.searchsorted(np.column_stack([starts, stops]).ravel())
    n_labelled, total = (np.add.reduceat(each, spans)[::2] for each in (lengths, sums))
    is_kept = 2 * n_labelled >= stops - starts
    return Labelled(total[is_kept] / n_labelled[is_kept], is_kept, np.zeros(len(starts), bool))


def _only_label(begins: Integers, ends: Integers, line: int, places: Places) -> tuple[Any, Any]:
    """The sum of the codes of the runs that each window meets, and their number."""
    first, last = _windows_met(begins % line, ends % line, places)
    changes = np.zeros((2, len(places.starts) + 1), np.int64)
    for change, weight in zip(changes, (begins // line, np.ones_like(begins)), strict=True):
        np.add.at(change, first, weight)
        np.subtract.at(change, last, weight)
    codes, n_runs = changes.cumsum(axis=1)[:, :-1]
    return codes, n_runs


def _commonest_label(
    begins: Integers, ends: Integers, line: int, places: Places
) -> tuple[Integers, Integers]:
    """Each window's code, and how many of its samples have it."""
    codes, since = np.divmod(begins, line)
    first, last = _windows_met(since, ends % line, places)
    # A window is counted once for each label that it meets, however many runs that has.
    first[1:] = np.where(codes[1:] == codes[:-1], np.maximum(first[1:], last[:-1]), first[1:])
    n_met = np.maximum(last - first, 0)
    best, winner = np.zeros((2, len(places.starts)), np.int64)
    parts = np.flatnonzero(np.diff(n_met.cumsum() // _PAIRS_AT_ONCE)) + 1
    for part in np.split(np.arange(len(codes)), parts):
        window, run = join_ranges(first[part], last[part]), part.repeat(n_met[part])
        edges = (each[window] + codes[run] * line for each in (places.starts, places.stops))
        score = length_within(begins, ends, *edges) * line + since[run]
        np.maximum.at(best, window, score)
        wins = score == best[window]
        winner[window[wins]] = codes[run[wins]]
    return winner, best // line


def _windows_met(begins: Integers, ends: Integers, places: Places) -> tuple[Integers, Integers]:
    """For each run, the range of windows that share samples with it."""
    return places.stops.searchsorted(begins, "right"), places.starts.searchsorted(ends)


def _samples_before(track: Track, seconds: Floats) -> Integers:
    """At a steady rate, a moment belongs to the nearest sample."""
    if track.times is None and track.rate is not None:
        nearest = np.ceil(np.nan_to_num(seconds * track.rate) - 0.5 - ROUNDING_SECONDS)
        return nearest.clip(0, len(track.samples)).astype(np.int64)
    if track.times is not None and track.rate is not None:
        return track.times.searchsorted(seconds - (0.5 + ROUNDING_SECONDS) / track.rate)
    if (timeline := timeline_of(track)) is None:
        raise NoClockError(f"the sampling rate of {track.name} is unknown, so no annotation fits.")
    times = timeline.ends if track.times is None else track.times
    # An annotation that lasts to the end of the recording includes its last beat.
    is_end = seconds >= max(times[-1], timeline.origin + timeline.duration) - ROUNDING_SECONDS
    return np.where(is_end, len(times), times.searchsorted(seconds - ROUNDING_SECONDS))


def _recorded_milliseconds(timeline: Timeline, breaks: Integers, seconds: Floats) -> Integers:
    """The time since the first beat without that lost in breaks, where no label counts."""
    begins = np.append(0, timeline.begins[breaks])
    ends = np.append(timeline.ends[breaks - 1], timeline.duration)
    lengths = np.maximum(ends - begins, 0)
    stretch = (begins.searchsorted(seconds, "right") - 1).clip(0)
    inside = np.clip(np.nan_to_num(seconds - begins[stretch]), 0, lengths[stretch])
    # The odd bias keeps equal moments together where they lie halfway between two milliseconds.
    return np.rint(1000 * ((lengths.cumsum() - lengths)[stretch] + inside) + 0.01).astype(np.int64)


def _merged(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """The union of ranges, as ranges that are apart and in order."""
    order = starts.argsort(kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(stops[order])
    is_apart = starts[1:] > reach[:-1]
    return starts[np.append(True, is_apart)], reach[np.append(is_apart, True)]
