"""The data records of an EDF or BDF file, read one signal at a time.

edfio loads all of a BDF file at once. Of an EDF file, it keeps every signal that it has read, and
a map of the whole file.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._recording import ReadError

_BLOCK_BYTES = 1 << 24  # of the file that are mapped at a time
_BYTES_BEFORE_COUNTS = 216  # in the header, for each signal


class Records(NamedTuple):
    """Each record holds a piece of every signal, annotation signals included."""

    path: Path
    header: bytes
    start: int  # of the first record
    sample_size: int  # in bytes
    labels: list[str]
    sizes: list[int]  # of each signal's piece, in bytes
    n_records: int
    n_spare_bytes: int  # after the last whole record

    def stored(self, position: int) -> NDArray[np.uint8]:
        """The bytes of one signal, with a row for each record."""
        first, record_size = sum(self.sizes[:position]), sum(self.sizes)
        pieces = np.empty((self.n_records, self.sizes[position]), np.uint8)
        step = _BLOCK_BYTES // record_size + 1
        with self.path.open("rb") as file:
            for start in range(0, self.n_records, step):
                rows = pieces[start : start + step]
                offset = self.start + start * record_size
                block = np.memmap(file, np.uint8, "r", offset, (len(rows), record_size))
                rows[:] = block[:, first : first + self.sizes[position]]
        return pieces

    def digital(self, position: int) -> NDArray[np.signedinteger]:
        """The integers that one signal is stored as."""
        samples = self.stored(position).reshape(-1, self.sample_size)
        if self.sample_size == 2:
            return samples.view("<i2").ravel()
        return samples[:, :2].view("<u2").ravel() + (samples[:, 2].view(np.int8) * np.int32(65536))


def find_records(path: Path, sample_size: int) -> Records:
    """All the whole records that a file holds, whatever number its header states."""
    with path.open("rb") as file:
        header = file.read(256)
        n_signals = int(header[252:])
        fields = file.read(256 * max(n_signals, 0))
    if len(fields) < 256 * n_signals:
        raise ReadError("it is truncated or damaged: it ends within its header")
    labels = [fields[16 * i :][:16].decode("latin-1").rstrip() for i in range(n_signals)]
    counts = fields[_BYTES_BEFORE_COUNTS * n_signals :]
    sizes = [sample_size * int(counts[8 * i :][:8]) for i in range(n_signals)]
    if not any(sizes) or min(sizes) < 0:
        raise ReadError("it is damaged: its header states an impossible number of samples")
    # Some recorders pad the header, and say so in its stated length.
    length = max(int(header[184:192]), len(header + fields))
    n_records, n_spare = divmod(max(path.stat().st_size - length, 0), sum(sizes))
    return Records(path, header + fields, length, sample_size, labels, sizes, n_records, n_spare)
