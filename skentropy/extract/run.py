"""A job on many recordings: workers, the cache, what becomes of one that fails, and the log."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.fit_checks import Units, note_unit, unit_warning
from .._core.measure import declaration_of
from .._core.parameters import Options
from .._history import plain
from .._utils.capture import capture_warnings
from .._utils.issues import Issues, Message
from .._utils.parallel import count_workers, run_tasks
from .._utils.words import counted, listed
from ..exceptions import DroppedWindowWarning, UnitWarning
from ..io import ReadError
from ..recording import Recording
from ..recording.channels import channel_keys
from ..recording.foreign import is_raw
from ..windows.inspection import depends_on_unit
from .cache import Cache
from .fingerprint import UnknownContentError, fingerprint_of_names, imported_names
from .job import Job, warnings_of
from .load import Prepared, prepare
from .measure import check_same_features
from .pooling import pool, spreads_of
from .rows import Columns, Rows, measure_recording
from .sources import Source

# Results wait in memory for a slower recording before them, so recordings go out in rounds.
_RECORDINGS_PER_WORKER = 64
_MOST_ENTRIES = 20  # pandas copies a table's attrs in every operation
_FAILURES = (ReadError, ValueError, TypeError, FileNotFoundError, OSError, ImportError, MemoryError)
_OTHER_CODE = (
    "The workers have another version of your own measure or step, or of a variable in its module, "
    "so recordings were measured one at a time. To use the workers, save any change in the "
    "module's file and restart Python."
)


class Outcome(NamedTuple):
    name: str
    columns: Columns  # of the table, in its order
    rows: Rows
    issues: Issues


class Extraction:
    """Gives each recording's part of the table in turn, or the error that names its failure."""

    def __init__(
        self,
        sources: list[Source],
        job: Job,
        cache: Any = None,
        n_jobs: int | None = None,
        *,
        warnings: list[Message],
        stops_at_failure: bool = False,
    ) -> None:
        self.sources, self.job, self.stops_at_failure = sources, job, stops_at_failure
        self.n_workers = count_workers(Options(n_jobs=n_jobs).n_jobs)
        self.cache = None if cache is None else Path(cache).expanduser()
        self.log = Log(len(sources), job, [*warnings, *warnings_of(job)])
        self.sd = job.sd
        self.first: Outcome | None = None  # with rows and all features, if any has
        self._units: dict[str | None, Units] = {}
        # Unless it is pooled, a trained SD is each recording's own.
        measures = (each for each in job.measures if declaration_of(each).r_scale != "train")
        self._depends_on_unit = next(filter(depends_on_unit, measures), None)

    def outcomes(self) -> Generator[Outcome | Exception, None, None]:
        if self.stops_at_failure:
            _refuse_misfits(self.sources)
        if self.job.pool_sd and not self.sd:
            self.sd, warnings = self._pooled_sd()
            self.log.of_the_run += warnings
        job = replace(self.job, sd=self.sd)
        with closing(self._run(measure_recording, self.sources, job)) as results:
            for source, result in results:
                outcome = result
                if not isinstance(result, Exception):
                    try:
                        outcome = self._add_to_table(source, result, job)
                    except ValueError as error:
                        outcome = _named(error, source)
                if not isinstance(outcome, Exception):
                    self.log.add(source, outcome.rows, outcome.issues)
                elif self.stops_at_failure:
                    if len(self.sources) > 1:
                        outcome.add_note('With on_error="warn", the other recordings are done.')
                    raise outcome
                else:
                    self.log.failures.append(str(outcome))
                yield outcome

    def _pooled_sd(self) -> tuple[dict[str, float], list[Message]]:
        found, job = [], Job(self.job.reading, self.job.intervals, self.job.steps)
        with closing(self._run(spreads_of, self.sources, job)) as results:
            for source, result in results:
                if not isinstance(result, Exception):
                    found.append((source.name, result))
                elif self.stops_at_failure:
                    raise result
        return pool(found, job)

    def _warn_once(self, message: str) -> None:
        if (UserWarning, message) not in self.log.of_the_run:
            self.log.of_the_run.append((UserWarning, message))

    def _open_cache(self, work: Any, job: Job) -> Cache | None:
        try:
            return Cache.of(self.cache, [work, job.without_workers()]) if self.cache else None
        except UnknownContentError as error:
            self._warn_once(
                f"The cache cannot tell when a measure or step changes ({error}), so all was "
                "computed again. To use the cache, let their functions use only plain data."
            )
            return None

    def _run(
        self, work: Callable[..., Any], sources: list[Source], job: Job
    ) -> Generator[tuple[Source, Any], None, None]:
        """Each recording with its result or its failure."""
        attempt = partial(_attempt, work, job, self._open_cache(work, job))
        n_jobs = self.n_workers if self.n_workers > 1 else None
        if len(sources) > 1 and n_jobs:
            answers = _on_workers(attempt, sources, _own_code(job), n_jobs)
        else:
            answers = (attempt(each, n_jobs) for each in sources)
        with closing(answers):
            for source, answer in zip(sources, answers, strict=True):
                if answer is None:
                    self._warn_once(_OTHER_CODE)
                result, why_not_stored = answer or attempt(source, n_jobs)
                if why_not_stored:
                    self._warn_once(
                        f"The cache in {self.cache} cannot be written ({why_not_stored}). The "
                        "table is complete, but the next run will compute it again."
                    )
                yield source, result

    def _add_to_table(self, source: Source, rows: Rows, job: Job) -> Outcome:
        """The rows under the table's columns, which are those of the first recording."""
        first = self.first
        if first and job.is_wide and rows.channels != first.rows.channels:
            rows = self._with_channels_of(first, source, rows, job)
        if first and first.rows.has_all_features and rows.has_all_features:
            check_same_features("it", [*rows.features], first.name, [*first.rows.features])
        if "band" in source.keys and "band" in rows.columns:
            raise ValueError("FilterBank adds the column 'band'. Rename the field of that name.")
        if clash := source.keys.keys() & (rows.features.keys() | rows.quality.keys()):
            raise ValueError(f"the column {clash.pop()!r} is a feature too. Rename the field.")
        columns = {name: _repeated(value, rows.n_rows) for name, value in source.keys.items()}
        columns |= rows.columns
        if source.label is not None:
            columns["label"] = _repeated(source.label, rows.n_rows)
        issues = Issues(rows.issues)
        if self._depends_on_unit:
            self._check_units(source, rows, issues)
        columns |= rows.quality | rows.features
        outcome = Outcome(source.name, columns, rows, issues.of_recording(source.name))
        if not first or _completeness(rows) > _completeness(first.rows):
            self.first = outcome
        return outcome

    def _check_units(self, source: Source, rows: Rows, issues: Issues) -> None:
        """Warn of the first recording in another unit. A lone channel may have any name."""
        first = self.first.rows if self.first else None
        if first and (rows.channels, rows.units) == (first.channels, first.units):
            return
        keys: Any = channel_keys(rows.channels) if len(rows.channels) > 1 else [None]
        has_warned = False
        for key, name, unit in zip(keys, rows.channels, rows.units, strict=True):
            units = self._units.setdefault(key, {})
            n_known = len(units)
            note_unit(units, unit, f"{name} of {source.name}")
            if (n_known, len(units)) == (1, 2) and not has_warned:
                issues.add(UnitWarning, unit_warning(units, self._depends_on_unit))
                has_warned = True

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
            raise ValueError(again.problem)  # type: ignore[attr-defined]
        return again


