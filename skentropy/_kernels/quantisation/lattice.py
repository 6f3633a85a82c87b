"""Signals that lie on equal steps but for rounding, as seconds between beats do."""

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel

# Errors up to this share of the values are rounding: float32, or differences of calendar times.
_WORST_ERROR = 2e-6
# A step is this much larger than that, so that no continuous signal fits one by chance.
_CLEARANCE = 200
_MOST_STEPS_IN_A_RISE = 64
_EPSILON = 2.0**-52


def find_steps(ordered: Floats, n_valid: Integers) -> tuple[Floats, Floats]:
    """Each sorted signal's step, or 0, and how far rounding may have moved a distance in it."""
    steps, slack = np.zeros((2, len(ordered)))
    _find_steps(ordered, n_valid, steps, slack)
    return steps, slack


def find_near_misses(
    ordered: Floats, n_valid: Integers, tolerances: Floats, slack: Floats
) -> Floats:
    """For each signal, a tolerance that two samples miss by `slack` at most; NaN for none."""
    missed = np.full(len(ordered), np.nan)
    _find_near_misses(ordered, n_valid, tolerances, slack, missed)
    return missed


@kernel
def _find_steps(ordered: Floats, n_valid: Integers, steps: Floats, slack: Floats) -> None:
    for signal in range(len(ordered)):
        if n_valid[signal] > 1:
            steps[signal], slack[signal] = step_and_slack(ordered[signal, : n_valid[signal]])


@inlined
def step_and_slack(values: Floats) -> tuple[float, float]:
    extent, magnitude = values[-1] - values[0], max(abs(values[0]), abs(values[-1]))
    if extent <= 1e-10 * magnitude < 1e-4 and _mostly_repeats(values):
        return 0.0, 2 * extent + 4 * _EPSILON * magnitude  # flat, as a paced rhythm is
    bounds = _noise_bounds(values)
    smallest, clearance, widest_tie, n_ties = np.inf, 0.0, 0.0, 0
    for rank in range(len(values) - 1):
        rise, noise = values[rank + 1] - values[rank], _noise(values, rank, bounds)
        if noise < rise < smallest:
            smallest, clearance = rise, _CLEARANCE * noise
        elif rise <= max(1e-4 * noise, bounds[0]):
            widest_tie, n_ties = max(widest_tie, rise), n_ties + 1
    for n_steps in range(1, _MOST_STEPS_IN_A_RISE + 1):
        if not clearance * n_steps <= smallest < np.inf:
            break
        size, error = _fit_steps(values, smallest, n_steps, bounds)
        if size:
            # The errors of float32 can mimic another step. Halves and the like have none.
            if size * 2**12 % 1 and _is_single_precision(values):
                error = max(error, 2.0**-24 * magnitude)
            return size, min(max(4 * error, 1e-6 * size), size / 100)
    is_quantised = 100 * n_ties >= len(values)  # on uneven steps, or on very fine ones
    return 0.0, min(max(4 * _EPSILON * magnitude, 4 * widest_tie * is_quantised), smallest / 100)


@inlined
def _noise_bounds(values: Floats) -> tuple[float, float]:
    """The least and the most that counts as rounding. Spikes and offsets must not raise them."""
    n_whole = 0
    for value in values:
        n_whole += value == np.rint(value)
    if n_whole == len(values):
        return 0.0, 0.0
    middle = values[len(values) // 10 : len(values) - len(values) // 10]
    extent, magnitude = middle[-1] - middle[0], max(abs(middle[0]), abs(middle[-1]))
    if extent <= 1e-9 * magnitude and _mostly_repeats(middle):
        extent = values[-1] - values[0]
    return min(4 * _EPSILON * magnitude, 1e-4 * extent), 1e-4 * extent


@inlined
def _noise(values: Floats, rank: int, bounds: tuple[float, float]) -> float:
    """How far rounding may have moved the rise from this rank to the next."""
    magnitude = max(abs(values[rank]), abs(values[rank + 1]))
    return min(max(_WORST_ERROR * magnitude, bounds[0]), bounds[1])


@inlined
def _mostly_repeats(values: Floats) -> bool:
    n_repeats = 0
    for rank in range(len(values) - 1):
        n_repeats += values[rank + 1] == values[rank]
    return 2 * n_repeats >= len(values) - 1


@inlined
def _fit_steps(
    values: Floats, first: float, n_first: int, bounds: tuple[float, float]
) -> tuple[float, float]:
    """The step of which `first` is `n_first`, if every rise is a multiple; and the worst error."""
    total, n_total, worst = first, float(n_first), 0.0
    # An older estimate nearly always gives the same count, so a rise need not wait for the last.
    older = total / n_total
    for rank in range(len(values) - 1):
        rise = values[rank + 1] - values[rank]
        if rise == 0:
            continue
        size, n_steps = total / n_total, np.rint(rise / older)
        while abs(rise - n_steps * size) >= size / 4 and older != size:  # an `if` would wait too
            older, n_steps = size, np.rint(rise / size)
        # The step is known only as well as the rises so far tell it.
        error = abs(rise - n_steps * size) / (1 + n_steps / n_total)
        if error > _noise(values, rank, bounds):
            return 0.0, 0.0
        total, n_total, worst = total + rise, n_total + n_steps, max(worst, error)
    return total / n_total, worst


@inlined
def _is_single_precision(values: Floats) -> bool:
    n_exact = 0
    for value in values:
        n_exact += np.float32(value) == value
    return n_exact == len(values)


@kernel
def _find_near_misses(
    ordered: Floats, n_valid: Integers, tolerances: Floats, slack: Floats, missed: Floats
) -> None:
    for signal in range(len(ordered)):
        values = ordered[signal, : n_valid[signal]]
        for tolerance in tolerances[signal]:
            if tolerance >= 0 and _nearest_miss(values, tolerance) <= tolerance + slack[signal]:
                missed[signal] = tolerance
                break


@inlined
def _nearest_miss(values: Floats, tolerance: float) -> float:
    nearest, end = np.inf, 0
    for sample in values:
        while end < len(values) and values[end] - sample <= tolerance:
            end += 1
        if end == len(values):
            break
        nearest = min(nearest, values[end] - sample)
    return nearest
