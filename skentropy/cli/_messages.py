"""What the command says on standard error."""

import re
import sys

from ._arguments import READING_OPTIONS

_LIBRARY_OPTION = re.compile(rf"\b({'|'.join(READING_OPTIONS)})=")


def tell(message: str) -> None:
    # On a terminal, a progress bar may hold the line.
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{clear}skentropy: {message}", file=sys.stderr, flush=True)


def describe(error: Exception) -> str:
    """An error's cause, with the reader's options spelt as the command takes them."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return _LIBRARY_OPTION.sub(lambda name: f"{READING_OPTIONS[name[1]]} ", str(error))
