"""Where tasks run. joblib owns all parallelism, so its backends and limits apply."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from .progress import Progress


def count_workers(n_jobs: int | None) -> int:
    return int(effective_n_jobs(n_jobs))


def run_tasks(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    n_workers: int,
    prefer: str = "threads",
) -> Iterable[Any]:
    """Results in order. Only a few tasks are drawn ahead, so they can be made on the way.

    Threads do for kernels, which release the GIL.
    """
    if n_workers == 1:
        return (function(*task) for task in tasks)
    # Arrays are not memory-mapped, as read-only ones would compile anew.
    options = {"n_jobs": n_workers, "prefer": prefer, "batch_size": 1, "max_nbytes": None}
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:  # a backend that cannot stream its results
        parallel = Parallel(**options)
    return parallel(delayed(_call)(function, task) for task in tasks)


def _call(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    """Arguments travel as one tuple: Dask would park a bare array on a worker that may die."""
    return function(*task)


class TaskRunner:
    """Runs the parts of one block's work, and moves a progress bar by up to `budget`."""

    def __init__(
        self, n_workers: int = 1, progress: Progress | None = None, budget: float = 0.0
    ) -> None:
        self.n_workers, self.budget, self._progress = n_workers, budget, progress

    def run(
        self, function: Callable[..., Any], tasks: list[tuple[Any, ...]], seconds: float
    ) -> Iterable[Any]:
        if len(tasks) == 1 and not self._progress:
            return (function(*tasks[0]),)
        return self._run_all(function, tasks, seconds)

    def _run_all(
        self, function: Callable[..., Any], tasks: list[tuple[Any, ...]], seconds: float
    ) -> Iterator[Any]:
        # Estimates are rough, and more may follow: never spend all that is left.
        share = min(seconds, 0.95 * self.budget) / len(tasks)
        for result in run_tasks(function, tasks, min(self.n_workers, len(tasks))):
            if self._progress:
                self._progress.advance(share)
                self.budget -= share
            yield result
