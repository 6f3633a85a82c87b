"""The variables of a MATLAB file, through SciPy or, from version 7.3, h5py."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.extras import require
from .mat_checks import check_mat_file, is_hdf5

_DEEPEST = 8  # structs within structs, which in HDF5 may also lead in a circle


def read_variables(path: Path) -> dict[str, Any]:
    """Return arrays and lists of text by names such as "data.trial{2}". Objects are None."""
    check_mat_file(path)
    if is_hdf5(path):
        with require("h5py", "io").File(path, "r") as file:
            return dict(_flatten("", _from_hdf5(file, {})))
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the objects that it cannot read
        # Otherwise the text of the error stands in for the variable, and another might be chosen.
        warnings.filterwarnings("error", "Unreadable variable")
        return dict(_flatten("", loadmat(file, simplify_cells=True)))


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
        return {k: _from_hdf5(item[k], seen, depth + 1) for k in item if not k.startswith("#")}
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
            if not field.startswith("__"):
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
