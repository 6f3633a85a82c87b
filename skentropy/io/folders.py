"""The files that lie beside a file, found without listing its folder each time."""

import os
import time
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

# File systems stamp changes this coarsely, so a younger stamp may not show the latest one.
_STAMP_SECONDS = 2


class _Listing(NamedTuple):
    names_by_stem: dict[str, list[str]]
    suffixes: set[str]


def namesakes(path: Path) -> list[Path]:
    """Return the files whose names differ from this one only in their extension, and itself."""
    return [other for other in _with_stem_in_any_case(path) if other.stem == path.stem]


def find_file(path: Path) -> Path | None:
    """Return the file of that name, in any case."""
    if path.is_file():
        return path
    name = path.name.lower()
    return next((p for p in _with_stem_in_any_case(path) if p.name.lower() == name), None)


def beside(path: Path, suffix: str) -> Path | None:
    """Return the file with this extension in place of its own, in any of the usual cases."""
    stem = str(path).removesuffix(path.suffix)
    for spelling in (suffix, suffix.upper(), suffix.title()):
        # Every text file is asked for its header, and this is the quickest way to find none.
        if os.access(stem + spelling, os.F_OK) and (found := Path(stem + spelling)).is_file():
            return found
    return None


def holds_suffix(folder: Path, suffix: str) -> bool:
    return suffix in _listing(folder).suffixes


def _with_stem_in_any_case(path: Path) -> list[Path]:
    if not path.parent.is_dir():
        return []
    names = _listing(path.parent).names_by_stem.get(_split(path.name)[0], [])
    return list(filter(Path.is_file, map(path.with_name, sorted(names))))


def _listing(folder: Path) -> _Listing:
    status = folder.stat()
    is_settled = abs(time.time() - max(status.st_mtime, status.st_ctime)) > _STAMP_SECONDS
    version = status.st_ino, status.st_mtime_ns, status.st_ctime_ns
    return (_list if is_settled else _list.__wrapped__)(folder.absolute(), version)


@lru_cache(maxsize=8)
def _list(folder: Path, version: tuple[int, ...]) -> _Listing:
    listing = _Listing(defaultdict(list), set())
    with os.scandir(folder) as entries:
        for entry in entries:
            stem, suffix = _split(entry.name)
            listing.names_by_stem[stem].append(entry.name)
            listing.suffixes.add(suffix)
    return listing


def _split(name: str) -> tuple[str, str]:
    stem, dot, extension = name.lower().rpartition(".")
    return (stem, dot + extension) if dot else (extension, "")
