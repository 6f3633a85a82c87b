"""From what the user gives to a list of recordings, each with its label and what names its rows."""

import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._feature_table import POSITIONS, is_feature_table
from .._utils.issues import Message
from .._utils.keys import has_own_index, is_in_natural_order, order_warnings
from .._utils.words import counted, listed
from ..exceptions import LayoutWarning, ReadWarning
from ..io.search import in_order, is_hidden, search
from ..recording import Recording
from ..recording.foreign import is_data_array, is_epochs, is_raw
from ..recording.splitting import split_epochs
from ..windows.labelling import as_labels
from .cache import SUFFIX
from .pattern import Pattern, as_typed

_BY_NAME = "Give a dict by the files' names, or a Series whose index is named like a field."


@dataclass(frozen=True)
class Source:
    name: str  # in messages
    content: Any  # a path, a Recording, a Raw or signals
    keys: dict[str, Any]  # the columns that name its rows
    label: Any = None
    sample_labels: NDArray[Any] | None = None
    pattern_error: str | None = None  # why it cannot be used, if that is known without reading it

    @property
    def path(self) -> Path | None:
        return self.content if isinstance(self.content, Path) else None


def find_sources(
    given: Any, *, pattern: str | None = None, labels: Any = None, metadata: Any = False
) -> tuple[list[Source], list[Message]]:
    """The recordings, and what the user should know about the search."""
    compiled = None if pattern is None else Pattern(pattern)
    items, keys = _as_items(given)
    warnings: list[Message] = []
    if keys is None and all(map(_is_path, items)):
        paths, warnings = _find_files(items)
        if not paths:
            others = "".join(f" {message}" for _, message in warnings)
            raise ValueError(f"there are no recordings in {', '.join(map(str, items))}.{others}")
        sources = [Source(name := _printable(path), path, {"file": name}) for path in paths]
    else:
        numbers = [{"recording": number} for number in range(len(items))]
        sources = list(map(_as_source, items, keys or numbers))
    if metadata is not False and metadata is not None:
        sources = _with_metadata(sources, given, metadata)
    _check_columns([*sources[0].keys, *(compiled.fields if compiled else [])], labels)
    if compiled:
        warnings += _say_ambiguous(sources, compiled)
        sources = [_with_fields(source, compiled) for source in sources]
        if all(source.pattern_error for source in sources):
            raise ValueError(
                f"no file fits the pattern {pattern!r}, which must match the end of a path such "
                f"as {sources[0].name}."
            )
    if labels is not None and not isinstance(labels, str):
        were_found = keys is None and len(sources) > len(items)
        sources, of_labels = with_labels(sources, labels, given, were_found=were_found)
        warnings += of_labels
    return sources, warnings


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _printable(path: Any) -> str:
    return str(path).encode(errors="backslashreplace").decode()


def _as_items(given: Any) -> tuple[list[Any], list[dict[str, Any]] | None]:
    """The sources one by one and, if they have keys, the columns that hold those."""
    keys: list[dict[str, Any]] | None = None
    if _is_path(given) or isinstance(given, Recording) or is_raw(given):
        items = [given]
    elif is_epochs(given) or is_data_array(given):
        items = split_epochs(given)
    elif hasattr(given, "columns"):
        raise TypeError(
            "sources is a DataFrame. With time down its rows, give Recording.from_frame(frame), "
            "or io.split_frame(frame, by) for several subjects. Else give one of its columns."
        )
    elif isinstance(given, Mapping):
        items, keys = list(given.values()), [{"recording": key} for key in given]
    elif hasattr(given, "iloc"):
        items, index = list(given), given.index
        unnamed = ["recording"] if index.nlevels == 1 else map("level_{}".format, range(99))
        names = [str(name or other) for name, other in zip(index.names, unnamed, strict=False)]
        rows = index if index.nlevels > 1 else zip(index)
        keys = [dict(zip(names, row, strict=True)) for row in rows]
    elif np.iterable(given):
        items = list(given)
    else:
        raise TypeError(f"sources must be paths or recordings; got {type(given).__name__}.")
    if not items:
        raise ValueError("sources is empty. Give at least one path or recording.")
    return items, keys


