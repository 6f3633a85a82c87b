"""Counts and lists in messages."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[object], most: int = 10, *, last: str = ", ") -> str:
    """The first `most` items, and how many more there are. In prose, `last` is " and "."""
    words = [str(item) for item in items]
    if len(words) > most:
        words, last = [*words[:most], f"{len(words) - most:,} more"], " and "
    return last.join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
