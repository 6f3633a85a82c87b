"""Values that look like the intervals between heartbeats."""

import numpy as np

from .._utils.types import Floats

UNITS_PER_SECOND = {"s": 1.0, "ms": 1000.0}
# Wide enough for any human heart, yet it excludes most series of beats per minute.
MEDIAN_INTERVAL_SECONDS = (0.2, 3.0)


def guess_interval_scale(intervals: Floats) -> float | None:
    """1 for what look like seconds between beats, 1,000 for milliseconds, else None."""
    present = intervals[~np.isnan(intervals)]
    if not present.size:
        return None
    middle = present.size // 2
    present.partition(middle)  # `np.nanmedian` takes longer than the entropy of five minutes
    median, (shortest, longest) = present[middle], MEDIAN_INTERVAL_SECONDS
    return next((k for k in UNITS_PER_SECOND.values() if shortest <= median / k <= longest), None)
