"""How templates are spread over patterns, each pattern being a whole number: its code.

Codes are counted in a table with a slot for each. Where there are more patterns than templates to
fill it, a hash finds the slot, so memory is linear in the signal however many patterns there are.
"""

import numpy as np

from .._utils.types import Floats, Integers
from .compiler import kernel, step
from .ranks import GAP
from .vectors import full, load, store, where

# Codes are made and counted so many at a time, which keeps them in the CPU's first cache.
_TILE = 512
_LANES = 8
_COMMON_COUNTS = 64
_EMPTY = -1
_GOLDEN_RATIO = np.uint64(0x9E37_79B9_7F4A_7C15)


@kernel
def spread_of_orders(
    runs: Floats, slack: Floats, places: Integers, n_patterns: int, weights: Floats
) -> Floats:
    """For each signal, Shannon's entropy of its templates' orders, and Rényi's of order 2.

    Digit k of a code says how many of the k samples before sample k exceed it by more than `slack`,
    and is worth `places[k]`. With places k!, each order has a code of its own (Lehmer's). With
    places 1, the code is the number of inversions. `weights` has no columns if all are 1.
    """
    m = len(places)
    n_templates = runs.shape[1] - m + 1
    keys, counts, totals = _tables(n_patterns, n_templates)
    codes, digits = np.empty(_TILE + m, np.int64), np.empty(_TILE + m, np.int64)
    spread, terms = np.empty((len(runs), 2)), _terms(n_templates)
    for signal in range(len(runs)):
        _clear(keys, counts, totals)
        for start in range(0, n_templates, _TILE):
            size = min(_TILE, n_templates - start)
            _code(runs[signal, start : start + size + m - 1], slack[signal], places, digits, codes)
            _tally(codes[:size], weights[signal, start : start + size], keys, counts, totals)
        # Assigning a whole row would compile numba's error message for a wrong length.
        spread[signal, 0], spread[signal, 1] = (
            _of_totals(totals) if weights.size else _of_counts(counts, n_templates, terms)
        )
    return spread


@kernel
def spread_of_codes(codes: Integers, n_patterns: int, weights: Floats) -> Floats:
    """The same for codes that are given, which it overwrites."""
    n_templates = codes.shape[1]
    keys, counts, totals = _tables(n_patterns, n_templates)
    spread, terms = np.empty((len(codes), 2)), _terms(n_templates)
    for signal in range(len(codes)):
        _clear(keys, counts, totals)
        _tally(codes[signal], weights[signal], keys, counts, totals)
        spread[signal, 0], spread[signal, 1] = (
            _of_totals(totals) if weights.size else _of_counts(counts, n_templates, terms)
        )
    return spread


@kernel
def nearest_unequal(runs: Floats, reach: int) -> Floats:
    """For each signal, the least difference above 0 within `reach` samples; and its magnitude."""
    found = np.empty((2, len(runs)))
    lanes = np.empty(2 * _LANES)
    for signal in range(len(runs)):
        samples = runs[signal]
        n_whole = max(len(samples) - reach, 0) // _LANES * _LANES
        least, most = full(_LANES, np.inf, np.float64), full(_LANES, 0.0, np.float64)
        for start in range(0, n_whole, _LANES):
            first = load(samples, start, _LANES)
            most = where((abs(first) > most) & (first < GAP), abs(first), most)
            for lag in range(1, reach + 1):
                apart = abs(load(samples, start + lag, _LANES) - first)
                apart = where(apart > 0.0, apart, np.inf)
                least = where(apart < least, apart, least)
        store(lanes, 0, least)
        store(lanes, _LANES, most)
        nearest, largest = np.inf, 0.0
        for lane in range(_LANES):
            nearest, largest = min(nearest, lanes[lane]), max(largest, lanes[_LANES + lane])
        for start in range(n_whole, len(samples)):
            largest = max(largest, abs(samples[start]) if samples[start] < GAP else 0.0)
            for other in range(start + 1, min(start + reach + 1, len(samples))):
                distance = abs(samples[other] - samples[start])
                nearest = distance if 0 < distance < nearest else nearest
        found[0, signal], found[1, signal] = nearest, largest
    return found


@step
def _code(
    samples: Floats, slack: float, places: Integers, digits: Integers, codes: Integers
) -> None:
    """A sample's digit k is its digit k - 1 and one more comparison, so each digit is one pass."""
    for index in range(len(samples)):
        digits[index] = codes[index] = 0
    for k in range(1, len(places)):
        later, of_later, place = samples[k:], digits[k:], places[k]
        for index in range(len(later)):
            of_later[index] += samples[index] - later[index] > slack
            codes[index] += place * of_later[index]


@step
def _tables(n_patterns: int, n_templates: int) -> tuple[Integers, Integers, Floats]:
    """Keys, only for a hash, which stays under half full; counts; and totals of weights."""
    size = 64
    while size < 2 * n_templates:
        size *= 2
    keys = np.empty(size if n_patterns > size else 0, np.int64)
    return keys, np.empty(min(size, n_patterns), np.int64), np.empty(min(size, n_patterns))


@step
def _clear(keys: Integers, counts: Integers, totals: Floats) -> None:
    for slot in range(len(keys)):
        keys[slot] = _EMPTY
    for slot in range(len(counts)):
        counts[slot], totals[slot] = 0, 0.0


@step
def _tally(
    codes: Integers, weights: Floats, keys: Integers, counts: Integers, totals: Floats
) -> None:
    if len(keys):
        for index in range(len(codes)):
            codes[index] = _slot_of(codes[index], keys)
    if len(weights):
        for index in range(len(codes)):
            totals[np.uint64(codes[index])] += weights[index]
    else:
        for index in range(len(codes)):
            counts[np.uint64(codes[index])] += 1


@step
def _slot_of(code: int, keys: Integers) -> np.int64:
    mixed = np.uint64(code) * _GOLDEN_RATIO >> np.uint64(32)
    slot = np.int64(mixed * np.uint64(len(keys)) >> np.uint64(32))
    while keys[slot] != code and keys[slot] != _EMPTY:
        slot = (slot + 1) & (len(keys) - 1)
    keys[slot] = code
    return slot


@step
def _term(share: float) -> float:
    return 0.0 - share * np.log(share) if share > 0 else 0.0


@step
def _terms(n_templates: int) -> Floats:
    """For the small counts, which recur: a logarithm costs more than counting a template."""
    terms = np.empty(min(n_templates + 1, _COMMON_COUNTS))
    for count in range(len(terms)):
        terms[count] = _term(count / n_templates)
    return terms


@step
def _of_counts(counts: Integers, whole: int, terms: Floats) -> tuple[float, float]:
    shannon = squares = 0.0
    for count in counts:
        shannon += terms[count] if count < len(terms) else _term(count / whole)
        squares += float(count) ** 2
    return shannon, np.log(float(whole) ** 2 / squares)


@step
def _of_totals(totals: Floats) -> tuple[float, float]:
    """The same to the last bit, where the weights are 1. Both are 0 if there is no weight."""
    whole = shannon = squares = 0.0
    for slot in range(len(totals)):
        whole += totals[slot]
    for slot in range(len(totals)):
        if totals[slot] > 0:
            shannon += _term(totals[slot] / whole)
            squares += totals[slot] ** 2
    return shannon, np.log(whole**2 / squares) if squares else 0.0
