"""A job on many recordings: workers, the cache, and what becomes of one that fails."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.parameters import Options
from .._core.units import Units, doubt_units, note_unit
from .._utils.parallel import count_workers, run_tasks
from ..exceptions import UnitWarning
from ..io import ReadError
from ..recording import Recording
from ..recording.foreign import is_raw
from ..windows.anatomy import depends_on_unit
from ._cache import Cache
from ._job import Job, r_scale_of
from ._pooling import moments_of, pool
from ._prepare import prepare
from ._remarks import Remark, listed, listening
from ._rows import Columns, Rows, check_same_features, measure_recording
from ._source import Source

# Results wait in memory for a slower recording before them, so recordings go out in rounds.
_RECORDINGS_PER_WORKER = 64
_FAILURES = (ReadError, ValueError, TypeError, FileNotFoundError, OSError, ImportError, MemoryError)


class Outcome(NamedTuple):
    name: str
    columns: Columns  # of the table, in its order
    rows: Rows


class Extraction:
    """Gives each recording's part of the table in turn, or the error that names its failure."""

    def __init__(
        self,
        sources: list[Source],
        job: Job,
        cache: Any = None,
        n_jobs: int | None = None,
        *,
        stops_at_failure: bool = False,
    ) -> None:
        self.sources, self.job, self.stops_at_failure = sources, job, stops_at_failure
        self.n_workers = count_workers(Options(n_jobs=n_jobs).n_jobs)
        self.cache = None if cache is None else Path(cache).expanduser()
        self.sd: dict[str, float] = {}
        self.remarks: list[Remark] = []  # on the SD
        self.first: Outcome | None = None  # with rows, if any has some
        self._units: dict[str | None, Units] = {}

    def outcomes(self) -> Generator[Outcome | Exception, None, None]:
        if self.stops_at_failure:
            _refuse_misfits(self.sources)
        if self.job.pool_sd:
            self.sd, self.remarks = self._pooled_sd()
        job = replace(self.job, sd=self.sd)
        with closing(self._run(measure_recording, self.sources, job)) as results:
            for source, result in results:
                outcome = result
                if not isinstance(result, Exception):
                    try:
                        outcome = self._fit_in(source, result, job)
                    except ValueError as error:
                        outcome = _named(error, source)
                if isinstance(outcome, Exception) and self.stops_at_failure:
                    if len(self.sources) > 1:
                        outcome.add_note('With on_error="warn", the other recordings are done.')
                    raise outcome
                yield outcome

    def _pooled_sd(self) -> tuple[dict[str, float], list[Remark]]:
        found, job = [], Job(self.job.reading, self.job.intervals, self.job.steps)
        with closing(self._run(moments_of, self.sources, job)) as results:
            for source, result in results:
                if not isinstance(result, Exception):
                    found.append((source.name, result))
                elif self.stops_at_failure:
                    raise result
        return pool(found)

    def _run(
        self, work: Callable[..., Any], sources: list[Source], job: Job
    ) -> Generator[tuple[Source, Any], None, None]:
        cache = Cache.of(self.cache, [work, job.without_workers()]) if self.cache else None
        if len(sources) == 1 or self.n_workers == 1:
            n_jobs = self.n_workers if self.n_workers > 1 else None
            yield from ((each, _attempt(work, each, job, cache, n_jobs)) for each in sources)
            return
        at_once = _RECORDINGS_PER_WORKER * self.n_workers
        for start in range(0, len(sources), at_once):
            some = sources[start : start + at_once]
            tasks = [(work, _from_anywhere(each), job, cache, 1) for each in some]
            # Reading and a user's functions hold the GIL.
            results = run_tasks(_attempt, tasks, self.n_workers, prefer="processes")
            try:
                yield from zip(some, results, strict=True)
            finally:
                if isinstance(results, Generator):
                    with listening():  # joblib warns of the tasks left undone
                        results.close()

    def _fit_in(self, source: Source, rows: Rows, job: Job) -> Outcome:
        """The rows under the table's columns, which are those of the first recording."""
        first = self.first
        if first and job.is_wide and rows.channels != first.rows.channels:
            rows = self._with_channels_of(first, source, rows, job)
        if first and first.rows.n_rows and rows.n_rows:
            check_same_features("it", rows.features, first.name, first.rows.features)
        features = {name: rows.columns[name] for name in rows.features}
        if clash := source.keys.keys() & features:
            raise ValueError(f"the column {clash.pop()!r} is a feature too. Rename the field.")
        columns = {name: _repeated(value, rows.n_rows) for name, value in source.keys.items()}
        columns |= {name: rows.columns[name] for name in rows.columns if name not in features}
        if source.label is not None:
            columns["label"] = _repeated(source.label, rows.n_rows)
        rows = rows._replace(remarks=rows.remarks + self._doubt_units(source, rows))
        outcome = Outcome(source.name, columns | features, rows)
        if not first or (rows.n_rows and not first.rows.n_rows):
            self.first = outcome
        return outcome

    def _doubt_units(self, source: Source, rows: Rows) -> list[Remark]:
        """For the first recording in another unit. A lone channel may have any name."""
        # Unless it is pooled, a trained SD is each recording's own.
        measures = [each for each in self.job.measures if r_scale_of(each) != "train"]
        measure, remarks = next(filter(depends_on_unit, measures), None), []
        for name, unit in zip(rows.channels, rows.units, strict=True) if measure else ():
            units = self._units.setdefault(name if len(rows.channels) > 1 else None, {})
            n_known = len(units)
            note_unit(units, unit, f"{name} of {source.name}")
            if (n_known, len(units)) == (1, 2):
                remarks.append(Remark(UnitWarning, doubt_units(units, measure)))
        return remarks[:1]

    def _with_channels_of(self, first: Outcome, source: Source, rows: Rows, job: Job) -> Rows:
        order = first.rows.channels
        if len(order) == len(rows.channels) == 1:
            return rows
        if sorted(order) != sorted(rows.channels):
            raise ValueError(
                f"it has the channels {listed(rows.channels)}, where {first.name} has "
                f"{listed(order)}. A wide table needs the same in all: choose them with "
                'channels=..., or use layout="long".'
            )
        # A measure that joins channels may depend on their order.
        ((_, again),) = self._run(measure_recording, [source], replace(job, order=order))
        if isinstance(again, Exception):
            raise ValueError(str(again).removeprefix(f"{source.name}: "))
        return again


