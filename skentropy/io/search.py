"""From files and folders to one path for each recording."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from .._utils.files import read_start
from .._utils.words import counted
from .._wfdb import files_named_in
from ._recording import ReadError
from .formats.wfdb import looks_like_annotations
from .registry import BEATS, BY_SUFFIX, TEXT, WFDB, refuse_by_start, suffix_of
from .text.source import decode

_RECORD_PARTS = {".dat", ".xws", ".hea-", *BEATS.suffixes}
_DOCUMENTS = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog)([-_. ].*)?"
    r"|(records|annotators|doi|authors|notice|citation|changes|requirements|(sha|md)\d+sums)"
    r"(\.[^.]*)?"
    r"|.*\.csv\.json",  # the settings of a saved table
    re.IGNORECASE,
)
_BIDS_NAME = re.compile(r"dataset_description\.json|sub-[^\W_]+(_.*\.(json|tsv(\.gz)?))?")
_BIDS_DOCUMENTS = re.compile(
    r".*\.json|(participants|samples)\.tsv"
    r"|(.*_)?((physio)?events|channels|electrodes|optodes|scans|sessions|beh)\.tsv(\.gz)?"
)
# Questionnaires, what was played or shown, and the same recordings in earlier and later forms.
_BIDS_FOLDERS = {"phenotype", "stimuli", "code", "sourcedata", "derivatives"}
# What Windows, macOS, Linux and network drives keep for themselves, deleted recordings included.
_SYSTEM_NAMES = {
    *("$recycle.bin", "recycler", "system volume information", "thumbs.db", "desktop.ini"),
    *("__macosx", "icon\r", "lost+found", "#recycle", "#snapshot", "@recycle", "@eadir"),
}
_NO_RECORDINGS = {
    "empty": ("empty file", ""),
    "read-me": ("text file", " with no table of numbers"),
    "locked": ("folder", " that you may not open"),
}

_FIRST_BYTES, _LONGEST = 512, 200_000  # bytes: room for two rows, and for any read-me

_ANY_NUMBER = r'"?[-+]?[.,]?\d[-+.:/\deET]{0,40}"?'
# A row has a number for a whole cell, or starts with a number that no sentence follows.
_ROW = re.compile(
    rf"(^|[,;|\t]) {{0,40}}{_ANY_NUMBER} *($|[;|\t]|,(?! [^\W\d]))"
    rf"|^{_ANY_NUMBER} +(\S{{1,2}}( |$)|[-+\d])"
)
_PLAIN_ROWS = re.compile(rb"\n[-+ \t]*\d[-+.,;:\d \teE]*\r?\n[-+ \t]*\d[-+.,;:\d \teE]*\r?\n")
# Three words in a row, or a phrase in a script that has no spaces.
_WORDS = re.compile(r"[^\W\d_],? [^\W\d_]{1,30},? [^\W\d_]|[\u2e80-\ud7ff]{6}")
_DELIMITER = re.compile(r"\S\t|[,;|][^\s\d]")  # as in a table's header, and not in a sentence


class PassedOver(Counter[str]):
    """How many were "empty", a "read-me", "locked", or of each unknown extension ("" for none)."""

    first: dict[str, Path]  # of each kind

    def message(self) -> str:
        """One warning for all of them."""
        parts = [
            f"{counted(self[kind], noun)}{lack} ({'first: ' * (self[kind] > 1)}{self.first[kind]})"
            for kind, (noun, lack) in _NO_RECORDINGS.items()
            if self[kind]
        ]
        if unknown := [(kind, n) for kind, n in self.most_common() if kind not in _NO_RECORDINGS]:
            kinds = ", ".join(f"{n:,} {kind or 'with no extension'}" for kind, n in unknown)
            parts.append(
                f"{counted(sum(n for _, n in unknown), 'file')} of no known format: {kinds}. If "
                'they are recordings, name them, as with "folder/*.ext"'
            )
        return f"Passed over {', and '.join(parts)}.".encode(errors="backslashreplace").decode()


class _File(NamedTuple):
    path: Path
    real_path: str  # without links
    why_not: str | None = None  # the key in `PassedOver`, if it is no recording


def search(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], *, keep_empty: bool = False
) -> tuple[list[Path], PassedOver]:
    """Return the recordings, and the other files in the folders.

    Licences, hidden files, the parts of a recording and files given by name are not counted.
    """
    found: dict[str, Path] = {}
    others: list[tuple[str, _File]] = []
    for file in _files(map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths)):
        if file.why_not is None or (keep_empty and file.why_not == "empty"):
            found.setdefault(file.real_path, file.path)
        else:
            others.append((file.why_not, file))
    others = [(kind, file) for kind, file in others if file.real_path not in found]
    passed_over = PassedOver(kind for kind, _ in others)
    passed_over.first = {kind: file.path for kind, file in reversed(others)}
    return list(found.values()), passed_over


def is_hidden(name: str) -> bool:
    """Whether a file or folder is the system's own. Excel marks an open workbook with a ~$ file."""
    return name.startswith((".", "~$")) or name.casefold() in _SYSTEM_NAMES


