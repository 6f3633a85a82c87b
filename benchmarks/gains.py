"""Time this tree beside an earlier commit, in turns, and check that their values agree."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import recordings
from common import SAME, ar1, duration, row, times

TREE = Path(__file__).resolve().parents[1]
ROUNDS = 10
ROUND_SECONDS = 0.2
NOT_REPEATED_SECONDS = 5
COMMAND = "--window 300 --clean-rr drop --measure sampen --measure rmax --measure fuzzyen"
COMMAND += " --measure apenmax"

FIRST_RESULTS = """
import time, numpy as np, sklearn
x = np.random.default_rng(0).normal(size={size})
start = time.process_time()
import skentropy as se
se.sample_entropy(x), se.escaping_vector_r_max(x), se.fuzzy_entropy(x), se.apen_max(x)
se.permutation_entropy(x)
print(time.process_time() - start)
"""


class Case(NamedTuple):
    work: str  # an expression of x, for `gains_worker.py`
    x: object  # or a function that makes it
    small: object = None  # an x that makes it compile; by default x itself
    n_signals: int = 1
    tolerance: float = SAME


def cases(bench):
    def one(work, x):
        x = x[: bench.size(len(x))]
        return Case(work, x, x[:6000])

    def batch(work, size, n_signals, x=None):
        size, n_signals = bench.size(size), 2 if bench.smoke else n_signals
        x = ar1(size * n_signals) if x is None else x
        X = x[: size * n_signals].reshape(n_signals, size)
        return Case(work, X, n_signals=n_signals)

    sampen, fuzzyen, apenmax = "se.sample_entropy(x)", "se.fuzzy_entropy(x)", "se.apen_max(x)"
    r_max, table = "se.escaping_vector_r_max(x)", "se.extract_features(x).filter(like='sampen')"
    frame = ar1(1600).reshape(1, 8, 200)
    found = {
        "FuzzyEn, windows of 300, each": batch(fuzzyen, 300, 200),
        "FuzzyEn, windows of 1,000, each": batch(fuzzyen, 1000, 50),
        "FuzzyEn, windows of 5,000, each": batch(fuzzyen, 5000, 8),
        "FuzzyEn, N = 5,000, m = 3": one("se.fuzzy_entropy(x, 3)", ar1(5000)),
        "multiscale FuzzyEn, N = 10,000": one(
            "se.multiscale_entropy(x, kind='fuzzy')", ar1(10_000)
        ),
        "ApEn, windows of 1,000, each": batch("se.approximate_entropy(x)", 1000, 100),
        "ApEnMax, windows of 250, each": batch(apenmax, 250, 100),
        "ApEnMax, windows of 5,000, each": batch(apenmax, 5000, 4),
        "SampEn, windows of 1,000, each": batch(sampen, 1000, 300),
        "SampEn, N = 100,000": one(sampen, ar1(100_000)),
        "SampEn, one call, N = 100": one(sampen, ar1(100)),
        "a fitted `NCMSampEn`, one frame of 8 × 200": Case("fitted.transform(x)", frame),
        "r_MAX, windows of 1,000, each": batch(r_max, 1000, 50),
        "r_MAX, N = 40,000": one(r_max, ar1(40_000)),
        "parametric SampEn, windows of 300, each": batch(
            "se.parametric_sample_entropy(x, random_state=0)", 300, 20
        ),
        "`extract_features`, 300 text files of 400 beats": Case(
            table, partial(recordings.beat_files, bench)
        ),
        "`extract_features`, 300 epochs of 32 channels": Case(
            table, partial(recordings.epochs, bench)
        ),
        "`read_recording`, a CSV of 44 MB": Case(
            "[signal.sum() for signal in se.io.read_recording(x).signals]",
            partial(recordings.csv_file, bench, 44),
            tolerance=0,
        ),
    }
    if not bench.data:
        return found
    folder = (bench.data / "physionet").resolve()
    record = folder / "nsr2db" / "nsr001.hea"
    # The beats were recorded at 128 Hz, so a simulated jitter fills in the other milliseconds.
    jitter = np.random.default_rng(0).uniform(-0.5, 0.5, len(bench.day)) / 128
    return found | {
        "r_MAX, 24 hours of real beats": one(r_max, bench.day),
        "ridge, 24 hours of real beats": one("se.entropy_ridge(x)[:4]", bench.day),
        "ApEnMax, 24 hours of real beats": one(apenmax, bench.day),
        "r_MAX, 24 hours in whole milliseconds": one(r_max, np.rint(1000 * (bench.day + jitter))),
        "r_MAX, 40,000 samples of real EMG": one(r_max, bench.emg[:40_000]),
        "SampEn, windows of 300 real beats, each": batch(sampen, 300, 350, bench.day),
        f"FuzzyEn, 24 hours ({len(bench.day):,} real beats)": one(fuzzyen, bench.day),
        "`read_recording`, a 24-hour annotation file": Case(
            "se.io.read_recording(x).signals[0]", record
        ),
        # Versions may differ in the few windows that hold a dropout, so medians are compared.
        "the command on 101 Holter records, four measures, windows of 300": Case(
            f"medians_from_command(x, {COMMAND!r})",
            record if bench.smoke else folder,
            record,
            tolerance=0.01,
        ),
    }


def check_out(bench, commit):
    """The package as of `commit`, in a folder that keeps its compiled kernels between runs."""
    git = ["git", "-C", TREE]
    name = subprocess.check_output([*git, "rev-parse", "--short", commit], text=True).strip()
    if not (folder := bench.build / name).exists():
        archive = subprocess.check_output([*git, "archive", name, "skentropy"])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


@contextmanager
def worker(tree):
    """A process that imports skentropy from `tree`, as a function from a request to its answer."""
    command = [sys.executable, "-W", "ignore", Path(__file__).with_name("gains_worker.py")]
    options = {"cwd": tree, "env": os.environ | {"PYTHONPATH": str(tree)}}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options
    ) as child:

        def ask(*request):
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)

        assert Path(ask("se.__file__", None, 0)[0]).parents[1] == tree
        yield ask


def race(bench, case, workers):
    """Each worker's best time for one signal."""
    x = case.x() if callable(case.x) else case.x
    for ask in workers:
        ask(case.work, x if case.small is None else case.small, 0)
    values, best = zip(*(ask(case.work, x, 0) for ask in workers), strict=True)
    np.testing.assert_allclose(*values, 0, case.tolerance, err_msg=case.work)
    best = list(best)
    for _ in range(0 if bench.smoke else ROUNDS):
        for index, ask in enumerate(workers):
            if best[index] < NOT_REPEATED_SECONDS:
                best[index] = min(best[index], ask(case.work, x, ROUND_SECONDS)[1])
    return [seconds / case.n_signals for seconds in best]


def time_first_results(tree, size):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-W", "ignore", "-c", FIRST_RESULTS.format(size=size)]
        return float(subprocess.check_output(command, cwd=tree, env=environment))


def main(bench):
    earlier = check_out(bench, bench.commit)
    columns = earlier.name, "this version", "gain"
    with worker(earlier) as before, worker(TREE) as after:
        for name, case in bench.table(cases(bench), "work", *columns):
            old, new = race(bench, case, [before, after])
            row(name, duration(old), duration(new), times(old / new))
    sizes = {f"nothing compiled yet, N = {size:,}": size for size in (300, 5000)}
    for name, size in bench.table(sizes, "CPU time to five measures' first results", *columns):
        old, new = (time_first_results(tree, size) for tree in (earlier, TREE))
        row(name, duration(old), duration(new), f"{old / new:.2f}×")