def _attempt(
    work: Callable[..., Any], source: Source, job: Job, cache: Cache | None, n_jobs: int | None
) -> Any:
    """The result for one recording, or its failure."""

    def compute() -> Any:
        with listening() as heard:
            result = work(prepare(content, job), source.sample_labels, job, n_jobs)
        if not isinstance(result, Rows):
            return result
        # The same content may come back from the cache under another name.
        heard = [each._replace(finding=_unnamed(each.finding, source)) for each in heard]
        return result._replace(remarks=heard + result.remarks)

    if source.misfit:
        return _named(ValueError(source.misfit), source)
    try:
        # A Raw may leave its samples in a file, where the cache would not see them change.
        content = Recording.from_mne(source.content) if is_raw(source.content) else source.content
        return cache.get(content, source.sample_labels, compute) if cache else compute()
    except _FAILURES as error:
        return _named(error, source)
    except Exception as error:
        error.add_note(f"This happened in {source.name}.")
        raise


def _named(error: Exception, source: Source) -> Exception:
    """The error with the recording's name in front, in a class that every process has."""
    cause = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.filename:
        cause = f"{error.filename}: {error.strerror}"
    kind = next(kind for kind in _FAILURES if isinstance(error, kind))
    named = kind(f"{source.name}: {_unnamed(cause, source)}")
    named.__cause__ = error
    return named


def _unnamed(message: str, source: Source) -> str:
    is_file = isinstance(source.content, Path)
    return message.removeprefix(f"{source.content}: ") if is_file else message


def _from_anywhere(source: Source) -> Source:
    """A worker may have another working folder."""
    is_file = isinstance(source.content, Path)
    return replace(source, content=source.content.absolute()) if is_file else source


def _refuse_misfits(sources: list[Source]) -> None:
    if misfits := [source for source in sources if source.misfit]:
        others = f" Nor do {listed([each.name for each in misfits[1:]])}." if misfits[1:] else ""
        raise ValueError(
            f'{misfits[0].name}: {misfits[0].misfit}{others} With on_error="warn", such files '
            "are left out."
        )


def _repeated(value: Any, count: int) -> Any:
    if isinstance(value, int | float | np.number | np.bool_):
        return np.full(count, value)
    column = np.empty(count, object)
    column.fill(value)
    return column
