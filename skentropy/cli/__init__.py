"""The `skentropy` command: a thin layer on the library."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ._arguments import parse_arguments
from ._compile import compile_all
from ._extract import extract
from ._messages import describe, tell
from ._surface import draw_surface

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    Parameters
    ----------
    arguments : sequence of str, optional
        By default, the process's own.

    Returns
    -------
    int
        0 if all went well, 1 if some file failed, 2 if the command could not start, 130 on Ctrl-C.
    """
    options = parse_arguments(arguments)
    try:
        with _stopping_cleanly():
            return {"extract": extract, "surface": draw_surface, "compile": compile_all}[
                options.command
            ](options)
    except KeyboardInterrupt:
        tell("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, ImportError) as error:
        tell(f"error: {describe(error)}")
        return 2


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Let `kill` and a closed terminal unwind the command, so that it leaves no partial file."""

    def stop(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # One that is ignored, as under nohup, stays so.
    numbers = [each for each in numbers if is_main and signal.getsignal(each) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
