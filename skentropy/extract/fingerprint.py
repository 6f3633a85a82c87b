"""A digest of all that decides what an object does, the same in every process.

A pickle will not do: it knows a function or class only by name, so it misses an edit in a notebook
and refuses a lambda. Here the user's own code counts with its instructions, defaults, closure and
the globals that it reads. An installed package counts by its version and by the settings that the
code reads from it. Code that may take values from anywhere else has no digest.
"""

import copyreg
import dis
import hashlib
import importlib
import pickle
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .._version import __version__

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...))
# Python, abc and dataclasses keep these in a class. They do not change what it does.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__"),
    *("__annotate__", "__annotate_func__", "__annotations_cache__", "__static_attributes__"),
}


# With these, code reads what no digest covers: a file, or a variable that it names in a string.
_LOOKS_ELSEWHERE = re.compile(
    r"(open|load|read|scan)_\w+|open|load|loadtxt|loadmat|read|readlines?|genfromtxt|fromfile"
    r"|fromregex|memmap|imread|connect|\w*File|\w*Store|Dataset|input"
    r"|eval|evaluate|exec|query|globals|vars|getattr"
    r"|attrgetter|methodcaller|__(dict|import|globals|getattribute)__"
)
# The standard library's modules that only compute. The others, such as os, lead anywhere.
_ONLY_COMPUTE = re.compile(
    r"_?(abc|bisect|builtins|c?math|collections|contextlib|copy|copyreg|dataclasses|datetime"
    r"|decimal|enum|fractions|functools|heapq|itertools|logging|numbers|operator|random|re"
    r"|statistics|string|struct|time|types|typing|warnings|zlib|bz2|lzma|hashlib)"
)


class UnknownContentError(Exception):
    """What an object does cannot be told from it, as with an open file."""


def fingerprint(value: Any, *, may_run: bool = True) -> str:
    """Code that `may_run` must also take nothing from outside of what the digest covers."""
    digests = _Digests(value)
    for each in digests.met() if may_run else ():
        _refuse_outside_reads(each)
    return digests.total


def imported_names(value: Any) -> tuple[tuple[str, str], ...]:
    """What it uses of the user's own modules. Workers import those, and are sent all the rest."""
    digests = _Digests(value)
    code = (each for each in digests.met() if isinstance(each, FunctionType | type))
    names = {(each.__module__, each.__qualname__) for each in code} | digests.attributes
    return tuple(
        (module, name)
        for module, name in sorted(names, key=str)
        if module != "__main__" and hasattr(sys.modules.get(module), name) and not _release(module)
    )


def fingerprint_of_names(names: tuple[tuple[str, str], ...]) -> str:
    """As this process has them."""
    values = [getattr(importlib.import_module(module), name, None) for module, name in names]
    return fingerprint(values, may_run=False)


