"""Two cores, memory, start-up and Ctrl-C. Signals are simulated unless said. Linux only."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import ar1, duration, row

import skentropy as se

PEAK = """
import sys, time, numpy as np, skentropy as se
def peak():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
before = peak()
"""
MEASURE = """
x = np.load(sys.argv[1])
work = lambda x: {work}
work(x[:3] if x.ndim > 1 else x[:5000])
start = time.perf_counter()
work(x)
print(time.perf_counter() - start, peak() - before)
"""
START = """
import time, numpy as np, sklearn
x = np.random.default_rng(0).normal(size=5000)
start = time.perf_counter()
import skentropy as se
se.{call}
print(time.perf_counter() - start)
"""
INTERRUPT = """
import numpy as np, skentropy as se
x = np.random.default_rng(0).normal(size={size})
work = lambda x, **options: se.{call}
work(x[:5000])
print(flush=True)
work(x, n_jobs={n_jobs})
"""
FIRST_CALLS = ["sample_entropy(x)", "apen_max(x[:300])", "fuzzy_entropy(x)"]
LONG_CALLS = {
    "sample_entropy(x)": 5_000_000,
    "fuzzy_entropy(x)": 10_000_000,
    "fuzzy_entropy(x, m=3)": 1_000_000,
    "entropy_surface(x)": 1_000_000,
    "recurrence(x, tau=2)": 1_000_000,
}


def python(code, *arguments, **environment):
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return [float(word) for word in output.split()]


def signals(bench, *shape):
    shape = (*[20 if bench.smoke else n for n in shape[:-1]], bench.size(shape[-1]))
    return ar1(np.prod(shape)).reshape(shape)


def two_cores(bench):
    cases = {
        "SampEn, 100,000 windows of 300": (se.sample_entropy, (100_000, 300)),
        "r_MAX, 2,000 windows of 1,000": (se.escaping_vector_r_max, (2000, 1000)),
        "SampEn, N = 1,000,000": (se.sample_entropy, (1_000_000,)),
        "FuzzyEn, N = 1,000,000": (se.fuzzy_entropy, (1_000_000,)),
        "surface, N = 40,000": (se.entropy_surface, (40_000,)),
    }
    for name, (function, shape) in bench.table(cases, "work", "one core", "two cores", "speed-up"):
        x = signals(bench, *shape)
        function(x[:3] if x.ndim > 1 else x[:5000])  # compiles
        _, best = bench.race({n: partial(function, x, n_jobs=n) for n in (1, 2)}, 0.3)
        row(name, duration(best[1]), duration(best[2]), f"{best[1] / best[2]:.2f}×")


def growth(bench):
    def at(name, function, *sizes):
        return {
            f"{name}, N = {size:,}": (f"se.{function}(x)", partial(signals, bench, size))
            for size in sizes
        }

    cases = {
        **at("SampEn", "sample_entropy", 1_000_000),
        **at("FuzzyEn", "fuzzy_entropy", 10_000, 1_000_000),
        **at("surface", "entropy_surface", 100_000),
        **at("DistEn", "distribution_entropy", 50_000),
    }
    windows = partial(signals, bench, 100_000, 300)
    cases["SampEn, 100,000 windows of 300"] = "se.sample_entropy(x)", windows
    if bench.data:
        day = bench.day[: bench.size(len(bench.day))].copy
        cases["surface, real 24 hours, m = 1..20"] = "se.entropy_surface(x, range(1, 21))", day
    columns = "work", "time", "memory beyond the import", "of which input"
    for name, (work, make) in bench.table(cases, *columns):
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder, "x.npy"), x := make())
            eval(work, {"se": se, "x": x[:3] if x.ndim > 1 else x[:5000]})  # compiling takes memory
            seconds, megabytes = python(PEAK + MEASURE.format(work=work), path)
        row(name, duration(seconds), f"{megabytes:.0f} MB", f"{x.nbytes / 1e6:.0f} MB")


def start_up(bench):
    cases = {f"`{call}`": START.format(call=call) for call in FIRST_CALLS}
    for name, code in bench.table(cases, "first result of", "just installed", "later processes"):
        with tempfile.TemporaryDirectory() as cache:
            row(name, *(duration(*python(code, NUMBA_CACHE_DIR=cache)) for _ in range(2)))


def interruption(bench):
    cases = {f"`{call}`, N = {size:,}": (call, size) for call, size in LONG_CALLS.items()}
    for name, (call, size) in bench.table(cases, "Ctrl-C during", "n_jobs=1", "n_jobs=2"):
        call = call.removesuffix(")") + ", **options)"
        codes = (INTERRUPT.format(call=call, size=size, n_jobs=n_jobs) for n_jobs in (1, 2))
        row(name, *(duration(time_to_stop(code)) for code in codes))


def time_to_stop(code):
    with subprocess.Popen(
        [sys.executable, "-c", code],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stdout.readline()
        time.sleep(1)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert "KeyboardInterrupt" in errors, errors or "it had already finished"
    return time.perf_counter() - start
