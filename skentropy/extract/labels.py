"""Labels that the user gives: one for each recording, or for each of its samples."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._utils.issues import Message
from .._utils.keys import has_own_index, is_in_natural_order, order_warnings
from .._utils.words import counted, listed
from ..exceptions import LayoutWarning
from ..windows.labelling import as_labels
from .source import Source

_BY_NAME = "Give a dict by the files' names, or a Series whose index is named like a field."


def with_labels(
    sources: list[Source], labels: Any, given: Any, *, were_found: bool
) -> tuple[list[Source], list[Message]]:
    """`given` is what held the sources: a dict, a Series or anything else.

    Sources that `were_found` in a folder or by a glob are in an order that the user did not choose.
    """
    if not np.iterable(labels) or hasattr(labels, "columns"):
        raise TypeError(f"labels must have an entry for each recording; got {labels!r}.")
    keys = list(given.keys()) if isinstance(given, Mapping) or hasattr(given, "iloc") else None
    warnings: list[Message] = []
    first = next(source for source in sources if not source.pattern_error)
    if _is_keyed(first, labels, keys, were_found):
        entries = _by_key(sources, labels, keys, fields := _fields_of(labels, first))
        if hasattr(given, "iloc") and (not fields or fields == list(given.index.names)):
            warnings = order_warnings(labels, given, "labels")
    else:
        entries = _by_position(sources, labels)
        if not _is_file(first):
            warnings = order_warnings(labels, sources, "labels") if isinstance(given, list) else []
        elif len(sources) > 1 and has_own_index(labels):
            _check_numbers(sources, labels)
        if were_found:
            warnings = _warn_of_order([source.name for source in sources])
    return list(map(_labelled, sources, entries)), warnings


def _is_file(source: Source) -> bool:
    return isinstance(source.content, Path) and "file" in source.keys


def _is_keyed(source: Source, labels: Any, keys: list[Any] | None, were_found: bool) -> bool:
    if not hasattr(labels, "iloc"):
        return isinstance(labels, Mapping)
    if keys is not None or _fields_of(labels, source):
        return True
    if were_found:
        return labels.index.tolist() != [*range(len(labels))]
    return _is_file(source) and any(isinstance(key, str | os.PathLike) for key in labels.index)


def _fields_of(labels: Any, source: Source) -> list[str]:
    """The columns of the table that the index of a Series is named after."""
    names = list(labels.index.names) if hasattr(labels, "iloc") else []
    return names if names != ["file"] and set(names) <= source.keys.keys() else []


def _by_key(
    sources: list[Source], labels: Any, keys: list[Any] | None, fields: list[str]
) -> list[Any]:
    """A file is known by its fields, its path, its name or its stem."""
    if list(labels.keys()) == keys:
        return [entry for _, entry in labels.items()]
    by_key = dict(labels.items())
    if len(by_key) < len(labels):
        raise ValueError("labels repeats a key. Give one entry for each recording.")
    if keys is None and not fields:  # a path may be written in many ways
        paths = (key for key in list(by_key) if isinstance(key, str | os.PathLike))
        by_key = {_whole(key): by_key[key] for key in paths} | by_key
    entries = []
    for number, source in enumerate(sources):
        known_as, path = [keys[number] if keys else number], source.content
        if fields:
            values = tuple(map(source.keys.get, fields))
            known_as = [values if len(fields) > 1 else values[0]]
        elif keys is None and _is_file(source):
            known_as = [
                path,
                str(path),
                path.as_posix(),
                _whole(path),
                path.name,
                Path(path.name),
                path.stem,
            ]
        found = [by_key[key] for key in known_as if key in by_key]
        if not found and not source.pattern_error:
            advice = (
                "A field is text, unless it is written {name:d} for a number."
                if fields
                else "Key it by the sources' keys or the files' names, or name its index like a "
                "field of the pattern."
            )
            missing = f"labels has no entry for {source.name}, under {known_as[-1]!r}."
            raise ValueError(f"{missing} {advice}")
        entries.append(found[0] if found else None)
    return entries


def _whole(path: Any) -> tuple[str]:
    return (os.path.abspath(path),)  # noqa: PTH100, as a link is known by its own name


def _check_numbers(sources: list[Source], labels: Any) -> None:
    """Refuse an index that may number subjects, unless their files come in its order anyway.

    What is left of a DataFrame's row numbers after a shuffle has no name and fits no file's name.
    """
    numbers = [[*map(int, re.findall(r"\d+", source.name))][::-1] for source in sources]
    places = [list(place) for place in zip(*numbers, strict=False)]
    index, keys = labels.index, labels.index.tolist()
    if keys in places:
        return
    if any(index.names) or index.nlevels > 1 or any(Counter(p) == Counter(keys) for p in places):
        name = f" {index.name!r}" if index.name else ""
        raise ValueError(
            f"labels has the index{name} {listed([*map(str, keys)])}, which names no file and no "
            f"field of the pattern. {_BY_NAME} If the labels are in the order of the files, give "
            "labels.to_numpy()."
        )


def _warn_of_order(names: list[str]) -> list[Message]:
    """People count S1, S2, S10, where a folder is sorted S1, S10, S2."""
    if is_in_natural_order(sorted(names)):
        return []
    return [(LayoutWarning, f"labels go to the files in the order {listed(names)}. {_BY_NAME}")]


def _by_position(sources: list[Source], labels: Any) -> list[Any]:
    entries = list(labels)
    if len(sources) == 1 and len(entries) > 1 and np.ndim(entries[0]) == 0:
        return [labels]
    if len(entries) != len(sources):
        raise ValueError(
            f"labels has {len(entries)} entries for {counted(len(sources), 'recording')}. Give "
            "each recording one label, or an array with a label for each sample."
        )
    return entries


def _labelled(source: Source, entry: Any) -> Source:
    if np.ndim(entry) == 0:
        return replace(source, label=np.nan if entry is None else entry)
    return replace(source, sample_labels=as_labels(entry))
