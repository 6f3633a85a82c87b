"""The steps on which a signal's values lie.

`find_steps` finds those that fit but for rounding errors, as seconds between beats do.
`find_recorder_steps` finds the recorder's, even if values were written more finely than recorded.
Ticks of 128 Hz in whole milliseconds lie exactly on steps of 1 ms, but within rounding on steps of
7.8125 ms. Two common values, one low and one high, are a whole number of steps apart. Each number
is tried on a few samples, and then by a straight line through all of them. The largest step wins
that nearly all samples fit, and too closely for chance. Where none does, the ticks of the usual ECG
clocks are tried, which need fewer samples to show since nothing is fitted.
"""

import numpy as np

from ..._utils.types import Floats, Integers, Mask
from ..runtime.compiler import inlined, kernel
from ..runtime.vectors import count_lanes, load

_FEWEST_SAMPLES = 8  # fewer lie on some step by chance
_LAST_BITS = 1e-10  # as a share of the values
_N_PROBES = 64  # samples on which a step is tried first, which rules most out cheaply
_LANES = 16
_WHOLE = 2.0**52  # a sum with it has no fraction
_FEWEST_TRIALS = 64  # numbers of steps between the two common values
# Beats that were corrected by interpolation, say, lie between the steps.
_MOST_STRAYS = 0.1
# In nats: the fit is this much more likely than for values that lie anywhere.
_LEAST_EVIDENCE = 14.0
_LEAST_EVIDENCE_OF_REPEATS = 5.0
# The ticks of usual ECG clocks that are no whole number of the last digit written, in that digit.
_TICKS = tuple(
    per_second / rate
    for per_second in (100_000, 10_000, 1000)
    for rate in (128, 256, 360, 512, 1024)
    if per_second > rate
)
# The middle and reach of the error: of intervals that were rounded or cut short,
# and of those between rounded beat times.
_ROUNDINGS = ((0.0, 0.501), (-0.499, 0.5), (0.0, 0.999))
# Errors up to this share of the values are rounding: float32, or differences of calendar times.
_WORST_ERROR = 2e-6
# A step is this much larger than that, so that no continuous signal fits one by chance.
_CLEARANCE = 200
_MOST_STEPS_IN_A_RISE = 64  # in a short signal, even the closest values may be steps apart
_EPSILON = 2.0**-52


