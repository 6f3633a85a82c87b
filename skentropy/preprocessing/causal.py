"""Filters that use only the past, and so can take a signal in chunks as it is recorded."""

from typing import Any

import numpy as np

from .._utils.gaps import find_runs
from .._utils.types import Floats
from ..recording import Track


class CausalFilter:
    """Second-order sections, with what each channel's past has left in them.

    A channel starts, and starts again after a gap, as if it had always had its first value. So an
    offset does not make the filter ring, and a flat signal stays exactly flat.
    """

    def __init__(self, sections: Floats, keeps_baseline: bool) -> None:
        self.sections, self.keeps_baseline = sections, keeps_baseline
        self.state: Floats = np.empty(0)
        self.baseline: Floats = np.empty(0)  # each channel's first value; NaN during a gap

    def __call__(self, chunk: Floats, has_gaps: bool) -> Floats:
        """Filter the next samples, of shape (channel, time)."""
        if not len(self.baseline):
            self.state = np.zeros((len(self.sections), len(chunk), 2))
            self.baseline = np.full((len(chunk), 1), np.nan)
        if not has_gaps:
            return self._continue(chunk, slice(None))
        filtered = np.full(chunk.shape, np.nan)
        for channel, samples in enumerate(chunk):
            own = slice(channel, channel + 1)
            for start, stop in find_runs(~np.isnan(samples)):
                if start:
                    self._forget(own)
                filtered[own, start:stop] = self._continue(chunk[own, start:stop], own)
            if np.isnan(samples[-1]):
                self._forget(own)
        return filtered

    def _continue(self, run: Floats, channels: slice) -> Floats:
        from scipy.signal import sosfilt

        baseline, state = self.baseline[channels], self.state[:, channels]
        np.copyto(baseline, run[:, :1], where=np.isnan(baseline))
        filtered, state[:] = sosfilt(self.sections, run - baseline, zi=state)
        return filtered + baseline if self.keeps_baseline else filtered

    def _forget(self, channels: slice) -> None:
        self.baseline[channels], self.state[:, channels] = np.nan, 0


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
