"""Files in formats that are not read, which must not be taken for text."""

import codecs
import re
from itertools import compress

from ._recording import ReadError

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
_WIDE_TEXT = re.compile(rb"([\t\n\r -~]\0){4}|(\0[\t\n\r -~]){4}")
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def is_text(start: bytes) -> bool:
    """Tell from a file's first bytes. Loggers pad text with zeros."""
    if start.startswith(_WIDE_MARKS) or _WIDE_TEXT.match(start):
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
