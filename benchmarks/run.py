"""Run benchmarks, and print their tables in Markdown. Signals are simulated unless said."""

import argparse
import importlib
import io
import os
import sys
import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path

SUITES = {
    "peers": ("compare", "main", "SampEn, ApEn, ApEnMax and FuzzyEn beside other libraries"),
    "settings": ("compare", "settings", "SampEn at other m, r and tau beside other libraries"),
    "cpp": ("compare", "against_cpp", "SampEn beside the bucket-assisted algorithm in C++"),
    "calls": ("compare", "single_calls", "one call of SampEn beside antropy"),
    "emg": ("compare", "transformers", "the four main transformers on windows of real EMG"),
    "surfaces": ("compare", "surfaces", "grids of m and r beside the plain NCM algorithm"),
    "family": ("family", "main", "each other measure beside its fastest peer"),
    "workflows": ("workflows", "main", "from files or Epochs to a table, beside other libraries"),
    "files": ("workflows", "memory", "the memory that large files take"),
    "windows": ("gains", "on_windows", "short windows beside the last release"),
    "gains": ("gains", "main", "other work beside the last release"),
    "compiling": ("gains", "compiling", "the first compilation beside the last release"),
    "overlap": ("overlap", "main", "overlapping windows beside the last release, and live streams"),
    "levels": ("levels", "main", "how often the statistical tests err, and their intervals cover"),
    "error": ("standard_error", "main", "the cost and coverage of SampEn's standard error"),
    "resolution": ("resolution", "main", "the cost of the robust SD and of the recorder's step"),
    "selection": ("selection", "main", "SelectMR beside GridSearchCV"),
    "cores": ("resources", "two_cores", "one core beside two"),
    "memory": ("resources", "growth", "time and memory as the work grows"),
    "start": ("resources", "start_up", "the first result, with and without compiling"),
    "interrupt": ("resources", "interruption", "how soon Ctrl-C stops the work"),
    "holter": ("holter", "main", "101 Holter records on one core, on two, and on Dask"),
}
THREAD_LIMITS = [
    "POLARS_MAX_THREADS",
    "RAYON_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
]
TREE = Path(__file__).resolve().parents[1]
BUILD = TREE / "build"
PAGES = TREE / "docs" / "performance.md", TREE / "benchmarks" / "README.md"
AVX2_ALONE = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "NUMBA_CACHE_DIR": str(BUILD / "numba-haswell"),
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Haswell",
}


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="suites:\n" + "\n".join(f"  {name:10} {s[2]}" for name, s in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="+", choices=SUITES, metavar="SUITE")
    add("--data", type=Path, help="a folder with physionet/ and semg/; adds the real recordings")
    add("--avx2", action="store_true", help="compile everything for a CPU without AVX-512")
    add("--only", default="", metavar="REGEX", help="run only the rows whose name matches")
    add("--skip", metavar="REGEX", help="leave out the rows whose name matches")
    add("--commit", default="be55981", help="to compare with; default: the last release")
    add("--plot", type=Path, metavar="FILE", help="for calls: draw time against N")
    add("--smoke", action="store_true", help="only check the scripts, at sizes that tell nothing")
    add("--write", action="store_true", help="put the tables into the pages that show them")
    options = parser.parse_args()
    if options.write and (options.smoke or options.only or options.skip or not options.data):
        parser.error("--write needs whole suites, with --data")
    for folder in ("physionet", "semg") if options.data else ():
        if not (options.data / folder).is_dir():
            parser.error(f"{options.data} has no folder {folder}")
    if {"holter", "emg"} & set(options.suites) and not options.data:
        parser.error("holter and emg need --data")
    return options


class Echo(io.StringIO):
    """Keeps what is printed, and shows it too."""

    def write(self, text):
        print(text, end="", file=sys.__stdout__, flush=True)
        return super().write(text)


def write_tables(suite, tables):
    """Replace what stands between the suite's two comments."""
    opening, closing = f"<!-- {suite} -->", "<!-- end -->"
    for page in PAGES:
        before, found, rest = page.read_text("utf-8").partition(opening)
        if found:
            after = rest.partition(closing)[2]
            page.write_text(f"{before}{opening}\n\n{tables.strip()}\n\n{closing}{after}", "utf-8")


def main():
    options = parse_arguments()
    # Libraries read these when they are imported, so the suites are imported afterwards.
    os.environ |= dict.fromkeys(THREAD_LIMITS, "1") | (AVX2_ALONE if options.avx2 else {})
    from common import Bench

    warnings.simplefilter("ignore")
    bench = Bench(BUILD / "benchmarks", **vars(options))
    for name in options.suites:
        module, function, title = SUITES[name]
        remarks = ", with AVX2 alone" * options.avx2 + " (a smoke test)" * options.smoke
        print(f"\n## {name}: {title}{remarks}", flush=True)
        start = time.perf_counter()
        with redirect_stdout(output := Echo()):
            getattr(importlib.import_module(module), function)(bench)
        if options.write:
            write_tables(name, output.getvalue())
        print(f"\nThat took {time.perf_counter() - start:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
