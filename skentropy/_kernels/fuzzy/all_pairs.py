"""Sums of a fuzzy similarity, by a visit to every pair of templates."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import aligned, full, load, multiply_add, store, total, view, where
from .templates import Templates

# With p = distance ** n: 2 ** -p; 1 / (1 + p); and 1 - p and 2 - p, kept between 0 and 1.
EXPONENTIAL, BELL, TRIANGLE, TRAPEZOID = range(4)

LANES = 32
# The columns of one strip stay in the fastest cache while all rows pass them. Each strip has a
# sum of its own, so that rounding does not depend on who computes which.
STRIP = 512
# Between a strip's coordinates. With a power of two, all would compete for one set of the cache.
_PITCH = STRIP + 8

_LANE_NUMBERS = np.arange(LANES)
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
# Adding this rounds to a whole number, and leaves it in the lowest bits as a biased exponent.
_ROUNDER = 1.5 * 2**_FRACTION_BITS + _EXPONENT_BIAS


def _exp2_coefficients(degree: int) -> tuple[float, ...]:
    """The Taylor series of 2**f, economised on [-1/2, 1/2]; highest power first."""
    taylor = Polynomial([math.log(2) ** k / math.factorial(k) for k in range(20)])
    economised = taylor.convert(kind=Chebyshev, domain=[-0.5, 0.5]).truncate(degree + 1)
    coefficients = economised.convert(kind=Polynomial).coef
    return (*map(float, coefficients[:0:-1]), 1.0)  # equal templates are exactly 1 alike


_EXP2 = _exp2_coefficients(10)
# log2((1 + z) / (1 - z)) / z in powers of z**2, highest first.
_LOG2 = tuple(2 / math.log(2) / k for k in range(19, 0, -2))


def sum_similarities(
    templates: Floats,
    n_templates: Integers,
    n: float,
    part: int = 0,
    n_parts: int = 1,
    shape: int = EXPONENTIAL,
    weights: Floats | None = None,
    others: Templates | None = None,
) -> Floats:
    """Sum over one part's pairs, by signal and strip.

    `templates` has shape (signal, coordinate, template); of each signal's templates the first
    `n_templates` count. They are paired with `others`, or else with each other.
    """
    n_signals, n_coordinates, size = templates.shape
    sums = np.zeros((n_signals, -(-size // STRIP)))
    strip = aligned((n_coordinates + 1) * _PITCH, np.float64)
    columns = _for_kernel(Templates(templates, n_templates, weights))
    rows = columns if others is None else _for_kernel(others)
    # None is a type, so the defaults get a kernel of their own, which compiles and runs faster.
    is_default = shape == EXPONENTIAL
    form = None if is_default else shape, None if is_default and n == 2 else n
    _sum_similarities(columns, rows, others is None, *form, part, n_parts, strip, sums)
    return sums


def _for_kernel(templates: Templates) -> tuple[Floats, Integers, Floats]:
    """One type for all cases, and so one compilation. No weights are rows of none."""
    coordinates, counts, weights = templates
    weights = np.empty((len(counts), 0)) if weights is None else weights
    return np.ascontiguousarray(coordinates), counts, np.ascontiguousarray(weights)


@kernel
def _sum_similarities(
    all_columns: Any,
    all_rows: Any,
    is_triangle: bool,
    shape: int | None,
    n: float | None,
    part: int,
    n_parts: int,
    strip: Floats,
    sums: Floats,
) -> None:
    for signal in range(len(sums)):
        columns, count = all_columns[0][signal], all_columns[1][signal]
        rows, weights = all_rows[0][signal], all_rows[2][signal]
        is_weighted = len(weights) > 0
        for start in range(part * STRIP, count, n_parts * STRIP):
            width = STRIP if start + STRIP < count else count - start
            _fill_strip(strip, columns, all_columns[2][signal], start, width)
            strip_sum = full(LANES, 0, np.float64)
            for row in range(start if is_triangle else 0, all_rows[1][signal]):
                n_before = row - start if is_triangle and row - start < width else width
                row_sum = _sum_row(rows, np.uint64(row), strip, n_before, shape, n, is_weighted)
                strip_sum = multiply_add(row_sum, weights[row] if is_weighted else 1.0, strip_sum)
            sums[signal, start // STRIP] = total(strip_sum)


@inlined
def _fill_strip(strip: Floats, columns: Floats, weights: Floats, start: int, width: int) -> None:
    """A row for each coordinate, and one for the weights, with zeros up to a whole vector."""
    for coordinate in range(len(columns) + 1):
        last_vector = coordinate * _PITCH + (width - 1) // LANES * LANES
        store(strip, last_vector, full(LANES, 0, np.float64))
    for column in range(width):
        for coordinate in range(len(columns)):
            strip[coordinate * _PITCH + column] = columns[coordinate, start + column]
        if len(weights):
            strip[len(columns) * _PITCH + column] = weights[start + column]


@inlined
def _sum_row(
    rows: Floats,
    row: np.uint64,
    strip: Floats,
    n_before: int,
    shape: int | None,
    n: float | None,
    is_weighted: bool,
) -> Any:
    """Similarities of one template to the strip's first `n_before`, summed lane by lane."""
    row_sum = full(LANES, 0, np.float64)
    for column in range(0, n_before, LANES):
        # Floats that are not negative order as their bits do, and integers compare faster.
        farthest = view(abs(load(strip, column, LANES) - rows[0, row]), np.int64)
        for coordinate in range(1, len(rows)):
            apart = abs(load(strip, coordinate * _PITCH + column, LANES) - rows[coordinate, row])
            bits = view(apart, np.int64)
            farthest = where(bits > farthest, bits, farthest)
        distance = view(farthest, np.float64)
        if column + LANES > n_before:
            # Infinitely far is not at all alike.
            distance = where(load(_LANE_NUMBERS, 0, LANES) < n_before - column, distance, np.inf)
        scale, fraction = similarity_of(to_power(distance, n), shape)
        if is_weighted:
            scale *= load(strip, len(rows) * _PITCH + column, LANES)
        row_sum = multiply_add(scale, fraction, row_sum)
    return row_sum


