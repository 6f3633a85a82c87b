"""One file's rows of the table. This is what runs on a worker."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._batch.base import EntropyTransformer
from .._batch.inputs import SignalError
from .._batch.notices import Findings, gathering, word
from .._batch.parameters import check_size
from .._ncm import Floats
from ..io import Recording, read_recording
from ..measures.cross import CrossSampEn
from ._arguments import Span
from ._signals import Places, Signal, signals_of

if TYPE_CHECKING:
    import pandas as pd

POSITION_COLUMNS = ["file", "channel", "window", "start", "stop", "start_s", "stop_s", "n_missing"]


@dataclass
class Job:
    """All that decides a file's rows, besides its content."""

    measures: list[EntropyTransformer]
    window: Span | None
    step: Span | None
    rr: bool
    cleaning: str | None
    reading: dict[str, Any]

    def key(self) -> str:
        """All of it as text, which is the same in every process."""
        measures = [(type(measure).__name__, measure.get_params()) for measure in self.measures]
        return repr(vars(self) | {"measures": measures})

    def feature_columns(self) -> list[list[str]]:
        """Each measure's columns. A name that an earlier measure took gets `_2`, `_3` and so on."""
        uses: Counter[str] = Counter()
        columns = []
        for measure in self.measures:
            uses.update(names := measure._feature_names())
            columns.append([name if uses[name] == 1 else f"{name}_{uses[name]}" for name in names])
        return columns

    def columns(self) -> list[str]:
        return POSITION_COLUMNS + [name for names in self.feature_columns() for name in names]


class FileResult(NamedTuple):
    """Plain arrays and text, so that a cache of them opens with any version of pandas."""

    blocks: list[tuple[str, dict[str, Any]]]  # a channel, and its columns
    summary: str
    warnings: list[str]

    def to_frame(self, file: str, columns: list[str]) -> "pd.DataFrame":
        import pandas as pd

        frames = [
            pd.DataFrame({"file": file, "channel": channel, **values}).reindex(columns=columns)
            for channel, values in self.blocks
        ]
        return pd.concat(frames, ignore_index=True)


def measure_file(path: Path, job: Job, n_jobs: int) -> FileResult:
    recording = read_recording(path, **job.reading)
    signals = signals_of(recording, rr=job.rr, cleaning=job.cleaning)
    result = FileResult([], summarise(recording, signals), [])
    names = job.feature_columns()
    n_columns = len(POSITION_COLUMNS) + sum(map(len, names))
    for group, numbers in _groups(signals, job.measures).items():
        members = [signals[index] for index in group]
        channel = "+".join(signal.name for signal in members)
        places = _shared_windows(members, job)
        if not len(places.starts):
            result.warnings.append(f"{channel}: shorter than one window, so it has no rows.")
            continue
        check_size("The table", len(places.starts) * n_columns, "Use a larger --step.")
        columns = _positions(members, places)
        whole = [signal.samples for signal in members]
        windows = [[x[start:stop] for x in whole] for start, stop in zip(*places, strict=True)]
        findings: Findings = {}
        with gathering(findings, len(places.starts)):
            for number in numbers:
                features = _measure(job.measures[number], channel, whole, windows, n_jobs)
                columns.update(zip(names[number], features.T, strict=True))
        for _, message in word(findings, len(places.starts), "window"):
            result.warnings.append(f"{channel}: {message}")
        result.blocks.append((channel, columns))
    return result


def summarise(recording: Recording, signals: list[Signal]) -> str:
    """Which columns were used, and which were not."""
    used = [
        signal.name + (f" (cleaning removed {signal.n_removed})" if signal.n_removed else "")
        for signal in signals
    ]
    ignored = [f"{name} ({reason})" for name, reason in recording.ignored.items()]
    return f"used {', '.join(used)}" + (f"; left out {', '.join(ignored)}" if ignored else "")


def _groups(
    signals: list[Signal], measures: list[EntropyTransformer]
) -> dict[tuple[int, ...], list[int]]:
    """For each channel, and then each pair of channels, the measures that apply to it."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for number, measure in enumerate(measures):
        if isinstance(measure, CrossSampEn):
            members = _pairs(signals, measure.pairs)
        else:
            members = [(index,) for index in range(len(signals))]
        for group in members:
            groups.setdefault(group, []).append(number)
    return dict(sorted(groups.items(), key=lambda item: len(item[0])))


def _pairs(signals: list[Signal], pairs: Any) -> list[tuple[int, ...]]:
    if pairs is None:
        if len(signals) < 2:
            raise ValueError("xsampen needs two channels, and the file has one.")
        return [*combinations(range(len(signals)), 2)]
    known = {str(index): index for index in range(len(signals))}
    known |= {signal.name.casefold(): index for index, signal in enumerate(signals)}
    for pair in pairs:
        if len(pair) != 2 or not {name.casefold() for name in pair} <= known.keys():
            names = ", ".join(signal.name for signal in signals)
            raise ValueError(f"pairs={'+'.join(pair)} is not two of the channels {names}.")
    return [tuple(known[name.casefold()] for name in pair) for pair in pairs]


def _shared_windows(members: list[Signal], job: Job) -> Places:
    if len(members) > 1:
        if len({(signal.sampling_rate, len(signal.samples)) for signal in members}) > 1:
            raise ValueError(
                f"{members[0].name} and {members[1].name} differ in rate or length, so xsampen "
                "cannot pair them. Choose channels with --channel or pairs=."
            )
        if job.cleaning == "drop":
            raise ValueError(
                "dropped beats put a pair of channels out of step: use --clean-rr gap."
            )
    return members[0].place_windows(job.window, job.step)


def _positions(members: list[Signal], places: Places) -> dict[str, Any]:
    first = members[0]
    starts, stops = first.in_file(places)
    present = np.append(0, np.cumsum(~np.isnan([signal.samples for signal in members]).any(axis=0)))
    return {
        "window": np.arange(len(starts)),
        "start": starts,
        "stop": stops,
        "start_s": first.seconds(starts),
        "stop_s": first.seconds(stops),
        "n_missing": stops - starts - (present[places.stops] - present[places.starts]),
    }


def _measure(
    measure: EntropyTransformer,
    channel: str,
    whole: list[Floats],
    windows: list[list[Floats]],
    n_jobs: int,
) -> Floats:
    transformer = clone(measure).set_params(n_jobs=n_jobs)
    if len(whole) > 1:
        transformer.set_params(pairs=None)
    try:
        transformer.fit([whole])  # for r_scale=train
    except SignalError as error:
        raise ValueError(f"{channel} {error.problem}") from None
    try:
        return np.asarray(transformer.transform(windows))
    except SignalError as error:
        raise ValueError(f"window {error.row} of {channel} {error.problem}") from None
