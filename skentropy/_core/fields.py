"""A measure's parameters, declared as the fields of a dataclass."""

import inspect
from dataclasses import dataclass
from typing import Any, TypeVar, dataclass_transform

from .._utils.docstrings import documented

Transformer = TypeVar("Transformer")

# Signatures end in these, in this order.
_SHARED = ["tau", "r_scale", "convention", "nan_policy", "undefined", "n_jobs", "verbose"]


@dataclass_transform(eq_default=False)
def measure(cls: type[Transformer]) -> type[Transformer]:
    """Write `__init__` from the class's fields and its bases', and fill in its docstring.

    The defaults stay on the class, where a pickle made before a parameter existed finds them.
    """
    dataclass(cls, eq=False, repr=False, match_args=False)
    signature = inspect.signature(cls.__init__)
    parameters = sorted(signature.parameters.values(), key=_place)
    cls.__init__.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return documented(cls)


def from_arguments(cls: type[Transformer], arguments: dict[str, Any]) -> Transformer:
    """The transformer with a function's arguments, less its signals."""
    parameters = arguments.copy()
    parameters.pop("x", None)
    parameters.pop("y", None)
    return cls(**parameters)


def _place(parameter: inspect.Parameter) -> int:
    is_shared = parameter.kind is parameter.KEYWORD_ONLY and parameter.name in _SHARED
    return _SHARED.index(parameter.name) if is_shared else -1