@inlined
def similarity_of(power: Any, shape: int | None) -> tuple[Any, Any]:
    """As two factors."""
    if shape is None:
        return _exp2_negative(power)
    one = full(LANES, 1, np.float64)
    if shape == BELL:
        return one / (power + 1), one
    slope = full(LANES, 1 if shape == TRIANGLE else 2, np.float64) - power
    return where(slope > 0, where(slope < 1, slope, 1), 0), one


@inlined
def to_power(distance: Any, n: float | None) -> Any:
    if n is None:
        return distance * distance
    if n <= 16 and n == int(n):
        power = distance
        for _ in range(int(n) - 1):
            power *= distance
        return power
    # Biased by 2**-512, so that powers on both sides of 1 are in range.
    exponent = _log2(distance) * -n + 512
    scale, fraction = _exp2_negative(where(exponent > 0, exponent, 0))
    return where(distance < np.inf, where(distance > 0, scale * fraction * 2.0**512, 0), np.inf)


@inlined
def _exp2_negative(exponent: Any) -> tuple[Any, Any]:
    """Two factors of `2 ** -exponent`, for exponents from 0 to infinity."""
    # The cap gives a scale with no bits set, which is zero.
    bits, cap = view(exponent, np.int64), view(np.float64(_EXPONENT_BIAS), np.int64)
    exponent = view(where(bits < cap, bits, cap), np.float64)
    rounded = full(LANES, _ROUNDER, np.float64) - exponent
    rest = (full(LANES, _ROUNDER, np.float64) - rounded) - exponent
    return view(view(rounded, np.int64) << _FRACTION_BITS, np.float64), _polynomial(_EXP2, rest)


@inlined
def _log2(value: Any) -> Any:
    """The logarithm of a positive number, from its exponent and a fraction near 1."""
    bits = view(value, np.int64)
    exponent = (bits - view(np.float64(0.5**0.5), np.int64)) >> _FRACTION_BITS
    fraction = view(bits - (exponent << _FRACTION_BITS), np.float64)
    whole = view(exponent + view(np.float64(_ROUNDER), np.int64), np.float64) - _ROUNDER
    ratio = (fraction - 1) / (fraction + 1)
    return multiply_add(_polynomial(_LOG2, ratio * ratio), ratio, whole)


@inlined
def _polynomial(coefficients: tuple[float, ...], variable: Any) -> Any:
    value = full(LANES, coefficients[0], np.float64)
    for index in range(1, len(coefficients)):
        value = multiply_add(value, variable, coefficients[index])
    return value
