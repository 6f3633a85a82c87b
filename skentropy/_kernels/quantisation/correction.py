"""Tolerances halfway between a signal's steps, and the curves through what is counted there."""

import sys

import numpy as np

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel

# At a tolerance of more steps than this, half a step is lost in rounding.
_MOST_STEPS = 1e9
# A grid of this many tolerances is counted fastest if they are evenly spaced.
_DENSE = 8
_LARGEST = sys.float_info.max


def bracket(tolerances: Floats, steps: Floats) -> tuple[Floats, Integers]:
    """The half-steps around each signal's tolerances, ascending; and the place of the one below.

    A tolerance below the first half-step gets the place of that one. Without a step, a tolerance
    stands for itself. A dense grid gets every half-step in its range, unless that is more than two
    for each tolerance.
    """
    n_signals, n_radii = tolerances.shape
    is_dense = n_radii >= _DENSE
    grid, below = np.empty((n_signals, 2 * n_radii)), np.empty((n_signals, n_radii), np.int64)
    width = _bracket(tolerances, tolerances.argsort(kind="stable"), steps, is_dense, grid, below)
    return np.ascontiguousarray(grid[:, :width]), below


@kernel
def _bracket(
    tolerances: Floats,
    order: Integers,
    steps: Floats,
    is_dense: bool,
    grid: Floats,
    below: Integers,
) -> int:
    counts, width = np.empty(len(steps), np.int64), 1
    for signal in range(len(steps)):
        size, row, count, last = steps[signal], grid[signal], 0, -1.0
        least, most = tolerances[signal, order[signal, 0]], tolerances[signal, order[signal, -1]]
        takes_all = is_dense and most - least < (len(row) - 3) * size
        for index in order[signal]:
            tolerance = tolerances[signal, index]
            if 0 < tolerance < _MOST_STEPS * size:
                lower = np.floor(tolerance / size - 0.5)
                while last <= lower:
                    last = last + 1 if takes_all and count else max(last + 1, lower)
                    row[count], count = (last + 0.5) * size, count + 1
                below[signal, index] = count - 1 if lower < 0 else count - 2
            else:
                if count == 0 or tolerance > row[count - 1]:
                    row[count], count = tolerance, count + 1
                below[signal, index] = count - 1
        counts[signal], width = count, max(width, count)
    for signal in range(len(steps)):
        row, count = grid[signal], counts[signal]
        spacing = (row[count - 1] - row[0]) / (count - 1) if is_dense and count > 1 else 0.0
        for place in range(count, width):
            row[place] = min(row[count - 1] + (place - count + 1) * spacing, _LARGEST)
    return width


def evenly_spaced(
    ordered: Floats, n_valid: Integers, grid: Floats, below: Integers, asked: Floats, steps: Floats
) -> list[Floats]:
    """Grids that together select the same pairs as `grid`, and are counted faster.

    Where the step is much finer than the tolerances' spacing, the half-steps around them are
    unevenly spaced. But if the sorted samples, `ordered`, lie on the steps, half a step less and
    half a step more than each tolerance select the same pairs: two grids as even as that `asked`
    for. They stand for the columns of `grid` in turn.
    """
    if asked.shape[1] < _DENSE or grid.shape[1] < 2 * asked.shape[1]:
        return [grid]
    moved = grid.copy()
    _move_to_tolerances(ordered, n_valid, moved, below, asked, steps)
    return [np.ascontiguousarray(moved[:, first::2]) for first in (0, 1)]


@kernel
def _move_to_tolerances(
    ordered: Floats, n_valid: Integers, grid: Floats, below: Integers, asked: Floats, steps: Floats
) -> None:
    for signal in range(len(grid)):
        size, row, places = steps[signal], grid[signal], below[signal]
        # A row with every half-step, or with no step, is even already.
        if not 0 < size * len(row) < row[-1] - row[0] or row[-1] > (_MOST_STEPS - 2) * size:
            continue
        lowest = highest = 0.0
        for value in ordered[signal, : n_valid[signal]]:
            position = (value - ordered[signal, 0]) / size
            error = position - np.rint(position)
            lowest, highest = min(lowest, error), max(highest, error)
        # No two samples are a distance apart that is this near to a half-step.
        free = (0.5 - (highest - lowest) - 1e-5) * size
        for index in range(len(places)):
            lower, tolerance = places[index], asked[signal, index]
            half_step = (np.floor(row[lower] / size) + 0.5) * size
            if abs(tolerance - size / 2 - half_step) < free:
                row[lower], row[lower + 1] = tolerance - size / 2, tolerance + size / 2


