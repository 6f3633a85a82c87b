"""`skentropy compile`: compile every kernel ahead of time."""

import sys
from argparse import Namespace

from ..compiling import compile_kernels
from ._messages import tell


def compile_all(_: Namespace) -> int:
    folder = compile_kernels(verbose=sys.stderr.isatty())
    tell(f"everything is compiled, and kept in {folder}")
    return 0
