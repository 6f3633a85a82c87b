"""The base of steps that give RR intervals, and their warnings, said once for the whole batch."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._core.inputs import as_recording_objects, holds_signals_in_cells, transposition_warning
from .._utils.issues import Issue, IssueMasks, list_rows, mark, report, warn
from .._utils.types import Floats
from ..exceptions import LayoutWarning
from ..recording import Recording
from ._base import RecordingTransformer
from ._forms import IndexedRows, as_signal, map_columns, naming, with_index


class Emptied(NamedTuple):
    """A step left nothing of a row. Such rows are listed, since no measure can use them."""

    opening: str  # of a sentence that ends with the rows
    advice: str


Verdict: TypeAlias = Issue | Emptied | None  # None if nothing is wrong


class BeatStep(RecordingTransformer):
    """Gives RR intervals for each row, of which there may be any number."""

    def _change(self, given: Floats | Recording) -> tuple[Floats | Recording, list[Verdict]]:
        raise NotImplementedError

    def transform(self, X: Any) -> Any:
        """Apply the step to each row.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_times), list, Series or DataFrame
            A signal in each row: an array, a Recording or a Raw, of any length.

        Returns
        -------
        recordings : list, Series or DataFrame
            RR intervals, with the index of `X` if it has one. One warning names the rows that are
            left empty, and another counts those whose intervals are in doubt.
        """
        self._check_parameters()
        issues: list[tuple[int, Verdict]] = []
        if holds_signals_in_cells(X) and X.shape[1] > 1:
            result = map_columns({"": partial(self._change_rows, issues)}, X)
        else:
            result = self._change_rows(issues, X)
        warn_of_rows(issues, len(result))
        return result

    def _change_rows(self, issues: list[tuple[int, Verdict]], X: Any) -> Any:
        recordings, rows = as_recording_objects(X), []
        signals: Iterable[Floats | Recording] = recordings or _iterate_signals(X)
        for row, given in enumerate(signals):
            with naming(row):
                changed, verdicts = self._change(given)
            rows.append(changed)
            issues += [(row, verdict) for verdict in verdicts]
        return with_index(rows, X, pd.Series if recordings else IndexedRows)


def _iterate_signals(X: Any) -> Iterator[Floats]:
    """Yield the rows of a 2-D array or table, or the signals in a list, Series or one column."""
    if holds_signals_in_cells(X):
        X = X[X.columns[0]]
    elif hasattr(X, "columns"):
        if message := transposition_warning(X, "X"):
            warn(message, LayoutWarning)
        X = X.to_numpy()
    if isinstance(X, str | bytes | dict) or not np.iterable(X):
        raise TypeError(
            f"X must be a 2-D array, a list or a Series of recordings; got {type(X).__name__}."
        )
    row = -1
    for row, recording in enumerate(X):
        if np.isscalar(recording):
            raise ValueError(
                f"Row {row} of X is the single value {recording!r}, not a recording. "
                "For one recording, pass [X]."
            )
        yield as_signal(recording, f"Row {row} of X")
    if row < 0:
        raise ValueError("X is empty: pass at least one recording.")


def warn_of_rows(issues: list[tuple[int, Verdict]], n_rows: int) -> None:
    """Each issue comes with its row. A batch of one is not numbered: it may be one file of many."""
    findings: IssueMasks = {}
    emptied: dict[Emptied, set[int]] = {}
    for row, issue in issues:
        if isinstance(issue, Emptied):
            emptied.setdefault(issue, set()).add(row)
        elif issue:
            mark(findings, issue, np.array([row]), n_rows)
    for (opening, advice), rows in emptied.items():
        some = f"{len(rows)} recording(s) (row {list_rows(sorted(rows))})"
        where = some if n_rows > 1 else "the recording"
        warn(f"{opening} {where}. {advice}", UserWarning)
    report(findings, n_rows)
