"""Each recording's result on disk, by a key of its content and of all that is done to it."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from .._utils.files import replacing
from .._version import __version__
from ..io.formats import files_behind
from ._fingerprint import fingerprint

Result = TypeVar("Result")

SUFFIX = ".skentropy"


class Cache(NamedTuple):
    folder: Path
    key: str  # of what is done

    @classmethod
    def of(cls, folder: Path, work: Any) -> "Cache":
        try:
            key = fingerprint([__version__, work])
        except (TypeError, pickle.PicklingError, RecursionError) as error:
            raise TypeError(
                f"The cache cannot tell when a measure or step changes ({error}). Let their "
                "functions use only plain data, or give no cache."
            ) from None
        folder.mkdir(parents=True, exist_ok=True)
        return cls(folder.absolute(), key)

    def get(self, content: Any, labels: Any, compute: Callable[[], Result]) -> Result:
        """The stored result, or else the computed one, which is then stored."""
        identity = _digests(content) if isinstance(content, Path) else content
        path = self.folder / f"{fingerprint([self.key, identity, labels])}{SUFFIX}"
        with suppress(Exception):  # absent or damaged, which pickle reports in many ways
            stored: Result = pickle.loads(path.read_bytes())
            return stored
        result = compute()
        with replacing(path) as partial:
            partial.write_bytes(pickle.dumps(result))
        return result


def _digests(path: Path) -> list[str]:
    """Of all the files that a recording is read from, and the extensions that say how."""
    parts = []
    for part in files_behind(path):
        with part.open("rb") as file:
            parts.append(part.suffix + hashlib.file_digest(file, "sha256").hexdigest())
    return parts
