"""How kernels are compiled: on first use, without the GIL, and cached where that is possible."""

import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from .step_compiler import KERNEL_PIPELINE, STEP_PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

_SIBLING_IMPORT = re.compile(rb"^from \.(?:(\w+) import| import (\([^)]*|.*))", re.MULTILINE)


@cache
def _source_digest(module: Path) -> int:
    """A checksum of a module and of all that it imports from its folder, however indirectly.

    numba notices changes to a kernel's own file only, not to the steps it takes from others.
    """
    if not module.is_file():  # a frozen application keeps no sources
        return 0
    source = module.read_bytes()
    names = re.findall(rb"\w+", b" ".join(map(b"".join, _SIBLING_IMPORT.findall(source))))
    digests = [_source_digest(module.with_name(f"{name.decode()}.py")) for name in names]
    return zlib.crc32(source + repr(digests).encode())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    digest = _source_digest(Path(function.__code__.co_filename))
    function.__qualname__ += f"_{digest:08x}"  # names the cache file
    options = {
        "nogil": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "pipeline_class": KERNEL_PIPELINE,
    }
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(Function, njit(**options)(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Function, njit(forceinline=True, pipeline_class=STEP_PIPELINE, **options)(function))