def load_whole(sources: list[Source], job: Job) -> tuple[list[Prepared], Issues]:
    """Each recording with all its channels, after the steps. The first failure is raised."""
    loaded, issues = [], Issues()
    for source in sources:
        result, _ = _attempt(_whole, job, None, source, None)
        if isinstance(result, Exception):
            raise result
        loaded.append(result[0])
        issues += result[1].of_recording(source.name)
    return loaded, issues


def _whole(prepare: Callable[..., Any], *_: Any) -> tuple[Prepared, Issues]:
    with capture_warnings() as heard:
        return next(prepare()), heard


def _on_workers(
    attempt: Callable[..., Any], sources: list[Source], code: Any, n_workers: int
) -> Generator[Any, None, None]:
    at_once = _RECORDINGS_PER_WORKER * n_workers
    for start in range(0, len(sources), at_once):
        tasks = [(attempt, _from_anywhere(each), code) for each in sources[start : start + at_once]]
        # Reading and a user's functions hold the GIL.
        results = run_tasks(_attempt_with_code, tasks, n_workers, prefer="processes")
        try:
            yield from (each for each in results)  # which leaves it to us to close them
        finally:
            if isinstance(results, Generator):
                with capture_warnings():  # joblib warns of the tasks left undone
                    results.close()


def _own_code(job: Job) -> Any:
    """What workers will import of the user's modules, and its digest here; or None."""
    with suppress(UnknownContentError):
        if names := imported_names([job.steps, job.measures]):
            return names, fingerprint_of_names(names)
    return None


@lru_cache  # since the code may change its own globals as it runs
def _has_code(names: Any, digest: str) -> bool:
    with suppress(UnknownContentError, ImportError):
        return fingerprint_of_names(names) == digest
    return False


def _attempt_with_code(attempt: Callable[..., Any], source: Source, code: Any) -> Any:
    """None from a worker that has another version of the user's modules."""
    return attempt(source, 1) if code is None or _has_code(*code) else None


