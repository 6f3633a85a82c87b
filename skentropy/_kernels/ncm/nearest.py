"""The smallest tolerance at which a given number of template pairs match."""

import numpy as np

from ..._utils.types import Floats
from ..runtime.compiler import kernel
from .ranks import GAP, Ranked


def smallest_distances(
    signals: Ranked, length: int, n_pairs: int, part: int = 0, n_parts: int = 1
) -> Floats:
    """The `n_pairs` smallest template distances in one part, ascending; infinite past the last."""
    distances = np.full((len(signals.samples), n_pairs), np.inf)
    _keep_smallest(signals.samples, length, part, n_parts, distances)
    return distances


@kernel
def _keep_smallest(samples: Floats, length: int, part: int, n_parts: int, kept: Floats) -> None:
    n_templates = samples.shape[1] - length + 1
    for signal in range(len(samples)):
        values, smallest = samples[signal], kept[signal]
        for first in range(part, n_templates, n_parts):
            for second in range(first + 1, n_templates):
                distance = 0.0
                for offset in range(length):
                    apart = abs(values[first + offset] - values[second + offset])
                    if not apart < smallest[-1]:  # two gaps give NaN
                        distance = GAP
                        break
                    distance = apart if apart > distance else distance
                place = len(smallest) - 1
                if distance < smallest[place]:
                    while place > 0 and smallest[place - 1] > distance:
                        smallest[place] = smallest[place - 1]
                        place -= 1
                    smallest[place] = distance
