"""Collecting one thread's warnings, while other threads keep their filters.

`warnings.catch_warnings` will not do: it swaps the filters of the whole process.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from .issues import Issue, Issues, Occurrence

# Warnings about the data. The others, such as deprecations, take their usual course.
_ABOUT_DATA = (UserWarning, RuntimeWarning)

# This thread's captures, the innermost first, each with the classes that it takes.
_captures: ContextVar[tuple[tuple[Any, Issues], ...]] = ContextVar("captures", default=())


def _capture_of(category: type) -> Issues | None:
    return next((heard for taken, heard in _captures.get() if issubclass(category, taken)), None)


class _MatchesCaptured(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _capture_of(category) is not None


class _CapturedWarning(Warning, metaclass=_MatchesCaptured):
    """A filter on this class matches just what the current thread captures."""


_FILTER = ("always", None, _CapturedWarning, None, 0)


class _Diversion:
    """The filter and the hook that all captures share. Outside a capture, neither does anything."""

    def __init__(self) -> None:
        self._lock, self._n_users = threading.Lock(), 0
        self._show_as_usual = warnings.showwarning

    def __enter__(self) -> None:
        with self._lock:
            self._n_users += 1
            if list(warnings.filters[:1]) != [_FILTER]:
                warnings.simplefilter("always", _CapturedWarning)
            if warnings.showwarning != self._show:
                self._show_as_usual, warnings.showwarning = warnings.showwarning, self._show

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                with suppress(ValueError):  # someone has reset the filters
                    warnings.filters.remove(_FILTER)  # type: ignore[attr-defined]
                if warnings.showwarning == self._show:
                    warnings.showwarning = self._show_as_usual

    def _show(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if (heard := _capture_of(category)) is None:
            self._show_as_usual(message, category, *place, **more)
            return
        # A class from elsewhere may not exist where the stored warning is read.
        modules = ("skentropy.exceptions", "builtins")
        known = next(each for each in category.__mro__ if each.__module__ in modules)
        if (occurrence := Occurrence(Issue(known, str(message)))) not in heard:
            heard.append(occurrence)


_diversion = _Diversion()


@contextmanager
def capture_warnings(*categories: type[Warning]) -> Iterator[Issues]:
    """Collect this thread's warnings of these classes, by default all that are about the data.

    They are neither shown nor raised, whatever the user's filters say.
    """
    heard = Issues()
    token = _captures.set(((categories or _ABOUT_DATA, heard), *_captures.get()))
    try:
        with _diversion:
            yield heard
    finally:
        _captures.reset(token)
