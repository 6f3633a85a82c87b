"""Telling a read-me from a recording, by its text alone."""

import re
from itertools import pairwise
from pathlib import Path

from .._utils.files import read_start
from ._recording import ReadError
from ._unsupported import refuse_by_start
from .text.encoding import decode

_FIRST_BYTES, _LONGEST = 512, 200_000

_NUMBER = r'"?[-+]?[.,]?\d[-+.:/\deET]{0,40}"?'
# A row has a number for a whole cell, or starts with a number that no sentence follows.
_ROW = re.compile(
    rf"(^|[,;|\t]) {{0,40}}{_NUMBER} *($|[;|\t]|,(?! [^\W\d]))"
    rf"|^{_NUMBER} +(\S{{1,2}}( |$)|[-+\d])"
)
_PLAIN_ROWS = re.compile(rb"\n[-+ \t]*\d[-+.,;:\d \teE]*\r?\n[-+ \t]*\d[-+.,;:\d \teE]*\r?\n")
# Three words in a row, or a phrase in a script that has no spaces.
_WORDS = re.compile(r"[^\W\d_],? [^\W\d_]{1,30},? [^\W\d_]|[\u2e80-\ud7ff]{6}")
_DELIMITER = re.compile(r"\S\t|[,;|][^\s\d]")  # as in a table's header, and not in a sentence


def lacks_table(path: Path) -> str | None:
    """Return "empty" for a blank text file, "read-me" for prose with no table, and else None.

    A header without its rows, or bytes that are no text, are neither: they may be a damaged
    recording.
    """
    if _PLAIN_ROWS.search(read_start(path, _FIRST_BYTES)):  # which settles nearly every recording
        return None
    content = read_start(path, _FIRST_BYTES + _LONGEST)
    if len(content) > _LONGEST or (content and not content.strip(b"\0")):
        return None
    try:
        refuse_by_start(content)
        lines = [line.strip() for line in decode(content, None, False).split("\n") if line.strip()]
    except ReadError:
        return None
    if not lines:
        return "empty"
    return "read-me" if not _has_table(lines) and _is_prose(lines) else None


def _has_table(lines: list[str]) -> bool:
    return any(all(map(_ROW.search, pair)) for pair in pairwise(lines))


def _is_prose(lines: list[str]) -> bool:
    """Sentences make up a good part of it, beside titles, lists and addresses."""
    sentences = [line for line in lines if _WORDS.search(line) and not _DELIMITER.search(line)]
    return sum(map(len, sentences)) > sum(map(len, lines)) / 3
