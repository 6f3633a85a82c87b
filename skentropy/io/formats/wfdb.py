"""WFDB records: their signals, which wfdb decodes, and their beats and rhythms."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ..._clock import UNDATED, StartTime, rates_agree, real_start
from ..._columns.table import without_trailing_gap
from ..._utils.extras import require
from ..._utils.issues import warn
from ..._wfdb import Header, Marks, SignalLine, files_named_in, read_header, read_marks
from ...exceptions import ReadWarning
from ...recording import annotation_table
from .._recording import ReadError, Signal
from ..checks import BYTES_PER_VALUE, check_expansion
from ..contents import Channel, Contents, failing
from ..folders import beside, find_file, namesakes
from ..options import Options

_BYTES_PER_SAMPLE = {
    **dict.fromkeys([8, 80], Fraction(1)),
    **dict.fromkeys([16, 61, 160], Fraction(2)),
    **dict.fromkeys([310, 311], Fraction(4, 3)),
    212: Fraction(3, 2),
    24: Fraction(3),
    32: Fraction(4),
}
_FLAC_FORMATS = (508, 516, 524)

ANNOTATION_SUFFIXES = (".atr", ".ecg", ".qrs", ".wqrs", ".gqrs", ".sqrs", ".ann")
# Files of other kinds that may end as annotation files do.
_NO_ANNOTATIONS = {"", ".hea", ".dat", ".mat", ".edf", ".bdf", ".npy", ".xws", ".zip", ".xlsx"}


def read_record(path: Path, options: Options) -> Contents:
    """Read a record's signals, or its beats if asked to or if it has no signal files."""
    files = files_named_in(path)
    missing = [name for name in files if not find_file(path.parent / name)]
    if not options.annotator and len(missing) < len(files):
        return _read_signals(path, options)
    if not (annotations := choose_annotation_file(path, options.annotator)):
        lack = f"its file {missing[0]} is missing" if missing else "it lists no signals"
        raise ReadError(f"{lack}, and no annotation file lies beside it")
    contents = read_beats(annotations, options)
    if not options.annotator:
        cause = "this signal file is missing"
        contents.channels += [Channel(f, failing(f"{f}: {cause}"), left_out=cause) for f in missing]
    return contents


def record_files(path: Path) -> list[Path]:
    """Return every file of the record that `path` belongs to."""
    files = annotation_files(path)
    if header := beside(path, ".hea"):
        named = list(_named_in(header))
        segments = [file for file in named if file.suffix.lower() == ".hea"]
        files += [header, *named, *(file for segment in segments for file in _named_in(segment))]
    return files


def is_signal_file(path: Path, header: Path) -> bool:
    return path.name.lower() in map(str.lower, files_named_in(header))


def _named_in(header: Path) -> Iterator[Path]:
    return filter(None, (find_file(header.parent / name) for name in files_named_in(header)))


def _read_signals(path: Path, options: Options) -> Contents:
    header, lines, segments = _parse(path)
    if header.is_segmented:
        lines, signals = _join_segments(path, segments, options)
    else:
        lines = _stored(lines)
        signals = read_samples(path.parent, lines, header.length, options.truncated)
    channels = [
        Channel(
            line.name,
            partial(without_trailing_gap, signal),
            header.rate and header.rate * line.per_frame,
            unit=line.unit,
            aliases=(line.name.encode("ascii", "ignore").decode(),),  # as wfdb 4 spells it
            start_time=_start_time(header),
        )
        for line, signal in zip(lines, signals, strict=True)
    ]
    rate = header.rate or options.sampling_rate
    end = len(signals[0]) / lines[0].per_frame / rate if rate else 0.0
    return Contents(channels, rhythms_beside(path, rate, end))


def _parse(path: Path) -> tuple[Header, list[SignalLine], list[tuple[str, int]]]:
    """A header with its signals or its segments."""
    try:
        header = read_header(path)
        if header.is_segmented:
            return header, [], header.segments()
        return header, header.signals(), []
    except ValueError as error:
        raise ReadError(f"in {path.name}, {error}") from None


