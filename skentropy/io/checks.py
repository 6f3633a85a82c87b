"""Checks that serve every format."""

from collections.abc import Iterable
from pathlib import Path

from ._recording import ReadError
from .options import Options

_ALWAYS_ALLOWED = 256_000_000  # bytes
_MOST_TIMES_ITS_SIZE = 100
BYTES_PER_VALUE = 8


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
