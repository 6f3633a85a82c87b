"""The least and the greatest distance between two templates."""

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..ncm.ranks import GAP
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner, count_tasks


def extreme_distances(
    samples: Floats, is_start: NDArray[np.bool_], length: int, runner: Runner
) -> tuple[Floats, Floats]:
    """Both for each signal, among the templates that `is_start` marks; 0 without a pair."""
    firsts = np.where(is_start, samples, GAP)
    order, n_templates = firsts.argsort(axis=1), is_start.sum(axis=1)
    # Tasks are sized for the worst case, which is so rare that the progress bar ignores it.
    n_parts = count_tasks(5e-10 * length * samples.size * samples.shape[1], runner)
    tasks = [(samples, order, n_templates, length, part, n_parts) for part in range(n_parts)]
    found = np.array(list(runner.run(_extremes_in_part, tasks, 0.0)))
    greatest = found[:, 1].max(axis=0)
    return np.minimum(found[:, 0].min(axis=0), greatest), greatest


def _extremes_in_part(
    samples: Floats, order: Integers, n_templates: Integers, length: int, part: int, n_parts: int
) -> Floats:
    extremes = np.empty((2, len(samples)))
    _find_extremes(samples, order, n_templates, length, part, n_parts, extremes)
    return extremes


@kernel
def _find_extremes(
    samples: Floats,
    order: Integers,
    n_templates: Integers,
    length: int,
    part: int,
    n_parts: int,
    extremes: Floats,
) -> None:
    for signal in range(len(samples)):
        starts = order[signal, : n_templates[signal]]
        extremes[0, signal] = _least(samples[signal], starts, length, part, n_parts)
        extremes[1, signal] = _greatest(samples[signal], starts, length, part, n_parts)


@inlined
def _least(values: Floats, starts: Integers, length: int, part: int, n_parts: int) -> float:
    """`starts` is in the order of first samples, and those alone rule out all but a few pairs."""
    least = np.inf
    for rank in range(part, len(starts), n_parts):
        first = starts[rank]
        for second in starts[rank + 1 :]:
            distance = values[second] - values[first]
            if distance >= least:
                break
            offset = 1
            while offset < length and distance < least:
                apart = abs(values[second + offset] - values[first + offset])
                distance = apart if apart > distance else distance
                offset += 1
            least = distance if distance < least else least
    return least


@inlined
def _greatest(values: Floats, starts: Integers, length: int, part: int, n_parts: int) -> float:
    """The widest range of any one coordinate."""
    greatest = 0.0
    for offset in range(part, length, n_parts):
        lowest, highest = np.inf, -np.inf
        for start in starts:
            value = values[start + offset]
            lowest = value if value < lowest else lowest
            highest = value if value > highest else highest
        greatest = highest - lowest if highest - lowest > greatest else greatest
    return greatest
