"""The range of RR intervals that a heart can give."""

from typing import Any

import numpy as np

from .._columns.intervals import MEDIAN_INTERVAL_SECONDS

PLAUSIBLE_SECONDS = (0.3, 2.0)  # 200 to 30 beats a minute, the range of a human adult


def check_limits(limits: Any) -> None:
    """Refuse anything but None or a range of RR intervals in seconds."""
    if limits is None:
        return
    if np.shape(limits) != (2,) or np.asarray(limits).dtype.kind not in "fiu":
        raise TypeError(f"limits must be (shortest, longest) in seconds, or None; got {limits!r}.")
    shortest, longest = limits
    if not 0 <= shortest < longest:
        raise ValueError(f"limits must satisfy 0 <= shortest < longest; got {limits!r}.")
    if shortest > MEDIAN_INTERVAL_SECONDS[1]:
        raise ValueError(f"limits are always in seconds: divide {limits!r} by 1,000.")
