"""Apply a measure to a batch: cut it into blocks, run them, and gather what they found."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.issues import IssueMasks, merge
from .._utils.parallel import Progress, TaskRunner, count_workers, run_tasks
from .._utils.types import Floats
from .._utils.validation import check_size
from ..exceptions import UndefinedEntropyWarning
from .batch import Sampling
from .block import UNKNOWN, Block
from .common_issues import NO_ROBUST_SD
from .inputs import Batch, Channel, SignalError, check_finite, incomplete_rows, is_finite
from .parameters import Options

Rows = NDArray[np.intp]
Result = tuple[Floats, IssueMasks]  # the features, and the rows that have each issue
# For each channel of a group: its samples, the unit of r, and how it was sampled.
_Inputs = list[tuple[Floats, Floats | float | None, Sampling]]

# A chunk is one task: large enough to be worth sending to a worker.
_CHUNK_SECONDS = 0.3
_CHUNK_VALUES = 1 << 20
# It is computed in blocks whose arrays, of samples or of grid points, stay in the CPU's cache.
_BLOCK_VALUES = 1 << 17
# A signal that takes longer is split between the workers; shorter ones go to them whole.
_LONG_SECONDS = 0.5
_BRIEF_SECONDS = 0.002
_HERE = TaskRunner()


@dataclass(slots=True)
class Plan:
    """What a measure does with its parameters checked."""

    compute: Callable[..., Floats]  # from a Block (one per channel that it joins) to features
    n_features: int  # for one signal
    names: Callable[[], list[str]]  # of those features; made only when asked for
    seconds: Callable[[int], float]  # roughly, for one signal of that many samples
    grid_size: int = 1  # values that it holds for each signal on the way
    prefer: str = "threads"  # or "processes", for work that holds the GIL
    uses_sampling: bool = False  # whether it may look at the signals' rate, unit or times

    def __post_init__(self) -> None:
        check_size("One signal's grid", self.grid_size, "Use a smaller m, or fewer values of r.")


class _Chunk(NamedTuple):
    """Rows whose signals have one length, from one source."""

    source: int
    rows: Rows
    seconds: float


class _Task(NamedTuple):
    """All that a worker needs for one chunk."""

    compute: Callable[..., Floats]
    grid_size: int
    options: Options
    rows: Rows
    signals: _Inputs


def apply_plan(
    plan: Plan,
    batch: Batch,
    options: Options,
    sources: Sequence[tuple[int, ...]],
    channel_sd: Floats | None = None,
    rate: float | None = None,
) -> Result:
    """The features, of shape (row, source, feature), and the rows that have each issue.

    A source is the channels that one set of features comes from. `rate` stands for the batch's own.
    """
    n_values = batch.n_rows * len(sources) * plan.n_features
    check_size("The result", n_values, "Use fewer rows at a time, or a smaller grid.")
    check_finite(batch, allow_nan=options.nan_policy != "raise")
    if options.has_tolerance and options.r_scale == "sd" and batch.holds_intervals():
        options = replace(options, notes_outliers=True)
    run = _in_one_block if _fits_one_block(plan, batch, options, len(sources)) else _in_chunks
    return _unless_undefined(run(plan, batch, options, sources, channel_sd, rate), options)


def apply_to_signal(plan: Plan, x: Any, options: Options) -> Result | None:
    """The same for one short signal with no gap, which is sooner measured than read and scheduled.

    It is None for any other input.
    """
    if type(x) is not np.ndarray or x.ndim != 1 or x.dtype != np.float64 or options.verbose:
        return None
    if not 0 < len(x) <= _BLOCK_VALUES or plan.seconds(len(x)) > _BRIEF_SECONDS or not is_finite(x):
        return None
    signals: _Inputs = [(_for_kernels(x[None]), options.r_unit, UNKNOWN)]
    return _unless_undefined(_compute_block(plan.compute, signals, options, _HERE), options)


def _fits_one_block(plan: Plan, batch: Batch, options: Options, n_sources: int) -> bool:
    """Whether the work is too little to be worth scheduling, as one call or one live frame is."""
    if batch.array is None or options.verbose > 0 or options.nan_policy == "propagate":
        return False
    n_rows, _, size = batch.array.shape
    n_signals = n_rows * n_sources
    return (
        (options.is_simple_count or n_signals * (size + plan.grid_size) <= _BLOCK_VALUES)
        and n_signals * plan.seconds(size) <= _BRIEF_SECONDS
        and (not plan.uses_sampling or batch.is_sampled_alike())
    )


def _in_one_block(
    plan: Plan,
    batch: Batch,
    options: Options,
    sources: Sequence[tuple[int, ...]],
    channel_sd: Floats | None,
    rate: float | None,
) -> Result:
    """The block has a row for each row and source."""
    array: Any = batch.array
    n_rows, n_channels, size = array.shape
    signals: _Inputs = []
    for indices in zip(*sources, strict=True):
        samples = (array if n_channels == 1 else array.take(indices, 1)).reshape(-1, size)
        unit = options.r_unit if channel_sd is None else np.tile(channel_sd.take(indices), n_rows)
        sampling = UNKNOWN
        if plan.uses_sampling:
            sampling = batch.sampling(slice(None), indices, rate)
        signals.append((_for_kernels(samples), unit, sampling))
    try:
        features, found = _compute_block(plan.compute, signals, options, _HERE)
    except SignalError as error:
        raise SignalError(error.row // len(sources), error.problem) from None
    if found:
        found = {issue: rows.reshape(n_rows, -1).max(axis=1) for issue, rows in found.items()}
    return np.asarray(features, np.float64).reshape(n_rows, len(sources), -1), found


def _in_chunks(
    plan: Plan,
    batch: Batch,
    options: Options,
    sources: Sequence[tuple[int, ...]],
    channel_sd: Floats | None,
    rate: float | None,
) -> Result:
    channels = batch.with_gaps_at_breaks()

    def make_task(chunk: _Chunk) -> _Task:
        signals: _Inputs = [
            (
                _take(channels[index], chunk.rows),
                options.r_unit if channel_sd is None else channel_sd[index],
                batch.sampling(chunk.rows, [index], rate) if plan.uses_sampling else UNKNOWN,
            )
            for index in sources[chunk.source]
        ]
        return _Task(plan.compute, plan.grid_size, options, chunk.rows, signals)

    groups = []
    for source, indices in enumerate(sources):
        rows = _rows_to_compute(batch, indices, options)
        for alike in batch.split_by_sampling(rows, indices) if plan.uses_sampling else [rows]:
            by_length = _by_length([channels[index] for index in indices], alike)
            groups += [(source, *each) for each in by_length]
    seconds = sum(len(rows) * plan.seconds(size) for _, rows, size in groups)
    n_workers = count_workers(options.n_jobs) if seconds > _BRIEF_SECONDS else 1
    chunk_seconds = min(_CHUNK_SECONDS, seconds if n_workers == 1 else seconds / (4 * n_workers))
    chunks = [chunk for group in groups for chunk in _cut(plan, *group, chunk_seconds)]

    features = np.full((batch.n_rows, len(sources), plan.n_features), np.nan)
    findings: IssueMasks = {}
    with Progress(seconds, "Entropy", shown=options.verbose > 0) as progress:
        for chunk, (values, found) in _run(chunks, make_task, n_workers, plan.prefer, progress):
            features[chunk.rows, chunk.source] = values
            merge(findings, found, chunk.rows, batch.n_rows)
    return features, findings


def _unless_undefined(result: Result, options: Options) -> Result:
    if options.undefined == "raise":
        failures = [
            (int(rows.argmax()), f"has {issue.problem}: entropy is undefined. {issue.advice}")
            for issue, rows in result[1].items()
            if issue.category is UndefinedEntropyWarning
        ]
        if failures:
            raise SignalError(*min(failures))
    return result


def _rows_to_compute(batch: Batch, source: tuple[int, ...], options: Options) -> Rows:
    rows = np.arange(batch.n_rows)
    if options.nan_policy == "propagate":
        for index in source:
            rows = np.setdiff1d(rows, incomplete_rows(batch.channels[index]), assume_unique=True)
    return rows


def _by_length(channels: list[Channel], rows: Rows) -> list[tuple[Rows, int]]:
    """The rows grouped by their lengths, and the samples in one row of each group."""
    if isinstance(channels[0], np.ndarray):
        return [(rows, channels[0].shape[1] * len(channels))]
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[tuple(len(channel[row]) for channel in channels)].append(row)
    return [(np.array(members), sum(sizes)) for sizes, members in groups.items()]


def _cut(plan: Plan, source: int, rows: Rows, size: int, seconds: float) -> list[_Chunk]:
    row_seconds = plan.seconds(size)
    n_rows = max(min(round(seconds / row_seconds), _CHUNK_VALUES // max(size, plan.n_features)), 1)
    pieces = (rows[start : start + n_rows] for start in range(0, len(rows), n_rows))
    return [_Chunk(source, piece, len(piece) * row_seconds) for piece in pieces]


def _run(
    chunks: list[_Chunk],
    make_task: Callable[[_Chunk], _Task],
    n_workers: int,
    prefer: str,
    progress: Progress,
) -> Iterator[tuple[_Chunk, Result]]:
    """Give short chunks to the workers whole, and split each long one between them."""
    longest_whole = _LONG_SECONDS if len(chunks) >= max(n_workers, 2) else 0.0
    if whole := [chunk for chunk in chunks if chunk.seconds <= longest_whole]:
        tasks = ((make_task(chunk), TaskRunner()) for chunk in whole)
        results = run_tasks(_compute, tasks, min(n_workers, len(whole)), prefer)
        for chunk, result in zip(whole, results, strict=True):
            progress.advance(chunk.seconds)
            yield chunk, result
    for chunk in chunks:
        if chunk.seconds > longest_whole:
            runner = TaskRunner(n_workers, progress, chunk.seconds)
            result = _compute(make_task(chunk), runner)
            progress.advance(runner.budget)
            yield chunk, result


def _take(channel: Channel, rows: Rows) -> Floats:
    """These rows, which ascend."""
    if isinstance(channel, list):
        return np.array([channel[row] for row in rows], np.float64)
    are_adjacent = rows[-1] - rows[0] == len(rows) - 1
    return _for_kernels(channel[rows[0] : rows[-1] + 1] if are_adjacent else channel[rows])


def _for_kernels(samples: NDArray[Any]) -> Floats:
    """The one kind of array that kernels are compiled for. It may be the user's own memory."""
    return samples.astype(np.float64, "C", subok=False, copy=not samples.flags.carray)


