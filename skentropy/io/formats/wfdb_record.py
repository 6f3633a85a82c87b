"""A WFDB record, from its header."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ..._columns.values import without_trailing_gap
from ..._utils.issues import warn
from ..._wfdb import Header, SignalLine, files_named_in, read_header
from ...exceptions import ReadWarning
from .._channels import Channel, Contents, failing
from .._folders import beside, find_file
from .._limits import BYTES_PER_VALUE, check_expansion
from .._recording import ReadError, Signal
from ..options import Options
from .wfdb_beats import annotation_files, choose_annotation_file, read_beats, rhythms_beside
from .wfdb_signals import existing, read_samples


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
        lines, signals = _join_segments(path, segments, options.truncated)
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
        raise ReadError(str(error).replace("the header", path.name, 1)) from None


def _stored(lines: list[SignalLine]) -> list[SignalLine]:
    return [line for line in lines if line.file != "~" and line.format]


def _join_segments(
    path: Path, segments: list[tuple[str, int]], truncated: bool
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
            parts = read_samples(folder, lines, length, truncated)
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
            warn(
                f"{path}: its segments hold {names[position]!r} in different units, "
                f"{sorted(used)}, which are not converted. Read the segments one by one.",
                ReadWarning,
            )
        layout[position] = layout[position]._replace(unit=used.pop() if len(used) == 1 else "")
    return layout, signals
