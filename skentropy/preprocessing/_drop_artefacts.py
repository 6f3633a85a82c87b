"""Removal of what is no signal: padding, lost electrodes, wild values and clipping."""

import numpy as np

from .._core.artefacts import (
    FLAT_SECONDS,
    clipping_levels,
    flat_stretches,
    only_samples,
    sample_times,
    samples_in,
)
from .._utils.gaps import find_runs
from .._utils.issues import warn
from .._utils.validation import check_choice, check_number
from ..exceptions import ArtefactWarning
from ..recording import Track
from ._base import SignalStep
from ._forms import at_known_rate

_SHORTEST_RUN = 3  # samples: two in a row are often equal by chance


class DropArtefacts(SignalStep):
    """Drop flat stretches, samples beyond a limit and clipped samples, and leave breaks.

    Put it before any filter: a filtered flat stretch rings, and looks like signal. The other
    samples keep their times, and no filter or template crosses a break. Use `min_coverage`, where
    windows are cut, to leave out those with little data.

    Each channel is judged on its own. Channels that must share windows, as in a wide table or a
    pair, are then cut to the moments that all of them have. If a channel's beginning is dropped,
    its windows start at the first sample that is kept. Arrays are returned as Recordings, which
    can hold breaks. For RR intervals, use `RRCleaner`.

    Parameters
    ----------
    flat : float or None, default=0.25
        The shortest run of equal samples to drop, in seconds. None skips this rule. Slow signals,
        such as skin conductance or force, may need a longer one.
    amplitude : float, optional
        Drop samples above `amplitude` or below ``-amplitude``, in the signal's unit. If the signal
        has an offset, put a second `DropArtefacts` with this limit after the filter.
    clipped : bool, default=False
        Drop the samples at the signal's highest or lowest value, if they pile up there.
    margin : float, default=0.0
        The seconds to drop on each side of what these rules find.
    sampling_rate : float, optional
        In Hz. By default each recording's own.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Recording
    >>> from skentropy.preprocessing import DropArtefacts
    >>> eeg = np.random.default_rng(0).normal(size=5000)  # simulated
    >>> eeg[2000:3000] = 0
    >>> DropArtefacts(margin=0.1).fit_transform([Recording((eeg,), ("Fz",), (500,))])[0]
    Recording
      used:
        Fz: 3900 samples at 500 Hz, 1 break
    """

    _leaves_breaks = True

    def __init__(
        self,
        flat: float | None = FLAT_SECONDS,
        amplitude: float | None = None,
        clipped: bool = False,
        margin: float = 0.0,
        *,
        sampling_rate: float | None = None,
    ) -> None:
        self.flat = flat
        self.amplitude = amplitude
        self.clipped = clipped
        self.margin = margin
        self.sampling_rate = sampling_rate

    def _check_parameters(self) -> None:
        for name in ("flat", "amplitude", "sampling_rate"):
            if getattr(self, name) is not None:
                check_number(f"{name} (or None)", getattr(self, name))
        check_choice("clipped", self.clipped, (False, True))
        check_number("margin", self.margin, minimum=0)

    def _change(self, track: Track) -> Track:
        track, rate = at_known_rate(track, self.sampling_rate, for_intervals="RRCleaner")
        x, is_bad = track.samples, np.zeros(len(track.samples), bool)
        if self.flat is not None:
            if (n_samples := samples_in(self.flat, rate)) < _SHORTEST_RUN:
                raise ValueError(
                    f"flat={self.flat:g} s is under {_SHORTEST_RUN} samples of {track.name}, at "
                    f"{rate:g} Hz. Give a longer time or None, or leave that channel out."
                )
            for start, stop in zip(*flat_stretches(track, n_samples), strict=True):
                is_bad[start:stop] = True
        if self.amplitude is not None:
            is_bad |= np.abs(x) > self.amplitude
        if self.clipped:
            is_bad |= np.isin(x, clipping_levels(x[~np.isnan(x)]))
        if not is_bad.any():
            return track
        if self.margin:
            # By the clock, so that a margin does not reach across a pause. The tenth of a period
            # keeps rounding from deciding the sample at its edge.
            times, reach = sample_times(track), self.margin + 0.1 / rate
            starts, stops = find_runs(is_bad).T
            starts = times.searchsorted(times[starts] - reach)
            stops = times.searchsorted(times[stops - 1] + reach)
            for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
                is_bad[start:stop] = True
        if is_bad.all():
            limit = "" if self.amplitude is None else f" or beyond amplitude={self.amplitude:g}"
            warn(
                f"Nothing is left of {track.name!r}: all of it is flat{limit}, or near such "
                "samples. Check the limits and the unit, or leave that channel out.",
                ArtefactWarning,
            )
        return only_samples(track, np.flatnonzero(~is_bad))
