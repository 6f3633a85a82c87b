"""The small work around a count, which calls of NumPy or of further kernels would outweigh."""

import sys

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import kernel
from ..runtime.vectors import full, least, load, resize, store, total, where
from .ranks import _ROUNDING, GAP, STRIDE, extremes

_LARGEST = sys.float_info.max
# Cells of the matrix that take as long as the calls that `brief_sample_entropy` saves.
_MOST_CELLS = 20_000


@kernel
def scale_radii(r: Floats, unit: Floats, tolerances: Floats) -> None:
    """`r * unit[:, None]`, kept finite so that it never reaches across a gap."""
    for signal in range(len(unit)):
        for index in range(len(r)):
            tolerance = r[index] * unit[signal]
            tolerances[signal, index] = _LARGEST if tolerance > _LARGEST else tolerance


@kernel
def match_ratios(counts: Integers, m: Integers, ratios: Floats) -> bool:
    """SampEn's B / A from `count_pairs`, or NaN where A is 0. Says whether all are defined."""
    all_defined = True
    for signal in range(counts.shape[1]):
        for row in range(len(m)):
            for index in range(counts.shape[3]):
                shorter, longer = (
                    counts[1, signal, m[row] - 1, index],
                    counts[0, signal, m[row], index],
                )
                ratios[signal, row, index] = shorter / longer if longer else np.nan
                all_defined &= longer > 0
    return all_defined


def brief_sample_entropy(runs: Floats, r_unit: Floats, m: Integers, r: Floats) -> Floats | None:
    """Richman and Moorman's SampEn of a very short signal, by a look at every pair.

    The shape is (signal, 1, 1). It is None for a grid or much work, and wherever a warning may be
    due: for gaps, an undefined value, or a tolerance that may lie below the signal's step.
    """
    if runs.size * runs.shape[1] > _MOST_CELLS or len(m) > 1 or len(r) > 1:
        return None
    ratios = np.empty((len(runs), 1, 1))
    return np.log(ratios) if _find_ratios(runs, r_unit, m.item(), r.item(), ratios) else None


@kernel
def _find_ratios(runs: Floats, r_unit: Floats, m: int, r: float, ratios: Floats) -> bool:
    size = runs.shape[1]
    samples = np.empty(size + STRIDE)
    for signal in range(len(runs)):
        n_gaps = 0
        for position in range(size):
            samples[position] = runs[signal, position]
            n_gaps += samples[position] == GAP
        store(samples, size, full(STRIDE, GAP, np.float64))
        tolerance = r * r_unit[signal]
        n_shorter = n_longer = full(STRIDE, 0, np.int64)
        widest = full(STRIDE, 0.0, np.float64)  # of the distances that match
        for row in range(size - m):
            for column in range(row + 1, size - m, STRIDE):
                following = load(samples, column + m, STRIDE)
                distance = where(following < GAP, full(STRIDE, 0.0, np.float64), GAP)
                for offset in range(m):
                    sample = samples[np.uint64(row + offset)]
                    apart = abs(load(samples, column + offset, STRIDE) - sample)
                    distance = where(apart > distance, apart, distance)
                matches = distance <= tolerance
                apart = abs(following - samples[np.uint64(row + m)])
                n_shorter += resize(matches, np.int64)
                n_longer += resize(where(apart > distance, apart, distance) <= tolerance, np.int64)
                distance = where(matches, distance, 0.0)
                widest = where(distance > widest, distance, widest)
        # Between two samples that far apart lies a step that is more than rounding.
        lowest, highest = extremes(samples)
        reaches_a_step = -least(widest * -1.0) > size * _ROUNDING * (highest - lowest)
        if n_gaps or not (total(n_longer) and reaches_a_step and tolerance < GAP):
            return False
        ratios[signal, 0, 0] = total(n_shorter) / total(n_longer)
    return True
