"""Arithmetic before and after a count. On one short signal, NumPy's would cost more than that."""

import sys

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import kernel

_LARGEST = sys.float_info.max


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
