"""Recordings cut into windows, with a label and a group for each."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.inputs import read_rows
from .._utils.docstrings import documented
from .._utils.issues import warn
from .._utils.keys import matched_by_index
from .._utils.types import Mask
from .._utils.validation import check_choice, check_size
from ..exceptions import DroppedWindowWarning, LayoutWarning
from .container import Windows, cut_windows, naming_recording
from .labelling import (
    MIXED,
    Labelled,
    as_labels,
    label_by_annotations,
    label_windows,
    one_for_each,
    runs_of_labels,
)
from .placement import Length
from .spec import WindowSpec

_PER_SAMPLE = "For a label for each sample, use sample_labels."


@documented
def make_windows(
    recordings: Any,
    labels: ArrayLike | None = None,
    size: Length = 300,
    step: Length | None = None,
    *,
    groups: ArrayLike | None = None,
    sampling_rate: float | None = None,
    intervals: bool = False,
    sample_labels: Any = None,
    mixed: Literal["drop", "majority", "mean"] = "drop",
    as_frame: bool = False,
    keep_partial: float | None = None,
    min_coverage: float | None = None,
) -> tuple[Any, Any, NDArray[Any]]:
    """Cut recordings into windows, with a label and a group for each.

    Samples after the last whole window are left out. A recording shorter than a window gives a
    :class:`~skentropy.exceptions.ShortRecordingWarning`. Windows that meet a break or have no
    single label are left out, and counted in a :class:`~skentropy.exceptions.DroppedWindowWarning`.

    Parameters
    ----------
    recordings : list, Series, DataFrame or array
        Recordings, MNE Raws, or arrays of shape (n_times,) or (n_channels, n_times); any lengths.
    labels : array-like of shape (n_recordings,), optional
        A label for each recording. If the recordings have an index, a Series or dict is matched to
        it, and so are `groups` and `sample_labels`.
    {size}
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject, where subjects have several; by default its position.
    {clock}
    sample_labels : "annotations" or list of array-like, optional
        In place of `labels`: each recording's annotations, or for each recording an array with a
        label for each sample, in which None and NaN are no labels. Of RR, a window in time is
        judged by its span of time, and in any other an interval goes by the beat that ends it. A
        first beat within 3 s, and a tenth of a window, of the clock's zero counts as lying there.
    mixed : {"drop", "majority", "mean"}, default="drop"
        For a window that one of those labels does not fill alone: leave it out; give it the label
        that covers most of it (in a tie, the one that began last), unless more of it has no label;
        or, for a measurement such as force, give it the mean, if at least half of it has labels.
    as_frame : bool, default=False
        Return a DataFrame of signals, which keeps the channels' names for the features' names.
    {kept_windows}

    Returns
    -------
    X : ndarray of shape (n_windows, size) or (n_windows, n_channels, size), list or DataFrame
        A list where lengths may differ: for intervals cut by time, and for different rates. An
        array is a copy; to measure many overlapping windows without one, use `as_frame`,
        :class:`Windowed` or :func:`entropy_over_time`. A list or DataFrame holds read-only views.
    y : ndarray of shape (n_windows,), or None without labels
    groups : ndarray of shape (n_windows,)
        For :class:`~sklearn.model_selection.GroupKFold`.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import make_windows
    >>> X, y, groups = make_windows([np.arange(10), np.arange(5)], ["a", "b"], size=4, step=3)
    >>> X.shape, y.tolist(), groups.tolist()
    ((4, 4), ['a', 'a', 'a', 'b'], [0, 0, 0, 1])
    >>> phases = np.repeat(["rest", "grip"], [450, 550])
    >>> X, y, _ = make_windows(
    ...     [np.arange(1000)], size=200, sample_labels=[phases], mixed="majority"
    ... )
    >>> X.shape, y.tolist()
    ((5, 200), ['rest', 'rest', 'grip', 'grip', 'grip'])
    """
    check_choice("mixed", mixed, MIXED)
    check_choice("as_frame", as_frame, (False, True))
    if labels is not None and sample_labels is not None:
        raise ValueError("Give labels for recordings or sample_labels for samples, not both.")
    batch = read_rows(recordings, "recordings")
    batch.warn_about_layout()
    spec = WindowSpec.of(
        size, step, sampling_rate, intervals, keep_partial, min_coverage=min_coverage
    )
    placed = cut_windows(batch, spec, recordings)
    placed.require_one()
    if labels is not None:
        labels = _of_recordings(matched_by_index(labels, recordings, "labels"), placed)
    groups = np.arange(batch.n_rows) if groups is None else groups
    groups = one_for_each(matched_by_index(groups, recordings, "groups"), batch.n_rows, "groups")
    every = placed.usable("give no rows")

    is_broken, y = every.places.is_broken, None
    left_out = {"at a break": is_broken}
    if sample_labels is not None:
        is_flat = batch.n_rows == 1 and getattr(sample_labels, "shape", ())[:1] != (1,)
        if not is_flat:
            sample_labels = matched_by_index(sample_labels, recordings, "sample_labels")
        y, is_labelled, is_mixed = _label_all(every, sample_labels, mixed)
        y = y[~is_broken[is_labelled]]
        left_out["with mixed labels"] = is_mixed & ~is_broken
        left_out["with no label"] = ~(is_labelled | is_mixed | is_broken)
    is_left_out = np.any([*left_out.values()], axis=0)
    if is_left_out.all():
        raise ValueError(f"No window is left. {_count_left_out(every, left_out)}")
    windows = every[~is_left_out]
    if labels is not None:
        y = np.asarray(labels)[windows.rows]

    if as_frame or windows.size is None:
        X = windows.as_frame() if as_frame else windows.with_beat_times(windows.as_list())
    else:
        remedy = "Use a larger step, or Windowed or entropy_over_time, which do not copy them all."
        check_size("The windows", len(windows) * windows.size * len(batch.channels), remedy)
        X = windows.with_beat_times(windows.as_array())
    windows.warn_of_artefacts()
    if is_left_out.any():
        warn(_count_left_out(every, left_out), DroppedWindowWarning)
    return X, y, groups[windows.rows]


def _of_recordings(labels: Any, windows: Windows) -> NDArray[Any]:
    """The labels, unless they seem to be of samples and cannot be of recordings."""
    lengths = [len(clock_channel.samples) for clock_channel in windows.clock_channels]
    try:
        values = as_labels(labels)
    except ValueError:
        raise ValueError(f"labels must have one entry for each recording. {_PER_SAMPLE}") from None
    one_for_each(values, len(lengths), "labels", f" {_PER_SAMPLE}")
    if max(lengths) > 1 and all(
        np.shape(v)[:1] == (n,) for v, n in zip(values, lengths, strict=True)
    ):
        warn(
            "labels has a label for each sample, but is taken as one for each recording, so every "
            f"window gets all of them. {_PER_SAMPLE}",
            LayoutWarning,
        )
    return values


def _label_all(windows: Windows, sample_labels: Any, mixed: str) -> Labelled:
    found, size = [], windows.spec.size
    for row, labels in enumerate(_for_each_recording(sample_labels, windows)):
        track, places = windows.clock_channels[row], windows.of_row(row).places
        with naming_recording(windows.names[row]):
            if windows.recordings and isinstance(labels, str) and labels == "annotations":
                marks = windows.recordings[row].annotations
                found.append(label_by_annotations(marks, track, places, size, mixed))
            elif np.shape(labels) == track.samples.shape:
                found.append(label_windows(runs_of_labels(labels), places, mixed))
            else:
                raise ValueError(
                    f"there are {len(track.samples):,} samples, but its sample_labels have the "
                    f"shape {np.shape(labels)}. Give a label for each sample, or use labels for "
                    "whole recordings."
                )
    labels, is_kept, is_mixed = zip(*found, strict=True)
    y = np.concatenate([each for each in labels if len(each)] or labels)
    if y.dtype == object and not isinstance(sample_labels, str):
        y = np.array(y.tolist())  # numbers that had None among them
    return Labelled(y, np.concatenate(is_kept), np.concatenate(is_mixed))


def _for_each_recording(sample_labels: Any, windows: Windows) -> list[Any]:
    n_recordings = len(windows.clock_channels)
    expected = 'sample_labels must be "annotations", or an array for each recording'
    if isinstance(sample_labels, str) and sample_labels == "annotations":
        if not windows.recordings:
            raise ValueError(
                "Arrays have no annotations. Give Recordings, Raws or io.split_epochs(epochs), or "
                "as sample_labels an array for each recording."
            )
        return [sample_labels] * n_recordings
    if isinstance(sample_labels, str | dict) or not hasattr(sample_labels, "__len__"):
        raise ValueError(f"{expected}; got {sample_labels!r:.80}.")
    rows: Any = sample_labels.to_numpy() if hasattr(sample_labels, "to_numpy") else sample_labels
    if n_recordings == 1 and len(rows) and np.ndim(rows[0]) == 0:
        return [rows]
    if len(rows) != n_recordings:
        raise ValueError(f"{expected}, of which there are {n_recordings}; got {len(rows)}.")
    return list(rows)


def _count_left_out(windows: Windows, left_out: dict[str, Mask]) -> str:
    remedies = {
        "at a break": "Windowed and entropy_over_time measure around a break.",
        "with mixed labels": 'mixed="majority" keeps mixed windows, and mixed="mean" averages '
        "a measurement such as force.",
        "with no label": "An annotation labels samples only for its duration.",
    }
    found = {why: which for why, which in left_out.items() if which.any()}
    counts = [
        f"{which.sum():,} {why} (first in recording {windows.names[windows.rows[which.argmax()]]})"
        for why, which in found.items()
    ]
    n_left_out = sum(which.sum() for which in found.values())
    return (
        f"{n_left_out:,} of {len(windows):,} windows are left out: {', '.join(counts)}. "
        + " ".join(remedies[why] for why in found)
    )
