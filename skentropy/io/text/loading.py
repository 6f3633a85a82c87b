"""From a file to its text, without holding all of a large one in memory.

The rules for layouts look at the ends of a table, and at lines that do not start with a number. So
the rows in between are left in the file, and read a piece at a time when the layout is known.
"""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._limits import check_expansion
from .._recording import ReadError
from .cells import join_quoted_lines
from .encoding import decode
from .source import Source, StoredRows

_CHUNK = 1 << 17  # bytes that are checked together
_PIECE = 1 << 22  # bytes that are parsed together
_LONGEST_INDENT = 50
GZIP_START = b"\x1f\x8b"
_IS_DIGIT = np.isin(np.arange(256), list(b"0123456789"))
_MAY_PRECEDE_DIGIT = np.isin(np.arange(256), list(b' \t,;"+-.'))
_TAB, _LINE_END, _RETURN = b"\t\n\r"


@dataclass
class _Span:
    start: int
    size: int = 0
    n_lines: int = 0


def unpacked(file: BinaryIO, path: Path, truncated: bool) -> BinaryIO:
    """Return the file itself or, if it is gzipped, its content."""
    is_gzipped = file.read(len(GZIP_START)) == GZIP_START
    file.seek(0)
    if not is_gzipped:
        return file
    content = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=file) as packed:
            check_expansion(map(content.write, iter(partial(packed.read1, _CHUNK), b"")), path)
    except EOFError:
        if not truncated:
            raise ReadError(
                "its compressed data are cut short: pass truncated=True to read the rest"
            ) from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise ReadError(f"its compressed data are damaged ({error})") from None
    content.seek(0)
    return content


def load(file: BinaryIO, encoding: str | None, header_line: int | None, truncated: bool) -> Source:
    """Return the text. The file must stay open for as long as that is used."""
    texts: list[str] = []
    stored: list[StoredRows] = []
    kept: list[bytes] = []
    for part in _kept_and_stored(file, header_line or 0):
        if isinstance(part, bytes):
            kept.append(part)
            continue
        texts.append(join_quoted_lines(decode(b"".join(kept), encoding, False)))
        kept.clear()
        stored.append(StoredRows(sum(map(len, texts)), part.n_lines, partial(_read, file, part)))
    last = join_quoted_lines(decode(b"".join(kept), encoding, truncated))
    texts.append(_without_cut_line(last) if truncated else last)
    return Source("".join(texts), 1, tuple(stored))


def _kept_and_stored(file: BinaryIO, header_line: int) -> Iterator[bytes | _Span]:
    """Keep each chunk, unless it and both its neighbours hold nothing but rows."""
    chunk = _next_chunk(file)
    if len(chunk) < _CHUNK:
        yield chunk
        return
    following = _next_chunk(file)
    span, start, n_lines = None, 0, 0
    n_before = n_own = 0  # of rows; none if a chunk holds anything else
    while chunk:
        after = _next_chunk(file)
        n_following = _count_rows(following) if after and n_lines >= header_line else 0
        is_stored = n_before and n_own and n_following
        if span and (not is_stored or span.size >= _PIECE):
            yield span
            span = None
        if is_stored:
            span = span or _Span(start)
            span.size += len(chunk)
            span.n_lines += n_own
        else:
            yield chunk
        start += len(chunk)
        n_lines += n_own or (header_line and chunk.count(b"\n"))
        chunk, following, n_before, n_own = following, after, n_own, n_following


def _next_chunk(file: BinaryIO) -> bytes:
    chunk = file.read(_CHUNK)
    return chunk + file.readline() if len(chunk) == _CHUNK else chunk


def _count_rows(chunk: bytes) -> int:
    """Count the lines, if all are plain ASCII and start with a number."""
    codes = np.frombuffer(chunk, np.int8)  # signed, so that one test finds what is not ASCII too
    unusual = np.flatnonzero(codes < ord(" "))
    found = codes[unusual]
    ends, returns = unusual[found == _LINE_END], unusual[found == _RETURN]
    if len(ends) + len(returns) + np.count_nonzero(found == _TAB) < len(found):
        return 0
    if len(returns) and not np.array_equal(returns + 1, ends):
        return 0
    at = np.append(0, ends[:-1] + 1)
    for _ in range(_LONGEST_INDENT):
        if not len(at := at[~_IS_DIGIT[codes[at]]]):
            return len(ends)
        if not _MAY_PRECEDE_DIGIT[codes[at]].all():
            break
        at += 1
    return 0


def _read(file: BinaryIO, span: _Span) -> bytes:
    file.seek(span.start)
    rows = file.read(span.size - 1)
    if len(rows) < span.size - 1:
        raise ReadError("it was shortened while it was being read")
    return rows


def _without_cut_line(text: str) -> str:
    """Drop a last line that has no line end, or fewer cells than the one before it."""
    whole, _, cut = text.rpartition("\n")
    if cut.strip():
        return whole + "\n" if whole else text
    whole, _, last = text.rstrip("\n ").rpartition("\n")
    before = whole[whole.rfind("\n") + 1 :]
    n_before, n_last = (len(re.findall(r"[-+.\d]*\d|[,;|\t]", line)) for line in (before, last))
    return whole + "\n" if n_last < n_before else text
