"""The similarity `2 ** -(d ** n)` as the real part of a sum of `weight * exp(-rate * d)`, d >= 0.

For n = 1 one term is exact. For n = 2 the rates come from the matrix pencil method (Hua and
Sarkar, 1990): take the function at 601 equal steps from 0 to 14, and the 16 leading left singular
vectors U of their 301 by 301 Hankel matrix. The eigenvalues of `pinv(U[:-1]) @ U[1:]` are
`exp(-rate * step)`, in conjugate pairs, of which one each is kept. The rates are rounded to single
precision, so that their multiples in the table are exact. The weights are then the least-squares
fit at 2,801 equal steps over the same range, with residuals over `clip(4 * d**2, 0.01, 1)`, and
times 1,000 at d = 0: small distances need small errors, as their similarity is close to 1.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats
from ..runtime.compiler import inlined
from ..runtime.vectors import aligned, load, multiply_add, store

TERMS = 8
# Of one pair's similarity. The fit is within 2e-14; the rest is for rounding.
ERROR = 2.5e-13

_GAUSSIAN_RATES_AND_WEIGHTS = (
    (4.176463 + 0.39118183j, 102.38016859641532 + 250.9606870776602j),
    (4.1686854 + 1.1774151j, -156.94456936661476 - 68.9217377790254j),
    (4.1529155 + 1.9756895j, 63.486602190151366 - 22.45483781716957j),
    (4.1286006 + 2.7956839j, -7.664278544378547 + 13.811665237927203j),
    (4.094592 + 3.6504145j, -0.34576474881396224 - 2.0302883235002884j),
    (4.048601 + 4.560142j, 0.09081359594441299 + 0.09490556230877771j),
    (3.9858778 + 5.563055j, -0.002986904591753649 - 0.0011098295060772484j),
    (3.8946238 + 6.7582793j, 1.5181887933888062e-05 + 3.3997346983041476e-06j),
)
# The table has this many cells on each side of zero, and a Taylor series spans half a cell.
_CELLS = 2048
_DEGREE = 10


class Expansion(NamedTuple):
    weights: NDArray[np.complex128]
    limit: float  # coordinates may be this large; the factors of larger ones would overflow
    reach: float  # past this distance, the similarity is below 2**-52
    tables: tuple[Floats, Floats, float]  # exp(rate * x) by cell; its series; cells to a unit

    def combine(self, sums: Floats) -> Floats:
        """From each term's sum, as `write` stores them, to the sum of similarities."""
        terms = sums[:, :TERMS] * self.weights.real - sums[:, TERMS:] * self.weights.imag
        return terms.sum(axis=1)


@cache
def expansion_for(n: float) -> Expansion:
    """For n = 1 or 2."""
    if n == 1:
        rates, weights = np.full(TERMS, math.log(2), complex), np.eye(TERMS, dtype=complex)[0]
    else:
        rates, weights = np.array(_GAUSSIAN_RATES_AND_WEIGHTS).T
        rates = rates.astype(np.complex64).astype(complex)
    limit = 512.0 if n == 1 else 128.0
    cell = limit / _CELLS
    by_cell = np.exp(np.arange(-_CELLS, _CELLS + 1)[:, None] * cell * rates)
    series = np.array([(cell * rates) ** k / math.factorial(k) for k in range(_DEGREE + 1)])
    return Expansion(weights, limit, 52 ** (1 / n), (_stored(by_cell), _stored(series), 1 / cell))


def _stored(rows: NDArray[np.complex128]) -> Floats:
    table = aligned(2 * rows.size, np.float64)
    table[:] = np.hstack([rows.real, rows.imag]).ravel()
    return table


@inlined
def factors(tables: Any, x: float, weight: float) -> Any:
    """`weight * exp(rate * x)` and `weight * exp(-rate * x)` for all rates.

    Like all complex vectors here, each is a real and an imaginary part.
    """
    by_cell, series, cells_per_unit = tables
    cell = int(x * cells_per_unit + (_CELLS + 0.5)) - _CELLS
    rest = x * cells_per_unit - cell
    even, odd = read(series, _DEGREE), read(series, _DEGREE - 1)
    for power in range(_DEGREE - 2, -1, -2):
        even = _scale_and_add(even, rest * rest, read(series, power))
        if power:
            odd = _scale_and_add(odd, rest * rest, read(series, power - 1))
    even = even[0] * weight, even[1] * weight
    return (
        multiply(read(by_cell, _CELLS + cell), _scale_and_add(odd, rest * weight, even)),
        multiply(read(by_cell, _CELLS - cell), _scale_and_add(odd, -rest * weight, even)),
    )


@inlined
def multiply(left: Any, right: Any) -> Any:
    return (
        left[0] * right[0] - left[1] * right[1],
        multiply_add(left[0], right[1], left[1] * right[0]),
    )


@inlined
def read(table: Floats, row: int) -> Any:
    return load(table, 2 * TERMS * row, TERMS), load(table, 2 * TERMS * row + TERMS, TERMS)


@inlined
def write(table: Floats, row: int, value: Any) -> None:
    store(table, 2 * TERMS * row, value[0])
    store(table, 2 * TERMS * row + TERMS, value[1])


@inlined
def _scale_and_add(value: Any, factor: float, term: Any) -> Any:
    return multiply_add(value[0], factor, term[0]), multiply_add(value[1], factor, term[1])
