"""The table of formats, and which of them a file is in."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .._utils.files import read_start
from ._channels import Contents
from ._folders import beside
from ._recording import ReadError
from ._unsupported import is_text, refuse_by_start, refuse_by_suffix
from .formats import (
    acq,
    c3d,
    edf,
    excel,
    fit,
    matlab,
    npy,
    parquet,
    through_mne,
    wav,
    wfdb_beats,
    wfdb_record,
    xdf,
)
from .options import Options
from .text import read_text, sidecar_files
from .text.loading import GZIP_START


class Format(NamedTuple):
    suffixes: tuple[str, ...]  # by which folders are searched
    read: Callable[[Path, Options], Contents]
    # The other files that reading one may touch.
    parts: Callable[[Path], list[Path]] = lambda path: []


def _read_text(path: Path, options: Options) -> Contents:
    layout = ("encoding", "delimiter", "decimal", "header_line", "blank_lines", "time_axis")
    rules = ("sampling_rate", "beat_times", "truncated")
    return Contents(read_text(path, **{name: getattr(options, name) for name in layout + rules}))


_TABLES = (".csv", ".tsv", ".txt", ".asc", ".dat", ".ibi", ".rr")
_EXPORTS = (".hrm", ".lvm", ".trc", ".mot", ".sto", ".emt", ".forces")
_GZIPPED = tuple(suffix + ".gz" for suffix in _TABLES)
TEXT = Format(_TABLES + _EXPORTS + _GZIPPED, _read_text, sidecar_files)
NPY = Format((".npy",), npy.read_npy)
EDF = Format((".edf", ".bdf"), edf.read_edf)
WFDB = Format((".hea",), wfdb_record.read_record, wfdb_record.record_files)
BEATS = Format(wfdb_beats.ANNOTATION_SUFFIXES, wfdb_beats.read_beats, wfdb_record.record_files)
BRAINVISION = Format((".vhdr",), through_mne.read_brainvision, through_mne.brainvision_files)
EEGLAB = Format((".set",), through_mne.read_eeglab, through_mne.eeglab_files)
MATLAB = Format((".mat",), matlab.read_matlab)
EXCEL = Format((".xlsx", ".xlsm"), excel.read_workbook)
FORMATS = (
    *(TEXT, NPY, EDF, WFDB, BEATS, BRAINVISION, EEGLAB, MATLAB, EXCEL),
    Format((".fif", ".fif.gz"), through_mne.read_fif, through_mne.fif_files),
    Format((".acq",), acq.read_acq),
    Format((".parquet", ".pq"), parquet.read_parquet),
    Format((".fit",), fit.read_fit),
    Format((".xdf",), xdf.read_xdf),
    Format((".c3d",), c3d.read_c3d),
    Format((".wav",), wav.read_wav),
)
BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}


def suffix_of(path: Path) -> str:
    """The extension in lower case, with the one before it if it only says "compressed"."""
    suffix = path.suffix.lower()
    return "".join(path.suffixes[-2:]).lower() if suffix == ".gz" else suffix


def identify(path: Path, encoding: str | None = None) -> tuple[Format, Path]:
    """Return a file's format, and the file to read: for a part of a recording, its header."""
    start = read_start(path, 4096)
    if not start:
        raise ReadError("the file is empty")
    suffix = suffix_of(path)
    if start.startswith(GZIP_START) and suffix in _GZIPPED:
        return TEXT, path
    seems_text = is_text(start)
    if start.startswith(b"\x93NUMPY"):
        return NPY, path
    if suffix == ".rec":
        return EDF, path
    format = BY_SUFFIX.get(suffix, TEXT)
    if format in (TEXT, BEATS, MATLAB, EXCEL):
        if header := beside(path, ".hea"):
            if wfdb_record.is_signal_file(path, header):
                return WFDB, header
            if wfdb_beats.looks_like_annotations(path):
                return BEATS, path
        for owner in (BRAINVISION, EEGLAB) if suffix == ".vmrk" or not seems_text else ():
            if (header := beside(path, owner.suffixes[0])) and path in owner.parts(header):
                return owner, header
        # Devices, and MATLAB's -ascii, also write text under these extensions.
        ends_as_beats = format is BEATS and start.endswith(b"\0\0") and start.count(0) == 2
        if seems_text and not ends_as_beats:
            format = TEXT
    if format is TEXT:
        refuse_by_suffix(suffix, seems_text or bool(encoding) or suffix in BY_SUFFIX)
    refuse_by_start(start)
    return format, path


def files_behind(path: Path) -> list[Path]:
    """Return the files whose content decides what `path` reads as, itself first."""
    try:
        format, source = identify(path)
        return [path, *sorted({source, *format.parts(source)} - {path})]
    except ReadError:  # reading it will say so
        return [path]
