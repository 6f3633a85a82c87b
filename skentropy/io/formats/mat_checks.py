"""What is checked before a MATLAB file is handed to a library."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.extras import require
from .._limits import BYTES_PER_VALUE, check_expansion
from .._recording import ReadError

_HDF5_SIGNATURE, _HDF5_OFFSETS = b"\x89HDF\r\n\x1a\n", (0, 512)

# From "MAT-File Format" by MathWorks: the types of element, and the classes of array.
_HEADER_SIZE, _BYTE_ORDERS = 128, {b"IM": "<", b"MI": ">"}
_ARRAY, _COMPRESSED, _PLAIN_TYPES = 14, 15, {*range(1, 8), 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE, _WITH_VALUES, _COMPLEX_FLAG = 5, 17, range(4, 16), 0x800
_PIECE = 1 << 16
_DAMAGED = "it is damaged, or not a MATLAB file"


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(1024)
    return any(start.startswith(_HDF5_SIGNATURE, offset) for offset in _HDF5_OFFSETS)


def check_mat_file(path: Path) -> None:
    """Refuse one that unpacks to too much, refers to other files, or would crash SciPy."""
    if is_hdf5(path):
        h5py = require("h5py", "io")
        with h5py.File(path, "r") as file:
            check_expansion(_dataset_sizes(h5py, file), path)
        return
    from scipy.io.matlab import matfile_version, whosmat

    # SciPy must say which version it is, or it might read as version 5 what was checked as 4.
    if matfile_version(str(path), appendmat=False)[0]:
        content = memoryview(path.read_bytes())
        if not (order := _BYTE_ORDERS.get(bytes(content[_HEADER_SIZE - 2 : _HEADER_SIZE]))):
            raise ReadError(_DAMAGED)
        stored = list(_stored_variables(content, order))
        variables = [bytearray() if is_packed else data for is_packed, data in stored]
        check_expansion(_unpack(stored, variables), path)
        check_expansion((n for data in variables for n in _array_sizes(data, order)), path)
    else:  # version 4, which has neither compression nor nesting
        shapes = [shape for _, shape, kind in whosmat(path, appendmat=False) if kind != "sparse"]
        check_expansion((BYTES_PER_VALUE * abs(math.prod(shape)) for shape in shapes), path)


def _dataset_sizes(h5py: Any, file: Any) -> Iterator[int]:
    names: list[str] = []
    file.visit_links(names.append)
    for name in names:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            raise ReadError(f"its variable {name!r} is a link, which MATLAB does not write")
        if isinstance(item := file[name], h5py.Dataset):
            if item.external or item.is_virtual:
                raise ReadError(f"its variable {name!r} is kept in another file")
            yield max(BYTES_PER_VALUE, item.dtype.itemsize) * math.prod(item.shape or ())


def _stored_variables(content: memoryview, order: str) -> Iterator[tuple[bool, memoryview]]:
    """Whether each is compressed, and its bytes."""
    start = _HEADER_SIZE
    while start + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        is_packed = kind == _COMPRESSED
        yield is_packed, content[start + 8 * is_packed : start + 8 + size]
        start += 8 + size


def _unpack(stored: list[tuple[bool, memoryview]], variables: list[Any]) -> Iterator[int]:
    """Fill in the compressed variables piece by piece, and yield the size of each piece."""
    for (is_packed, data), variable in zip(stored, variables, strict=True):
        unpacker = zlib.decompressobj()
        for start in range(0, len(data) * is_packed, _PIECE):
            piece = unpacker.decompress(data[start : start + _PIECE])
            yield len(piece)
            variable.extend(piece)


def _array_sizes(variable: bytearray | memoryview, order: str) -> Iterator[int]:
    """The memory that each array in a variable claims, however deep in structs it lies.

    An array opens with plain elements: its flags, shape, name and any values. SciPy ends the
    process if one of those has another type, so that is refused here.
    """
    start = n_read = n_plain = array_class = 0
    while start + 8 <= len(variable):
        kind, size = struct.unpack_from(f"{order}II", variable, start)
        if kind == _ARRAY and n_read >= n_plain:
            start, n_read, n_plain = start + 8, 0, int(size > 0)
            continue
        body, start = start + 8, start + 8 + size + -size % 8
        if kind >> 16:  # a small element lies within its own tag
            kind, size, body, start = kind & 0xFFFF, kind >> 16, body - 4, body
        if kind not in _PLAIN_TYPES or (n_read == 0 and size != 8):
            raise ReadError(_DAMAGED)
        if n_read == 0:
            (flags,) = struct.unpack_from(f"{order}I", variable, body)
            array_class = flags & 0xFF
            n_values = (array_class in _WITH_VALUES) * (1 + bool(flags & _COMPLEX_FLAG))
            n_plain = 3 + n_values + 2 * (array_class == _SPARSE)
        elif n_read == 1 and array_class not in (_SPARSE, _OPAQUE):
            if size < 8:  # every array has two axes or more
                raise ReadError(_DAMAGED)
            shape = np.frombuffer(variable, f"{order}i4", min(size // 4, 32), body)
            yield BYTES_PER_VALUE * abs(math.prod(shape.tolist()))
        n_read += 1
    if n_read < n_plain:
        raise ReadError("it is truncated or damaged")
