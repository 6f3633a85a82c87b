"""How templates are spread over patterns, each pattern being a whole number: its code.

Codes are counted in a table with a slot for each. Where there are more patterns than templates to
fill it, a hash finds the slot, so memory is linear in the signal however many patterns there are.
"""

import numpy as np

from ..._utils.types import Floats, Integers
from ..ncm.ranks import GAP
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import full, least, load, where

# Codes are made and counted so many at a time, which keeps them in the CPU's first cache.
_TILE = 512
_LANES = 8
_COMMON_COUNTS = 64  # up to which p ln p is looked up, as most patterns are rare
_EMPTY = -1
_GOLDEN_RATIO = np.uint64(0x9E37_79B9_7F4A_7C15)  # Fibonacci hashing


def spread_of_orders(
    runs: Floats, slack: Floats, places: Integers, n_patterns: int, weights: Floats
) -> Floats:
    """For each signal, Shannon's entropy of its templates' orders, and Rényi's of order 2.

    Digit k of a code says how many of the k samples before sample k exceed it by more than `slack`,
    and is worth `places[k]`. With places k!, each order has a code of its own (Lehmer's). With
    places 1, the code is the number of inversions. `weights` has no columns if all are 1.
    """
    tables = _tables(n_patterns, runs.shape[1] - len(places) + 1)
    codes, spread = np.empty((2, _TILE + len(places)), np.int64), np.empty((len(runs), 2))
    _spread_of_orders(runs, slack, places, _unless_empty(weights), codes, *tables, spread)
    return spread


def spread_of_codes(codes: Integers, n_patterns: int, weights: Floats) -> Floats:
    """The same for codes that are given, which it overwrites."""
    spread = np.empty((len(codes), 2))
    _spread_of_codes(codes, _unless_empty(weights), *_tables(n_patterns, codes.shape[1]), spread)
    return spread


def nearest_unequal(runs: Floats, reach: int) -> Floats:
    """For each signal, the least difference above 0 within `reach` samples; and its magnitude."""
    found = np.empty((2, len(runs)))
    _nearest_unequal(runs, reach, found)
    return found


def _unless_empty(weights: Floats) -> Floats | None:
    """None is a type, so the usual case compiles without the code for weights."""
    return weights if weights.size else None


def _tables(n_patterns: int, n_templates: int) -> tuple[Integers, Integers, Floats, Floats]:
    """Keys, only for a hash, which stays under half full; counts; totals of weights; and terms."""
    size = max(64, 1 << (2 * n_templates - 1).bit_length())
    keys, n_slots = np.empty(size if n_patterns > size else 0, np.int64), min(size, n_patterns)
    terms = np.empty(min(n_templates + 1, _COMMON_COUNTS))
    return keys, np.empty(n_slots, np.int64), np.empty(n_slots), terms


@kernel
def _spread_of_orders(
    runs: Floats,
    slack: Floats,
    places: Integers,
    weights: Floats | None,
    scratch: Integers,
    keys: Integers,
    counts: Integers,
    totals: Floats,
    terms: Floats,
    spread: Floats,
) -> None:
    m, codes, digits = len(places), scratch[0], scratch[1]
    n_templates = runs.shape[1] - m + 1
    _fill_terms(terms, n_templates)
    for signal in range(len(runs)):
        _clear(keys, counts, totals)
        for start in range(0, n_templates, _TILE):
            size = _TILE if start + _TILE < n_templates else n_templates - start
            _code(runs[signal, start : start + size + m - 1], slack[signal], places, digits, codes)
            _tally(codes[:size], weights, signal, start, keys, counts, totals)
        _finish(weights, counts, totals, n_templates, terms, spread[signal])


@kernel
def _spread_of_codes(
    codes: Integers,
    weights: Floats | None,
    keys: Integers,
    counts: Integers,
    totals: Floats,
    terms: Floats,
    spread: Floats,
) -> None:
    _fill_terms(terms, codes.shape[1])
    for signal in range(len(codes)):
        _clear(keys, counts, totals)
        _tally(codes[signal], weights, signal, 0, keys, counts, totals)
        _finish(weights, counts, totals, codes.shape[1], terms, spread[signal])


@kernel
def _nearest_unequal(runs: Floats, reach: int, found: Floats) -> None:
    for signal in range(len(runs)):
        samples = runs[signal]
        n_whole = (len(samples) - reach) // _LANES * _LANES if len(samples) > reach else 0
        smallest, most = full(_LANES, np.inf, np.float64), full(_LANES, 0.0, np.float64)
        for start in range(0, n_whole, _LANES):
            first = load(samples, start, _LANES)
            most = where((abs(first) > most) & (first < GAP), abs(first), most)
            for lag in range(1, reach + 1):
                apart = abs(load(samples, start + lag, _LANES) - first)
                apart = where(apart > 0.0, apart, np.inf)
                smallest = where(apart < smallest, apart, smallest)
        nearest, largest = least(smallest), -least(most * -1.0)
        for start in range(n_whole, len(samples)):
            size = abs(samples[start])
            largest = size if size > largest and samples[start] < GAP else largest
            stop = start + reach + 1
            for other in range(start + 1, stop if stop < len(samples) else len(samples)):
                distance = abs(samples[other] - samples[start])
                nearest = distance if 0 < distance < nearest else nearest
        found[0, signal], found[1, signal] = nearest, largest


@inlined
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


@inlined
def _clear(keys: Integers, counts: Integers, totals: Floats) -> None:
    for slot in range(len(keys)):
        keys[slot] = _EMPTY
    for slot in range(len(counts)):
        counts[slot], totals[slot] = 0, 0.0


@inlined
def _tally(
    codes: Integers,
    weights: Floats | None,
    signal: int,
    start: int,
    keys: Integers,
    counts: Integers,
    totals: Floats,
) -> None:
    if len(keys):
        for index in range(len(codes)):
            codes[index] = _slot_of(codes[index], keys)
    if weights is not None:
        for index in range(len(codes)):
            totals[np.uint64(codes[index])] += weights[signal, np.uint64(start + index)]
    else:
        for index in range(len(codes)):
            counts[np.uint64(codes[index])] += 1


@inlined
def _slot_of(code: int, keys: Integers) -> np.int64:
    mixed = np.uint64(code) * _GOLDEN_RATIO >> np.uint64(32)
    slot = np.int64(mixed * np.uint64(len(keys)) >> np.uint64(32))
    while keys[slot] != code and keys[slot] != _EMPTY:
        slot = (slot + 1) & (len(keys) - 1)
    keys[slot] = code
    return slot


@inlined
def _term(share: float) -> float:
    return 0.0 - share * np.log(share) if share > 0 else 0.0


@inlined
def _fill_terms(terms: Floats, n_templates: int) -> None:
    """For the small counts, which recur: a logarithm costs more than counting a template."""
    for count in range(len(terms)):
        terms[count] = _term(count / n_templates)


@inlined
def _finish(
    weights: Floats | None, counts: Integers, totals: Floats, whole: int, terms: Floats, out: Floats
) -> None:
    # Assigning all of `out` at once would compile numba's error message for a wrong length.
    if weights is None:
        out[0], out[1] = _of_counts(counts, whole, terms)
    else:
        out[0], out[1] = _of_totals(totals)


@inlined
def _of_counts(counts: Integers, whole: int, terms: Floats) -> tuple[float, float]:
    shannon = squares = 0.0
    for count in counts:
        shannon += terms[count] if count < len(terms) else _term(count / whole)
        squares += float(count) ** 2
    return shannon, np.log(float(whole) ** 2 / squares)


@inlined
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
