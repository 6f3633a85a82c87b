"""The text of a file: unpacked, decoded and, if it is large, not all in memory.

The rules for layouts look at the ends of a table, and at lines that do not start with a number. So
the rows in between are left in the file, and read a piece at a time when the layout is known.
"""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from .._recording import ReadError
from ..checks import check_expansion
from ..options import Options
from .cells import join_quoted_lines

_HEAD_CHARACTERS = 100_000  # more than any device's header takes

_CHUNK = 1 << 17  # bytes that are checked together
_PIECE = 1 << 22  # bytes that are parsed together
_LONGEST_INDENT = 50  # characters before a row's first digit; each costs a pass
GZIP_START = b"\x1f\x8b"
_IS_DIGIT = np.isin(np.arange(256), list(b"0123456789"))
_MAY_PRECEDE_DIGIT = np.isin(np.arange(256), list(b' \t,;"+-.'))
_TAB, _LINE_END, _RETURN = b"\t\n\r"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_TEXT_BYTES = bytes([*range(9, 14), *range(32, 256)])


class Line(NamedTuple):
    number: int  # from 1, as in an editor
    start: int
    text: str


class StoredRows(NamedTuple):
    """Rows from the middle of a long table, which stay in the file until they are parsed."""

    position: int  # in the text, from which they are missing
    n_lines: int
    read: Callable[[], bytes]  # without the last line end


class Source(NamedTuple):
    """A file's text, or whole lines of it."""

    text: str
    first_line: int = 1
    stored: tuple[StoredRows, ...] = ()

    @property
    def head(self) -> str:
        """Enough of the start to recognise a device by."""
        return self.text[:_HEAD_CHARACTERS]

    def count_line_ends(self, start: int, end: int) -> int:
        count = self.text.count("\n", start, end)
        for rows in self.stored:
            count += rows.n_lines * (start < rows.position <= end)
        return count

    def part(self, start: int, end: int | None = None) -> "Source":
        end = len(self.text) if end is None else end
        return self._part(start, end, self.first_line + self.count_line_ends(0, start))

    def cut(self, starts: list[int]) -> list["Source"]:
        """The parts from each of these rising positions to the next."""
        parts, line = [], self.first_line + self.count_line_ends(0, starts[0])
        for start, end in zip(starts, [*starts[1:], len(self.text)], strict=True):
            parts.append(self._part(start, end, line))
            line += self.count_line_ends(start, end)
        return parts

    def _part(self, start: int, end: int, first_line: int) -> "Source":
        inside = (rows for rows in self.stored if start < rows.position <= end)
        moved = tuple(rows._replace(position=rows.position - start) for rows in inside)
        return Source(self.text[start:end], first_line, moved)

    def take(self, n_lines: int, skip_blank: bool = True) -> tuple[list[str], "Source"]:
        """The first lines, empty past the end, and what follows them."""
        pattern = r"(?m)^([^\S\n]*\S.*)\n?" if skip_blank else r"(.*)\n?"
        taken = [*islice(re.finditer(pattern, self.text), n_lines)]
        lines = [line[1] for line in taken] + [""] * (n_lines - len(taken))
        return lines, self.part(taken[-1].end() if taken else 0)

    def pieces(self) -> Iterator[tuple[bytes, int]]:
        """All lines, stored ones too: each piece without its last line end, and its length."""
        start = 0
        for rows in self.stored:
            if rows.position > start:
                yield _piece(self.text[start : rows.position - 1])
            yield rows.read(), rows.n_lines
            start = rows.position
        yield _piece(self.text[start:])


@dataclass
class _Span:
    start: int
    size: int = 0
    n_lines: int = 0


def _piece(lines: str) -> tuple[bytes, int]:
    return lines.encode(), lines.count("\n") + 1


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


def load(file: BinaryIO, options: Options) -> Source:
    """Return the text. The file must stay open for as long as that is used."""
    encoding, truncated = options.encoding, options.truncated
    texts: list[str] = []
    stored: list[StoredRows] = []
    kept: list[bytes] = []
    for part in _kept_and_stored(file, options.header_line or 0):
        if isinstance(part, bytes):
            kept.append(part)
            continue
        texts.append(join_quoted_lines(decode(b"".join(kept), encoding, False)))
        kept.clear()
        stored.append(
            StoredRows(sum(map(len, texts)), part.n_lines, partial(_read_span, file, part))
        )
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


def _read_span(file: BinaryIO, span: _Span) -> bytes:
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


def decode(content: bytes, encoding: str | None, truncated: bool) -> str:
    """Return a text file's content, with plain line ends and minus signs."""
    encoding = encoding or evident_encoding(content)
    try:
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        text = decoder.decode(content, final=not truncated)  # a cut may split a character
    except UnicodeDecodeError as error:
        if encoding:
            raise ReadError(
                f"byte {error.start} is not valid {encoding}: the file is damaged, or needs "
                'another encoding, such as encoding="cp1252"'
                + (", or truncated=True if it was cut short" if error.end >= len(content) else "")
            ) from None
        # Code pages agree on digits and delimiters, so a wrong one can only misspell a name.
        text = content.decode("cp1252", errors="replace")
    # DOS programs end a file with Ctrl-Z, and loggers pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if text.encode(errors="replace").translate(None, _TEXT_BYTES):
        raise ReadError(
            "it holds binary data, not text (if it is an archive, unpack it; if it is the signal "
            "file of a WFDB record, keep it beside its .hea file)"
        )
    if "\r" in text:
        # Python's csv module doubles the carriage return on Windows unless told not to.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\N{MINUS SIGN}", "-")


def evident_encoding(content: bytes) -> str | None:
    if content[:4].isascii() and 0 not in content[:4]:
        return None
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows in the zero byte beside each ASCII character.
    if re.match(rb"([\t\n\r -~]\0){4}", content):
        return "utf-16-le"
    if re.match(rb"(\0[\t\n\r -~]){4}", content):
        return "utf-16-be"
    return None
