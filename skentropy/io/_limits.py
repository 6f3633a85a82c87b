"""How far a file may expand, so that a small one cannot fill the memory."""

from collections.abc import Iterable
from pathlib import Path

from ._recording import ReadError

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
