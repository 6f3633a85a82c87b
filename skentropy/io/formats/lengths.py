"""What to do with a file whose length is not the one that its header states."""

from pathlib import Path

from ..._utils.issues import warn
from ...exceptions import ReadWarning
from .._recording import ReadError


def length_to_read(path: Path, n_stated: int, n_found: int, noun: str, truncated: bool) -> int:
    """Refuse a file that is shorter than its header says, and warn of one that is longer."""
    if n_found and (truncated or n_stated == n_found):
        return n_found
    counts = f"its header states {n_stated} {noun}, and it holds {n_found}"
    if not 0 < n_stated < n_found:
        remedy = ". Pass truncated=True to read those" if n_found else ""
        raise ReadError(f"it is truncated or damaged: {counts}{remedy}")
    warn(
        f"{path}: it is longer than its header says: {counts}. The rest, often padding, is left "
        "out. If the recorder stopped before it updated the header, pass truncated=True.",
        ReadWarning,
    )
    return n_stated
