"""Rows of decimal numbers, from text to correctly rounded floats.

A number is a whole number times a power of ten. If both are exact as floats, one multiplication or
division rounds rightly (Clinger, "How to read floating point numbers accurately"). Otherwise each
is held as the sum of two floats, whose product is good to 90 bits (Dekker, "A floating-point
technique for extending the available precision"). If even that leaves the rounding open, or the
text holds anything unusual, the kernel gives up.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Floats
from .runtime.compiler import inlined, kernel

_LARGEST_POWER = 100  # far from overflow and underflow, and beyond any recording
_EXACT_POWER = 22  # the largest power of ten that float64 holds exactly
_EXACT_DIGITS = np.uint64(2**53)
_MOST_BEFORE_DIGIT = np.uint64(10**18)  # one more digit still fits 64 bits
_POWERS = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
_HIGH = np.array([float(power) for power in _POWERS])
_LOW = np.array([float(power - Fraction(float(power))) for power in _POWERS])
_ONE, _TEN, _LOW_BITS = np.uint64(1), np.uint64(10), np.uint64(2**11 - 1)
_ZERO, _NINE, _PLUS, _MINUS, _E, _N, _A, _SPACE, _TAB, _RETURN, _END = b"09+-ena \t\r\n"
_LOWER_CASE = 32


@kernel
def parse_rows(text: NDArray[np.uint8], delimiter: int, decimal: int, columns: Floats) -> bool:
    """Fill the columns, or return False. `text` has a line for each row, with its line end."""
    width, n_rows = columns.shape
    other_space = _TAB if delimiter == _SPACE else _SPACE

    # As steps, these would count references to `text`, which takes longer than the parsing.
    # Positions are unsigned, so that numba does not test each for a minus sign.
    def past_spaces(at: np.uint64) -> np.uint64:
        while text[at] == _SPACE or text[at] == other_space:
            at += _ONE
        return at

    def append_digits(at: np.uint64, digits: np.uint64) -> tuple[np.uint64, np.uint64]:
        """It stops at a digit that would overflow, which then ends no cell."""
        while _ZERO <= text[at] <= _NINE and digits < _MOST_BEFORE_DIGIT:
            digits = digits * _TEN + np.uint64(text[at] - _ZERO)
            at += _ONE
        return at, digits

    def past_sign(at: np.uint64) -> tuple[np.uint64, int]:
        is_negative = text[at] == _MINUS
        return at + np.uint64(is_negative | (text[at] == _PLUS)), 1 - 2 * is_negative

    at = np.uint64(0)
    for row in range(n_rows):
        if at >= np.uint64(len(text)):
            return False
        for column in range(width):
            start = past_spaces(at)
            first, sign = past_sign(start)
            at, digits = append_digits(first, np.uint64(0))
            n_digits, power = np.int64(at - first), np.int64(0)
            if text[at] == decimal:
                first = at + _ONE
                at, digits = append_digits(first, digits)
                power = -np.int64(at - first)
            if n_digits - power:
                if text[at] | _LOWER_CASE == _E:
                    first, exponent_sign = past_sign(at + _ONE)
                    at, exponent = append_digits(first, np.uint64(0))
                    if not 0 < np.int64(at - first) < 4:
                        return False
                    power += exponent_sign * np.int64(exponent)
                value = sign * _rounded(digits, power)
                if np.isnan(value):
                    return False
            else:
                value, at = np.nan, start
                if text[at] | _LOWER_CASE == _N and text[at + _ONE] == _A:
                    at += np.uint64(3 * (text[at + _ONE + _ONE] == text[at]))  # NaN or nan
                if at == start and (width == 1 or delimiter == _SPACE):
                    return False  # only a delimiter marks an empty cell
            columns[column, row] = value

            end, at = at, past_spaces(at)
            if column == width - 1:
                at += np.uint64(text[at] == _RETURN)
                if text[at] != _END:
                    return False
                at += _ONE
            elif text[at] == delimiter:
                at += _ONE
            elif delimiter != _SPACE or at == end:
                return False
    return at == np.uint64(len(text))


@inlined
def _rounded(digits: np.uint64, power: np.int64) -> float:
    """The float nearest to digits * 10**power, or NaN if that is too close to call."""
    if digits <= _EXACT_DIGITS and abs(power) <= _EXACT_POWER:
        whole, scale = float(np.int64(digits)), _HIGH[_LARGEST_POWER + abs(power)]
        return whole / scale if power < 0 else whole * scale
    if abs(power) > _LARGEST_POWER:
        return np.nan
    rest = digits & _LOW_BITS if digits > _EXACT_DIGITS else np.uint64(0)
    whole, scale = float(digits - rest), _HIGH[_LARGEST_POWER + power]
    product = whole * scale
    (a, b), (c, d) = _halves(whole), _halves(scale)
    error = ((a * c - product) + a * d + b * c) + b * d
    error += float(digits) * _LOW[_LARGEST_POWER + power] + float(rest) * scale
    margin = product * 2.0**-85
    return product + error if product + (error - margin) == product + (error + margin) else np.nan


@inlined
def _halves(value: float) -> tuple[float, float]:
    """Two floats of 26 bits, whose products are exact."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high
