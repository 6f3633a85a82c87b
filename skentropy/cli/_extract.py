"""`skentropy extract`: files to a table."""

import json
import shutil
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from joblib import parallel_config

from .._utils.extras import require
from .._utils.parallel import Progress
from .._utils.words import counted
from ..extract.job import make_job
from ..extract.load import describe_channels
from ..extract.result import gather_table, record_of
from ..extract.run import Extraction, Outcome
from ..extract.sources import find_sources
from ..tables.writing import suffix_of, table_writer
from ._measures import parse_measure
from ._messages import describe, in_flags, say_removed, tell
from ._output import check_destination
from ._report import check_report, report
from ._steps import holds_intervals, reading_of, steps_of


class _NothingToWriteError(Exception):
    pass


class _Teller:
    """Tells what happens to the files: failures at once, and the rest in few lines."""

    def __init__(self, options: Namespace) -> None:
        self._is_quiet, self._is_verbose, self._last_layout = options.quiet, options.verbose, ""
        self._classes = options.classes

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
        for place, (n_dropped, n_read, n_out, n_windows) in self._losses(extraction).items():
            losses = [
                f"dropped {n_dropped:,} of {n_read:,} values ({n_dropped / max(n_read, 1):.1%})"
            ]
            losses += [f"left out {n_out:,} of {n_windows:,} windows for --min-coverage"]
            if said := ", and ".join(compress(losses, [n_read, n_out])):
                self._inform(f"{place}{said}")
        if sd := extraction.sd:
            self._inform("SD over all files: " + ", ".join(f"{k} {v:.6g}" for k, v in sd.items()))
        for _, message in log.warnings("file", None if self._is_verbose else "--verbose"):
            tell(f"warning: {in_flags(message)}")
        if log.failures:
            tell(f"{len(log.failures)} of {log.n_recordings} files failed")

    def _losses(self, extraction: Extraction) -> dict[str, Any]:
        """What the steps and --min-coverage took, for each class if a field holds them."""
        of_files = json.loads(extraction.log.as_attrs().get("dropped", "{}"))
        sums: dict[str, Any] = defaultdict(lambda: np.zeros(4, np.int64))
        for keys in (source.keys for source in extraction.sources):
            place = f"{self._classes} {keys[self._classes]}: " if self._classes in keys else ""
            if keys["file"] in of_files:
                sums[place] += of_files[keys["file"]]
        if "" in sums and extraction.log.n_intervals:
            sums[""][:2] = 0  # the line about cleaning has said it
        return sums

    def _inform(self, message: str) -> None:
        if not self._is_quiet:
            tell(message)


def extract(options: Namespace) -> int:
    if options.jobs == 0:
        raise ValueError("--jobs must be a count, or -1 for all cores.")
    job = make_job(
        _measures_of(options),
        window=options.window,
        step=options.step,
        keep_partial=options.keep_partial,
        min_coverage=options.min_coverage,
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
    output = None if options.output == Path("-") else options.output
    if output:
        check_destination(output, [source.content for source in sources])
        suffix_of(output)
    subjects = check_report(options, sources)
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
        report(gather_table(extraction, done, options.pattern), subjects, options)
    n_failed = len(extraction.log.failures)
    if scratch and not options.cache and n_failed in (0, len(sources)):
        shutil.rmtree(scratch, ignore_errors=True)
    return 1 if n_failed else 0


def _measures_of(options: Namespace) -> list[Any]:
    measures = options.measure or [parse_measure("sampen")]
    if options.r_scale:
        if not (in_sds := [each for each in measures if getattr(each, "r_scale", None) == "sd"]):
            raise ValueError("--r-scale needs a measure whose r is in SDs, and there is none.")
        for measure in in_sds:
            measure.set_params(r_scale=options.r_scale)
    return measures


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
        table_writer(output, lambda: {"attrs": record_of(extraction, options.pattern)}) as write,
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