class _Digests:
    """Of a value and all that it leads to."""

    def __init__(self, value: Any) -> None:
        # Each object is held on to, so that no other takes its id.
        self._known: dict[int, tuple[Any, bytes]] = {}
        self.attributes: set[tuple[str, str]] = set()  # of modules
        try:
            parts = [self.of(value)]
            while found := self._new_attributes():
                parts += map(self.of, found)
        except (TypeError, ValueError, AttributeError, pickle.PicklingError, RecursionError) as why:
            raise UnknownContentError(str(why)) from None
        self.total = hashlib.sha256(b"".join(parts)).hexdigest()

    def met(self) -> list[Any]:
        return [value for value, _ in self._known.values()]

    def _new_attributes(self) -> list[tuple[str, str, Any]]:
        """A module may reach a function in any way, so look up every name in every module."""
        found, met = [], self.met()
        names = {name for each in met if _is_own_function(each) for name in _names_in(each)}
        for module in (each for each in met if isinstance(each, ModuleType)):
            is_own, members = not _release(module.__name__), vars(module)
            for name in sorted(members.keys() & names):
                is_new = (module.__name__, name) not in self.attributes and name[:2] != "__"
                if is_new and (is_own or _is_setting(members[name], module)):
                    self.attributes.add((module.__name__, name))
                    found.append((module.__name__, name, members[name]))
        return found

    def of(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(ascii(value).encode()).digest()
        if id(value) not in self._known:
            self._known[id(value)] = value, b"itself"
            digest = hashlib.sha256(type(value).__name__.encode())
            if type(value) is np.ndarray and not value.dtype.hasobject:
                digest.update(f"{value.dtype}{value.shape}".encode())
                digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            elif type(value) in (set, frozenset):
                digest.update(b"".join(sorted(map(self.of, value))))
            else:
                digest.update(b"".join(map(self.of, _parts(value))))
            self._known[id(value)] = value, digest.digest()
        return self._known[id(value)][1]


def _refuse_outside_reads(value: Any) -> None:
    if _is_own_function(value):
        if names := sorted(filter(_LOOKS_ELSEWHERE.fullmatch, _names_in(value))):
            raise UnknownContentError(f"{value.__name__} uses {names[0]}")
    elif callable(value) or isinstance(value, ModuleType):
        name = str(getattr(value, "__name__", type(value).__name__))
        module = name if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        package = str(module or "builtins").partition(".")[0]
        is_standard = _release(package) == sys.version
        # pickle's recipe for a bound method calls getattr.
        is_reader = value is not getattr and _LOOKS_ELSEWHERE.fullmatch(name)
        if is_reader or (is_standard and not _ONLY_COMPUTE.fullmatch(package)):
            raise UnknownContentError(f"it uses {name}")


def _is_own_function(value: Any) -> bool:
    return isinstance(value, FunctionType) and not _release(_module_of(value))


def _parts(value: Any) -> Any:
    if type(value) in (list, tuple):
        return value
    if type(value) in (dict, MappingProxyType):
        return value.items()
    if isinstance(value, FunctionType):
        return _of_function(value)
    if isinstance(value, type):
        return _of_class(value)
    if isinstance(value, ModuleType):
        return [value.__name__, _release(value.__name__)]
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
        names = value.co_names, value.co_varnames, value.co_freevars
        return [value.co_code, value.co_consts, value.co_exceptiontable, counts, names]
    if isinstance(value, CellType):
        with suppress(ValueError):  # it is empty
            return [value.cell_contents]
        return []
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    is_wrapper = type(value).__module__.partition(".")[0] in ("builtins", "functools", "numba")
    # A static method, a cache or a compiled function. A partial's arguments count too.
    if is_wrapper and hasattr(value, "__wrapped__") and not isinstance(value, partial):
        return [value.__wrapped__]
    if isinstance(value, np.vectorize):
        return [value.pyfunc, value.otypes, value.signature, value.excluded]
    if isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
        raise TypeError("np.frompyfunc hides its function")
    reduce = copyreg.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        module = getattr(value, "__module__", None) or ""
        if not (release := _release(module or type(value).__module__)):
            raise TypeError(f"{recipe} is known only by its name")
        return [module, recipe, release]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _of_function(function: FunctionType) -> list[Any]:
    module, namespace = _module_of(function), function.__globals__
    parts: list[Any] = [function.__name__, function.__defaults__, function.__kwdefaults__]
    parts += [function.__closure__, function.__code__]
    used = {name: namespace[name] for name in sorted(_names_in(function)) if name in namespace}
    if release := _release(module):
        settings = {name: value for name, value in used.items() if type(value) in _PLAIN}
        return [*parts, module, release, settings]
    imported = [each for code in _nested(function.__code__) for each in _imported(code, namespace)]
    # `Measure` writes a signature for people to read, on the `__init__` that it makes.
    attributes = {name: each for name, each in vars(function).items() if name != "__signature__"}
    return [*parts, attributes, used, imported]


def _module_of(function: FunctionType) -> str:
    return function.__globals__.get("__name__") or ""


def _names_in(function: FunctionType) -> set[str]:
    return {name for code in _nested(function.__code__) for name in code.co_names}


def _is_setting(value: Any, module: ModuleType) -> bool:
    """Of an installed module: a plain value, or a part of the package that may hold some."""
    if isinstance(value, ModuleType):
        return value.__name__.startswith(f"{module.__name__}.")
    if type(value) in (dict, list, tuple, SimpleNamespace):
        items = vars(value) if isinstance(value, SimpleNamespace) else value
        return all(
            type(each) in _PLAIN for each in (items.values() if type(items) is dict else items)
        )
    return type(value) in _PLAIN


def _of_class(kind: type) -> list[Any]:
    if release := _release(kind.__module__):
        return [kind.__module__, kind.__qualname__, release]
    members = {name: member for name, member in vars(kind).items() if name not in _BOOKKEEPING}
    return [kind.__name__, kind.__bases__, members]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported(code: CodeType, namespace: dict[str, Any]) -> Iterator[ModuleType]:
    """The modules that the code imports when it runs, and their packages."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for level, names, each in zip(instructions, instructions[1:], instructions[2:], strict=False):
        if each.opname == "IMPORT_NAME":
            with suppress(ImportError):
                yield importlib.__import__(
                    each.argval, namespace, None, names.argval or (), level.argval
                )


def _release(module: str) -> str | None:
    """The version of an installed module; None for the user's own code."""
    package = module.partition(".")[0]
    if package == "skentropy":
        return __version__
    top = sys.modules.get(package)
    file = getattr(sys.modules.get(module), "__file__", None) or getattr(top, "__file__", None)
    if package in sys.stdlib_module_names and (not file or _is_installed(file)):
        return sys.version
    if package == "__main__" or not file or not _is_installed(file):
        return None
    return str(getattr(top, "__version__", None) or Path(file).stat().st_mtime)


@cache
def _is_installed(file: str) -> bool:
    path, folders = Path(file), [Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix, "DLLs")]
    in_packages = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(in_packages) or any(map(path.is_relative_to, folders))
