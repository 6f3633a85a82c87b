"""A signal's stretches between gaps."""

import numpy as np

from .types import Floats, Integers, Mask


def find_runs(is_in: Mask) -> Integers:
    """The start and stop of each run of True; shape (run, 2)."""
    return np.flatnonzero(np.diff(is_in, prepend=False, append=False)).reshape(-1, 2)


def pieces_of(signal: Floats) -> list[Floats]:
    """Views of the stretches without NaN, in order."""
    return [signal[start:stop] for start, stop in find_runs(~np.isnan(signal))]


def stack_padded(signals: list[Floats]) -> Floats:
    """Signals of any lengths as rows, the shorter ones ending in gaps."""
    rows = np.full((len(signals), max(1, *map(len, signals))), np.nan)
    for row, signal in zip(rows, signals, strict=True):
        row[: len(signal)] = signal
    return rows
