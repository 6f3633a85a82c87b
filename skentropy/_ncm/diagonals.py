"""Runs of matches down the diagonals of a recurrence plot whose templates have a delay.

Without a delay, k matches in a row are one match of templates k - 1 samples longer, which
`count_pairs` counts far faster. With one they are not, since a line advances by one sample.
"""

import numpy as np

from .._utils.types import Floats, Integers
from .compiler import kernel
from .ranks import GAP
from .tasks import Runner, count_tasks
from .vectors import count_lanes, full, load, where

LANES = 16
LONGEST = 3


def diagonal_seconds(size: int, m: int, n_radii: int) -> float:
    """Roughly, for one signal."""
    return 1e-9 * n_radii * size * (size + 64) / 2 * (0.2 + 0.1 * m)


def count_diagonal_runs(
    samples: Floats, m: int, tau: int, tolerances: Floats, runner: Runner
) -> Integers:
    """How many matches begin a run of at least 1, 2 and 3; shape (3, signal, tolerance).

    `samples` are in time order with NaN for gaps, which no template touches or crosses.
    """
    n_signals, size = samples.shape
    tau = min(tau, size)
    span = min((m - 1) * tau, size) + 1
    n_gaps = np.pad(np.isnan(samples).cumsum(axis=1), [(0, 0), (1, 0)])
    floors = np.where(n_gaps[:, span:] == n_gaps[:, :-span], 0.0, GAP)
    padded = [np.pad(rows, [(0, 0), (0, LANES)], constant_values=GAP) for rows in (samples, floors)]
    seconds = n_signals * diagonal_seconds(size, m, tolerances.shape[1])
    n_parts = count_tasks(seconds, runner)
    tasks = [(*padded, m, tau, tolerances, part, n_parts) for part in range(n_parts)]
    return np.sum(list(runner.run(_count_in_part, tasks, seconds)), axis=0)


def _count_in_part(
    samples: Floats, floors: Floats, m: int, tau: int, tolerances: Floats, part: int, n_parts: int
) -> Integers:
    counts = np.zeros((LONGEST, *tolerances.shape), np.int64)
    _count(samples, floors, m, tau, tolerances, part, n_parts, counts)
    return counts


@kernel
def _count(
    samples: Floats,
    floors: Floats,
    m: int,
    tau: int,
    tolerances: Floats,
    part: int,
    n_parts: int,
    counts: Integers,
) -> None:
    """Each lane runs down one diagonal. A floor is 0, or infinite where no template starts."""
    size = floors.shape[1] - LANES
    for signal in range(len(samples)):
        values, floor = samples[signal], floors[signal]
        for radius in range(tolerances.shape[1]):
            tolerance = tolerances[signal, radius]
            for lag in range(1 + part * LANES, size, n_parts * LANES):
                run = full(LANES, 0, np.float64)
                for row in range(size - lag):
                    distance = load(floor, row + lag, LANES) + floor[row]
                    for offset in range(m):
                        sample = row + offset * tau
                        apart = abs(load(values, sample + lag, LANES) - values[np.uint64(sample)])
                        distance = where(apart > distance, apart, distance)
                    run = where(distance <= tolerance, run + 1, 0)
                    for shorter in range(LONGEST):
                        counts[shorter, signal, radius] += count_lanes(run > shorter)
