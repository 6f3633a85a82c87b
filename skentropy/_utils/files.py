"""Looking at the start of a file, and writing one whole or not at all."""

import glob
import os
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_TAG_LENGTH = 8  # hexadecimal digits: enough to keep writers apart, and short for Windows' paths
_FRESH_SECONDS = 10  # far longer than from closing a file to renaming it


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
    """A path to write to, which takes the output's place and permissions only if all goes well.

    With `tidy`, what killed processes left of the same output is removed first.
    """
    output = output.expanduser().resolve()
    if tidy:
        remove_abandoned(output.parent, glob.escape(output.name))
    partial = output.with_name(f".{output.stem}-{uuid.uuid4().hex[:_TAG_LENGTH]}{output.suffix}")
    try:
        with _create_locked(partial) as in_use:
            # Private data is private from the start.
            _keep_access(output, partial, stat.S_IRUSR | stat.S_IWUSR)
            yield partial
            _keep_access(output, partial)
            if sys.platform == "win32":  # which cannot rename an open file
                in_use.close()
            partial.replace(output)
    except OSError as error:
        if str(error.filename) != str(partial):
            raise
        # The user knows nothing of the hidden file. Windows refuses one that Excel has open.
        hint = ". Close it if another program has it open" if output.exists() else ""
        cause = f"{error.strerror}{hint if isinstance(error, PermissionError) else ''}"
        raise type(error)(error.errno, cause, str(output)) from None
    finally:
        with suppress(OSError):  # which would hide the first error
            partial.unlink()


def remove_abandoned(folder: Path, outputs: str) -> None:
    """Remove the partial files that no process is writing any more. `outputs` is a glob."""
    stem, dot, suffix = outputs.rpartition(".") if "." in outputs else (outputs, "", "")
    for partial in folder.glob(f".{stem}-{'[0-9a-f]' * _TAG_LENGTH}{dot}{suffix}"):
        with suppress(OSError):
            with partial.open("r+b") as file:
                _lock(file)
                if sys.platform != "win32":
                    partial.unlink()  # under the lock, for `_create_locked` to notice
                    continue
            # On Windows a writer closes its file before it renames it, so spare fresh ones.
            if time.time() - partial.stat().st_mtime > _FRESH_SECONDS:
                partial.unlink()


def _create_locked(partial: Path) -> IO[bytes]:
    """Until it is locked, another process may take a new file for abandoned and remove it."""
    while True:
        file = partial.open("xb")
        with suppress(OSError):  # some network file systems have no locks
            _lock(file, wait=True)
        if partial.exists():
            return file
        file.close()


def _keep_access(output: Path, partial: Path, also: int = 0) -> None:
    """On Windows the mode says only "read-only", and access comes from the folder."""
    if sys.platform != "win32":
        with suppress(OSError):  # there is no output yet, or the disk knows no permissions
            before = output.stat()
            partial.chmod(stat.S_IMODE(before.st_mode) | also)
            os.chown(partial, -1, before.st_gid)


def _lock(file: IO[bytes], *, wait: bool = False) -> None:
    """Raises if another process holds it. Windows itself refuses to remove an open file."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
