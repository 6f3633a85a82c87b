"""Warnings as data: noted where a recording is measured, cached with it, and summed up once."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from .._utils.issues import Findings
from .._utils.types import Integers
from ..exceptions import DroppedWindowWarning, UndefinedEntropyWarning

if TYPE_CHECKING:
    from ._rows import Rows

Message: TypeAlias = tuple[type[Warning], str]

# Warnings about the data. The others, such as deprecations, take their usual course.
_ABOUT_DATA = (UserWarning, RuntimeWarning)
_PARTICULARS = re.compile(r"\"[^\"]*\"|(?<!\w)'[^']*'|\d+([.,]\d+)*")


class Remark(NamedTuple):
    """A whole message, or what was found in some of a channel's windows."""

    category: type[Warning]
    finding: str
    remedy: str = ""
    channel: str = ""
    count_found: int = 0  # of windows; 0 for a whole message
    n_windows: int = 0
    first: int | None = None  # window; None where the signal is measured whole

    def kind(self) -> tuple[type[Warning], str]:
        return self.category, _PARTICULARS.sub("", self.finding)

    def place(self, recording: str) -> str:
        return ": ".join(filter(None, [recording, self.channel]))

    def spelt(self, recording: str) -> str:
        if not self.count_found:
            return ": ".join(filter(None, [self.place(recording), self.finding]))
        if self.first is None:
            return f"{self.place(recording)}: {self.sentence('The signal', 1)}"
        subject = f"{self.count_found:,} of {self.n_windows:,} windows (first: window {self.first})"
        return f"{self.place(recording)}: {self.sentence(subject, self.count_found)}"

    def sentence(self, subject: str, count: int) -> str:
        lead = "Entropy is undefined. " if self.category is UndefinedEntropyWarning else ""
        return f"{lead}{subject} {'has' if count == 1 else 'have'} {self.finding}. {self.remedy}"


def remarks_on(findings: Findings, channel: str, numbers: Integers | None) -> list[Remark]:
    """From the findings in a channel's windows, which have these numbers, or in all of it."""
    return [
        Remark(
            issue.category,
            issue.problem,
            issue.advice,
            channel,
            int(found.sum()),
            len(found),
            None if numbers is None else int(numbers[found.argmax()]),
        )
        for issue, found in findings.items()
        if found.any()
    ]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
    return ", ".join(names[:10]) + more


@dataclass
class _Tally:
    first: Remark
    first_recording: str
    n_remarks: int = 0
    n_found: int = 0
    n_recordings: int = 0


class Summary:
    """Counts each kind of remark, in memory that does not grow with the recordings."""

    def __init__(self, of_the_run: Iterable[Remark] = ()) -> None:
        self.of_the_run = list(of_the_run)
        self._tallies: dict[tuple[type[Warning], str], _Tally] = {}
        self._n_recordings = self._n_placed = self._n_measured = 0

    def add(self, recording: str, rows: "Rows") -> list[Message]:
        """Count a recording's remarks, and return them in full."""
        self._n_recordings += 1
        self._n_placed += rows.n_placed
        self._n_measured += rows.n_measured
        for remark in rows.remarks:
            tally = self._tallies.setdefault(remark.kind(), _Tally(remark, recording))
            tally.n_remarks += 1
            tally.n_found += remark.count_found
        for kind in {remark.kind() for remark in rows.remarks}:
            self._tallies[kind].n_recordings += 1
        return [(remark.category, remark.spelt(recording)) for remark in rows.remarks]

    def sum_up(self, noun: str, for_details: str | None) -> Iterator[Message]:
        """One message for each kind.

        `noun` is what a recording is called, and `for_details` the option that gives each remark.
        It is None if they have been given.
        """
        yield from ((remark.category, remark.finding) for remark in self.of_the_run)
        for tally in self._tallies.values():
            first = tally.first
            if tally.n_remarks == 1:
                if for_details:
                    yield first.category, first.spelt(tally.first_recording)
                continue
            among = f"in {tally.n_recordings:,} of {counted(self._n_recordings, noun)}"
            if first.count_found:
                is_dropped = first.category is DroppedWindowWarning
                total = self._n_placed if is_dropped else self._n_measured
                unit = "signal" if first.first is None else "window"
                window = "" if first.first is None else f": window {first.first}"
                subject = (
                    f"{tally.n_found:,} of {counted(total, unit)} {among} "
                    f"(first: {first.place(tally.first_recording)}{window})"
                )
                message = first.sentence(subject, tally.n_found)
            else:
                message = (
                    f"{first.spelt(tally.first_recording).removesuffix('.')}. That is the first "
                    f"of {tally.n_remarks:,} such warnings, {among}."
                )
            hint = f" For details, use {for_details}." if for_details else ""
            yield first.category, message + hint


_heard: ContextVar[list[Remark] | None] = ContextVar("heard", default=None)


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
        # A class from elsewhere may not exist where the remark is read.
        known = ("skentropy.exceptions", "builtins")
        remark = Remark(next(c for c in category.__mro__ if c.__module__ in known), str(message))
        if remark not in heard:
            heard.append(remark)


_diversion = _Diversion()


@contextmanager
def listening() -> Iterator[list[Remark]]:
    """Collect this thread's warnings, which are then not shown."""
    heard: list[Remark] = []
    token = _heard.set(heard)
    try:
        with _diversion:
            yield heard
    finally:
        _heard.reset(token)
