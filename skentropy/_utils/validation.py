"""Checks of arguments. Each returns the value in the form that its caller uses."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .types import Integers

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None

MAX_GRID = 1_000_000
MAX_VALUES = 2**28  # 2 GiB of float64


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    if not isinstance(value, (str, bool, np.bool_)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def check_integer(name: str, value: Any, minimum: int = 1) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise TypeError(f"{name} must be an integer of at least {minimum}; got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}; got {value}.")
    return int(value)


def check_number(name: str, value: Any, minimum: float | None = None) -> float:
    """A finite number of at least `minimum`, or above 0 without one."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    if not math.isfinite(number) or (number <= 0 if minimum is None else number < minimum):
        bound = "above 0" if minimum is None else f"at least {minimum:g}"
        raise ValueError(f"{name} must be finite and {bound}; got {value}.")
    return number


def check_integers(name: str, values: Any, maximum: int, *, minimum: int = 1) -> Integers:
    """One or several integers from `minimum` to `maximum`, as a 1-D array."""
    if type(values) is int and minimum <= values <= maximum:
        return np.array([values])
    grid = as_grid(name, values, "iu", "an integer")
    if grid.min() < minimum or grid.max() > maximum:
        raise ValueError(
            f"{name} must be from {minimum} to the limit of {maximum:,}; got {values!r}."
        )
    return grid.astype(np.int64)


def check_size(what: str, n_values: int, remedy: str) -> None:
    if n_values > MAX_VALUES:
        raise ValueError(
            f"{what} would hold {n_values:,} values, past the limit of {MAX_VALUES:,}. {remedy}"
        )


def as_generator(random_state: Seed) -> np.random.Generator:
    """Any form of seed that users of scikit-learn or NumPy pass, as a Generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    if random_state is not None and not isinstance(random_state, np.random.Generator):
        check_integer("random_state", random_state, minimum=0)
    return np.random.default_rng(random_state)


def draw_seed(random_state: Seed) -> int:
    """One integer from which the seeds of all signals derive."""
    return int(as_generator(random_state).integers(2**63))


def as_grid(name: str, values: Any, kinds: str, kind_name: str) -> NDArray[Any]:
    if isinstance(values, Sequence | np.ndarray) and np.iterable(values) and len(values) > MAX_GRID:
        raise ValueError(f"{name} has {len(values):,} values, past the limit of {MAX_GRID:,}.")
    expected = f"{name} must be {kind_name} or a flat sequence of them; got {values!r}."
    try:
        grid = np.asarray(values)
    except ValueError:
        raise TypeError(expected) from None
    if grid.size == 0:
        raise ValueError(f"{name} is empty. Give at least one value.")
    if grid.dtype.kind not in kinds or grid.ndim > 1:
        raise TypeError(expected)
    return grid.reshape(-1)
