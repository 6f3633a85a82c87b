"""`skentropy extract`: files to a table."""

import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from joblib import parallel_config

from .._utils.capture import capture_warnings
from .._utils.extras import require
from .._utils.parallel import Progress
from .._utils.words import counted
from ..extract.job import make_job
from ..extract.load import describe_channels
from ..extract.result import gather_table
from ..extract.run import Extraction, Outcome
from ..extract.sources import Source, find_sources
from ..report import write_report
from ._messages import describe, in_flags, say_removed, tell
from ._output import check_destination, table_writer
from ._steps import holds_intervals, reading_of, steps_of


class _NothingToWriteError(Exception):
    pass


class _Teller:
    """Tells what happens to the files: failures at once, and the rest in few lines."""

    def __init__(self, options: Namespace) -> None:
        self._is_quiet, self._is_verbose, self._last_layout = options.quiet, options.verbose, ""

    def add(self, outcome: Outcome | Exception) -> None:
        if isinstance(outcome, Exception):
            tell(f"error: {describe(outcome)}")
            return
        name, used = outcome.name, describe_channels(outcome.rows.channels, outcome.rows.ignored)
        # What a record leaves out may be named after it, as 16265.dat is.
        layout = used.replace(f" {Path(name).stem}.", " ")
        if self._is_verbose:
            self._inform(f"{name}: {used}{say_removed(outcome.rows.n_removed)}")
        elif layout != self._last_layout:
            self._inform(f"{name}: {used}")
        self._last_layout = layout
        for _, message in outcome.issues.messages() if self._is_verbose else ():
            tell(f"warning: {in_flags(message)}")

    def conclude(self, extraction: Extraction) -> None:
        log = extraction.log
        if log.n_removed:
            share, name = log.most_removed
            self._inform(
                f"cleaning removed {log.n_removed:,} of {log.n_intervals:,} intervals; the "
                f"largest share, {share:.1%}, from {name}"
            )
        if sd := extraction.sd:
            self._inform("SD over all files: " + ", ".join(f"{k} {v:.6g}" for k, v in sd.items()))
        for _, message in log.warnings("file", None if self._is_verbose else "--verbose"):
            tell(f"warning: {in_flags(message)}")
        if log.failures:
            tell(f"{len(log.failures)} of {log.n_recordings} files failed")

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
        keep_partial=options.keep_partial,
        preprocess=steps_of(options),
        labels=options.labels,
        mixed=options.mixed,
        layout=options.layout,
        intervals=holds_intervals(options),
        pool_sd=options.pool_sd,
        quality=options.quality,
        reading=reading_of(options),
    )
    sources, warnings = find_sources(options.paths, pattern=options.pattern, labels=options.labels)
    output = None if options.output == "-" else Path(options.output)
    if output:
        check_destination(output, [source.content for source in sources])
        if output.suffix.lower() not in (".csv", ".parquet"):
            raise ValueError(f"the output must end in .csv or .parquet; got {output}.")
    if options.report:
        _check_report(options, sources)
    elif options.classes or options.subjects:
        raise ValueError("--classes and --subjects need --report.")
    # Without a cache of the user's, results are kept only until the table is complete.
    scratch = output.with_name(f".{output.name}.unfinished") if output else None
    cache = options.cache or scratch
    teller = _Teller(options)
    try:
        with _workers(options.scheduler, options.jobs) as n_jobs:
            extraction = Extraction(sources, job, cache, n_jobs, warnings=warnings)
            done = _write(extraction, output, teller, options)
    except KeyboardInterrupt:
        if cache:
            tell("finished files are kept: run the same command to go on")
        raise
    teller.conclude(extraction)
    if options.report and done:
        table = gather_table(extraction, done, options.pattern)
        with capture_warnings() as heard:
            write_report(table, options.report, options.classes, options.subjects)
        for _, message in heard.messages():
            tell(f"warning: {message}")
    n_failed = len(extraction.log.failures)
    if scratch and not options.cache and n_failed in (0, len(sources)):
        shutil.rmtree(scratch, ignore_errors=True)
    return 1 if n_failed else 0


def _check_report(options: Namespace, sources: list[Source]) -> None:
    """Before the work, which may take long."""
    for module in ("jinja2", "matplotlib"):
        require(module, "report")
    check_destination(options.report, [source.content for source in sources])
    if options.report.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the report must end in .html; got {options.report}.")
    known = [*max((source.keys for source in sources), key=len), *["label"] * bool(options.labels)]
    for column in (options.classes, options.subjects):
        if column and column not in known:
            raise ValueError(
                f"the table will have no column {column!r}, only {', '.join(known)}. Add it as a "
                "field of --pattern."
            )


@contextmanager
def _workers(scheduler: str | None, n_jobs: int) -> Iterator[int]:
    if not scheduler:
        yield n_jobs
        return
    with require("distributed", "dask").Client(scheduler), parallel_config(backend="dask"):
        yield -1


def _write(
    extraction: Extraction, output: Path | None, teller: _Teller, options: Namespace
) -> list[Outcome]:
    """The files' results are kept in memory, and returned, only if a report needs them."""
    n_files, done = len(extraction.sources), []
    has_bar = sys.stderr.isatty() and not options.quiet and bool(output or not sys.stdout.isatty())
    with (
        suppress(_NothingToWriteError),
        table_writer(output) as write,
        Progress(n_files, counted(n_files, "file"), shown=has_bar) as progress,
        closing(extraction.outcomes()) as outcomes,
    ):
        for outcome in outcomes:
            teller.add(outcome)
            if isinstance(outcome, Outcome) and outcome.rows.n_rows:
                write(outcome.columns)
            if isinstance(outcome, Outcome) and options.report:
                done.append(outcome)
            progress.advance(1)
        if extraction.first is None:
            raise _NothingToWriteError  # an earlier table stays as it is
        if not extraction.first.rows.n_rows:
            write(extraction.first.columns)
    return done