@kernel
def find_recorder_steps(ordered: Floats, n_valid: Integers, steps: Floats, unsure: Mask) -> None:
    """Fill in each sorted signal's step, or 0 if it has none.

    `unsure` marks the signals that may have a coarser step, but too few samples to show it.
    """
    distinct, counts = np.empty(ordered.shape[1]), np.empty(ordered.shape[1])
    ones, probes = np.ones(ordered.shape[1]), np.empty(_N_PROBES)
    for signal in range(len(ordered)):
        steps[signal], unsure[signal] = 0.0, False
        if n_valid[signal] < 2:
            continue
        values = ordered[signal, : n_valid[signal]]
        extent, median = values[-1] - values[0], abs(values[len(values) // 2])
        spread = values[9 * len(values) // 10] - values[len(values) // 10]
        last_bits = _LAST_BITS * max(median, 10 * spread)  # the median may have been subtracted
        if extent <= last_bits or len(values) < _FEWEST_SAMPLES:
            unsure[signal] = extent > last_bits
            continue
        n_distinct = _merge(values, ones, min(last_bits, 1e-7 * extent), distinct, counts)
        are_counts = _are_counts(distinct[:n_distinct])  # the commonest case, and quickly seen
        size, slack = (1.0, 0.0) if are_counts else step_and_slack(distinct[:n_distinct])
        if size and not are_counts:
            n_distinct = _merge(distinct[:n_distinct], counts, slack, distinct, counts)
        levels, exact = distinct[:n_distinct], size
        # A step too fine to be exact in float32 is found like a coarser one, so it takes two.
        for _ in range(1 if size else 2):
            coarser = _coarser_step(values, levels, counts, size, probes)
            if not coarser:
                break
            size = coarser
        # Rounded to whole numbers, steps of 1.95 and of 2.05 look alike. A usual clock decides.
        written = exact if size < 2.2 * exact else size or _fine_digit(levels, median)
        if written and _is_decimal(written):
            tick, may_fit = _clock_step(levels, len(values), written)
            size, unsure[signal] = tick or size, may_fit and size < 1.5 * written
        # The few values of a wave with a whole period lie on some much finer step by chance.
        if _has_rise(levels, 8.5 * size) or not _is_repeating(len(values), n_distinct):
            steps[signal] = size


@inlined
def _merge(values: Floats, weights: Floats, slack: float, distinct: Floats, counts: Floats) -> int:
    """Count the values that differ by more than `slack`; in place, if need be."""
    last, so_far, previous = np.uint64(0), 0.0, values[0]
    for index in range(len(values)):
        value, so_far = values[index], so_far + weights[index]
        last += np.uint64(value - previous > slack)
        distinct[last], counts[last], previous = value, so_far, value
    for index in range(int(last), 0, -1):
        counts[index] -= counts[index - 1]
    return int(last) + 1


@inlined
def _are_counts(distinct: Floats) -> bool:
    """Whether all are whole numbers, and two of them are neighbours."""
    n_whole = 0
    for value in distinct:
        n_whole += value == np.rint(value)
    return n_whole == len(distinct) and _has_rise(distinct, 1.5)


@inlined
def _coarser_step(
    values: Floats, distinct: Floats, counts: Floats, written: float, probes: Floats
) -> float:
    """`written` is the step on which all values lie exactly, or 0. `probes` is workspace."""
    size = len(values)
    low = _commonest(values[size // 10 : 3 * size // 10 + 1])
    high = _commonest(values[7 * size // 10 : 9 * size // 10 + 1])
    if high - low <= 1.5 * written + _LAST_BITS * abs(low):
        low, high = values[0], values[-1]
    _take_probes(values, low, high, probes)
    # Where values are a written step apart, a step that is nearly as fine is unlikely.
    n_trials = _FEWEST_TRIALS if _has_rise(distinct, 1.5 * written) else max(size, _FEWEST_TRIALS)
    best, least_misfit = 0.0, np.inf
    for n_steps in range(1, n_trials + 1):
        guess = (high - low) / n_steps
        # Across a wide gap, similar steps fit too. Half the step would fit as well as the step.
        if guess < max(1.9 * written, 0.75 * best):
            break
        reach = min(2 * _rounding(guess, written), 0.32)
        if _n_missed(probes, _N_PROBES // 4, n_steps, reach) > 3:
            continue
        if _n_missed(probes, _N_PROBES, n_steps, reach) > 8:
            continue
        # Outwards, since a step that fits nearby values tells how many steps away the next are.
        origin, width = low, 2 * (high - low)
        while width < 4 * (values[-1] - values[0]):
            origin, guess = _fit_line(distinct, counts, origin, guess, width, 0.5)
            width *= 4
        origin, guess = _fit_line(distinct, counts, origin, guess, width, _rounding(guess, written))
        misfit = _misfit(distinct, counts, origin, guess, written, n_steps)
        if misfit < least_misfit:
            best, least_misfit = guess, misfit
    return best


@inlined
def _fine_digit(distinct: Floats, median: float) -> float:
    """The last digit, or 0, of values with four or five decimals: too fine to count as a step."""
    digit = 10.0 ** (np.rint(np.log10(median)) - 4)
    for _ in range(2):
        for value in distinct:
            if not abs(value / digit - np.rint(value / digit)) < 0.01:
                break
        else:  # unless they all round to a few, being close together
            return digit if distinct[-1] - distinct[0] > len(distinct) * digit else 0.0
        digit /= 10
    return 0.0


@inlined
def _clock_step(distinct: Floats, n_samples: int, written: float) -> tuple[float, bool]:
    """The tick of a usual clock that all values lie on, or 0; and whether one may be."""
    per_digit, may_fit = 10.0 ** -np.rint(np.log10(written)), False
    for tick in _TICKS:
        for middle, reach in _ROUNDINGS:
            if 2 * reach < tick and _all_fit(distinct, per_digit, middle, reach, tick):
                evidence = np.log(tick / (2 * reach))
                if n_samples * evidence < _LEAST_EVIDENCE:
                    may_fit = True
                elif len(distinct) * evidence >= _LEAST_EVIDENCE_OF_REPEATS:
                    return tick / per_digit, False
    return 0.0, may_fit and len(distinct) > 4


@inlined
def _all_fit(values: Floats, per_digit: float, middle: float, reach: float, tick: float) -> bool:
    per_tick = 1 / tick
    for value in values:
        digits = np.rint(value * per_digit) - middle
        if abs(digits - tick * np.rint(digits * per_tick)) > reach:
            return False
    return True


@inlined
def _rounding(size: float, written: float) -> float:
    """How far a value may be from its level, in steps. Both ends of an interval may be rounded."""
    return min(1.05 * written / size, 0.27) if written else 1 / 32


@inlined
def _take_probes(values: Floats, low: float, high: float, probes: Floats) -> None:
    """Samples between the two, as shares of that distance. The first few cover all of it."""
    first, last = np.searchsorted(values, low), np.searchsorted(values, high, "right")
    scale = 1 / (high - low)
    for probe in range(_N_PROBES):
        place = first + (last - first) * ((probe * 39 + 20) % _N_PROBES) // _N_PROBES
        probes[probe] = (values[place] - low) * scale


@inlined
def _n_missed(probes: Floats, n_probes: int, n_steps: int, reach: float) -> int:
    n_missed = 0
    for first in range(0, n_probes, _LANES):
        positions = load(probes, first, _LANES) * n_steps
        n_missed += count_lanes(abs(positions - (positions + _WHOLE - _WHOLE)) > reach)
    return n_missed


@inlined
def _has_rise(values: Floats, below: float) -> bool:
    n_rises = 0
    for rank in range(len(values) - 1):
        n_rises += values[rank + 1] - values[rank] < below
    return n_rises > 0


@inlined
def _is_repeating(n_samples: float, n_distinct: int) -> bool:
    return n_samples >= 4 * n_distinct


@inlined
def _commonest(values: Floats) -> float:
    best, longest, length = values[0], 0, 0
    for rank in range(1, len(values)):
        length = (length + 1) * (values[rank] == values[rank - 1])
        if length > longest:
            best, longest = values[rank], length
    return best


@inlined
def _fit_line(
    values: Floats, counts: Floats, origin: float, size: float, width: float, reach: float
) -> tuple[float, float]:
    """A better origin and step, from the values within `width` of it and `reach` of a level."""
    total = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for index in range(len(values)):
        position = (values[index] - origin) / size
        level = np.rint(position)
        error = position - level
        if abs(values[index] - origin) <= width and abs(error) <= reach:
            count = counts[index]
            total, sum_x, sum_y = total + count, sum_x + count * level, sum_y + count * error
            sum_xx, sum_xy = sum_xx + count * level * level, sum_xy + count * level * error
    spread = total * sum_xx - sum_x * sum_x
    if not spread > 0:
        return origin, size
    slope = (total * sum_xy - sum_x * sum_y) / spread
    return origin + size * (sum_y - slope * sum_x) / total, size * (1 + slope)


@inlined
def _misfit(
    values: Floats, counts: Floats, origin: float, size: float, written: float, n_tried: int
) -> float:
    """How widely the values scatter about their levels, in steps; infinite if it may be chance."""
    reach, previous = _rounding(size, written), np.inf
    n_levels, n_neighbours, is_split, lowest, highest = 0, 0, False, 0.0, 0.0
    n_fitting = n_strays = most = second_most = 0.0
    for index in range(len(values)):
        position, count = (values[index] - origin) / size, counts[index]
        most, second_most = max(most, count), max(second_most, min(most, count))
        level = np.rint(position)
        error = position - level
        if abs(error) > reach:
            n_strays += count
            continue
        n_fitting += count
        lowest, highest = min(lowest, error), max(highest, error)
        n_levels, is_split = n_levels + (level != previous), is_split or level == previous
        n_neighbours, previous = n_neighbours + (level == previous + 1), level
    # Any two values fit, however common they are.
    if n_levels < 3 or n_strays > _MOST_STRAYS * (n_fitting + n_strays - most - second_most):
        return np.inf
    # A few narrow clusters far apart are a rhythm, such as a pacemaker's with missed beats.
    # Far narrower ones come from the last bits of large beat times.
    if is_split and 10 * written * (n_neighbours - 1) < size < 2000 * written:
        return np.inf
    # From the share of all possible values that would fit as well.
    width, grain = highest - lowest, written / size
    evidence = -np.log(width + grain if is_split else max(width, grain, 1e-9))
    of_levels = (n_levels - 2) * evidence
    # A few rounded values may all be even.
    if written and (_is_decimal(written) or (_is_decimal(written / 2) and size > 3.5 * written)):
        # Rounding to decimals is so common that even three levels show it, if they are well filled.
        of_samples = (n_fitting - 2 - 3 * n_strays) * evidence
        return width if of_levels >= 1.3 and of_samples >= _LEAST_EVIDENCE else np.inf
    # Otherwise each level counts once, since a wave with a whole period repeats its values too.
    is_repeating = not written and _is_repeating(n_fitting, len(values))
    least = _LEAST_EVIDENCE_OF_REPEATS if is_repeating else _LEAST_EVIDENCE
    return width if of_levels >= least + 2 * np.log(n_tried) else np.inf


@inlined
def _is_decimal(size: float) -> bool:
    exponent = np.log10(size)
    return bool(abs(exponent - np.rint(exponent)) < 1e-3)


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