def _start_time(header: Header | None, later: float = 0.0) -> StartTime | None:
    if header is None or header.time_of_day is None:
        return None
    return real_start(datetime.combine(header.day or UNDATED, header.time_of_day), later)


def _stored(lines: list[SignalLine]) -> list[SignalLine]:
    return [line for line in lines if line.file != "~" and line.format]


def _join_segments(
    path: Path, segments: list[tuple[str, int]], options: Options
) -> tuple[list[SignalLine], list[Signal]]:
    """Lay the segments end to end, with gaps where one lacks a signal.

    A first segment of length 0 lists the signals, of which the others hold any, by name. Without
    it, all hold the same signals in the same order.
    """
    folder, is_by_name = path.parent, segments[0][1] == 0
    lines_of = {n: _parse(existing(folder, f"{n}.hea"))[1] for n, _ in segments if n != "~"}
    layout = next(iter(lines_of.values()))
    total = sum(length for _, length in segments)
    sizes = (BYTES_PER_VALUE * total * line.per_frame for line in layout)
    check_expansion(sizes, *record_files(path))
    signals = [np.full(total * line.per_frame, np.nan) for line in layout]
    names = [line.name for line in layout]
    units: dict[int, set[str]] = {position: set() for position in range(len(layout))}
    start = 0
    for name, length in segments:
        if length and (lines := _stored(lines_of.get(name, []))):
            parts = read_samples(folder, lines, length, options.truncated)
            for position, (line, part) in enumerate(zip(lines, parts, strict=True)):
                if is_by_name and line.name not in names:
                    continue
                position = names.index(line.name) if is_by_name else position
                if position >= len(layout) or line.per_frame != layout[position].per_frame:
                    raise ReadError(f"its segment {name} has other signals or rates than the first")
                signals[position][start * line.per_frame :][: len(part)] = part
                units[position].add(line.unit)
        start += length
    for position, used in units.items():
        if len(used) > 1:
            options.warn(
                f"its segments hold {names[position]!r} in different units, "
                f"{sorted(used)}, which are not converted. Read the segments one by one."
            )
        layout[position] = layout[position]._replace(unit=used.pop() if len(used) == 1 else "")
    return layout, signals


def read_samples(
    folder: Path, lines: list[SignalLine], length: int | None, truncated: bool
) -> list[Signal]:
    """Return each signal in physical units. `length` is in frames, and None if it is unstated.

    wfdb gets a header in the plainest form, beside copies of the files under plain names. So its
    versions, which differ on all else that the format allows, read alike.
    """
    files = {line.file: existing(folder, line.file) for line in lines}
    length = _checked_length(files, lines, length, truncated)
    names = {name: f"file{number}.dat" for number, name in enumerate(files)}
    header = [f"record {len(lines)} 1 {length}"] + [
        f"{names[line.file]} {line.format}x{line.per_frame}:{line.skew}+{line.offset} "
        f"{line.gain!r}({line.baseline})/mV 0 0 {line.first_value} 0 0 signal{number}"
        for number, line in enumerate(lines)
    ]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as stage:
        Path(stage, "record.hea").write_text("\n".join(header) + "\n", "ascii")
        for name, path in files.items():
            shutil.copyfile(path, Path(stage, names[name]))  # Windows lets few users make links
        return _decode(str(Path(stage, "record")))


def existing(folder: Path, name: str) -> Path:
    if path := find_file(folder / name):
        return path
    raise ReadError(f"its file {name} is missing")


def _decode(record: str) -> list[Signal]:
    """Without smoothing, which would average the faster signals down to the frame rate."""
    wfdb = require("wfdb", "io")
    if not hasattr(wfdb, "read_record"):  # wfdb 4
        return wfdb.rdrecord(record, smooth_frames=False).e_p_signal
    read = wfdb.read_record(record, layout="expanded")
    return list(read.signals.values) if hasattr(read, "signals") else read.e_p_signal  # 6, or 5