@kernel
def interpolate_counts(
    counts: Integers, grid: Floats, below: Integers, tolerances: Floats, result: Floats
) -> None:
    """`count_pairs` at the tolerances: on straight lines of ln count against ln tolerance.

    Below the first half-step, the matches of length k fall as the tolerance to the power k.
    """
    distances = np.empty(below.shape[1])
    for signal in range(len(grid)):
        row, places = grid[signal], below[signal]
        for index in range(len(places)):
            tolerance, lower = tolerances[signal, index], row[places[index]]
            distances[index] = 0.0 if tolerance == lower else np.log(tolerance / lower)
        for kind in range(2):
            for length in range(counts.shape[2]):
                known, found = counts[kind, signal, length], result[kind, signal, length]
                slope, place_of_slope = 0.0, -1
                for index in range(len(places)):
                    place, distance = places[index], distances[index]
                    found[index] = known[place]
                    if distance < 0:
                        found[index] *= np.exp((length + 1) * distance)
                    elif distance > 0 and known[place] > 0:
                        if place != place_of_slope:
                            rise = np.log(known[place + 1] / known[place])
                            slope = rise / np.log(row[place + 1] / row[place])
                            place_of_slope = place
                        found[index] *= np.exp(slope * distance)


@kernel
def interpolate_spline(
    curves: Floats, grid: Floats, below: Integers, tolerances: Floats, result: Floats
) -> None:
    """Each curve at the tolerances: on the natural cubic spline through zero and its values."""
    x, y, bends, work = np.zeros((4, grid.shape[1] + 1))
    for signal in range(len(grid)):
        row, last = grid[signal], 1
        for index in range(below.shape[1]):  # the rest of the row is padding
            place = below[signal, index]
            last = max(last, place + 1 + (tolerances[signal, index] > row[place]))
        for knot in range(last):
            x[knot + 1] = row[knot] / row[0]
        for curve in range(curves.shape[1]):
            for knot in range(last):
                y[knot + 1] = curves[signal, curve, knot]
            _find_bends(x, y, last, bends, work)
            for index in range(below.shape[1]):
                tolerance, left = tolerances[signal, index], below[signal, index] + 1
                if tolerance == row[left - 1]:
                    result[signal, curve, index] = y[left]
                    continue
                left -= tolerance < row[left - 1]
                width = x[left + 1] - x[left]
                share = (tolerance / row[0] - x[left]) / width
                bend = (2 - share) * bends[left] + (1 + share) * bends[left + 1]
                value = y[left] + share * (y[left + 1] - y[left] - (1 - share) * width**2 * bend)
                # Ahead of a steep rise, a spline would dip below zero.
                floor = min(y[left], y[left + 1], 0.0)
                result[signal, curve, index] = floor if value < floor else value


@inlined
def _find_bends(x: Floats, y: Floats, last: int, bends: Floats, work: Floats) -> None:
    """A sixth of the spline's second derivative at each knot, by Thomas's algorithm."""
    bends[last] = 0.0
    for knot in range(1, last):
        before, after = x[knot] - x[knot - 1], x[knot + 1] - x[knot]
        turn = (y[knot + 1] - y[knot]) / after - (y[knot] - y[knot - 1]) / before
        scale = 1 / (2 * (before + after) - before * work[knot - 1])
        work[knot], bends[knot] = after * scale, (turn - before * bends[knot - 1]) * scale
    for knot in range(last - 1, 0, -1):
        bends[knot] -= work[knot] * bends[knot + 1]
