"""What the command says on standard error."""

import re
import sys

from ._arguments import READING_OPTIONS

_FLAGS = READING_OPTIONS | {
    **{name: f"--{name}" for name in ("window", "step", "pattern", "labels", "mixed", "layout")},
    "intervals": "--rr",
    "pool_sd": "--pool-sd",
    "keep_partial": "--keep-partial",
}
_LIBRARY_OPTION = re.compile(rf"""(?<![^\s(])({"|".join(_FLAGS)})=(True\b|\.\.\.|"(\w+)")?""")
_PHRASES = {
    "max_jump=None": "--max-jump none",
    "limits=(shortest, longest)": "--rr-limits LOW-HIGH",
    'normal=["N", "L", "R"]': "--normal N,L,R",
    " normal= ": " --normal ",
    'resolution="auto"': "resolution=auto",
    'RRCleaner(action="gap")': "--clean-rr gap",
    "Detrend()": "--detrend linear",
    "Resample(...)": "--resample",
    "Give sampling_rate,": "Give --sampling-rate,",
    "Give sampling_rate.": "Give --sampling-rate.",
}


def tell(message: str) -> None:
    # On a terminal, a progress bar may hold the line.
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{clear}skentropy: {message}", file=sys.stderr, flush=True)


def describe(error: Exception) -> str:
    """An error's cause."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return in_flags(str(error))


def in_flags(message: str) -> str:
    """With the library's options spelt as the command takes them."""

    def flag(match: re.Match[str]) -> str:
        if match[3] or not match[2]:
            return f"{_FLAGS[match[1]]} {match[3] or ''}"
        return _FLAGS[match[1]] + "." * (match[2] == "..." and match.end() == len(match.string))

    for words, flags in _PHRASES.items():
        message = message.replace(words, flags)
    return _LIBRARY_OPTION.sub(flag, message)


def say_removed(n_removed: int) -> str:
    return f"; cleaning removed {n_removed:,}" if n_removed else ""
