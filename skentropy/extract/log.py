"""What happened in a run: what was read, what was left out, and what was warned of."""

from collections import defaultdict
from typing import Any

from .._utils.issues import Issues, Message
from .._utils.words import counted
from ..exceptions import DroppedWindowWarning
from .rows import Rows

_MOST_ENTRIES = 20  # pandas copies a table's attrs in every operation


class Log:
    def __init__(self, n_recordings: int, of_the_run: list[Message]) -> None:
        self.n_recordings, self.of_the_run = n_recordings, of_the_run
        self.failures: list[str] = []
        self.n_removed = self.n_intervals = 0
        self.most_removed = 0.0, ""  # the largest share, and its recording
        self._issues, self._n_done, self._n_placed, self._n_measured = Issues(), 0, 0, 0
        self._layouts: dict[Any, dict[str, Any]] = {}

    def add(self, name: str, rows: Rows, issues: Issues) -> None:
        self._issues += issues
        self._n_done += 1
        self._n_placed += rows.n_placed
        self._n_measured += rows.n_measured
        self.n_removed += rows.n_removed
        self.n_intervals += rows.n_intervals
        if rows.n_removed:
            self.most_removed = max(self.most_removed, (rows.n_removed / rows.n_intervals, name))
        # What a record leaves out may be named after it, as 16265.dat is.
        layout = rows.channels, rows.rates, rows.units, tuple(rows.ignored.values())
        if layout not in self._layouts:
            self._layouts[layout] = {
                "count": 0,
                "first": name,
                "used": list(rows.channels),
                "sampling_rates": [rate and float(rate) for rate in rows.rates],
                "units": list(rows.units),
                "left_out": dict(rows.ignored),
            }
        self._layouts[layout]["count"] += 1

    def warnings(self, noun: str, for_details: str | None) -> list[Message]:
        """One for each kind. `noun` is what a recording is called."""
        n_windows: Any = defaultdict(
            lambda: self._n_measured, {DroppedWindowWarning: self._n_placed}
        )
        summed_up = self._issues.sum_up(counted(self._n_done, noun), n_windows, for_details)
        return [*self.of_the_run, *summed_up]

    def as_attrs(self) -> dict[str, Any]:
        commonest = sorted(self._layouts.values(), key=lambda layout: -layout["count"])
        failed = self.failures[:_MOST_ENTRIES]
        if n_more := len(self.failures) - len(failed):
            failed.append(f"{counted(n_more, 'more recording')} failed.")
        return {
            "n_recordings": self.n_recordings,
            "read": commonest[:_MOST_ENTRIES],
            "n_failed": len(self.failures),
            "failed": failed,
            "warnings": [text for _, text in self.warnings("recording", "verbose=2")],
            "n_removed": self.n_removed,
            "n_intervals": self.n_intervals,
        }
