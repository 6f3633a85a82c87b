"""How a kernel's work is cut into tasks."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Protocol

# Python sees Ctrl-C between tasks. It also keeps the 32-bit counters of `dense_grid` in range.
_TASK_SECONDS = 0.25
# Less work than this is not worth a look at the signal, or a second core.
BRIEF_SECONDS = 1e-3


class Runner(Protocol):
    """Runs tasks, here or elsewhere, and yields their results in order."""

    n_workers: int

    def run(
        self, function: Callable[..., Any], tasks: list[tuple[Any, ...]], seconds: float
    ) -> Iterable[Any]: ...


def count_tasks(seconds: float, runner: Runner) -> int:
    """Enough tasks to be short, and to keep all workers busy to the end."""
    if seconds < BRIEF_SECONDS:
        return 1
    n_workers = runner.n_workers
    return n_workers * max(math.ceil(seconds / _TASK_SECONDS / n_workers), 1)
