"""`skentropy extract`: files to a table."""

import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from joblib import parallel_config

from .._utils.extras import require
from .._utils.progress import Progress
from ..extract._extraction import Extraction, Outcome
from ..extract._job import make_job
from ..extract._remarks import Summary, counted
from ..extract._search import find_sources
from ._messages import describe, in_flags, say_removed, tell
from ._output import check_destination, table_writer
from ._steps import holds_intervals, reading_of, steps_of


class _NothingToWriteError(Exception):
    pass


class _Report:
    """Tells what happens to the files: failures at once, and the rest in few lines."""

    def __init__(self, summary: Summary, options: Namespace) -> None:
        self.n_failed = 0
        self._summary, self._is_quiet, self._is_verbose = summary, options.quiet, options.verbose
        self._last_layout, self._n_removed, self._n_intervals = "", 0, 0
        self._most_removed = 0.0, ""

    def add(self, outcome: Outcome | Exception) -> None:
        if isinstance(outcome, Exception):
            self.n_failed += 1
            tell(f"error: {describe(outcome)}")
            return
        name, rows = outcome.name, outcome.rows
        # What a record leaves out may be named after it, as 16265.dat is.
        layout = rows.used.replace(f" {Path(name).stem}.", " ")
        if self._is_verbose:
            self._inform(f"{name}: {rows.used}{say_removed(rows.n_removed)}")
        elif layout != self._last_layout:
            self._inform(f"{name}: {rows.used}")
        self._last_layout = layout
        self._n_removed += rows.n_removed
        self._n_intervals += rows.n_intervals
        if rows.n_removed:
            self._most_removed = max(self._most_removed, (rows.n_removed / rows.n_intervals, name))
        details = self._summary.add(name, rows)
        for _, message in details if self._is_verbose else ():
            tell(f"warning: {in_flags(message)}")

    def conclude(self, extraction: Extraction) -> None:
        if self._n_removed:
            share, name = self._most_removed
            self._inform(
                f"cleaning removed {self._n_removed:,} of {self._n_intervals:,} intervals; the "
                f"largest share, {share:.1%}, from {name}"
            )
        self._summary.of_the_run += extraction.remarks
        if sd := extraction.sd:
            self._inform("SD over all files: " + ", ".join(f"{k} {v:.6g}" for k, v in sd.items()))
        for _, message in self._summary.sum_up("file", None if self._is_verbose else "--verbose"):
            tell(f"warning: {in_flags(message)}")

    def _inform(self, message: str) -> None:
        if not self._is_quiet:
            tell(message)


def extract(options: Namespace) -> int:
    if options.jobs == 0:
        raise ValueError("--jobs must be a count, or -1 for all cores.")
    job = make_job(
        options.measure,
        window=options.window,
        step=options.step,
        preprocess=steps_of(options),
        labels=options.labels,
        mixed=options.mixed,
        layout=options.layout,
        intervals=holds_intervals(options),
        pool_sd=options.pool_sd,
        reading=reading_of(options),
    )
    sources, remarks = find_sources(options.paths, pattern=options.pattern, labels=options.labels)
    output = None if options.output == "-" else Path(options.output)
    if output:
        check_destination(output, [source.content for source in sources])
        if output.suffix.lower() not in (".csv", ".parquet"):
            raise ValueError(f"the output must end in .csv or .parquet; got {output}.")
    # Without a cache of the user's, results are kept only until the table is complete.
    scratch = output.with_name(f".{output.name}.unfinished") if output else None
    cache = options.cache or scratch
    report = _Report(Summary([*remarks, *job.remarks()]), options)
    try:
        with _workers(options.scheduler, options.jobs) as n_jobs:
            extraction = Extraction(sources, job, cache, n_jobs)
            _write(extraction, output, report, quiet=options.quiet)
    except KeyboardInterrupt:
        if cache:
            tell("finished files are kept: run the same command to go on")
        raise
    if scratch and not options.cache and report.n_failed in (0, len(sources)):
        shutil.rmtree(scratch, ignore_errors=True)
    report.conclude(extraction)
    if report.n_failed:
        tell(f"{report.n_failed} of {len(sources)} files failed")
    return 1 if report.n_failed else 0


@contextmanager
def _workers(scheduler: str | None, n_jobs: int) -> Iterator[int]:
    if not scheduler:
        yield n_jobs
        return
    with require("distributed", "dask").Client(scheduler), parallel_config(backend="dask"):
        yield -1


def _write(extraction: Extraction, output: Path | None, report: _Report, *, quiet: bool) -> None:
    n_files = len(extraction.sources)
    has_bar = sys.stderr.isatty() and not quiet and bool(output or not sys.stdout.isatty())
    with (
        suppress(_NothingToWriteError),
        table_writer(output) as write,
        Progress(n_files, counted(n_files, "file"), shown=has_bar) as progress,
        closing(extraction.outcomes()) as outcomes,
    ):
        for outcome in outcomes:
            report.add(outcome)
            if isinstance(outcome, Outcome) and outcome.rows.n_rows:
                write(outcome.columns)
            progress.advance(1)
        if extraction.first is None:
            raise _NothingToWriteError  # an earlier table stays as it is
        if not extraction.first.rows.n_rows:
            write(extraction.first.columns)
