"""Templates less their means, which is what fuzzy entropy compares."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..ncm.ranks import GAP
from ..runtime.compiler import inlined, kernel


class Templates(NamedTuple):
    """The templates of several signals. Of each signal's, the first `counts` exist."""

    coordinates: Floats  # of shape (signal, coordinate, template)
    counts: Integers
    weights: Floats | None = None  # how many equal templates each stands for, if not one

    def of_signals(self, chosen: NDArray[np.bool_]) -> "Templates":
        """With no templates for the other signals."""
        return Templates(self.coordinates, self.counts * chosen, self.weights)

    def exist(self) -> NDArray[np.bool_]:
        return np.arange(self.coordinates.shape[2]) < self.counts[:, None]

    def select(self, chosen: NDArray[np.bool_]) -> "Templates":
        """Those that a mask of shape (signal, template) picks, in the same order."""
        counts = np.count_nonzero(chosen, axis=1)
        places = np.argsort(~chosen, axis=1, kind="stable")[:, : max(counts.max(), 1)]
        weights = None if self.weights is None else np.take_along_axis(self.weights, places, 1)
        return Templates(np.take_along_axis(self.coordinates, places[:, None], 2), counts, weights)


def centred_templates(
    runs: Floats, length: int, reach: int, units: Floats, stretch: float
) -> Templates:
    """The templates of `length` samples that extend to `reach`, over `units`, times `stretch`.

    One sample less its mean is zero, and two are each other's negative, so those lengths have
    one coordinate fewer. Raises OverflowError if a coordinate is not finite.
    """
    n_signals, size = runs.shape
    coordinates = np.empty((n_signals, length if length > 2 else length - 1, size))
    counts, means = np.empty(n_signals, np.int64), np.empty(size)
    runs = np.ascontiguousarray(runs)
    if _centre(runs, length, reach, 1 / units, stretch, means, coordinates, counts):
        raise OverflowError
    return Templates(coordinates, counts)


def centred_vectors(vectors: Floats, counts: Integers, stretch: float) -> Templates:
    """The same from vectors that are laid out, of shape (signal, coordinate, vector)."""
    length = vectors.shape[1]
    vectors = np.where(Templates(vectors, counts).exist()[:, None], vectors, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        vectors -= vectors[:, :1].copy()
        vectors -= vectors.mean(axis=1, keepdims=True)
        coordinates = vectors[:, : length if length > 2 else length - 1] * stretch
    if not np.isfinite(coordinates).all():
        raise OverflowError
    return Templates(coordinates, counts)


@kernel
def _centre(
    runs: Floats,
    length: int,
    reach: int,
    scales: Floats,
    stretch: float,
    means: Floats,
    coordinates: Floats,
    counts: Integers,
) -> int:
    """Returns how many coordinates overflowed."""
    n_overflows = 0
    for signal in range(len(runs)):
        samples, scale = runs[signal], scales[signal]
        start, count = np.int64(0), np.int64(0)
        while start + reach <= len(samples):
            stop = _next_gap(samples, start)
            n_more = stop - start - reach + 1
            if n_more > 0:
                run = samples[start:]
                _fill_means(run, length, means[:n_more])
                for coordinate in range(coordinates.shape[1]):
                    later, row = run[coordinate:], coordinates[signal, coordinate, count:]
                    for index in range(n_more):
                        value = (later[index] - run[index] - means[index]) * scale * stretch
                        row[index] = value
                        n_overflows += not abs(value) < np.inf
                count += n_more
            start = stop + 1
        counts[signal] = count
    return n_overflows


@inlined
def _next_gap(samples: Floats, start: Any) -> Any:
    for position in range(start, len(samples)):
        if samples[np.uint64(position)] == GAP:
            return position
    return len(samples)


@inlined
def _fill_means(samples: Floats, length: int, means: Floats) -> None:
    """Each template's mean above its first sample: a large offset would cost it digits."""
    for index in range(len(means)):
        means[index] = 0.0
    for coordinate in range(1, length):
        later = samples[coordinate:]
        for index in range(len(means)):
            means[index] += later[index] - samples[index]
    for index in range(len(means)):
        means[index] /= length
