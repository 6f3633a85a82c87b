"""The beats and rhythms of a WFDB record."""

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._utils.issues import warn
from ..._wfdb import Header, Marks, read_header, read_marks
from ...exceptions import ReadWarning
from ...recording import annotation_table
from .._channels import Channel, Contents
from .._folders import beside, find_file, namesakes
from .._recording import ReadError
from ..options import Options

if TYPE_CHECKING:
    import pandas as pd

ANNOTATION_SUFFIXES = (".atr", ".ecg", ".qrs", ".wqrs", ".gqrs", ".sqrs", ".ann")
# Files of other kinds that may end as annotation files do.
_NO_ANNOTATIONS = {"", ".hea", ".dat", ".mat", ".edf", ".bdf", ".npy", ".xws", ".zip", ".xlsx"}


def read_beats(path: Path, options: Options) -> Contents:
    """Read the intervals between the beats of an annotation file, in seconds."""
    marks, header = _marks(path), _header_of(path)
    rate = _ticks_per_second(path, marks, header, options.sampling_rate)
    ticks = marks.ticks[marks.is_beat]
    steps = np.diff(ticks)
    if not len(steps):
        others = [other for other in annotation_files(path) if _may_hold_beats(other)]
        remedy = "".join(f": read {other.name}" for other in others[:1])
        raise ReadError(f"{path.name} marks fewer than two beats{remedy}")
    if steps.min() < 0 or (steps.min() == 0 and np.ptp(marks.leads[marks.is_beat])):
        raise ReadError(f"the beats of {path.name} are out of order, or marked once for each lead")
    channel = Channel(
        "RR",
        lambda: steps / rate,
        is_intervals=True,
        beat_labels=marks.labels[marks.is_beat].astype("U1"),
        unit="s",
        # However long an interval is, it is a sample, so no time passes without one.
        clock=lambda _: (ticks[1:] / rate, np.empty(0, np.int64)),
    )
    end = (ticks[-1] + 1) / rate
    if header and header.rate and header.length:
        end = max(end, header.length / header.rate)
    rhythms = _rhythms(marks, rate, end)
    if rhythms is None and path.suffix.lower() != ".atr":
        rhythms = rhythms_beside(path, header.rate if header else options.sampling_rate, end)
    return Contents([channel], rhythms)


def rhythms_beside(path: Path, rate: float | None, end: float) -> "pd.DataFrame | None":
    """The rhythms in the record's reference annotations. `rate` holds unless they state theirs."""
    if not (reference := beside(path, ".atr")):
        return None
    try:
        marks = read_marks(reference)
    except (ValueError, OSError) as error:
        warn(f"{reference}: {error}. Its record is read without rhythms.", ReadWarning)
        return None
    rate = marks.rate or rate
    return _rhythms(marks, rate, end) if rate else None


def annotation_files(path: Path) -> list[Path]:
    """The annotation files of the record that `path` belongs to."""
    return [
        other
        for other in namesakes(path)
        if other.suffix.lower() in ANNOTATION_SUFFIXES or looks_like_annotations(other)
    ]


def looks_like_annotations(path: Path) -> bool:
    if path.suffix.lower() in _NO_ANNOTATIONS:
        return False
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(size - 2, 0))
        return size % 2 == 0 and file.read() == b"\0\0"


def choose_annotation_file(header: Path, annotator: str | None) -> Path | None:
    """The file of this annotator, or else the only one that marks beats."""
    if annotator and (path := find_file(header.parent / f"{header.stem}.{annotator.lstrip('.')}")):
        return path
    found = annotation_files(header)
    if len(found) > 1 and not annotator:
        found = [path for path in found if _may_hold_beats(path)] or found[:1]
    choices = " or ".join(f'annotator="{path.suffix[1:]}"' for path in found)
    if annotator:
        remedy = f": pass {choices}" if found else ""
        raise ReadError(f'it has no annotator="{annotator}"{remedy}')
    if len(found) > 1:
        raise ReadError(f"it has several annotation files: pass {choices}")
    return found[0] if found else None


def _may_hold_beats(path: Path) -> bool:
    try:
        return int(read_marks(path).is_beat.sum()) > 1
    except ValueError:
        return path.suffix.lower() in ANNOTATION_SUFFIXES


def _marks(path: Path) -> Marks:
    try:
        return read_marks(path)
    except ValueError as error:
        raise ReadError(str(error).replace("it", path.name, 1)) from None


def _header_of(path: Path) -> Header | None:
    with suppress(ValueError):  # only its rate is needed, and that may come from elsewhere
        if header := beside(path, ".hea"):
            return read_header(header)
    return None


def _ticks_per_second(
    path: Path, marks: Marks, header: Header | None, given: float | None
) -> float:
    stated = marks.rate or (header.rate if header else None)
    if stated and given and not math.isclose(stated, given, rel_tol=1e-3):
        warn(
            f"{path}: sampling_rate={given:g} has no effect, as its record states {stated:g} Hz. "
            "Leave the option out, or correct the record.",
            ReadWarning,
        )
    if rate := stated or given:
        return rate
    remedy = "mend {}.hea" if beside(path, ".hea") else "put {}.hea beside it"
    raise ReadError(
        f"its time unit is unknown: {remedy.format(path.stem)}, or pass sampling_rate=HZ"
    )


def _rhythms(marks: Marks, rate: float, end: float) -> "pd.DataFrame | None":
    """Each rhythm lasts until the next, and the last until `end`."""
    changes = [position for position in marks.notes if marks.labels[position] == "+"]
    if not changes:
        return None
    changes.sort(key=marks.ticks.__getitem__)
    onsets = marks.ticks[changes] / rate
    labels = [marks.notes[position].strip().removeprefix("(") for position in changes]
    return annotation_table(onsets, np.diff(onsets, append=max(end, onsets[-1])), labels)