def _as_source(item: Any, keys: dict[str, Any]) -> Source:
    name = ", ".join(f"{column} {value}" for column, value in keys.items())
    if _is_path(item):
        if (path := _in_home(item)).is_dir():
            raise ValueError(
                f"{name} is the folder {item}. Give folders in a list of paths alone, and take "
                "their names with pattern=..."
            )
        return Source(f"{name} ({_printable(item)})", path, keys)
    if is_epochs(item):
        raise TypeError(
            f"{name} is a set of Epochs. Join them with mne.concatenate_epochs, with the subjects "
            "in their metadata, and use metadata=True."
        )
    if not (isinstance(item, Recording) or is_raw(item) or np.iterable(item)):
        raise TypeError(f"{name} is {item!r}, not a path or a recording. One signal x is [x].")
    return Source(name, item, keys)


def _find_files(given: list[Any]) -> tuple[list[Path], list[Message]]:
    found, passed_over = search(path for item in given for path in _expand(_in_home(item)))
    passed_over.pop(SUFFIX, None)
    warnings: list[Message] = [(ReadWarning, passed_over.message())] if passed_over else []
    tables = set(filter(is_feature_table, found))
    paths = [path for path in found if path not in tables]
    # Among other files, it is a shell's `*.csv` that has named a table.
    if named := [path for path in map(Path, given) if path in tables]:
        if not paths:
            return named, warnings
        message = f"Passed over {_printable(named[0])}, which is a table of features."
        warnings.append((ReadWarning, message))
    return paths, warnings


def _in_home(path: Any) -> Path:
    """A Unix shell expands `~` and `*.txt`. That of Windows leaves them to the program."""
    # Unlike pathlib, this leaves an unknown ~name as it is.
    return Path(path if os.path.lexists(path) else os.path.expanduser(path))  # noqa: PTH111


def _expand(path: Path) -> list[Path]:
    """The matches of a glob, in one order on all systems. With none, reading it will say so."""
    if os.path.lexists(path):
        return [path]
    for text in (str(path), str(path).replace("[", "[[]")):  # a folder's name may have brackets
        spellings = {text, as_typed(text), unicodedata.normalize("NFD", text)}
        found = [name for each in spellings for name in glob.glob(each, recursive=True)]  # noqa: PTH207
        # macOS opens a name under both spellings, which `search` would take for two files.
        by_name = {in_order(name.replace(os.sep, "/")): Path(name) for name in sorted(found)}
        if matches := [
            match
            for _, match in sorted(by_name.items())
            if not any(is_hidden(part) and part not in path.parts for part in match.parts)
        ]:
            return matches
    return [path]


def _with_metadata(sources: list[Source], epochs: Any, wanted: Any) -> list[Source]:
    parts = epochs if isinstance(epochs, list | tuple) else [epochs]
    if not is_epochs(epochs) or any(part.metadata is None for part in parts):
        raise ValueError(
            "metadata=... needs MNE Epochs that have metadata. To name other recordings' rows, "
            "give them in a dict or a Series."
        )
    known = list(parts[0].metadata.columns)
    names = known if wanted is True else [wanted] if isinstance(wanted, str) else list(wanted)
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"The epochs' metadata have no column {unknown[0]!r}, only {known}.")
    if taken := [name for name in names if name in ("recording", "channel", *POSITIONS)]:
        raise ValueError(
            f"The table has a column {taken[0]!r} already. Rename it in the epochs' metadata, or "
            "list the other columns in metadata=[...]."
        )
    rows = [row for part in parts for row in part.metadata[names].to_dict("records")]
    return [
        replace(source, keys=source.keys | {str(name): value for name, value in row.items()})
        for source, row in zip(sources, rows, strict=True)
    ]


def _check_columns(names: list[str], labels: Any) -> None:
    own = ["channel", *POSITIONS, *(["label"] if labels is not None else [])]
    name, n_uses = Counter([*names, *own]).most_common(1)[0]
    if n_uses > 1:
        raise ValueError(
            f"The table has a column {name!r} already. Give the pattern's field, the index of the "
            "sources or the column of the metadata another name."
        )


