"""Each recording's result on disk, by a key of its content and of all that is done to it."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from .._utils.files import remove_abandoned, replacing
from .._version import __version__
from ..io.registry import files_behind
from .fingerprint import UnknownContentError, fingerprint

Result = TypeVar("Result")

SUFFIX = ".skentropy"


class Cache(NamedTuple):
    folder: Path
    key: str  # of what is done

    @classmethod
    def of(cls, folder: Path, work: Any) -> "Cache":
        key = fingerprint([__version__, work])
        folder.mkdir(parents=True, exist_ok=True)
        remove_abandoned(folder, f"*{SUFFIX}")
        return cls(folder.absolute(), key)

    def get(self, content: Any, labels: Any, compute: Callable[[], Result]) -> Result:
        """The stored result, or else the computed one, which is then stored."""
        identity = _digests(content) if isinstance(content, Path) else content
        try:
            path = self.folder / f"{fingerprint([self.key, identity, labels])}{SUFFIX}"
        except UnknownContentError:
            return compute()
        with suppress(Exception):  # absent or damaged, which pickle reports in many ways
            stored: Result = pickle.loads(path.read_bytes())
            return stored
        result = compute()
        with replacing(path, tidy=False) as partial:
            partial.write_bytes(pickle.dumps(result))
        return result


def _digests(path: Path) -> list[str]:
    """Of all the files that a recording is read from, and the extensions that say how."""
    parts = []
    for part in files_behind(path):
        with part.open("rb") as file:
            parts.append(part.suffix + hashlib.file_digest(file, "sha256").hexdigest())
    return parts
