"""How kernels are compiled: on first use, without the GIL, and cached where that is possible."""

import ast
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[__name__.count(".") - 1]
_KERNELS = Path(__file__).parents[1] / "__init__.py"
# Parsing whole files would add a tenth of a second to every import, so only these lines are parsed.
_IMPORT = re.compile(r"^[ \t]*((?:from [.\w]+ )?import (?:\([^)]*\)|(?:.*\\\n)*.*))", re.MULTILINE)


def _source_digest(module: Path, package: Path) -> int:
    """A checksum of a module and of all that it imports from its package, however indirectly.

    numba notices changes to a kernel's own file only, not to the functions and constants that it
    takes from others.
    """
    reached, waiting = {}, [module]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached[path], imported = _read_module(path, package)
            waiting += imported
    return zlib.crc32(repr(list(reached.values())).encode())


@cache
def _read_module(module: Path, package: Path) -> tuple[int, list[Path]]:
    """The checksum of one file, and the package's files that it imports."""
    if not module.is_file():  # a frozen application keeps no sources
        return 0, []
    source = module.read_text("utf-8")
    imported: list[Path] = []
    for line in _IMPORT.findall(source):
        with suppress(SyntaxError):  # a sentence of a docstring that opens with "import"
            imported += _imported_files(ast.parse(line).body[0], module, package)
    return zlib.crc32(source.encode()), imported


def _imported_files(statement: Any, module: Path, package: Path) -> Iterator[Path]:
    level, source = getattr(statement, "level", 0), getattr(statement, "module", None)
    for alias in statement.names:
        parts = [*(source.split(".") if source else []), *alias.name.split(".")]
        if level or parts[0] == package.name:
            named = (module.parents[level - 1] if level else package.parent).joinpath(*parts)
            # The last name is a module, or else something in the module before it.
            for path in (named, named.parent):
                files = [path / "__init__.py", path.with_suffix(".py")]
                if found := next(filter(_is_module, files), None):
                    yield found
                    break


def _is_module(path: Path) -> bool:
    """Windows and macOS ignore case, and would find lanes.py for the constant LANES."""
    return path.is_file() and any(each.name == path.name for each in path.parent.iterdir())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    digest = _source_digest(Path(function.__code__.co_filename), _PACKAGE)
    function.__qualname__ += f"_{digest:08x}"  # names the cache file
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        # The error says that no folder is writable, and then each process compiles for itself.
        with suppress(RuntimeError), _choosing_cache_folder(function):
            compiled.enable_caching()
    return cast(Function, compiled)


@contextmanager
def _choosing_cache_folder(function: Callable[..., Any]) -> Iterator[None]:
    """While numba looks for a folder that it can write to, make it find the same one, and soon.

    It goes by the folder of a function's file, so all kernels pose as one file's: users copy or
    delete the one folder that `compile_kernels` returns. It tries a folder with a temporary file.
    Where Windows denies access, `tempfile` takes that for a clash of names, and tries 2**31 more.
    """
    code, n_tries = function.__code__, tempfile.TMP_MAX
    function.__code__ = code.replace(co_filename=str(_KERNELS))
    tempfile.TMP_MAX = 10  # type: ignore[misc]
    try:
        yield
    finally:
        function.__code__, tempfile.TMP_MAX = code, n_tries  # type: ignore[misc]


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Function, njit(forceinline=True, **options)(function))


def find_cache_folder() -> Path | None:
    """Where numba keeps the kernels; None if it finds no writable folder."""
    any_kernel: Any = kernel(lambda: None)
    return None if any_kernel.stats.cache_path is None else Path(any_kernel.stats.cache_path)