def _compute(task: _Task, runner: TaskRunner) -> Result:
    """One chunk's features and findings. This is what runs on a worker."""
    n_rows, size = task.signals[0][0].shape
    at_once = max(_BLOCK_VALUES // max(size, task.grid_size), 1)
    if n_rows <= at_once:
        try:
            values, found = _compute_block(task.compute, task.signals, task.options, runner)
        except SignalError as error:
            raise SignalError(int(task.rows[error.row]), error.problem) from None
        return values.reshape(n_rows, -1), found
    features = []
    findings: IssueMasks = {}
    for start in range(0, n_rows, at_once):
        cut = itemgetter(slice(start, start + at_once))
        part = [(cut(samples), unit, known.changed(cut)) for samples, unit, known in task.signals]
        values, found = _compute(task._replace(rows=cut(task.rows), signals=part), runner)
        features.append(values)
        merge(findings, found, start + np.arange(len(values)), n_rows)
    return np.concatenate(features), findings


def _compute_block(
    compute: Callable[..., Floats], signals: _Inputs, options: Options, runner: TaskRunner
) -> Result:
    found: IssueMasks = {}
    blocks = [Block(x, options, runner, unit, found, sampling) for x, unit, sampling in signals]
    features = compute(*blocks)
    for block in blocks:
        block.note_all_matching()
        if options.notes_outliers:
            block.note_outliers()
    if options.r_scale == "robust":
        return _undefined_without_spread(features, blocks)
    return features, found


def _undefined_without_spread(features: Floats, blocks: list[Block]) -> Result:
    """With a tolerance of zero, whatever else was found in a signal says nothing."""
    found = blocks[0].findings
    is_zero = np.any([(each.r_unit == 0) & (each.ranked.n_valid > 1) for each in blocks], axis=0)
    if not is_zero.any():
        return features, found
    others = {issue: rows & ~is_zero for issue, rows in found.items() if (rows & ~is_zero).any()}
    features = np.where(is_zero[:, None], np.nan, features.reshape(len(is_zero), -1))
    return features, others | {NO_ROBUST_SD: is_zero}
