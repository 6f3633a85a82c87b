"""The table of formats, which of them a file is in, and what to say if it is in none."""

import codecs
import re
from collections.abc import Callable
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from .._utils.files import read_start
from ._recording import ReadError
from .contents import Contents
from .folders import beside
from .formats import acq, c3d, edf, excel, fit, matlab, npy, parquet, through_mne, wav, wfdb, xdf
from .options import Options
from .text.bids import sidecar_files
from .text.source import GZIP_START, evident_encoding
from .text.tables import read_text

_UNPACK, _EXPORT = "unpack it first", "export its signals as EDF or text"
_SAVE_AS_TABLE = "save its table as .xlsx or .csv"
_REMEDIES = {
    **dict.fromkeys([".zip", ".gz", ".bz2", ".xz", ".7z", ".tar", ".rar", ".zst"], _UNPACK),
    **dict.fromkeys([".xls", ".xlsb", ".ods", ".numbers"], _SAVE_AS_TABLE),
    **dict.fromkeys([".pkl", ".pickle", ".joblib", ".npz"], "save an array with numpy.save"),
    **dict.fromkeys(
        [".gdf", ".cnt", ".mff", ".nxe", ".snirf"],
        "read it with MNE, and pass that to Recording.from_mne",
    ),
    **dict.fromkeys([".eeg", ".vmrk"], "if it is BrainVision's, read its .vhdr file"),
    ".fdt": "read the .set file that it belongs to",
    ".tcx": "export the activity as .fit",
    ".gpx": "export the activity as .fit",
}
# These are text, and full of numbers, but no tables.
_STRUCTURED = {
    *(".json", ".jsonl", ".ipynb", ".xml", ".tcx", ".gpx", ".html", ".htm", ".svg", ".rtf"),
    *(".yaml", ".yml", ".toml", ".ini", ".vmrk", ".py", ".m", ".pdf", ".ps", ".eps", ".pkl"),
    ".pickle",
}
_STARTS = {
    rb"%PDF-": "it is a PDF document, a format that skentropy does not read",
    rb"\{\\rtf": "it is rich text, a format that skentropy does not read: save it as plain text",
    rb"(?i:<\?xml|<!doctype html|<html)": "it is XML or HTML, which skentropy does not read",
    rb"version https://git-lfs": "it only points to a file in Git LFS: run git lfs pull",
    rb"\* MICROMED": "it is a Micromed EEG file, which skentropy does not read: export it as EDF",
    rb"ISHNE1\.0": "it is an ISHNE Holter ECG, which skentropy does not read: export it as EDF",
    rb"ANN  1\.0": (
        "it holds ISHNE Holter annotations, which skentropy does not read: export the RR "
        "intervals as text"
    ),
}
_ANY_START = re.compile(b"|".join(b"(%b)" % pattern for pattern in _STARTS))
_CONTROL_BYTES = bytes(range(ord("\t")))


class Format(NamedTuple):
    suffixes: tuple[str, ...]  # by which folders are searched
    read: Callable[[Path, Options], Contents]
    # The other files that reading one may touch.
    parts: Callable[[Path], list[Path]] = lambda path: []


_TABLES = (".csv", ".tsv", ".txt", ".asc", ".dat", ".ibi", ".rr")
_EXPORTS = (".hrm", ".lvm", ".trc", ".mot", ".sto", ".emt", ".forces")
_GZIPPED = tuple(suffix + ".gz" for suffix in _TABLES)
TEXT = Format(_TABLES + _EXPORTS + _GZIPPED, read_text, sidecar_files)
NPY = Format((".npy",), npy.read_npy)
EDF = Format((".edf", ".bdf"), edf.read_edf)
WFDB = Format((".hea",), wfdb.read_record, wfdb.record_files)
BEATS = Format(wfdb.ANNOTATION_SUFFIXES, wfdb.read_beats, wfdb.record_files)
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
            if wfdb.is_signal_file(path, header):
                return WFDB, header
            if wfdb.looks_like_annotations(path):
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


def is_text(start: bytes) -> bool:
    """Tell from a file's first bytes. Loggers pad text with zeros."""
    if evident_encoding(start) not in (None, "utf-8"):  # the wide encodings are full of zeros
        return True
    content = start.rstrip(b"\0")
    return bool(content) and content.translate(None, _CONTROL_BYTES) == content


def refuse_by_suffix(suffix: str, may_be_text: bool) -> None:
    """Let through only what may be a table in text, under whatever extension."""
    if suffix in _STRUCTURED or not may_be_text:
        kind = f"{suffix} files" if suffix else "binary files without an extension"
        remedy = _UNPACK if suffix.endswith(".gz") else _REMEDIES.get(suffix, _EXPORT)
        raise ReadError(
            f"it is not in a supported format, as skentropy does not read {kind}: {remedy}"
        )


def refuse_by_start(start: bytes) -> None:
    if match := _ANY_START.match(start.removeprefix(codecs.BOM_UTF8)):
        raise ReadError(next(compress(_STARTS.values(), match.groups())))
