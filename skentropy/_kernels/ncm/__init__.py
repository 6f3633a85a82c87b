"""The Norm Component Matrix kernels: float64 in, counts out.

The matrix `|x[i] - x[j]|` is never stored. A template here is a run of consecutive samples with
no `GAP` in it; the layer above rearranges signals so that this covers every delay.
"""

from ..runtime.tasks import Runner
from . import costs
from .choose import count_matches, count_pairs, mean_log_shares, tolerance_for
from .ranks import GAP, Ranked, rank_signals

__all__ = [
    "GAP",
    "Ranked",
    "Runner",
    "costs",
    "count_matches",
    "count_pairs",
    "mean_log_shares",
    "rank_signals",
    "tolerance_for",
]
