"""The maximum of ApEn over a grid of tolerances, from a part of the grid.

Both phi(m) and phi(m + 1) rise with the tolerance. Between two tolerances, ApEn is therefore at
most phi(m) at the larger less phi(m + 1) at the smaller. Intervals are halved, round by round,
for as long as that bound reaches the best value so far.
"""

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Floats, Integers
from ..runtime.compiler import inlined, kernel
from ..runtime.tasks import Runner
from . import costs, few_values
from .choose import mean_log_shares
from .ranks import Ranked

_FIRST_INTERVALS = 6
# A grid is cheaper to count whole if it is this short, or this small times the samples, or if it
# spans no more steps of a quantised signal than this.
_FEW_TOLERANCES = 12
_BRIEF_CELLS = 10_000
_FEW_STEPS = 24
# A search that ends early costs about as much as this many typical tolerances.
_FEWEST_VISITS = 4
# Far above the rounding error of phi, so that no tie is lost to it.
_MARGIN = 1e-9


def typical_visits(n_tolerances: int) -> int:
    """Roughly how many tolerances the search counts at."""
    return min(n_tolerances, _FEW_TOLERANCES + n_tolerances // 4)


def log_shares_at_peaks(
    signals: Ranked, tolerances: Floats, n_templates: Integers, runner: Runner, m: Integers
) -> Floats:
    """`mean_log_shares`, but NaN at some tolerances where ApEn has its first maximum for no `m`."""
    (n_signals, size), n_tolerances = signals.samples.shape, tolerances.shape[1]
    if n_tolerances <= _FEW_TOLERANCES or signals.samples.size * n_tolerances < _BRIEF_CELLS:
        return mean_log_shares(signals, tolerances, n_templates, runner)
    at_one = costs.per_template(size, n_templates.shape[1], costs.typical_share(n_tolerances))
    seconds = _FEWEST_VISITS * at_one
    whole = few_values.mean_log_shares(signals, tolerances, n_templates, seconds, runner)
    if whole is not None:
        return whole
    phi = np.full((n_signals, n_tolerances, n_templates.shape[1]), np.nan)
    rows = np.arange(n_signals)
    places = np.empty(tolerances.shape, np.int64)
    n_places = np.empty(n_signals, np.int64)
    is_coarse = (tolerances[:, -1] - tolerances[:, 0]) / _FEW_STEPS <= signals.resolution
    m = np.array(m, np.int64)  # a read-only array would compile anew
    while width := _choose_places(phi, m, is_coarse, places, n_places):
        if not (unfinished := n_places[rows] > 0).all():
            signals = signals.only(unfinished)
            rows, n_templates = rows[unfinished], n_templates[unfinished]
        chosen = rows[:, None], places[rows, :width]
        found = mean_log_shares(signals, tolerances[chosen], n_templates, runner)
        phi[chosen] = found.swapaxes(1, 2)
    return phi.swapaxes(1, 2)


@kernel
def _choose_places(
    phi: Floats, m: Integers, is_coarse: NDArray[np.bool_], places: Integers, n_places: Integers
) -> int:
    """Say where in the grid each signal is counted next, and return the most places of any.

    A row of `places` ends in repeats of its last, which cost the kernels nothing.
    """
    n_signals, n_tolerances = places.shape
    width = 0
    for signal in range(n_signals):
        chosen = places[signal]
        if not np.isnan(phi[signal, 0, 0]):
            count = _halve_intervals(phi[signal], m, chosen)
        else:
            count = n_tolerances if is_coarse[signal] else _FIRST_INTERVALS + 1
            for index in range(count):
                chosen[index] = index * (n_tolerances - 1) // (count - 1)
        for index in range(count, n_tolerances):
            chosen[index] = chosen[index - 1]
        n_places[signal] = count
        width = count if count > width else width
    return width


@inlined
def _halve_intervals(phi: Floats, m: Integers, middles: Integers) -> int:
    """List the middles of the intervals that may hold a first maximum, and count them."""
    for place in range(len(phi)):
        middles[place] = 0
    for length in m:
        best = -np.inf
        for place in range(len(phi)):
            entropy = phi[place, length - 1] - phi[place, length]
            best = entropy if entropy > best else best
        left = 0
        for right in range(1, len(phi)):
            if not np.isnan(phi[right, 0]):
                shorter, longer = phi[right, length - 1], phi[left, length]
                # Where neither has risen, all of the interval ties with its left end.
                rises = shorter > phi[left, length - 1] or phi[right, length] > longer
                if right > left + 1 and rises and shorter - longer >= best - _MARGIN:
                    middles[(left + right) // 2] = 1
                left = right
    count = 0
    for place in range(len(phi)):
        if middles[place]:
            middles[count] = place
            count += 1
    return count