def _checked_length(
    files: dict[str, Path], lines: list[SignalLine], stated: int | None, truncated: bool
) -> int:
    held = {
        name: _frames_in(path, [x for x in lines if x.file == name]) for name, path in files.items()
    }
    known = {name: n_frames for name, n_frames in held.items() if n_frames is not None}
    length = stated
    if known:
        name = min(known, key=known.__getitem__)
        if stated and known[name] < stated and not truncated:
            raise ReadError(
                f"{name} is truncated: it holds {known[name]} of the {stated} frames that the "
                "header states. Pass truncated=True to read those"
            )
        length = min(known[name], stated or known[name])
    if not length:
        raise ReadError("its signal files are empty, or compressed and of no stated length")
    n_values = ((length + line.skew) * line.per_frame for line in lines)
    check_expansion((BYTES_PER_VALUE * n for n in n_values), *files.values())
    return length


def _frames_in(path: Path, lines: list[SignalLine]) -> int | None:
    """How many whole frames a file holds, unless it is compressed."""
    first = lines[0]
    if first.format in _FLAC_FORMATS:
        return None
    if first.format not in _BYTES_PER_SAMPLE:
        raise ReadError(
            f"{path.name} is stated to be in format {first.format}, which WFDB does not define"
        )
    frame_size = _BYTES_PER_SAMPLE[first.format] * sum(line.per_frame for line in lines)
    return max(path.stat().st_size - first.offset, 0) // frame_size


def read_beats(path: Path, options: Options) -> Contents:
    """Read the intervals between the beats of an annotation file, in seconds."""
    marks, header = _marks(path), _header_of(path)
    rate = _ticks_per_second(path, marks, header, options)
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
        start_time=_start_time(header, ticks[0] / rate),
    )
    end = (ticks[-1] + 1) / rate
    if header and header.rate and header.length:
        end = max(end, header.length / header.rate)
    rhythms = _rhythms(marks, rate, end)
    if rhythms is None and path.suffix.lower() != ".atr":
        rhythms = rhythms_beside(path, header.rate if header else options.sampling_rate, end)
    return Contents([channel], rhythms)


def rhythms_beside(path: Path, rate: float | None, end: float) -> pd.DataFrame | None:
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
        raise ReadError(f"{path.name} cannot be read: {error}") from None


def _header_of(path: Path) -> Header | None:
    with suppress(ValueError):  # only its rate is needed, and that may come from elsewhere
        if header := beside(path, ".hea"):
            return read_header(header)
    return None


def _ticks_per_second(path: Path, marks: Marks, header: Header | None, options: Options) -> float:
    stated, given = marks.rate or (header.rate if header else None), options.sampling_rate
    if stated and given and not rates_agree(stated, given):
        options.warn(
            f"sampling_rate={given:g} has no effect, as its record states {stated:g} Hz. "
            "Leave the option out, or correct the record."
        )
    if rate := stated or given:
        return rate
    remedy = "mend {}.hea" if beside(path, ".hea") else "put {}.hea beside it"
    raise ReadError(
        f"its time unit is unknown: {remedy.format(path.stem)}, or pass sampling_rate=HZ"
    )


def _rhythms(marks: Marks, rate: float, end: float) -> pd.DataFrame | None:
    """Each rhythm lasts until the next, and the last until `end`."""
    changes = [position for position in marks.notes if marks.labels[position] == "+"]
    if not changes:
        return None
    changes.sort(key=marks.ticks.__getitem__)
    onsets = marks.ticks[changes] / rate
    labels = [marks.notes[position].strip().removeprefix("(") for position in changes]
    return annotation_table(onsets, np.diff(onsets, append=max(end, onsets[-1])), labels)
