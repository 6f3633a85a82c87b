"""From bytes to text."""

import codecs
import re

from .._recording import ReadError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_TEXT_BYTES = bytes([*range(9, 14), *range(32, 256)])


def decode(content: bytes, encoding: str | None, truncated: bool) -> str:
    """Return a text file's content, with plain line ends and minus signs."""
    encoding = encoding or _evident_encoding(content)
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


def _evident_encoding(content: bytes) -> str | None:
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
