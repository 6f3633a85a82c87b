"""Checks that serve every format."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..recording import Track
from ._recording import ReadError
from .options import Options

_ALWAYS_ALLOWED = 256_000_000  # bytes
_MOST_TIMES_ITS_SIZE = 100  # real signals are noisy, and compress far less
BYTES_PER_VALUE = 8  # as every sample becomes a float64
_NEAR_RECORDING = 60  # seconds; a cue may come a little before or after a short recording
_MANY_BREAKS = 20  # fewer may be the pauses between short trials
_FEW_SAMPLES, _FEW_BEATS = 50, 10  # from one break to the next, on average


def check_expansion(sizes: Iterable[int], *files: Path) -> None:
    """Refuse the files once the sizes of their unpacked pieces, in bytes, add up to too much."""
    check_growth(sizes, sum(file.stat().st_size for file in files))


def check_growth(sizes: Iterable[int], stored: int) -> None:
    """Do the same for so many bytes of a file."""
    limit, total = max(_ALWAYS_ALLOWED, _MOST_TIMES_ITS_SIZE * stored), 0
    for size in sizes:
        total += size
        if total > limit:
            raise ReadError(
                f"its {stored:,} bytes would expand past the limit, which is the larger of "
                f"{_ALWAYS_ALLOWED // 10**6} MB and {_MOST_TIMES_ITS_SIZE} times a file's size: "
                "if it is not damaged, save it in parts or uncompressed"
            )


def length_to_read(n_stated: int, n_found: int, noun: str, options: Options) -> int:
    """Refuse a file that is shorter than its header says, and warn of one that is longer."""
    if n_found and (options.truncated or n_stated == n_found):
        return n_found
    counts = f"its header states {n_stated} {noun}, and it holds {n_found}"
    if not 0 < n_stated < n_found:
        remedy = ". Pass truncated=True to read those" if n_found else ""
        raise ReadError(f"it is truncated or damaged: {counts}{remedy}")
    options.warn(
        f"it is longer than its header says: {counts}. The rest, often padding, is left out. If "
        "the recorder stopped before it updated the header, pass truncated=True."
    )
    return n_stated


def check_markers(what: str, seconds: ArrayLike, duration: float, options: Options) -> None:
    """Warn if all these times lie far outside a recording, whose own run from 0 to `duration`."""
    seconds = np.asarray(seconds)
    distance = np.maximum(-seconds, seconds - duration).min(initial=np.inf)
    if len(seconds) and distance > max(duration, _NEAR_RECORDING):
        options.warn(
            f"{what} lie {distance:,.0f} s or more outside the recording, so they seem to follow "
            "another clock. Do not match them to its signals by their times."
        )


def check_breaks(track: Track, options: Options) -> Track:
    """Warn of breaks at every few samples, which come from faulty stamps more often than losses."""
    n_breaks, shortest = len(track.breaks), _FEW_SAMPLES if track.rate else _FEW_BEATS
    if n_breaks >= _MANY_BREAKS and len(track.samples) < shortest * n_breaks:
        options.warn(
            "its time stamps or its counter show a break at every few samples, so few templates "
            "are left to compare. If no samples were lost, remove that column, and pass "
            "sampling_rate for a sampled signal."
        )
    return track
