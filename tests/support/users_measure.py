"""A measure as a user wrote it against release 0.4.0. Pinned pickles name it: do not change it."""

import numpy as np

from skentropy.base import Measure


class AboveLevel(Measure):
    q: float = 50

    needs_rate = True
    depends_on_unit = True

    def feature_names(self):
        return ["seconds_above"]

    def level(self, signals):
        return np.nanpercentile(signals.samples, self.q, axis=1) + signals.tolerances(0.2)

    def compute(self, signals):
        signals.undefined(signals.is_flat, "no level", "Leave out flat windows.")
        is_above = signals.samples > self.level(signals)[:, None]
        return is_above.sum(axis=1, keepdims=True) / signals.sampling_rate