def _attempt(
    work: Callable[..., Any], job: Job, cache: Cache | None, source: Source, n_jobs: int | None
) -> tuple[Any, str | None]:
    """The result for one recording or its failure, and why the cache could not store it, if so."""

    def compute() -> Any:
        with capture_warnings() as heard:
            result = work(partial(prepare, content, job), source.sample_labels, job, n_jobs)
        if isinstance(result, Rows) and heard:
            return result._replace(issues=Issues(heard + result.issues))
        return result

    if source.pattern_error:
        return _named(ValueError(source.pattern_error), source), None
    try:
        # A Raw may leave its samples in a file, where the cache would not see them change.
        content = Recording.from_mne(source.content) if is_raw(source.content) else source.content
        return cache.get(content, source.sample_labels, compute) if cache else (compute(), None)
    except _FAILURES as error:
        return _named(error, source), None
    except Exception as error:
        error.add_note(f"This happened in {source.name}.")
        raise


def _completeness(rows: Rows) -> tuple[bool, int]:
    return rows.n_rows > 0, sum(names is not None for names in rows.measure_names)


def _named(error: Exception, source: Source) -> Exception:
    """The error with the recording's name in front, in a class that every process has."""
    problem = str(error) or type(error).__name__
    if isinstance(error, ReadError) and str(error.place) == str(source.path):
        problem = error.problem
    elif isinstance(error, OSError) and error.filename:
        other = "" if str(error.filename) == str(source.path) else f"{error.filename}: "
        problem = f"{other}{error.strerror}"
    kind = next(kind for kind in _FAILURES if isinstance(error, kind))
    named: Any = kind(f"{source.name}: {problem}")
    named.place, named.problem, named.__cause__ = source.name, problem, error
    return named


def _from_anywhere(source: Source) -> Source:
    """A worker may have another working folder."""
    return replace(source, content=source.path.absolute()) if source.path else source


def _refuse_misfits(sources: list[Source]) -> None:
    if unfit := [source for source in sources if source.pattern_error]:
        others = f" Nor do {listed([each.name for each in unfit[1:]])}." if unfit[1:] else ""
        raise ValueError(
            f'{unfit[0].name}: {unfit[0].pattern_error}{others} With on_error="warn", such files '
            "are left out."
        )


def _repeated(value: Any, count: int) -> Any:
    if isinstance(value, int | float | np.number | np.bool_):
        return np.full(count, value)
    column = np.empty(count, object)
    column.fill(value)
    return column


class Log:
    """What was read, what was left out, and what was warned of."""

    def __init__(self, n_recordings: int, job: Job, of_the_run: list[Message]) -> None:
        self.n_recordings, self.of_the_run = n_recordings, of_the_run
        self.failures: list[str] = []
        self.rows: dict[str, int] = {}  # for each value of the table's first column
        self.pairs: set[str] = set()
        self.counts = Counter[str]()  # the sums of `Rows.counts`
        self.most_removed = 0.0, ""  # the largest share, and its recording
        self._may_drop = bool(job.drops or job.windows.min_coverage)
        self._counts_of: dict[str, Counter[str]] = defaultdict(Counter)  # by the keys of `rows`
        self._without_rows: dict[str, dict[str, Any]] = {}
        self._issues, self._n_done = Issues(), 0
        self._layouts: dict[Any, dict[str, Any]] = {}

    @property
    def n_removed(self) -> int:
        return self.counts["removed"]

    @property
    def n_intervals(self) -> int:
        return self.counts["intervals"]

    def add(self, source: Source, rows: Rows, issues: Issues) -> None:
        name, key = source.name, str(next(iter(source.keys.values())))
        self.rows[key] = self.rows.get(key, 0) + rows.n_rows
        self.pairs.update(rows.pairs)
        self._issues += issues
        self._n_done += 1
        for counted_as, count in rows.counts.items():
            self.counts[counted_as] += count
        if self._may_drop or rows.counts["intervals"]:
            self._counts_of[key].update(rows.counts)
            if not rows.n_rows:  # so the table cannot tell its class
                label = {} if source.label is None else {"label": source.label}
                self._without_rows[key] = source.keys | label
        if rows.n_removed:
            share = rows.n_removed / rows.counts["intervals"]
            self.most_removed = max(self.most_removed, (share, name))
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
            lambda: self.counts["measured"], {DroppedWindowWarning: self.counts["placed"]}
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
            **(self._dropped() if self._counts_of else {}),
        }

    def _dropped(self) -> dict[str, Any]:
        """What each recording lost, as JSON, which pandas copies far quicker than a dict."""
        dropped = {}
        for key, n in self._counts_of.items():
            # Beats that were found in an ECG may have lost both.
            lost = (n["removed"], n["intervals"]), (n["dropped"], n["samples"])
            most = max(lost, key=lambda pair: pair[0] / pair[1] if pair[1] else -1)
            dropped[key] = [*most, n["uncovered"], n["placed"]]
        return {
            "n_dropped": self.counts["dropped"],
            "n_samples": self.counts["samples"],
            "n_uncovered": self.counts["uncovered"],
            "n_windows": self.counts["placed"],
            "dropped": json.dumps(dropped),
            "without_rows": json.dumps(plain(self._without_rows)),
        }
