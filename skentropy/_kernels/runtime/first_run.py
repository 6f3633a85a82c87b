"""The notice that tells a waiting user that numba is compiling the kernels."""

import atexit
import multiprocessing
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event

MESSAGE = (
    "skentropy is compiling its routines for this computer. Each takes a few seconds when it is "
    "first needed, and is kept for later runs."
)


class _CompileListener(event.Listener):
    """numba calls this under its compiler lock, and never for a kernel that is in the cache."""

    _has_announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("skentropy.") and not self._has_announced and _is_watched():
            self._has_announced = True
            if _is_first_to_announce():
                # It overwrites a progress bar that holds the line, which then draws itself again.
                print(f"\r{MESSAGE}", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """numba requires this method."""


_LISTENER = _CompileListener()


def watch_compiler() -> None:
    event.register("numba:compile", _LISTENER)
    if _is_watched():
        atexit.register(_remove_marker)


def _is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    try:
        return hasattr(shell, "kernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


def _is_first_to_announce() -> bool:
    """A program and its worker processes share one terminal, so an empty file picks one of them."""
    parent = multiprocessing.parent_process()
    try:
        _marker(os.getpid() if parent is None else parent.pid).touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError:
        return parent is None
    return True


def _marker(program: int | None) -> Path:
    return Path(tempfile.gettempdir(), f"skentropy-compiling-{program}")


def _remove_marker() -> None:
    with suppress(OSError):
        _marker(os.getpid()).unlink()
