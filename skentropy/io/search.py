"""From files and folders to one path for each recording."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from .._wfdb import files_named_in
from .binary.wfdb_beats import looks_like_annotations
from .formats import BEATS, BY_SUFFIX, WFDB, suffix_of

_RECORD_PARTS = {".dat", ".xws", ".hea-", *BEATS.suffixes}
_PAPERWORK = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog)([-_. ].*)?"
    r"|records|annotators|doi|authors|notice|citation|changes|requirements|(sha|md)\d+sums",
    re.IGNORECASE,
)


def search(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
) -> tuple[list[Path], Counter[str]]:
    """Return the recordings, and how many other files had each extension ("" for none).

    Paperwork, hidden files, the parts of a recording and files given by name are not counted.
    """
    found: dict[str, Path] = {}
    others: list[Path] = []
    visited: set[Path] = set()
    for given in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        for path in _walk(given, visited, others) if given.is_dir() else [given]:
            found.setdefault(os.path.realpath(path), path)
    passed_over = (path for path in others if os.path.realpath(path) not in found)
    return list(found.values()), Counter(map(suffix_of, passed_over))


def _walk(folder: Path, visited: set[Path], others: list[Path]) -> Iterator[Path]:
    if folder.resolve() in visited:  # a link may lead back up
        return
    visited.add(folder.resolve())
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    parts = {n.lower() for path in entries for n in _names_of_parts(path) if n != path.name}
    records = {path.stem.lower() for path in entries if suffix_of(path) in WFDB.suffixes}
    for path in entries:
        is_part = path.name.lower() in parts or (
            path.stem.lower() in records and _belongs_to_record(path)
        )
        if path.is_dir():
            yield from _walk(path, visited, others)
        elif is_part or _PAPERWORK.fullmatch(path.stem):
            continue
        elif suffix_of(path) in BY_SUFFIX:
            yield path
        else:
            others.append(path)


def _names_of_parts(path: Path) -> list[str]:
    """The other files of the recording that `path` is the first of."""
    format = BY_SUFFIX.get(suffix_of(path))
    with suppress(OSError, ValueError):  # reading the recording will report it
        if format is WFDB:  # by name, as searching the folder for each record would be slow
            return files_named_in(path)
        if format and format is not BEATS:
            return [part.name for part in format.parts(path)]
    return []


def _belongs_to_record(path: Path) -> bool:
    """Of a file named like a WFDB header beside it. Without that, some would be recordings."""
    suffix = suffix_of(path)
    with suppress(OSError):
        return suffix in _RECORD_PARTS or (suffix not in BY_SUFFIX and looks_like_annotations(path))
    return False
