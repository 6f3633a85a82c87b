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
from common import SAME, ar1, duration, row

import skentropy as se

TREE = Path(__file__).resolve().parents[1]
# Many short turns, so that both versions meet the machine at its quietest.
ROUNDS = 12
ROUND_SECONDS = 0.025
MOST_SECONDS = 1.5  # of repeats, for one version and row
NOTICEABLY_SLOWER = 1.05
SAMPEN, FUZZYEN = "se.sample_entropy(x)", "se.fuzzy_entropy(x)"
R_MAX, APENMAX = "se.escaping_vector_r_max(x)", "se.apen_max(x)"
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


def one(bench, work, x):
    x = x[: bench.size(len(x))]
    return Case(work, x, x[:6000])


def batch(bench, work, size, n_signals, x=None):
    size, n_signals = bench.size(size), 2 if bench.smoke else n_signals
    x = ar1(size * n_signals) if x is None else x
    return Case(work, x[: size * n_signals].reshape(n_signals, size), n_signals=n_signals)


def window_cases(bench):
    """The lengths that are used most."""
    signals = {"AR(1)": ar1(200_000)} | ({"real EMG": bench.emg} if bench.data else {})
    works = {
        "r_MAX": (R_MAX, (64, 128, 250)),
        "ApEnMax": (APENMAX, (64, 128, 250)),
        "SampEn": (SAMPEN, (1000, 2000, 5000)),
        "Petrosian": ("se.fractal_dimension(x, 'petrosian')", (300,)),
        "crossings": ("se.crossings(x)", (300,)),
    }
    found = {}
    for kind, x in signals.items():
        for name, (work, sizes) in works.items():
            for size in sizes:
                case = batch(bench, work, size, 60_000 // max(size, 200), x)
                found[f"{name}, windows of {size:,}, {kind}"] = case
        # The first stretch whose SampEn is defined: a warning costs more than the measure.
        short = next(part for part in x[:5000].reshape(-1, 50) if se.sample_entropy(part) > 0)
        found[f"SampEn, one call, N = 50, {kind}"] = Case(SAMPEN, short)
    return found


def other_cases(bench):
    """A row for each kernel and route, to show that none has become slower."""
    single, windows = partial(one, bench), partial(batch, bench)
    table = "se.extract_features(x).filter(like='sampen')"
    frame, beats = ar1(1600).reshape(1, 8, 200), 800 + 15 * ar1(30_000)
    found = {
        "SampEn, windows of 64": windows(SAMPEN, 64, 1000),
        "SampEn, windows of 300": windows(SAMPEN, 300, 300),
        "SampEn, N = 20,000": single(SAMPEN, ar1(20_000)),
        "SampEn, N = 100,000": single(SAMPEN, ar1(100_000)),
        "SampEn, one call, N = 300": single(SAMPEN, ar1(300)),
        "a fitted `NCMSampEn`, one frame of 8 × 200": Case("fitted.transform(x)", frame),
        "FuzzyEn, windows of 300": windows(FUZZYEN, 300, 200),
        "FuzzyEn, windows of 5,000": windows(FUZZYEN, 5000, 8),
        "FuzzyEn, N = 5,000, m = 3": single("se.fuzzy_entropy(x, 3)", ar1(5000)),
        "multiscale FuzzyEn, N = 10,000": single(
            "se.multiscale_entropy(x, kind='fuzzy')", ar1(10_000)
        ),
        "ApEn, windows of 1,000": windows("se.approximate_entropy(x)", 1000, 100),
        "ApEnMax, windows of 5,000": windows(APENMAX, 5000, 2),
        "r_MAX, windows of 1,000": windows(R_MAX, 1000, 30),
        "r_MAX, N = 40,000": single(R_MAX, ar1(40_000)),
        "surface, N = 5,000": single("se.entropy_surface(x).pair_counts", ar1(5000)),
        "parametric SampEn, windows of 300": windows(
            "se.parametric_sample_entropy(x, random_state=0)", 300, 20
        ),
        "Hjorth, windows of 300": windows("se.hjorth(x)", 300, 200),
        "time domain, windows of 300": windows("se.time_domain(x)", 300, 200),
        "Poincaré, windows of 300": windows("se.poincare(x)", 300, 100, beats),
        "spectral entropy, windows of 300": windows("se.spectral_entropy(x)", 300, 200),
        "permutation entropy, windows of 300": windows("se.permutation_entropy(x)", 300, 200),
        "band power, windows of 300": windows(
            "se.band_power(x, bands='eeg', sampling_rate=100)", 300, 200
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
        "r_MAX, 24 hours of real beats": single(R_MAX, bench.day),
        "ridge, 24 hours of real beats": single("se.entropy_ridge(x)[:4]", bench.day),
        "ApEnMax, 24 hours of real beats": single(APENMAX, bench.day),
        "FuzzyEn, 24 hours of real beats": single(FUZZYEN, bench.day),
        "r_MAX, 24 hours in whole ms": single(R_MAX, np.rint(1000 * (bench.day + jitter))),
        "r_MAX, 40,000 samples of real EMG": single(R_MAX, bench.emg[:40_000]),
        "SampEn, windows of 300 real beats": windows(SAMPEN, 300, 350, bench.day),
        "r_MAX, windows of 300 real beats": windows(R_MAX, 300, 350, bench.day),
        "ApEnMax, windows of 300 real beats": windows(APENMAX, 300, 350, bench.day),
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
    for turn in range(1, 1 if bench.smoke else ROUNDS + 1):
        for index, ask in enumerate(workers):
            if turn * best[index] < MOST_SECONDS:
                best[index] = min(best[index], ask(case.work, x, ROUND_SECONDS)[1])
    return [seconds / case.n_signals for seconds in best]


def time_first_results(tree, size):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-W", "ignore", "-c", FIRST_RESULTS.format(size=size)]
        return float(subprocess.check_output(command, cwd=tree, env=environment))


def compare(bench, title, cases):
    earlier = check_out(bench, bench.commit)
    with worker(earlier) as before, worker(TREE) as after:
        for name, case in bench.table(cases, title, earlier.name, "this version", "gain"):
            old, new = race(bench, case, [before, after])
            remark = ", slower" if new > NOTICEABLY_SLOWER * old else ""
            row(name, duration(old), duration(new), f"{old / new:.2f}×{remark}")


def on_windows(bench):
    compare(bench, "time for a window", window_cases(bench))


def main(bench):
    compare(bench, "time for a signal or window", other_cases(bench))


def compiling(bench):
    earlier = check_out(bench, bench.commit)
    sizes = {f"nothing compiled yet, N = {size:,}": size for size in (300, 5000)}
    columns = "CPU time to five measures' first results", earlier.name, "this version", "gain"
    for name, size in bench.table(sizes, *columns):
        old, new = (time_first_results(tree, size) for tree in (earlier, TREE))
        row(name, duration(old), duration(new), f"{old / new:.2f}×")
