"""Collecting the warnings that reading and steps give, so that they can be stored and summed up."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from .issues import Issue, Issues, Occurrence

# Warnings about the data. The others, such as deprecations, take their usual course.
_ABOUT_DATA = (UserWarning, RuntimeWarning)

_heard: ContextVar[Issues | None] = ContextVar("heard", default=None)


class _Diversion:
    """The state of `warnings` is the process's, so threads share one change of it."""

    def __init__(self) -> None:
        self._lock, self._n_users, self._undo = threading.Lock(), 0, ExitStack()
        self._show_as_usual = warnings.showwarning

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._undo.enter_context(warnings.catch_warnings())
                for category in _ABOUT_DATA:
                    warnings.simplefilter("always", category)
                self._show_as_usual, warnings.showwarning = warnings.showwarning, self._show
            self._n_users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._undo.close()

    def _show(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        heard = _heard.get()
        if heard is None or not issubclass(category, _ABOUT_DATA):
            self._show_as_usual(message, category, *place, **more)
            return
        # A class from elsewhere may not exist where the stored warning is read.
        modules = ("skentropy.exceptions", "builtins")
        known = next(each for each in category.__mro__ if each.__module__ in modules)
        if (occurrence := Occurrence(Issue(known, str(message)))) not in heard:
            heard.append(occurrence)


diversion = _Diversion()


@contextmanager
def capture_warnings() -> Iterator[Issues]:
    """Collect this thread's warnings, which are then not shown."""
    heard = Issues()
    token = _heard.set(heard)
    try:
        with diversion:
            yield heard
    finally:
        _heard.reset(token)
