"""Checks of arguments, shared by the preprocessing steps and the data sets."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def check_choice(value: object, name: str, choices: Collection[str]) -> None:
    """Refuse anything but one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_integer(value: Any, name: str, *, minimum: int = 1) -> None:
    """Refuse anything but an integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}; got {value}.")


def check_number(value: Any, name: str, *, minimum: float | None = None) -> None:
    """Refuse anything but a finite number of at least `minimum`, or above 0 without one."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    if not np.isfinite(number) or (number <= 0 if minimum is None else number < minimum):
        bound = "above 0" if minimum is None else f"at least {minimum:g}"
        raise ValueError(f"{name} must be finite and {bound}; got {value}.")


def as_generator(random_state: Seed) -> np.random.Generator:
    """Turn any form of seed that scikit-learn or NumPy users pass into a Generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    if random_state is not None and not isinstance(random_state, np.random.Generator):
        check_integer(random_state, "random_state", minimum=0)
    return np.random.default_rng(random_state)


def as_floats(values: ArrayLike, name: str) -> FloatArray:
    """Return `values` as float64, with NaN for what is masked. The result may be a view."""
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be a rectangular array of numbers, with NaN for what is missing: {error}"
        ) from error
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}: convert it first.")
    array = array.astype(np.float64, copy=False)
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if np.isinf(array).any():
        raise ValueError(f"{name} holds infinity: remove or replace those samples.")
    return array


def as_recording(values: ArrayLike, name: str) -> FloatArray:
    """Return one signal, which may be empty or have gaps."""
    array = as_floats(values, name)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one signal of shape (n,); got shape {array.shape}. "
            "Pick one channel of one recording."
        )
    return array


def as_complete_signals(values: ArrayLike, name: str) -> FloatArray:
    """Return signals without gaps along the last axis."""
    array = as_floats(values, name)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} needs samples along its last axis; got shape {array.shape}.")
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN: drop or fill the gaps, or use windows without any.")
    return array
