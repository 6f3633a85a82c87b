"""What a step found wrong in its rows, said once for the whole batch."""

from typing import NamedTuple, TypeAlias

import numpy as np

from .._utils.issues import Issue, IssueMasks, list_rows, mark, report, warn


class Emptied(NamedTuple):
    """A step left nothing of a row. Such rows are listed, since no measure can use them."""

    opening: str  # of a sentence that ends with the rows
    advice: str


Verdict: TypeAlias = Issue | Emptied | None  # None if nothing is wrong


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
