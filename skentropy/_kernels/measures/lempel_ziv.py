"""Lempel and Ziv's phrases of a binary sequence, in linear time.

A suffix automaton, built a symbol at a time, knows the longest suffix of the text so far that has
occurred before. A phrase ends as soon as it is longer than that suffix.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import load, store

# A state's fields: the states that the symbols 0 and 1 lead to, its suffix link, and its length.
_LINK, _LENGTH, _FIELDS = 2, 3, 4
# State 0 stands for none, so the empty text's is the next. A state goes by its first field's place.
_ROOT = _FIELDS


@kernel
def count_phrases(samples: Floats, thresholds: Floats, counts: Integers) -> None:
    """Of each row's `samples > threshold`. A NaN ends a phrase and matches nothing."""
    size = samples.shape[1]
    states = np.zeros(_FIELDS * (2 * size + 2), np.uint32)
    for signal in range(len(samples)):
        states[_ROOT] = states[_ROOT + 1] = 0
        last, free = np.uint64(_ROOT), np.uint64(_ROOT + _FIELDS)
        n_phrases = length = 0
        for time in range(size):
            sample, new = samples[signal, time], free
            states[new] = states[new + np.uint64(1)] = 0
            states[new + np.uint64(_LINK)], states[new + np.uint64(_LENGTH)] = _ROOT, time + 1
            free += np.uint64(_FIELDS)
            if sample != sample:
                n_phrases, length = n_phrases + (length > 0), 0
            else:
                free, repeated = _extend(states, last, new, np.uint64(sample > thresholds[signal]))
                is_new = length >= repeated
                n_phrases, length = n_phrases + is_new, 0 if is_new else length + 1
            last = new
        counts[signal] = n_phrases + (length > 0)


@inlined
def _extend(
    states: NDArray[np.uint32], state: np.uint64, new: np.uint64, symbol: np.uint64
) -> tuple[np.uint64, Any]:
    """Link in the state `new`; return the first free one, and the longest repeat's length."""
    link, length, free = np.uint64(_LINK), np.uint64(_LENGTH), new + np.uint64(_FIELDS)
    while state and not states[state + symbol]:
        states[state + symbol] = new
        state = np.uint64(states[state + link])
    if not state:
        return free, np.int64(0)
    target, repeated = np.uint64(states[state + symbol]), np.int64(states[state + length]) + 1
    if states[target + length] == repeated:
        states[new + link] = target
        return free, repeated
    store(states, free, load(states, target, _FIELDS))
    states[free + length] = repeated
    states[target + link] = states[new + link] = free
    while state and states[state + symbol] == target:
        states[state + symbol] = free
        state = np.uint64(states[state + link])
    return free + np.uint64(_FIELDS), repeated
