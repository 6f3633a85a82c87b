"""WFDB records and beat annotations, through wfdb."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from .._beat_labels import BEAT_LABELS
from .._extras import require
from ._channels import Channel, failing, without_trailing_gap
from ._recording import ReadError

ANNOTATION_SUFFIXES = {".atr", ".ecg", ".qrs", ".wqrs", ".gqrs", ".sqrs", ".ann"}
# A note at time 0 that starts like a definition but is none: wfdb 4.3 would loop for ever.
_UNKNOWN_DEFINITION = re.compile(rb"(?s)\0X.\xfc## (?!time resolution: \d|annotation type def)")
_NO_ANNOTATIONS = {".hea", ".dat", ".mat", ".edf", ".bdf", ".npy", ".xws", ".zip", ".xlsx"}


def header_beside(path: Path) -> Path | None:
    """Return the header of the record that a file would belong to, if there is one."""
    headers = (path.with_suffix(suffix) for suffix in (".hea", ".HEA", ".Hea"))
    return next(filter(Path.is_file, headers), None)


def files_named_in(header: Path) -> list[str]:
    """Return the signal files of a record, or the headers of its segments."""
    lines = [line.split() for line in header.read_text("latin-1").splitlines()]
    names = [words[0] for words in lines if words and not words[0].startswith("#")]
    suffix = ".hea" if names and "/" in names[0] else ""
    return [name + suffix for name in dict.fromkeys(names[1:]) if name != "~"]


def record_files(header: Path) -> list[Path]:
    """Return every file that reading the record may touch, in a fixed order."""
    named = [_find_file(header.parent, name) for name in files_named_in(header)]
    files = {
        path for path in header.parent.iterdir() if path.stem == header.stem and path.is_file()
    }
    for path in filter(None, named):
        files.add(path)
        if path.suffix.lower() == ".hea":  # a segment
            files.update(filter(None, (_find_file(path.parent, n) for n in files_named_in(path))))
    return sorted(files)


def ends_like_annotations(path: Path) -> bool:
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(size - 2, 0))
        return size % 2 == 0 and file.read() == b"\0\0"


def read_record(header: Path, annotator: str | None, sampling_rate: float | None) -> list[Channel]:
    """Read a record's signals, or its annotations if asked to or if it has no signal files."""
    wfdb = require("wfdb", "io")
    files = files_named_in(header)
    missing = [name for name in files if not _find_file(header.parent, name)]
    if annotator:
        return read_annotations(_annotation_file(header, annotator, missing), sampling_rate)
    if len(missing) == len(files):
        channels = read_annotations(_annotation_file(header, None, missing), sampling_rate)
        cause = "this signal file is missing"
        return channels + [Channel(f, failing(f"{f}: {cause}"), left_out=cause) for f in missing]
    if missing:
        raise ReadError(f"its file {missing[0]} is missing")
    with _record_name(header, files) as name:
        # Smoothing would average the faster signals down to the frame rate.
        record = wfdb.rdrecord(name, smooth_frames=False)
    return [
        Channel(name or "", partial(without_trailing_gap, signal), record.fs * per_frame)
        for name, signal, per_frame in zip(
            record.sig_name, record.e_p_signal, record.samps_per_frame, strict=True
        )
    ]


def read_annotations(path: Path, sampling_rate: float | None) -> list[Channel]:
    """Read the intervals between the beats of an annotation file, in seconds."""
    wfdb = require("wfdb", "io")
    if not ends_like_annotations(path):
        raise ReadError(f"{path.name} is truncated, or holds no WFDB annotations")
    with path.open("rb") as file:
        if _UNKNOWN_DEFINITION.match(file.read(64)):
            raise ReadError(f'{path.name} starts with a "## " note that wfdb cannot read')
    with _record_name(header_beside(path) or path, [path.name]) as name:
        marks = wfdb.rdann(name, path.suffix[1:])
    rate = marks.fs or sampling_rate
    if not rate:
        raise ReadError(
            f"its time unit is unknown: put {path.stem}.hea beside it, or pass sampling_rate=HZ"
        )
    labels = np.array(marks.symbol, dtype=str)
    is_beat = np.isin(labels, BEAT_LABELS)
    intervals = np.diff(marks.sample[is_beat]) / rate
    if not len(intervals):
        raise ReadError(f"{path.name} marks fewer than two beats")
    if intervals.min() < 0 or (intervals.min() == 0 and np.ptp(marks.chan[is_beat])):
        raise ReadError(f"the beats of {path.name} are out of order, or marked once for each lead")
    beat_labels = labels[is_beat].astype("U1")
    return [Channel("RR", lambda: intervals, is_intervals=True, beat_labels=beat_labels)]


def _annotation_file(header: Path, annotator: str | None, missing: list[str]) -> Path:
    if annotator and (path := _find_file(header.parent, f"{header.stem}.{annotator.lstrip('.')}")):
        return path
    found = [
        path
        for path in sorted(header.parent.iterdir())
        if path.stem == header.stem and path.suffix.lower() not in _NO_ANNOTATIONS
        if path.suffix and path.is_file()
        if path.suffix.lower() in ANNOTATION_SUFFIXES or ends_like_annotations(path)
    ]
    choices = " or ".join(f'annotator="{path.suffix[1:]}"' for path in found)
    if annotator:
        remedy = f": pass {choices}" if found else ""
        raise ReadError(f'it has no annotator="{annotator}"{remedy}')
    if not found:
        lack = f"its file {missing[0]} is missing" if missing else "it lists no signals"
        raise ReadError(f"{lack}, and no annotation file lies beside it")
    if len(found) > 1:
        raise ReadError(f"it has several annotation files: pass {choices}")
    return found[0]


def _find_file(folder: Path, name: str) -> Path | None:
    """Return the file of that name, in any case."""
    if (folder / name).is_file():
        return folder / name
    return next((path for path in folder.iterdir() if path.name.lower() == name.lower()), None)


@contextmanager
def _record_name(header: Path, files: list[str]) -> Iterator[str]:
    """Give wfdb a record name under which it finds the files, whatever their case."""
    folder = header.parent.absolute()
    found = {name: _find_file(folder, name) for name in [f"{header.stem}.hea", *files]}
    if all(path is None or path.name == name for name, path in found.items()):
        yield str(folder / header.stem)
        return
    with tempfile.TemporaryDirectory() as links:
        for name, path in found.items():
            if path:
                Path(links, name).symlink_to(path)
        yield str(Path(links, header.stem))
