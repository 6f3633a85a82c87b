"""What the recurrence measures share: a plot's parameters, its size, and its lines."""

from dataclasses import KW_ONLY

import numpy as np

from .._core.block import Block
from .._core.common_issues import NO_MATCHES, TOO_SHORT
from .._core.pairs import pairs_among
from .._core.parameters import Lengths, Radii, grid_names
from .._core.planned import ToleranceMeasure
from .._kernels.measures.recurrence_lines import Lines, count_lines, diagonal_seconds
from .._utils.issues import Issue
from .._utils.types import Floats, Integers, Mask
from ..exceptions import UndefinedEntropyWarning

_NO_LINES = Issue(UndefinedEntropyWarning, "no diagonal line to measure", NO_MATCHES.advice)
_ALL_IN_WINDOW = Issue(
    UndefinedEntropyWarning,
    "too few samples for a pair of templates outside the Theiler window",
    "Use longer signals (time runs along the last axis), or a smaller theiler, m or tau.",
)


class RecurrenceMeasure(ToleranceMeasure):
    """Measures of the recurrence plot at each (m, r)."""

    m: Lengths = 2
    r: Radii = 0.2
    _: KW_ONLY
    theiler: int = 0

    def _names(self, outputs: list[str], m: Integers, r: Floats) -> list[str]:
        suffix = "" if self.tau == 1 else f"_tau{self.tau}"
        suffix += f"_theiler{self.theiler}" if self.theiler else ""
        return [name + suffix for name in grid_names(outputs, m, r)]


def find_lines(block: Block, m: int, tolerances: Floats, lags: range) -> Lines:
    """On the diagonals `lags`, with one tolerance for each signal."""
    starts, tau = _template_starts(block, m), block.options.tau
    return count_lines(block.samples, starts, m, tau, tolerances, lags, block.runner)


def seconds_for_lines(size: int, m: Integers, r: Floats) -> float:
    """Roughly, what `find_lines` takes for one signal over the whole grid."""
    return len(r) * sum(diagonal_seconds(size, length) for length in m.tolist())


def count_distant_pairs(block: Block, m: Integers, theiler: int) -> Integers:
    """The pairs of templates outside the Theiler window; shape (signal, m, 1)."""
    if not theiler:
        return pairs_among(block.count_templates(int(m.max()))[:, m - 1, None])
    starts = np.stack([_template_starts(block, length) for length in m.tolist()], axis=1)
    apart = min(theiler + 1, starts.shape[-1])
    return (starts[..., apart:] * starts.cumsum(axis=-1)[..., :-apart]).sum(axis=-1, keepdims=True)


def note_empty(
    block: Block, theiler: int, n_pairs: Integers, n_points: Integers, n_lines: Integers
) -> None:
    """Say why a plot has no diagonal line."""
    block.note(_ALL_IN_WINDOW if theiler else TOO_SHORT, n_pairs < 1)
    block.note(NO_MATCHES, (n_pairs > 0) & (n_points < 1))
    block.note(_NO_LINES, (n_points > 0) & (n_lines < 1))


def _template_starts(block: Block, m: int) -> Mask:
    """Where a template starts that neither touches nor crosses a gap or the end."""
    size = block.samples.shape[1]
    span = min((m - 1) * block.options.tau, size) + 1
    starts = np.zeros(block.samples.shape, bool)
    n_gaps = np.pad(np.isnan(block.samples).cumsum(axis=1), [(0, 0), (1, 0)])
    starts[:, : size + 1 - span] = n_gaps[:, span:] == n_gaps[:, :-span]
    return starts
