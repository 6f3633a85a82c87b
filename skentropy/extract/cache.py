"""Each recording's result on disk, by a key of its content and of all that is done to it."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .._utils.files import remove_abandoned, replacing
from .._version import __version__
from ..io.registry import files_behind
from .fingerprint import UnknownContentError, fingerprint

SUFFIX = ".skentropy"


class Cache(NamedTuple):
    folder: Path
    key: str  # of what is done

    @classmethod
    def of(cls, folder: Path, work: Any) -> "Cache":
        key = fingerprint([__version__, work])
        with suppress(OSError):  # storing a result will report it
            folder.mkdir(parents=True, exist_ok=True)
            remove_abandoned(folder, f"*{SUFFIX}")
        return cls(folder.absolute(), key)

    def get(self, content: Any, labels: Any, compute: Callable[[], Any]) -> tuple[Any, str | None]:
        """The stored result or else the computed one, and why that could not be stored, if so."""
        try:
            identity = _digests(content) if isinstance(content, Path) else content
            name = fingerprint([self.key, identity, labels], may_run=False)
        except (UnknownContentError, OSError):  # reading a file will report its error
            return compute(), None
        path = self.folder / f"{name}{SUFFIX}"
        with suppress(Exception):  # absent or damaged, which pickle reports in many ways
            return pickle.loads(path.read_bytes()), None
        result = compute()
        try:
            with replacing(path, tidy=False) as partial:
                partial.write_bytes(pickle.dumps(result))
        except Exception as error:  # a full disk, or labels that pickle refuses
            return result, getattr(error, "strerror", None) or str(error)
        return result, None


def _digests(path: Path) -> list[str]:
    """Of all the files that a recording is read from, and the extensions that say how."""
    parts = []
    for part in files_behind(path):
        with part.open("rb") as file:
            parts.append(part.suffix + hashlib.file_digest(file, "sha256").hexdigest())
    return parts
