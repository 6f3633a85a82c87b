"""Warnings about a batch. Workers only mark rows; the caller's thread warns, once per kind."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..exceptions import (
    UndefinedEntropyWarning,
)
from .types import Mask


@dataclass(frozen=True)
class Issue:
    category: type[UserWarning]
    problem: str
    # It may hold figures of one signal. Of equal findings, the first one's is given.
    advice: str = field(compare=False)


Findings: TypeAlias = dict[Issue, Mask]

_held_back: ContextVar[list[Findings] | None] = ContextVar("held_back", default=None)


def mark(findings: Findings, issue: Issue, rows: NDArray[np.intp], n_rows: int) -> None:
    if issue not in findings:
        findings[issue] = np.zeros(n_rows, bool)
    findings[issue][rows] = True


def merge(findings: Findings, found: Findings, start: int, n_rows: int) -> None:
    """Add what was found in the rows from `start` on."""
    for issue, rows in found.items():
        mark(findings, issue, start + np.flatnonzero(rows), n_rows)


def list_rows(rows: Sequence[int]) -> str:
    """The first few row numbers, for a message."""
    return ", ".join(map(str, rows[:10])) + (", ..." if len(rows) > 10 else "")


def report(findings: Findings, n_rows: int, noun: str = "row") -> None:
    """Give one warning of each category, counting the rows, unless they are being held back."""
    if (reports := _held_back.get()) is not None:
        reports.append(findings)
        return
    for category, message in word(findings, n_rows, noun):
        warn(message, category)


def word(findings: Findings, n_rows: int, noun: str) -> Iterator[tuple[type[UserWarning], str]]:
    """The message for each category of warning."""

    def subject(rows: Mask) -> str:
        if n_rows == 1:
            return "The signal has"
        verb = "has" if rows.sum() == 1 else "have"
        return f"{rows.sum():,} of {n_rows:,} {noun}s (first: {noun} {rows.argmax()}) {verb}"

    for category in dict.fromkeys(issue.category for issue in findings):
        sentences = [
            f"{subject(findings[issue])} {issue.problem}. {issue.advice}"
            for issue in sorted(findings, key=lambda issue: issue.problem)
            if issue.category is category
        ]
        lead = "Entropy is undefined. " if category is UndefinedEntropyWarning else ""
        yield category, lead + " ".join(sentences)


@contextmanager
def gathering(findings: Findings, n_rows: int, start: int = 0) -> Iterator[None]:
    """Add to `findings`, with no warning, what is found in the rows from `start` on."""
    reports: list[Findings] = []
    token = _held_back.set(reports)
    try:
        yield
    finally:
        _held_back.reset(token)
    for found in reports:
        merge(findings, found, start, n_rows)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's line, however deep inside a Pipeline this is."""
    level, frame = 1, inspect.currentframe()
    libraries = ("skentropy", "sklearn", "joblib", "contextlib")
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in libraries:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
