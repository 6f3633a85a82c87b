"""Looking at the start of a file, and writing one whole or not at all."""

import glob
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_TAG_LENGTH = 8


def read_start(path: Path, n_bytes: int) -> bytes:
    """Without a file object, which takes longer to make than this takes to read."""
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        return os.read(descriptor, n_bytes)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        os.close(descriptor)


@contextmanager
def replacing(output: Path, *, tidy: bool = True) -> Iterator[Path]:
    """A path to write to, which takes the output's place only if all goes well.

    With `tidy`, what killed processes left of the same output is removed first.
    """
    output = output.resolve()
    if tidy:
        remove_abandoned(output.parent, glob.escape(output.name))
    partial = output.with_name(f".{output.stem}-{uuid.uuid4().hex[:_TAG_LENGTH]}{output.suffix}")
    try:
        with partial.open("xb") as in_use:
            with suppress(OSError):  # some network file systems have no locks
                _lock(in_use)
            yield partial
            if sys.platform == "win32":
                in_use.close()
            partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)


def remove_abandoned(folder: Path, outputs: str) -> None:
    """Remove the partial files that no process is writing any more. `outputs` is a glob."""
    stem, dot, suffix = outputs.rpartition(".") if "." in outputs else (outputs, "", "")
    for partial in folder.glob(f".{stem}-{'[0-9a-f]' * _TAG_LENGTH}{dot}{suffix}"):
        with suppress(OSError):
            with partial.open("ab") as file:
                _lock(file)
            partial.unlink()


def _lock(file: IO[bytes]) -> None:
    """Raises if another process holds it. Windows itself refuses to remove an open file."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
