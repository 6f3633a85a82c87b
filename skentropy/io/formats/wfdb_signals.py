"""The samples in a WFDB record's signal files, decoded by wfdb."""

import shutil
import tempfile
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from ..._utils.extras import require
from ..._wfdb import SignalLine
from .._folders import find_file
from .._limits import BYTES_PER_VALUE, check_expansion
from .._recording import ReadError, Signal

_BYTES_PER_SAMPLE = {
    **dict.fromkeys([8, 80], Fraction(1)),
    **dict.fromkeys([16, 61, 160], Fraction(2)),
    **dict.fromkeys([310, 311], Fraction(4, 3)),
    212: Fraction(3, 2),
    24: Fraction(3),
    32: Fraction(4),
}
_FLAC_FORMATS = (508, 516, 524)


def read_samples(
    folder: Path, lines: list[SignalLine], length: int | None, truncated: bool
) -> list[Signal]:
    """Return each signal in physical units. `length` is in frames, and None if it is unstated.

    wfdb gets a header in the plainest form, beside links to the files under plain names. So its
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
            _link(Path(stage, names[name]), path.absolute())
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


def _link(link: Path, target: Path) -> None:
    with suppress(OSError):  # Windows lets few users make links
        return link.symlink_to(target)
    shutil.copyfile(target, link)
