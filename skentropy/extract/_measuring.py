"""One transformer on the windows of one channel, or of the channels that it joins."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._core.inputs import Batch, SignalError
from .._core.windowing import Windows
from .._utils.types import Floats, Integers
from ..recording import Recording, Track
from ..windows.feeding import Fed
from ..windows.placement import Places
from ._job import is_measure, r_scale_of
from ._prepare import find_channel

_WINDOWS_TO_FIT = 16  # from which a measure may learn what it gives


def channel_groups(measure: Any, names: list[str]) -> list[tuple[int, ...]]:
    """The channels behind each set of the measure's features."""
    joins = measure._joins if is_measure(measure) else "one"
    if joins == "one":
        return [(index,) for index in range(len(names))]
    if len(names) < 2 and getattr(measure, "pairs", None) is None:
        raise ValueError(f"{type(measure).__name__} needs two channels, and there is one.")
    if joins == "all":
        return list(measure._sources(len(names)))
    if measure.pairs is None:
        return [*combinations(range(len(names)), 2)]
    groups: list[Any] = []
    for pair in measure.pairs:
        keys = list(pair) if isinstance(pair, list | tuple | np.ndarray) else [pair]
        groups.append(tuple(find_channel(names, key) for key in keys))
        if len(keys) != 2 or None in groups[-1]:
            written = "+".join(map(str, keys))
            raise ValueError(f"the pair {written} is not two of the channels {', '.join(names)}.")
    return list(dict.fromkeys(groups))


@dataclass
class ChannelWindows(Windows):
    """The windows of one recording's channel, which errors call by their numbers in the table."""

    numbers: Integers

    @classmethod
    def of(
        cls, recording: Recording, tracks: list[Track], places: Places, numbers: Integers
    ) -> "ChannelWindows":
        lengths = np.unique((places.stops - places.starts)[~places.is_broken])
        return cls(
            batch=Batch([[track.samples] for track in tracks], recordings=[recording]),
            tracks=[[replace(track, name=f"ch{index}") for index, track in enumerate(tracks)]],
            names=["+".join(track.name for track in tracks)],
            size=int(lengths[0]) if len(lengths) == 1 else None,
            rows=np.zeros(len(numbers), np.int64),
            starts=places.starts,
            stops=places.stops,
            is_broken=places.is_broken,
            numbers=numbers,
        )

    @property
    def channel(self) -> str:
        return self.names[0]

    def __getitem__(self, chosen: Any) -> "ChannelWindows":
        some: Any = super().__getitem__(chosen)
        return replace(some, numbers=self.numbers[chosen])

    @contextmanager
    def naming_recordings(self) -> Iterator[None]:
        try:
            yield
        except SignalError as error:
            window = f"window {self.numbers[error.row]} of {self.channel}"
            raise ValueError(f"{window} {error.problem}") from error.__cause__

    def measure(
        self, measure: Any, sd: list[float], n_jobs: int | None
    ) -> tuple[list[str], Floats]:
        """The features' names, and their values in each window. `sd` is each track's, if pooled."""
        if is_measure(measure):
            fitted = self._fit(deepcopy(measure), sd, n_jobs)
            fed = Fed(fitted, names=fitted._feature_names())
        else:
            fed = Fed.fit(measure, self)
        return [*map(str, fed.feature_names())], fed.measure(self)

    def _fit(self, measure: Any, sd: list[float], n_jobs: int | None) -> Any:
        (tracks,) = self.tracks
        measure.n_jobs = n_jobs or measure.n_jobs
        if measure._joins == "pair":
            measure.pairs = None
        if getattr(measure, "sampling_rate", 0) is None:
            measure.sampling_rate = tracks[0].rate
        if r_scale_of(measure) != "train":
            with (first := self[:_WINDOWS_TO_FIT]).naming_recordings():
                return measure.fit(first.as_list())
        try:
            measure.fit([[track.samples for track in tracks]])
        except SignalError as error:
            raise ValueError(f"{self.channel} {error.problem}") from None
        if sd:
            measure.channel_sd_ = np.array(sd)
        return measure
