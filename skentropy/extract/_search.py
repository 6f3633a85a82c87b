"""From what the user gives to a list of recordings, each with what names its rows."""

import glob
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..exceptions import ReadWarning
from ..io.search import search
from ..recording import Recording
from ..recording.foreign import is_data_array, is_epochs, is_raw
from ..recording.splitting import split_epochs
from ._cache import SUFFIX
from ._columns import POSITIONS, is_feature_table
from ._labels import with_labels
from ._pattern import Pattern
from ._remarks import Remark, counted
from ._source import Source


def find_sources(
    given: Any, *, pattern: str | None = None, labels: Any = None
) -> tuple[list[Source], list[Remark]]:
    """The recordings, and what the user should know about the search."""
    compiled = None if pattern is None else Pattern(pattern)
    items, keys = _as_items(given)
    remarks: list[Remark] = []
    if keys is None and all(map(_is_path, items)):
        paths, remarks = _find_files(items)
        if not paths:
            others = "".join(f" {remark.finding}" for remark in remarks)
            raise ValueError(f"there are no recordings in {', '.join(map(str, items))}.{others}")
        sources = [Source(name := _printable(path), path, {"file": name}) for path in paths]
    else:
        numbers = [{"recording": number} for number in range(len(items))]
        sources = list(map(_as_source, items, keys or numbers))
    _check_columns([*sources[0].keys, *(compiled.fields if compiled else [])], labels)
    if compiled:
        remarks += _say_ambiguous(sources, compiled)
        sources = [_with_fields(source, compiled) for source in sources]
        if all(source.misfit for source in sources):
            raise ValueError(
                f"no file fits the pattern {pattern!r}, which must match the end of a path such "
                f"as {sources[0].name}."
            )
    if labels is not None and not isinstance(labels, str):
        were_found = keys is None and len(sources) > len(items)
        given_keys = list(given.keys()) if keys else None
        sources, doubts = with_labels(sources, labels, given_keys, were_found=were_found)
        remarks += doubts
    return sources, remarks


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
        if Path(item).is_dir():
            raise ValueError(
                f"{name} is the folder {item}. Give folders in a list of paths alone, and take "
                "their names with pattern=..."
            )
        return Source(f"{name} ({_printable(item)})", Path(item), keys)
    if not (isinstance(item, Recording) or is_raw(item) or np.iterable(item)):
        raise TypeError(f"{name} is {item!r}, not a path or a recording. One signal x is [x].")
    return Source(name, item, keys)


def _find_files(given: list[Any]) -> tuple[list[Path], list[Remark]]:
    found, passed_over = search(path for item in given for path in _expand(Path(item)))
    passed_over.pop(SUFFIX, None)
    remarks, tables = _say_passed_over(passed_over), set(filter(is_feature_table, found))
    paths = [path for path in found if path not in tables]
    # Among other files, it is a shell's `*.csv` that has named a table.
    if named := [path for path in map(Path, given) if path in tables]:
        if not paths:
            return named, remarks
        message = f"Passed over {_printable(named[0])}, which is a table of features."
        remarks.append(Remark(ReadWarning, message))
    return paths, remarks


def _expand(path: Path) -> list[Path]:
    """What a Unix shell makes of `~` and `*.txt`. That of Windows leaves them to the program."""
    if os.path.lexists(path):
        return [path]
    text = os.path.expanduser(path)  # noqa: PTH111, which leaves an unknown ~name as it is
    for spelling in (text, text.replace("[", "[[]")):  # a folder's name may have brackets
        if found := glob.glob(spelling, recursive=True):  # noqa: PTH207
            return [*map(Path, sorted(found))]
    return [Path(text)]


def _say_passed_over(extensions: Counter[str]) -> list[Remark]:
    if not extensions:
        return []
    kinds = ", ".join(
        f"{n:,} {name or 'with no extension'}" for name, n in extensions.most_common()
    )
    message = (
        f"Passed over {counted(extensions.total(), 'file')} of no known format: {kinds}. If they "
        'are recordings, name them, as with "folder/*.ext".'
    )
    return [Remark(ReadWarning, message)]


def _check_columns(names: list[str], labels: Any) -> None:
    own = ["channel", *POSITIONS, *(["label"] if labels is not None else [])]
    name, n_uses = Counter([*names, *own]).most_common(1)[0]
    if n_uses > 1:
        raise ValueError(
            f"The table has a column {name!r} already. Give the pattern's field, or the index of "
            "the sources, another name."
        )


def _say_ambiguous(sources: list[Source], pattern: Pattern) -> list[Remark]:
    paths = [source.content for source in sources if isinstance(source.content, Path)]
    if not (doubtful := list(filter(pattern.is_ambiguous, paths))):
        return []
    message = (
        f"The pattern fits {counted(len(doubtful), 'file')} in more than one way. The first, "
        f"{_printable(doubtful[0])}, was read as {pattern.read(doubtful[0])}. To settle it, write "
        "{name:a} for a field of only letters and digits."
    )
    return [Remark(ReadWarning, message)]


def _with_fields(source: Source, pattern: Pattern) -> Source:
    if not isinstance(source.content, Path):
        raise TypeError(
            f"pattern needs files, and {source.name} is none. To name the rows of recordings, "
            "give them in a dict or a Series."
        )
    if (fields := pattern.read(source.content)) is not None:
        printable = {k: _printable(v) if isinstance(v, str) else v for k, v in fields.items()}
        return replace(source, keys=source.keys | printable)
    if not source.content.exists():
        return source  # reading it will say so
    misfit = (
        f"it does not fit the pattern {pattern.text!r}. Change the pattern, or choose the files "
        'with a glob such as "folder/S*.csv".'
    )
    return replace(source, misfit=misfit)
