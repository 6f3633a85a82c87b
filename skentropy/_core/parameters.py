"""The parameters that measures share: their types, their checks, and grids of m and r."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._utils.types import Floats, Integers
from .._utils.validation import as_grid, check_choice, check_integer, check_integers

Lengths: TypeAlias = int | Sequence[int] | NDArray[np.integer]
Radii: TypeAlias = float | Sequence[float] | NDArray[np.floating]
Convention: TypeAlias = Literal["richman", "ncm"]
NanPolicy: TypeAlias = Literal["raise", "propagate", "omit"]
RScale: TypeAlias = Literal["sd", "robust", "absolute"]
FittedRScale: TypeAlias = Literal["sd", "robust", "absolute", "train"]
Undefined: TypeAlias = Literal["nan", "bound", "raise"]

MAX_M = 1000


@dataclass(slots=True)
class Options:
    """The options that all measures share."""

    tau: int = 1
    r_scale: str = "sd"
    nan_policy: str = "raise"
    undefined: str = "nan"
    n_jobs: int | None = None
    verbose: int = 0
    smallest_r: float = 0.0  # of those asked for; 0 where a measure has no tolerance
    all_may_match: bool = False  # whether that is ordinary for an absolute tolerance
    has_tolerance: bool = False
    notes_outliers: bool = False  # set for beat intervals, where they are artefacts
    # A measure that only counts along the samples takes less time than their SD, or scheduling.
    is_simple_count: bool = False

    def __post_init__(self) -> None:
        self.tau = check_integer("tau", self.tau)
        check_choice("r_scale", self.r_scale, ("sd", "absolute", "train", "robust"))
        check_choice("nan_policy", self.nan_policy, ("raise", "propagate", "omit"))
        check_choice("undefined", self.undefined, ("nan", "bound", "raise"))
        n_jobs = self.n_jobs
        if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
            raise ValueError(f"n_jobs must be None, a count, or -1 for all cores; got {n_jobs!r}.")
        if not isinstance(self.verbose, (int, np.integer, np.bool_)):
            raise TypeError(f"verbose must be a boolean or an integer; got {self.verbose!r}.")

    @property
    def is_relative(self) -> bool:
        """Whether each signal sets the unit of its own r."""
        return self.r_scale in ("sd", "robust")

    @property
    def r_unit(self) -> float | None:
        """The unit of r, unless it was learnt in `fit`; None where it `is_relative`."""
        if self.r_scale == "train":
            raise ValueError(
                'r_scale="train" needs a transformer that was fitted with it. In a function, '
                'use "sd", or "absolute" with r in the signal\'s units.'
            )
        return 1.0 if self.r_scale == "absolute" else None


def check_convention(convention: Any) -> str:
    return check_choice("convention", convention, ("richman", "ncm"))


def check_m(m: Any) -> Integers:
    return check_integers("m", m, MAX_M)


def check_r(r: Any, default: Floats | None = None, *, allow_zero: bool = True) -> Floats:
    """One or several tolerances, as a 1-D array in the order given."""
    if r is None and default is not None:
        return default
    if type(r) is float and 0 < r < math.inf:
        return np.array([r])
    grid = as_grid("r", r, "iuf", "a number").astype(np.float64)
    bad = ~np.isfinite(grid) | (grid < 0 if allow_zero else grid <= 0)
    if bad.any():
        least = "zero or more" if allow_zero else "above zero"
        raise ValueError(f"r must be finite and {least}; got {grid[bad][0]}.")
    return grid + 0.0  # -0.0 becomes 0.0


DENSE_R = np.arange(1, 501) / 100


def grid_names(outputs: Sequence[str], m: Integers, r: Floats | None = None) -> list[str]:
    """Names like `sampen_m2_r0.2`, by m, then r, then output."""
    suffixes = [""] if r is None else [f"_r{radius:.12g}" for radius in r]
    return [f"{name}_m{length}{suffix}" for length in m for suffix in suffixes for name in outputs]


def first_maximum(curves: Floats, r: Floats) -> Integers:
    """Where along the last axis the smallest r with the largest value is."""
    order = r.argsort(kind="stable")
    return order[np.fmax(curves[..., order], -np.inf).argmax(axis=-1)]


def pick(curves: NDArray[Any], index: Integers) -> NDArray[Any]:
    """One value of each curve along the last axis."""
    return np.take_along_axis(curves, index[..., None], axis=-1)[..., 0]


def check_ranges(name: str, value: Any, kinds: str, example: str) -> NDArray[Any]:
    """The ranges as rows, of one of NumPy's `kinds` of number."""
    expected = f"{name} must be a pair (low, high) or several, as in {example}; got {value!r}."
    try:
        ranges = np.array(value, ndmin=2)
    except ValueError:
        raise TypeError(expected) from None
    if ranges.dtype.kind not in kinds or ranges.shape[1:] != (2,) or not len(ranges):
        raise TypeError(expected)
    if not ((ranges[:, 0] >= 0) & (ranges[:, 0] < ranges[:, 1])).all():
        raise ValueError(f"Each range of {name} must rise, from 0 or more; got {value!r}.")
    return ranges


def if_several(value: Any) -> Any:
    """The ranges if there are several, which gives a function's result an axis; else None."""
    return value if np.iterable(value) and all(map(np.iterable, value)) else None
