"""One standard deviation for many signals together, from their moments."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._utils.issues import warn
from .._utils.types import Floats
from ..exceptions import ArtefactWarning
from .batch import Batch, Channel
from .block import robust_sd

_SLAB_SAMPLES = 1 << 16  # so that the copies without NaN stay in the CPU's cache


class Moments(NamedTuple):
    n_samples: int
    mean: float
    variance: float


def moments_of(samples: Floats) -> Moments | None:
    """Without the gaps; None if nothing is left."""
    present = samples[np.isfinite(samples)].astype(np.float64, copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        return Moments(present.size, present.mean(), present.var()) if present.size else None


def pooled_sd(moments: Iterable[Moments]) -> tuple[float, float]:
    """The SD of all the samples together, and the part of it that lies within the signals."""
    counts, means, variances = np.array([*moments]).T
    if not np.isfinite(variances).all():
        raise ValueError("The signals are too large to square in float64. Rescale them.")
    weights = counts / counts.sum()
    within = weights @ variances
    return float(np.sqrt(weights @ (variances + (means - weights @ means) ** 2))), within**0.5


def sd_of_channel(channel: Channel) -> float:
    if isinstance(channel, np.ndarray):
        step = max(_SLAB_SAMPLES // channel.shape[1], 1)
        channel = [channel[start : start + step] for start in range(0, len(channel), step)]
    if not (moments := [*filter(None, map(moments_of, channel))]):
        raise ValueError('r_scale="train" needs samples to learn from, but a channel is all NaN.')
    return pooled_sd(moments)[0]


def warn_of_outliers(batch: Batch, channel_sd: Floats) -> None:
    """With one SD for all windows, a missed beat spoils them all, and not only its own."""
    for channel, sd in zip(batch.channels, channel_sd, strict=True):
        if batch.holds_intervals() and sd > 2 * robust_sd(np.concatenate(channel)[None], sd[None]):
            warn(
                "A few extreme intervals more than double the SD that is learnt, and with it the "
                "tolerance r of every window. Remove missed and extra beats with RRCleaner(), or "
                'use r_scale="robust", which takes each window\'s own SD.',
                ArtefactWarning,
            )