def _say_ambiguous(sources: list[Source], pattern: Pattern) -> list[Message]:
    paths = [source.path for source in sources if source.path]
    if not (ambiguous := list(filter(pattern.is_ambiguous, paths))):
        return []
    advice = "To settle it, put fixed text between the fields."
    if settled := pattern.settled_for(paths):
        advice = f'If that is right, write pattern="{settled}", which fits in that way alone.'
    message = (
        f"The pattern fits {counted(len(ambiguous), 'file')} in more than one way. The first, "
        f"{_printable(ambiguous[0])}, was read as {pattern.read(ambiguous[0])}. {advice} Write "
        "{name:l} for a field of letters, {name:a} for letters and digits, or {name:3} for three "
        "characters."
    )
    return [(ReadWarning, message)]


def _with_fields(source: Source, pattern: Pattern) -> Source:
    if not source.path:
        raise TypeError(
            f"pattern needs files, and {source.name} is none. To name the rows of recordings, "
            "give them in a dict or a Series."
        )
    if (fields := pattern.read(source.path)) is not None:
        printable = {k: _printable(v) if isinstance(v, str) else v for k, v in fields.items()}
        return replace(source, keys=source.keys | printable)
    if not source.path.exists():
        return source  # reading it will say so
    pattern_error = (
        f"it does not fit the pattern {pattern.text!r}. Change the pattern, or choose the files "
        'with a glob such as "folder/S*.csv".'
    )
    return replace(source, pattern_error=pattern_error)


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
            warnings = _warn_of_order([source.name for source in sources], given)
    return list(map(_labelled, sources, entries)), warnings


def _is_file(source: Source) -> bool:
    return bool(source.path) and "file" in source.keys


def _is_keyed(source: Source, labels: Any, keys: list[Any] | None, were_found: bool) -> bool:
    if not hasattr(labels, "iloc"):
        return isinstance(labels, Mapping)
    if keys is not None or _fields_of(labels, source):
        return True
    if were_found:
        return labels.index.tolist() != [*range(len(labels))]
    return _is_file(source) and any(map(_is_path, labels.index))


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
    by_key = {_as_key(key): entry for key, entry in labels.items()}
    if len(by_key) < len(labels):
        raise ValueError("labels repeats a key. Give one entry for each recording.")
    if keys is None and not fields:  # a path may be written in many ways
        by_key |= {_whole(key): entry for key, entry in by_key.items() if isinstance(key, str)}
    entries = []
    for number, source in enumerate(sources):
        known_as, path = [keys[number] if keys else number], source.content
        if fields:
            values = tuple(map(source.keys.get, fields))
            known_as = [values if len(fields) > 1 else values[0]]
        elif keys is None and _is_file(source):
            known_as = [_whole(path), path.name, path.stem]
        found = [by_key[key] for key in map(_as_key, known_as) if key in by_key]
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


def _as_key(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_as_key, key))
    return as_typed(os.fspath(key)) if _is_path(key) else key


def _whole(path: Any) -> Any:
    """A link is known by its own name, and on Windows in any case of letters."""
    return _as_key((os.path.normcase(os.path.abspath(_in_home(path))),))  # noqa: PTH100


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


def _warn_of_order(names: list[str], given: Any) -> list[Message]:
    """People count S1, S2, S10 and apex, Base, where a folder is sorted S1, S10, S2, Base, apex."""
    typed = {part for each in ([given] if _is_path(given) else given) for part in Path(each).parts}

    def case_decides(one: str, other: str) -> bool:
        parts = zip(Path(one).parts, Path(other).parts, strict=False)
        first, second = next((pair for pair in parts if pair[0] != pair[1]), ("", ""))
        return first < second and first.lower() > second.lower() and not {first, second} <= typed

    if is_in_natural_order(sorted(names)) and not any(starmap(case_decides, pairwise(names))):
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
