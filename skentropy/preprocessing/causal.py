"""Filters that use only the past, and so can take a signal in chunks as it is recorded."""

from typing import Any

import numpy as np

from .._kernels.causal_filter import filter_in_place
from .._utils.types import Floats
from ..recording import Track


class CausalFilter:
    """Second-order sections, with what each channel's past has left in them.

    A channel starts, and starts again after a gap, as if it had always had its first value. So an
    offset does not make the filter ring, and a flat signal stays exactly flat.
    """

    def __init__(self, sections: Floats, keeps_baseline: bool) -> None:
        self.sections, self.keeps_baseline = sections, keeps_baseline
        self.state: Floats | None = None

    def __call__(self, chunk: Floats) -> Floats:
        """Filter the next samples, of shape (channel, time)."""
        if self.state is None:
            self.state = np.full((len(chunk), 2 * len(self.sections) + 1), np.nan)
        filtered = np.array(chunk, np.float64, order="C")
        filter_in_place(filtered, self.sections, self.keeps_baseline, self.state)
        return filtered


def causal_filters(preprocess: Any, track: Track) -> tuple[list[CausalFilter], Track]:
    """The filters of a step, or of a list or Pipeline of steps; and the track with its rate."""
    steps = [step for _, step in preprocess.steps] if hasattr(preprocess, "steps") else preprocess
    filters = []
    for step in steps if isinstance(steps, list | tuple) else [steps]:
        if step is None or step == "passthrough":
            continue
        if not hasattr(step, "_causal_filter") or not step.causal:
            name = getattr(step, "__name__", None) or repr(step)
            raise ValueError(
                f"{name} may look ahead, to samples that a stream does not have yet. Only "
                "BandPass(..., causal=True) can preprocess a stream. Train with that filter too."
            )
        running, track = step._causal_filter(track)
        filters.append(running)
    return filters, track
