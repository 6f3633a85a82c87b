"""The windows that some of a recording's channels share, placed and labelled."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.issues import Issue, Issues
from .._utils.types import Integers
from ..exceptions import DroppedWindowWarning, ShortRecordingWarning
from ..recording import Recording, Track
from ..windows.labelling import Labelled, label_by_annotations, label_windows, runs_of_labels
from ..windows.placement import NoClockError, Places
from ..windows.spec import SHORT_ADVICE
from .job import Job
from .positions import among_samples_of, in_original

_SHORT = f"shorter than one window, so it has no rows. {SHORT_ADVICE}"
_LEFT_OUT = "Such windows are left out."
_MIXED = Issue(
    DroppedWindowWarning,
    "more than one label, or a label for only a part",
    f'{_LEFT_OUT} To keep them, use mixed="majority".',
)
_UNLABELLED = Issue(DroppedWindowWarning, "no label", _LEFT_OUT)


class TableWindows(NamedTuple):
    """The windows that get a row."""

    places: Places  # in the samples that are measured
    as_read: Places  # the same, in the samples that were read
    numbers: Integers
    labels: NDArray[Any] | None
    n_placed: int  # with those that were left out
    issues: Issues


def place_and_label(
    lead: Track, original: Track, recording: Recording, labels: Any, job: Job
) -> TableWindows:
    """`labels` has one for each sample, or is None."""
    issues, spec = Issues(), job.windows
    try:
        places = spec.place(lead)
        as_read, numbers = in_original(places, lead, original), np.arange(len(places.starts))
        if not len(numbers):
            issues.add(ShortRecordingWarning, _SHORT)
        if job.by_annotations:
            _require_annotations(recording)
            found = label_by_annotations(recording.annotations, lead, places, spec.size, job.mixed)
        elif labels is not None:
            found = _by_samples(labels, lead, original, places, as_read, job.mixed)
        else:
            return TableWindows(places, as_read, numbers, None, len(numbers), issues)
    except NoClockError as error:
        advice = "Give sampling_rate=..., or intervals=True for intervals, or lengths in samples."
        raise ValueError(f"{error} {advice}") from None
    kept = found.is_kept
    dropped = {_MIXED: found.is_mixed, _UNLABELLED: ~kept & ~found.is_mixed}
    issues.add_windows(dropped, "", numbers if spec.size else None)
    return TableWindows(
        places.only(kept), as_read.only(kept), numbers[kept], found.labels, len(numbers), issues
    )


def _require_annotations(recording: Recording) -> None:
    durations = recording.annotations["duration"].to_numpy()
    if not (durations > 0).any():
        raise ValueError(
            f"it has no annotations{' with a duration' * (len(durations) > 0)}, so its windows "
            "have no labels. Leave it out, or annotate it."
        )


def _by_samples(
    labels: NDArray[Any], lead: Track, original: Track, places: Places, as_read: Places, mixed: str
) -> Labelled:
    """The labels are those of the samples as read, or else of what the steps left of them."""
    if labels.shape == original.samples.shape:
        places = among_samples_of(original, as_read)
    elif labels.shape != lead.samples.shape:
        raise ValueError(
            f"its labels have shape {labels.shape}, and {original.name} has "
            f"{len(original.samples)} samples. Give one label for the recording, or one for each "
            "of its samples. A step that cuts samples out must give the times of those it keeps."
        )
    return label_windows(runs_of_labels(labels), places, mixed)
