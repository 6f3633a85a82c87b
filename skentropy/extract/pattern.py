"""Fields in the names of files and folders: `{group}/S{subject}_*.csv`."""

import os
import re
import unicodedata
from itertools import combinations, product
from pathlib import Path
from string import Formatter
from typing import Any

_CHARACTERS = {"": "[^/]", "d": "[0-9]", "a": r"[^\W_]", "l": r"[^\W\d_]"}
_FORMAT = re.compile(r"(0?[1-9]\d?)?([dal]?)")  # a width and a kind
_MOST_FIELDS_TO_NARROW = 3  # as the patterns to try multiply with each
_WILDCARDS = {"**/": "(?:[^/]*/)*?", "*": "[^/]*?", "?": "[^/]"}


class Pattern:
    """Fits the end of a path. Where a name allows several readings, early fields take least."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f'pattern must be text like "{{subject}}_{{task}}.csv"; got {text!r}.')
        self.text = text = as_typed(text)
        parts = _parse(text)
        self._kinds = {name: kind for _, name, kind in reversed(parts) if name}
        self._shortest, self._longest = _compile(parts, "+?"), _compile(parts, "+")
        self.fields = list(self._shortest.groupindex)
        self._has_extension = "." in text.replace("\\", "/").rpartition("/")[2]

    def read(self, path: Path) -> dict[str, Any] | None:
        """The fields of a path, or None if it does not fit."""
        return self._read(self._shortest, path)

    def is_ambiguous(self, path: Path) -> bool:
        return self._read(self._shortest, path) != self._read(self._longest, path)

    def settled_for(self, paths: list[Path]) -> str | None:
        """The pattern with narrower fields, if one reads the paths only as this does."""
        texts = {path: match for path in paths if (match := self._match(self._shortest, path))}
        choices = {name: self._narrower(name, list(texts.values())) for name in self.fields}
        for n_narrowed in range(1, _MOST_FIELDS_TO_NARROW + 1):
            for names in combinations(self.fields, n_narrowed):
                for formats in product(*(choices[name] for name in names)):
                    narrow = Pattern(self._with_formats(dict(zip(names, formats, strict=True))))
                    if all(
                        narrow.read(path) == self.read(path) and not narrow.is_ambiguous(path)
                        for path in texts
                    ):
                        return narrow.text
        return None

    def _narrower(self, name: str, matches: list[re.Match[str]]) -> list[str]:
        """Formats that all of the field's values have."""
        values, kind = {match[name] for match in matches}, self._kinds[name].lstrip("0123456789")
        kinds = [] if kind == "d" else ["a", "l"]
        formats = [k for k in kinds if all(re.fullmatch(f"{_CHARACTERS[k]}+", v) for v in values)]
        widths = set(map(len, values))
        return formats + (
            [f"{widths.pop()}{kind}"] if len(widths) == 1 and max(widths) < 100 else []
        )

    def _with_formats(self, formats: dict[str, str]) -> str:
        text = self.text
        for name, format in formats.items():
            text = re.sub(rf"{{{name}(:\w*)?}}", f"{{{name}:{format}}}", text)
        return text

    def _match(self, expression: re.Pattern[str], path: Path) -> re.Match[str] | None:
        whole = os.path.abspath(path)  # noqa: PTH100, as a link has its own name
        text = as_typed(whole.replace(os.sep, "/"))
        return expression.search(text if self._has_extension else text.removesuffix(path.suffix))

    def _read(self, expression: re.Pattern[str], path: Path) -> dict[str, Any] | None:
        if (match := self._match(expression, path)) is None:
            return None
        return {
            name: int(value) if self._kinds[name].endswith("d") else value
            for name, value in match.groupdict().items()
        }


def as_typed(text: str) -> str:
    """macOS stores an accent apart from its letter, and a keyboard gives the two as one."""
    return unicodedata.normalize("NFC", text)


def _parse(text: str) -> list[tuple[str, str | None, str]]:
    """Each piece of fixed text, and the name and kind of the field after it."""
    form = (
        "Write each field as {name}, {name:d} for a number, {name:l} for letters or {name:a} for "
        "letters and digits."
    )
    try:
        pieces = list(Formatter().parse(text.replace("\\", "/").removeprefix("./").lstrip("/")))
    except ValueError as error:
        raise ValueError(f"The pattern {text!r} cannot be read: {error}. {form}") from None
    fields = [(name, kind, other) for _, name, kind, other in pieces if name is not None]
    if not fields:
        raise ValueError(f"The pattern {text!r} has no field. {form}")
    for name, kind, other in fields:
        if not name.isidentifier() or not _FORMAT.fullmatch(kind or "") or other:
            raise ValueError(f"The pattern {text!r} has a field that cannot be read. {form}")
    return [(fixed, name, kind or "") for fixed, name, kind, _ in pieces]


def _compile(parts: list[tuple[str, str | None, str]], repeat: str) -> re.Pattern[str]:
    expression, seen = "(?:^|/)", set()
    for fixed, name, kind in parts:
        pieces = re.split(r"(\*\*/|\*|\?)", fixed)
        expression += "".join(_WILDCARDS.get(piece, re.escape(piece)) for piece in pieces)
        if name in seen:
            expression += f"(?P={name})"
        elif name:
            characters = kind.lstrip("0123456789")
            width = kind.removesuffix(characters)
            count = f"{{{int(width)}}}" if width else repeat
            expression += f"(?P<{name}>{_CHARACTERS[characters]}{count})"
            seen.add(name)
    return re.compile(rf"{expression}\Z", re.IGNORECASE)
