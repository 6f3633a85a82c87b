"""Two cores, memory, start-up and Ctrl-C. Signals are simulated unless said. Linux only."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import ar1, duration, header, race, row

import skentropy as se

MEASURE = """
import sys, time, numpy as np, skentropy as se
def peak():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
before = peak()
x = np.load(sys.argv[1])
work = lambda x: {work}
work(x[:3] if x.ndim > 1 else x[:2000])
start = time.perf_counter()
work(x)
print(time.perf_counter() - start, peak() - before)
"""
START = """
import time, numpy as np, sklearn
x = np.random.default_rng(0).normal(size=1000)
start = time.perf_counter()
import skentropy as se
se.{function}(x)
print(time.perf_counter() - start)
"""
INTERRUPT = """
import numpy as np, skentropy as se
x = np.random.default_rng(0).normal(size={size})
se.{function}(x[:2000])
print(flush=True)
se.{function}(x, n_jobs={n_jobs})
"""


def python(code, *arguments, **environment):
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return [float(word) for word in output.split()]


def two_cores():
    header("work", "one core", "two cores", "speed-up")
    for name, function, x in [
        ("SampEn, 100,000 windows of 300", se.sample_entropy, ar1(30_000_000).reshape(-1, 300)),
        (
            "r_MAX, 2,000 windows of 1,000",
            se.escaping_vector_r_max,
            ar1(2_000_000).reshape(-1, 1000),
        ),
        ("SampEn, N = 1,000,000", se.sample_entropy, ar1(1_000_000)),
        ("ApEn, N = 1,000,000", se.approximate_entropy, ar1(1_000_000)),
        ("FuzzyEn, N = 40,000", se.fuzzy_entropy, ar1(40_000)),
        ("surface, N = 60,000", se.entropy_surface, ar1(60_000)),
    ]:
        _, best = race({n: lambda n=n, f=function, x=x: f(x, n_jobs=n) for n in (1, 2)}, 5, 5)
        row(name, duration(best[1]), duration(best[2]), f"{best[1] / best[2]:.2f}×")


def growth(folder, day):
    header("work", "time", "memory beyond the import", "of which input")
    cases = [
        *((f"SampEn, N = {n:,}", "se.sample_entropy(x)", ar1(n)) for n in (100_000, 1_000_000)),
        *((f"surface, N = {n:,}", "se.entropy_surface(x)", ar1(n)) for n in (10_000, 100_000)),
        *(
            (f"SampEn, {n:,} windows of 300", "se.sample_entropy(x)", ar1(300 * n).reshape(n, 300))
            for n in (10_000, 100_000)
        ),
    ]
    if day is not None:
        cases.append(
            ("surface, real 24 hours, m = 1..20", "se.entropy_surface(x, range(1, 21))", day)
        )
    for name, work, x in cases:
        np.save(path := folder / "x.npy", x)
        seconds, megabytes = python(MEASURE.format(work=work), path)
        row(name, duration(seconds), f"{megabytes:.0f} MB", f"{x.nbytes / 1e6:.0f} MB")


def start_up(folder):
    header("first result of", "just installed", "later processes")
    for function in ("sample_entropy", "approximate_entropy", "fuzzy_entropy", "entropy_surface"):
        code, cache = START.format(function=function), str(folder / function)
        first, *later = (python(code, NUMBA_CACHE_DIR=cache)[0] for _ in range(4))
        row(f"`{function}`", duration(first), duration(min(later)))


def interruption():
    header("Ctrl-C during", "n_jobs=1", "n_jobs=2")
    for function, size in [
        ("sample_entropy", 5_000_000),
        ("approximate_entropy", 5_000_000),
        ("fuzzy_entropy", 1_000_000),
        ("entropy_surface", 1_000_000),
    ]:
        delays = []
        for n_jobs in (1, 2):
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-c",
                    INTERRUPT.format(function=function, size=size, n_jobs=n_jobs),
                ],
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
            )
            process.stdout.readline()
            time.sleep(2)
            start = time.perf_counter()
            process.send_signal(signal.SIGINT)
            assert process.wait() != 0, "it had already finished"
            delays.append(duration(time.perf_counter() - start))
        row(f"`{function}`, N = {size:,}", *delays)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rr", action="store_true", help="add a Holter record, from fetch_chf")
    day = se.datasets.fetch_chf(records=["nsr001"]).data[0] if parser.parse_args().rr else None
    two_cores()
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder), day)
        start_up(Path(folder))
    interruption()


if __name__ == "__main__":
    main()
