"""Signals, clocks and tables for the benchmarks."""

import time

import numpy as np
from scipy.signal import lfilter


def ar1(size):
    """Simulated AR(1) noise with coefficient 0.9."""
    return lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=size + 200))[200:]


def race(runners, seconds=1.0, rounds=3):
    """Each runner's result and best time, taking turns so that all meet the same machine.

    The first call may compile, and counts only if nothing is faster. One that takes over 30 times
    `seconds` is not repeated, and one that takes over twice `seconds` is repeated once.
    """
    results, best = {}, {}
    for name, run in runners.items():
        start = time.perf_counter()
        results[name] = run()
        best[name] = time.perf_counter() - start
    first = dict(best)
    for turn in range(rounds):
        for name, run in runners.items():
            if first[name] > 30 * seconds or (turn and best[name] > 2 * seconds):
                continue
            deadline = time.perf_counter() + seconds / rounds
            while (start := time.perf_counter()) < deadline:
                run()
                best[name] = min(best[name], time.perf_counter() - start)
    return results, best


def duration(seconds):
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))
