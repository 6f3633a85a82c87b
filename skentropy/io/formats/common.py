"""What the readers of several formats share."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


def decoded(text: bytes) -> str:
    """As UTF-8, or else as Latin-1, which many recorders write whatever their format says."""
    try:
        return text.decode().strip()
    except UnicodeDecodeError:
        return text.decode("latin-1").strip()


@contextmanager
def silenced(name: str) -> Iterator[None]:
    """Drop what this logger is given. What matters in it, the readers check and say themselves."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger(name)
    logger.addFilter(drop)
    try:
        yield
    finally:
        logger.removeFilter(drop)
