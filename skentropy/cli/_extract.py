"""`skentropy extract`: files to a table."""

import hashlib
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from joblib import Memory, parallel_config

from .._batch.parallel import count_workers, run_tasks
from .._batch.progress import Progress
from .._extras import require
from .._version import __version__
from ..io import find_recordings
from ..io._read import check_options, files_behind
from ._arguments import READING_OPTIONS
from ._features import FileResult, Job, measure_file
from ._measures import parse_measure
from ._messages import describe, tell
from ._output import check_destination, is_feature_table, table_writer

# Results wait in memory for a slower file before them, so files go out in rounds.
_FILES_PER_WORKER = 64


class _NothingToWriteError(Exception):
    pass


def extract(options: Namespace) -> int:
    job = _make_job(options)
    output = None if options.output == "-" else Path(options.output)
    paths = _find_inputs(options.paths, output)
    # Without a cache of the user's, results are kept only until the table is complete.
    scratch = output.with_name(f".{output.name}.unfinished") if output else None
    cache = options.cache or scratch
    try:
        with _workers(options.scheduler, options.jobs) as n_workers:
            results = _results(paths, job, cache, n_workers, is_remote=bool(options.scheduler))
            n_failed = _write(results, len(paths), output, job.columns(), quiet=options.quiet)
    except KeyboardInterrupt:
        if cache:
            tell("finished files are kept: run the same command to go on")
        raise
    if scratch and not options.cache and n_failed in (0, len(paths)):
        shutil.rmtree(scratch, ignore_errors=True)
    if n_failed:
        tell(f"{n_failed} of {len(paths)} files failed")
    return 1 if n_failed else 0


def _make_job(options: Namespace) -> Job:
    if options.step and not options.window:
        raise ValueError("--step needs --window.")
    reading = {name: getattr(options, name) for name in READING_OPTIONS}
    check_options(**{k: v for k, v in reading.items() if k not in ("channels", "annotator")})
    measures = options.measure or [parse_measure("sampen")]
    return Job(measures, options.window, options.step, options.rr, options.clean_rr, reading)


def _find_inputs(given: list[Path], output: Path | None) -> list[Path]:
    named = set(given)
    # An earlier table in a folder of recordings is no recording.
    paths = [path for path in find_recordings(given) if path in named or not is_feature_table(path)]
    if not paths:
        raise ValueError(f"there are no recordings in {', '.join(map(str, given))}.")
    if output:
        check_destination(output, paths)
        if output.suffix.lower() not in (".csv", ".parquet"):
            raise ValueError(f"the output must end in .csv or .parquet; got {output}.")
    return paths


@contextmanager
def _workers(scheduler: str | None, n_jobs: int) -> Iterator[int]:
    if n_jobs == 0:
        raise ValueError("--jobs must be a count, or -1 for all cores.")
    if not scheduler:
        yield count_workers(n_jobs)
        return
    distributed = require("distributed", "dask")
    with distributed.Client(scheduler), parallel_config(backend="dask"):
        yield max(count_workers(-1), 2)  # a count of 1 would run here


def _results(
    paths: list[Path], job: Job, cache: Path | None, n_workers: int, *, is_remote: bool
) -> Iterator[tuple[Path, FileResult | str]]:
    cache = cache and cache.absolute()
    # Once here, so that workers do not race to set the cache up.
    _cached(cache).check_call_in_cache("", job, Path(), 1)
    if len(paths) == 1 and not is_remote:
        yield paths[0], _try_file(paths[0], job, cache, n_workers)
        return
    at_once = _FILES_PER_WORKER * n_workers
    for start in range(0, len(paths), at_once):
        some = paths[start : start + at_once]
        tasks = [(path.absolute(), job, cache, 1) for path in some]
        # Parsing holds the GIL, so files go to processes.
        yield from zip(
            some, run_tasks(_try_file, tasks, n_workers, prefer="processes"), strict=True
        )


def _write(
    results: Iterator[tuple[Path, FileResult | str]],
    n_files: int,
    output: Path | None,
    columns: list[str],
    *,
    quiet: bool,
) -> int:
    """Write the table, report on each file, and count those that failed."""
    n_failed, last_summary = 0, None
    has_bar = sys.stderr.isatty() and not quiet and bool(output or not sys.stdout.isatty())
    with (
        suppress(_NothingToWriteError),
        table_writer(output, columns) as write,
        Progress(n_files, f"{n_files} files", shown=has_bar) as progress,
    ):
        for path, result in results:
            name = str(path).encode(errors="backslashreplace").decode()
            if isinstance(result, str):
                n_failed += 1
                tell(f"error: {name}: {result}")
            else:
                if not quiet and result.summary != last_summary:
                    tell(f"{name}: {result.summary}")
                last_summary = result.summary
                for message in result.warnings:
                    tell(f"warning: {name}: {message}")
                if result.blocks:
                    write(result.to_frame(name, columns))
            progress.advance(1)
        if n_failed == n_files:
            raise _NothingToWriteError  # an earlier table stays as it is
    return n_failed


def _try_file(path: Path, job: Job, cache: Path | None, n_jobs: int) -> FileResult | str:
    """A file's result, or the cause of its failure."""
    try:
        key = f"{__version__} {job.key()} {_digest(path)}" if cache else ""
        result: FileResult = _cached(cache)(key, job, path, n_jobs)
        return result
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        return describe(error).removeprefix(f"{path}: ") or type(error).__name__


def _cached(cache: Path | None) -> Any:
    return Memory(cache, verbose=0).cache(_keyed_result, ignore=["job", "path", "n_jobs"])


def _keyed_result(key: str, job: Job, path: Path, n_jobs: int) -> FileResult:
    return measure_file(path, job, n_jobs)


def _digest(path: Path) -> str:
    """Of all the files that a recording is read from, and the extensions that say how."""
    parts = []
    for part in files_behind(path):
        with part.open("rb") as file:
            parts.append(part.suffix + hashlib.file_digest(file, "sha256").hexdigest())
    return " ".join(parts)