def in_order(name: str) -> str:
    """The key that sorts names alike on every system: with case, and with accents as typed."""
    return unicodedata.normalize("NFC", name)


def _files(paths: Iterable[Path]) -> Iterator[_File]:
    visited: set[str] = set()
    real_folder = cache(os.path.realpath)  # as resolving each file's whole path is slow
    for path in paths:
        if path.is_dir():
            yield from _walk(path, visited)
        else:
            folder = real_folder(os.path.split(path)[0])
            yield _File(path, _real_path(folder, path.name, path.is_symlink()))


def _real_path(real_folder: str, name: str, is_link: bool) -> str:
    joined = real_folder.rstrip(os.sep) + os.sep + name
    return os.path.normcase(os.path.realpath(joined) if is_link else joined)


def _walk(folder: Path, visited: set[str], is_bids: bool = False) -> Iterator[_File]:
    if (real_folder := os.path.realpath(folder)) in visited:  # a link may lead back up
        return
    visited.add(real_folder)
    with os.scandir(folder) as listing:
        entries = [entry for entry in listing if not is_hidden(entry.name)]
    entries.sort(key=lambda entry: in_order(entry.name))
    paths = [folder / entry.name for entry in entries]
    is_bids = is_bids or any(_BIDS_NAME.fullmatch(entry.name) for entry in entries)
    parts = _parts_among(paths)
    for entry, path in zip(entries, paths, strict=True):
        name, is_link = entry.name, entry.is_symlink()
        if path.is_dir() if is_link else entry.is_dir():  # an entry raises for a loop of links
            try:
                if not (is_bids and name in _BIDS_FOLDERS):
                    yield from _walk(path, visited, is_bids)
            except PermissionError:
                yield _File(path, _real_path(real_folder, name, is_link), "locked")
        elif not (
            name.lower() in parts
            or _DOCUMENTS.fullmatch(name)
            or (is_bids and _BIDS_DOCUMENTS.fullmatch(name))
        ):
            yield _File(path, _real_path(real_folder, name, is_link), _why_not(entry, path))


def _why_not(entry: os.DirEntry[str], path: Path) -> str | None:
    suffix = suffix_of(path)
    if suffix not in BY_SUFFIX:
        return suffix
    with suppress(OSError):  # reading the recording will report it
        if entry.is_file() and BY_SUFFIX[suffix] is TEXT:
            return lacks_table(path)
        if entry.is_file() and not entry.stat().st_size:
            return "empty"
    return None


def _parts_among(paths: list[Path]) -> set[str]:
    """The names, in lower case, of the files that belong to another file's recording."""
    parts: set[str] = set()
    records = set()
    for path in paths:
        format = BY_SUFFIX.get(suffix_of(path))
        names = []
        with suppress(OSError, ValueError):  # reading the recording will report it
            if format is WFDB:  # by name, as searching the folder for each record would be slow
                records.add(path.stem.lower())
                names = files_named_in(path)
            elif format and format is not BEATS:
                names = [part.name for part in format.parts(path)]
        parts.update(name.lower() for name in names if name != path.name)
    named_alike = (path for path in paths if path.stem.lower() in records) if records else ()
    return parts | {path.name.lower() for path in named_alike if _belongs_to_record(path)}


def _belongs_to_record(path: Path) -> bool:
    """Of a file named like a WFDB header beside it. Without that, some would be recordings."""
    suffix = suffix_of(path)
    with suppress(OSError):
        return suffix in _RECORD_PARTS or (suffix not in BY_SUFFIX and looks_like_annotations(path))
    return False


def lacks_table(path: Path) -> str | None:
    """Return "empty" for a blank text file, "read-me" for prose with no table, and else None.

    A header without its rows, or bytes that are no text, are neither: they may be a damaged
    recording.
    """
    if _PLAIN_ROWS.search(read_start(path, _FIRST_BYTES)):  # which settles nearly every recording
        return None
    content = read_start(path, _FIRST_BYTES + _LONGEST)
    if len(content) > _LONGEST or (content and not content.strip(b"\0")):
        return None
    try:
        refuse_by_start(content)
        lines = [line.strip() for line in decode(content, None, False).split("\n") if line.strip()]
    except ReadError:
        return None
    if not lines:
        return "empty"
    return "read-me" if not _has_table(lines) and _is_prose(lines) else None


def _has_table(lines: list[str]) -> bool:
    return any(all(map(_ROW.search, pair)) for pair in pairwise(lines))


def _is_prose(lines: list[str]) -> bool:
    """Sentences make up a good part of it, beside titles, lists and addresses."""
    sentences = [line for line in lines if _WORDS.search(line) and not _DELIMITER.search(line)]
    return sum(map(len, sentences)) > sum(map(len, lines)) / 3
