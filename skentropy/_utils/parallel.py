"""Where tasks run, and how far they are. joblib owns all parallelism, so its backends apply."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs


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
    options["initializer"] = _end_with_parent  # threads and Dask's workers ignore it
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:  # a backend that cannot stream its results
        parallel = Parallel(**options)
    return parallel(delayed(_call)(function, task) for task in tasks)


def _end_with_parent() -> None:
    """A killed process cannot stop its workers, which would go on for hours. So they watch it."""

    def watch(parent: Any) -> None:
        if parent.sentinel is not None:
            parent.join()
        else:  # loky gives none on Unix, where an orphan gets a new parent
            while os.getppid() == parent.pid:
                time.sleep(0.5)
        os._exit(1)

    if parent := multiprocessing.parent_process():
        threading.Thread(target=watch, args=[parent], daemon=True).start()


def _call(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    """Arguments travel as one tuple: Dask would park a bare array on a worker that may die."""
    return function(*task)


class _PlainBar:
    """A line on standard error, where tqdm is not installed."""

    def __init__(self, total: float, label: str) -> None:
        self.total, self.n, self._label, self._shown = total, 0.0, label, -1
        self.update(0)

    def update(self, amount: float) -> None:
        self.n += amount
        percent = round(100 * self.n / self.total)
        if percent != self._shown:
            self._shown = percent
            bar = "#" * (percent // 4)
            print(f"\r{self._label}: {percent:3}%|{bar:25}|", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)


class Progress:
    """Counts work up to `total`, in any unit."""

    def __init__(self, total: float, label: str, *, shown: bool) -> None:
        self._bar = _make_bar(total, label) if shown and total > 0 else None

    def advance(self, amount: float) -> None:
        if self._bar is not None:
            self._bar.update(min(amount, (self._bar.total - self._bar.n) * (1 - 1e-9)))

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _make_bar(total: float, label: str) -> Any:
    try:
        from tqdm import tqdm
    except ImportError:
        return _PlainBar(total, label)
    return tqdm(total=total, desc=label, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")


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
