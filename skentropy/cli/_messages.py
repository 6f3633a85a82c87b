"""What the command says on standard error."""

import re
import sys

from ..io.options import OPTION_NAMES

_OF_WINDOWS = ("window", "step", "keep_partial", "min_coverage")
_OF_TABLES = ("pattern", "labels", "mixed", "layout", "pool_sd", "r_scale")
_OF_REPORTS = ("covariates", "equal_windows")
_OF_STEPS = ("flat", "amplitude", "clipped", "margin", "max_jump", "normal", "causal")
# The library's names for what the command has a flag for.
FLAGS = {
    name: f"--{name.replace('_', '-')}"
    for name in (*OPTION_NAMES, *_OF_WINDOWS, *_OF_TABLES, *_OF_STEPS, *_OF_REPORTS)
} | {
    "channels": "--channel",
    "intervals": "--rr",
    "limits": "--rr-limits",
    "groups": "--subjects",
    "RRCleaner": "--clean-rr",
    "DropArtefacts": "--drop-artefacts",
    "Detrend": "--detrend linear",
    "Resample": "--resample",
}
# A message names an option as Python code, name=value or Step(value), and the command knows that
# notation and no sentence. Messages stay text, since they pass through workers and the cache.
_VALUE = r"""\.\.\.|"[^"]*"|\[[^]]*\]|\([^)]*\)|-?\w+(?:\.\d+)?"""
_CODE = re.compile(
    r"(?<![^\s(])(?:preprocessing\.)?"
    rf"(\w+)(?:=({_VALUE})?|\((?:\w+=)?({_VALUE})?\))(?=[.,:;)]*(?:\s|$))"
)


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

    def flag(code: re.Match[str]) -> str:
        if code[1] not in FLAGS:
            return code[0]
        ends_sentence = code[2] == "..." and code.end() == len(message)
        return (
            f"{FLAGS[code[1]]} {_as_typed(code[2] or code[3] or '')}".strip() + "." * ends_sentence
        )

    return _CODE.sub(flag, message)


def _as_typed(value: str) -> str:
    if value.startswith(("[", "(")):  # a list, or a span
        return ("," if value[0] == "[" else "-").join(re.findall(r"[\w.]+", value))
    words = {"True": "", "...": "", "None": "none"}
    return words.get(value, re.sub(r'^"(\w+)"$', r"\1", value))


def say_removed(n_removed: int) -> str:
    return f"; cleaning removed {n_removed:,}" if n_removed else ""
