"""Warnings as data. Workers only note issues; the caller's thread warns, once for each kind."""

import inspect
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..exceptions import UndefinedEntropyWarning
from .types import Integers, Mask
from .words import counted

Message: TypeAlias = tuple[type[Warning], str]

# Messages that differ only in their numbers and quotations are of one kind.
_PARTICULARS = re.compile(r"\"[^\"]*\"|(?<!\w)'[^']*'|\d+([.,]\d+)*")


@dataclass(frozen=True)
class Issue:
    """What a signal has, such as "no matching templates". Without advice, a whole message."""

    category: type[Warning]
    problem: str
    # It may hold figures of one signal. Of equal problems, the first one's is given.
    advice: str = field(default="", compare=False)

    def sentence(self, subject: str, count: int) -> str:
        return f"{subject} {'has' if count == 1 else 'have'} {self.problem}. {self.advice}"


# The rows of a batch that have each issue.
IssueMasks: TypeAlias = dict[Issue, Mask]


class Occurrence(NamedTuple):
    issue: Issue
    recording: str = ""
    channel: str = ""
    n_found: int = 0  # windows; 0 for a whole message
    n_windows: int = 0
    first: int | None = None  # window; None where the signal is measured whole

    def place(self) -> str:
        return ": ".join(filter(None, [self.recording, self.channel]))

    def message(self) -> Message:
        category, text = self.issue.category, self.issue.problem
        if self.n_found:
            some = f"{self.n_found:,} of {self.n_windows:,} windows (first: window {self.first})"
            subject = "The signal" if self.first is None else some
            text = _opening(category) + self.issue.sentence(subject, self.n_found)
        return category, ": ".join(filter(None, [self.place(), text]))


class Issues(list[Occurrence]):
    """Issues and where each occurred, which can be stored with a result and summed up later."""

    def add(self, category: type[Warning], message: str, channel: str = "") -> None:
        self.append(Occurrence(Issue(category, message), channel=channel))

    def add_windows(self, found: IssueMasks, channel: str, numbers: Integers | None) -> None:
        """What was found in a channel's windows, which have these numbers, or in all of it."""
        for issue, where in found.items():
            if n_found := int(np.count_nonzero(where)):
                first = None if numbers is None else int(numbers[where.argmax()])
                self.append(Occurrence(issue, "", channel, n_found, len(where), first))

    def of_recording(self, name: str) -> "Issues":
        return Issues(each._replace(recording=name) for each in self)

    def messages(self) -> list[Message]:
        return [each.message() for each in self]

    def sum_up(
        self, recordings: str, n_windows: Mapping[type[Warning], int], for_details: str | None
    ) -> Iterator[Message]:
        """One message for each kind.

        `recordings` counts them in words, and `n_windows` the windows that could have each class
        of warning. `for_details` is the option that gives every message, or None if it is on.
        """
        kinds = defaultdict(list)
        for each in self:
            kinds[each.issue.category, _PARTICULARS.sub("", each.issue.problem)].append(each)
        for (category, _), (first, *others) in kinds.items():
            if not others:
                yield from [first.message()] if for_details else []
                continue
            among = f"in {len({each.recording for each in (first, *others)}):,} of {recordings}"
            if first.n_found:
                n_found = first.n_found + sum(each.n_found for each in others)
                total = counted(n_windows[category], "signal" if first.first is None else "window")
                window = "" if first.first is None else f": window {first.first}"
                subject = f"{n_found:,} of {total} {among} (first: {first.place()}{window})"
                text = _opening(category) + first.issue.sentence(subject, n_found)
            else:
                text = (
                    f"{first.message()[1].removesuffix('.')}. That is the first of "
                    f"{len(others) + 1:,} such warnings, {among}."
                )
            yield category, text + (f" For details, use {for_details}." if for_details else "")


# A Pipeline passes on only features, so the findings of the measures inside it come back this way.
_collector: ContextVar[tuple[int | None, list[IssueMasks]] | None] = ContextVar(
    "collector", default=None
)


def mark(findings: IssueMasks, issue: Issue, rows: NDArray[np.intp], n_rows: int) -> None:
    if issue not in findings:
        findings[issue] = np.zeros(n_rows, bool)
    findings[issue][rows] = True


def merge(findings: IssueMasks, found: IssueMasks, rows: NDArray[np.intp], n_rows: int) -> None:
    """Add what was found in these rows."""
    for issue, where in found.items():
        mark(findings, issue, rows[where], n_rows)


def list_rows(rows: Sequence[int]) -> str:
    """The first few row numbers, for a message."""
    return ", ".join(map(str, rows[:10])) + (", ..." if len(rows) > 10 else "")


def report(findings: IssueMasks, n_rows: int, noun: str = "row") -> None:
    """Give one warning of each category, counting the rows, unless they are being collected."""
    if (collector := _collector.get()) and collector[0] in (None, n_rows):
        collector[1].append(findings)
        return

    def sentence(issue: Issue) -> str:
        count, first = int(findings[issue].sum()), findings[issue].argmax()
        some = f"{count:,} of {n_rows:,} {noun}s (first: {noun} {first})"
        return issue.sentence("The signal" if n_rows == 1 else some, count)

    in_order = sorted(findings, key=lambda issue: issue.problem)
    for category in dict.fromkeys(issue.category for issue in findings):
        sentences = [sentence(issue) for issue in in_order if issue.category is category]
        warn(_opening(category) + " ".join(sentences), category)


@contextmanager
def collect_findings(n_rows: int | None = None) -> Iterator[list[IssueMasks]]:
    """Collect what measures report about a batch of `n_rows`, or about any, with no warning.

    A user's function may call a measure on other rows, which then warns as usual.
    """
    reports: list[IssueMasks] = []
    token = _collector.set((n_rows, reports))
    try:
        yield reports
    finally:
        _collector.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's line, however deep inside a Pipeline this is."""
    level, frame = 1, inspect.currentframe()
    libraries = ("skentropy", "sklearn", "joblib", "contextlib")
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in libraries:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def _opening(category: type[Warning]) -> str:
    return "Entropy is undefined. " if category is UndefinedEntropyWarning else ""
