"""MATLAB files, through SciPy or, from version 7.3, h5py.

A file is checked first, as a damaged one can crash SciPy. Then its structs and cells are flattened
into named variables, of which some hold the signals and others describe them.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._columns.names import SECONDS_IN, names_time
from ..._utils.capture import capture_warnings
from ..._utils.extras import require
from .._recording import ReadError
from ..checks import BYTES_PER_VALUE, check_expansion
from ..contents import Channel, Contents, failing
from ..from_table import read_arrays
from ..options import Options
from ..text.preamble import rate_of
from .npy import channels_of

# These match names in lower case, without underscores.
_RATE = r"(fs|sr|srate|sfreq|fsamp(le)?|samp(le|ling)?(rate|freq(uency)?))(hz)?"
_LABELS = r"(ch|chan|channel)?(labels?|names?)|channels|sources|muscles|electrodes"
_UNITS = r"units?"
_HEADER = r"hdr|header|info|meta(data)?"
_MOST_LISTED = 12  # variables in a message

_DEEPEST = 8  # structs within structs, which in HDF5 may also lead in a circle

_HDF5_SIGNATURE, _HDF5_OFFSETS = b"\x89HDF\r\n\x1a\n", (0, 512)

# From "MAT-File Format" by MathWorks: the types of element, and the classes of array.
_HEADER_SIZE, _BYTE_ORDERS = 128, {b"IM": "<", b"MI": ">"}
_ARRAY, _COMPRESSED, _PLAIN_TYPES = 14, 15, {*range(1, 8), 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE, _WITH_VALUES, _COMPLEX_FLAG = 5, 17, range(4, 16), 0x800
_PIECE = 1 << 16  # bytes that are unpacked between two checks of the size
_DAMAGED = "it is damaged, or not a MATLAB file"


def read_matlab(path: Path, options: Options) -> Contents:
    variables = read_variables(path)
    if np.size(variables.get("datastart", 0)) > 1 and "dataend" in variables:
        raise ReadError("LabChart has put all its channels in one array: export them as text")
    chosen, clocks = _choose(variables, options.variable)
    columns: list[tuple[str, np.ndarray]] = []
    units: list[str] = []
    for name in chosen:
        signals = _signals(variables, name, clocks, options.time_axis)
        own = [_own_name(name, chosen)] if len(signals) == 1 else [""] * len(signals)
        # Among several variables, only a struct's own fields can be told to describe one.
        is_described = sum(_scope(other) == _scope(name) for other in chosen) == 1
        labels = is_described and _texts(variables, name, _LABELS, len(signals))
        stated = is_described and _texts(variables, name, _UNITS, len(signals))
        columns += zip(labels or own, signals, strict=True)
        units += stated or [""] * len(signals)
    length = len(columns[0][1])
    clocks = [name for name in clocks if variables[name].size == length]
    columns += [(_last_part(name), variables[name]) for name in clocks]
    rates = {_rate(variables, name) for name in chosen}
    if len(rates) > 1:
        raise ReadError(f"its variables differ in rate: pass {_choices(variables, chosen)}")
    channels = read_arrays(columns, options, rates.pop())
    for channel, unit in zip(channels, units, strict=False):
        channel.unit = unit or channel.unit
    if options.variable and len(units) == 1:
        channels[0].left_out = None
    cause = "not an array of real numbers"
    unread = [name for name, value in variables.items() if value is None and not options.variable]
    return Contents(
        channels + [Channel(n, failing(f"{n}: {cause}"), left_out=cause) for n in unread]
    )


def _choose(variables: dict[str, Any], wanted: str | None) -> tuple[list[str], list[str]]:
    """The variables that hold the signals, and those beside them that may hold their times."""
    arrays = [n for n, v in variables.items() if isinstance(v, np.ndarray) and v.size > 1]
    clocks = [name for name in arrays if _is_clock(name, variables[name])]
    if wanted is None:
        chosen = [name for name in arrays if name not in clocks] or arrays
    else:
        chosen = _named(arrays, clocks, wanted)
    if not chosen:
        lack = f"no array of numbers named {wanted!r}" if wanted else "no array of real numbers"
        remedy = "save tables and other objects as plain arrays"
        raise ReadError(
            f"it holds {lack}: {'pass ' + _choices(variables, arrays) if arrays else remedy}"
        )
    shapes = {variables[name].shape for name in chosen}
    if len(chosen) > 1 and (len(shapes) > 1 or len(min(shapes)) > 1):
        raise ReadError(f"it holds several variables: pass {_choices(variables, chosen)}")
    if variables[chosen[0]].ndim > 2:
        raise ReadError(
            f"its variable {chosen[0]!r} has shape {shapes.pop()}, which is not a signal or a "
            "table of signals"
        )
    scopes = {_scope(name) for name in chosen}
    return chosen, [name for name in clocks if name not in chosen and {_scope(name)} == scopes]


def _named(arrays: list[str], clocks: list[str], wanted: str) -> list[str]:
    """The array of this name, or the signals in the struct or cell of this name."""
    folded = wanted.casefold()
    return (
        [name for name in arrays if name == wanted]
        or [name for name in arrays if folded in (name.casefold(), _last_part(name).casefold())]
        or [
            name
            for name in arrays
            if name.casefold().startswith((f"{folded}.", f"{folded}{{")) and name not in clocks
        ]
    )


def _is_clock(name: str, values: np.ndarray) -> bool:
    is_named_so = values.ndim == 1 and names_time(_last_part(name))
    return is_named_so and bool((values[1:] >= values[:-1]).all())


def _signals(
    variables: dict[str, Any], name: str, clocks: list[str], time_axis: int | None
) -> np.ndarray:
    values = variables[name]
    timed = [a for a, n in enumerate(values.shape) if n in {variables[c].size for c in clocks}]
    return channels_of(values, timed[0] if time_axis is None and len(timed) == 1 else time_axis)


def _rate(variables: dict[str, Any], name: str) -> float | None:
    """From a number such as `fs` or `fs_emg`, or from BIOPAC's or Spike2's interval."""
    own = re.escape(_plain(name))
    for pattern in (f"{own}{_RATE}|{_RATE}{own}", _RATE):
        found = _nearest(variables, name, pattern)
        rates = {k: float(v.item()) for k, v in found.items() if _is_positive_number(v)}
        if len(set(rates.values())) > 1:
            raise ReadError(f"it states several rates, {rates}: save it with only one")
        if rates:
            return rates.popitem()[1]
    interval, unit = variables.get("isi"), variables.get("isi_units")
    if _is_positive_number(interval) and isinstance(unit, list) and "".join(unit) in SECONDS_IN:
        return 1 / (float(variables["isi"].item()) * SECONDS_IN["".join(unit)])
    seconds = variables.get(f"{_scope(name)}.interval", np.empty(0))
    if _last_part(name) == "values" and _is_positive_number(seconds):
        return rate_of(f"{seconds.item()} s")
    return None


def _texts(variables: dict[str, Any], name: str, pattern: str, count: int) -> list[str] | None:
    """A text for each signal. Outside the signal's own struct, one alone may be the subject's."""
    nearest = _nearest(variables, name, pattern).items()
    found = (v for k, v in nearest if count > 1 or pattern == _UNITS or _scope(k) == _scope(name))
    return next((texts for texts in found if isinstance(texts, list) and len(texts) == count), None)


def _nearest(variables: dict[str, Any], name: str, pattern: str) -> dict[str, Any]:
    """The variables that match, in the innermost struct around `name`, or else in its header."""
    matching = {k: v for k, v in variables.items() if re.fullmatch(pattern, _plain(k))}
    while name:
        name = _scope(name)
        if found := {k: v for k, v in matching.items() if _scope(k) == name}:
            return found
    return {k: v for k, v in matching.items() if re.fullmatch(_HEADER, _scope(k).casefold())}


def _is_positive_number(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size == 1 and 0 < value.item() < np.inf


def _choices(variables: dict[str, Any], names: list[str]) -> str:
    largest = sorted(names, key=lambda name: -variables[name].size)[:_MOST_LISTED]
    choices = [f'variable="{n}" ({" x ".join(map(str, variables[n].shape))})' for n in largest]
    return " or ".join(choices) + (", among others" if len(names) > len(largest) else "")


def _own_name(name: str, chosen: list[str]) -> str:
    is_distinct = sum(_last_part(other) == _last_part(name) for other in chosen) == 1
    return _last_part(name) if is_distinct else name


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _plain(name: str) -> str:
    return _last_part(name).casefold().replace("_", "")


def read_variables(path: Path) -> dict[str, Any]:
    """Return arrays and lists of text by names such as "data.trial{2}". Objects are None."""
    check_mat_file(path)
    if is_hdf5(path):
        with require("h5py", "io").File(path, "r") as file:
            return dict(_flatten("", _from_hdf5(file, {})))
    from scipy.io import loadmat

    with path.open("rb") as file, capture_warnings(Warning) as heard:  # of objects it cannot read
        variables = loadmat(file, simplify_cells=True)
    for _, message in heard.messages():
        # SciPy puts the error's text in the variable's place, so another might be chosen.
        if message.startswith("Unreadable variable"):
            raise ReadError(f"it is truncated or damaged ({message})")
    return dict(_flatten("", variables))


def _from_hdf5(item: Any, seen: dict[Any, Any], depth: int = 0) -> Any:
    """What `loadmat` would give. An item that is referred to twice is read once."""
    if depth > _DEEPEST:
        return None
    if item.id not in seen:
        seen[item.id] = None
        seen[item.id] = _converted(item, seen, depth)
    return seen[item.id]


def _converted(item: Any, seen: dict[Any, Any], depth: int) -> Any:
    if "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.attrs:
        return None
    if hasattr(item, "keys"):
        fields = {k: _from_hdf5(item[k], seen, depth + 1) for k in item if not k.startswith("#")}
        # An array of structs is stored field by field, each a list that is not marked as a cell.
        if fields and all(
            isinstance(values, list) and "MATLAB_class" not in item[k].attrs
            for k, values in fields.items()
        ):
            return [
                dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)
            ]
        return fields
    if "MATLAB_empty" in item.attrs:
        return np.empty(0)
    values = np.asarray(item[()]).T  # MATLAB stores columns first
    if item.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values).tolist()])
    if values.dtype.kind == "O":
        return [_from_hdf5(item.file[cell], seen, depth + 1) for cell in values.flat]
    return values.squeeze()


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "_fieldnames"):  # a struct in a cell
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        value = value.ravel().tolist()
    if isinstance(value, dict):
        for field, member in value.items():
            if not (field := field.rstrip("\0")).startswith("__"):  # some recorders pad names
                yield from _flatten(f"{name}.{field}" if name else field, member)
    elif isinstance(value, str):
        yield name, [value.strip()]
    elif not isinstance(value, list):
        array = np.asarray(value)
        yield name, array if array.dtype.kind in "biuf" else None
    elif all(map(_is_text, value)):
        yield name, ["".join(np.ravel(cell)).strip() for cell in value]
    else:
        for number, cell in enumerate(value, 1):
            yield from _flatten(f"{name}{{{number}}}" if len(value) > 1 else name, cell)


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) or (
        isinstance(cell, np.ndarray) and cell.dtype.kind == "U" and cell.size <= 1
    )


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
