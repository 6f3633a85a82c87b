"""When each sample of a signal with no steady rate begins and ends."""

from typing import NamedTuple

from .._clock import Positions, Times


class Timeline(NamedTuple):
    """Seconds since the first beat or sample that was read. Steps that drop some pass it on."""

    origin: float  # that moment, on the recording's own clock
    duration: float
    begins: Times
    ends: Times
    positions: Positions  # of the samples, among those that were read

    def keeping(self, kept: Positions) -> "Timeline":
        return self._replace(
            begins=self.begins[kept], ends=self.ends[kept], positions=self.positions[kept]
        )
