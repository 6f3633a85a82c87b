"""The compiled routines: float64 in, counts and sums out. `ncm` is the core."""

from .runtime.first_run import watch_compiler

watch_compiler()
