"""Signals, clocks and tables for the benchmarks."""

import contextlib
import io
import re
import time
from functools import cached_property
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import skentropy as se

OURS = "skentropy"
SAME = 1e-9


class Bench(SimpleNamespace):
    """The command line's options, the folder for what is built, and the real recordings."""

    def __init__(self, build, **options):
        build.mkdir(parents=True, exist_ok=True)
        super().__init__(build=build, **options)

    def size(self, size):
        return min(size, 1500) if self.smoke else size

    def wants(self, name):
        return re.search(self.only, name) and not (self.skip and re.search(self.skip, name))

    def table(self, cases, *columns):
        """The names and values of the wanted cases, after a header if there are any."""
        wanted = [(name, case) for name, case in cases.items() if self.wants(name)]
        if wanted:
            print()
            row(*columns)
            row(*["---"] * len(columns))
        return wanted

    def beats(self, records=None):
        folders = {"source": self.data / "physionet", "data_home": self.build}
        return se.datasets.fetch_chf(records=records, verbose=False, **folders).data

    @cached_property
    def day(self):
        """The normal intervals of one 24-hour record."""
        return self.beats(["nsr001"])[0]

    @cached_property
    def emg(self):
        """The first channels of the hand-movement recordings, end to end."""
        files = sorted((self.data / "semg").glob("*_*_*.txt"))[:40]
        return np.concatenate([se.io.read_recording(file).signals[0] for file in files])

    def race(self, runners, seconds=0.15, rounds=5):
        """Each runner's result and best time, taking turns so that all meet the same machine.

        The runners must have compiled. One that takes over five times `seconds` is not repeated,
        and one that takes over `seconds` is repeated once.
        """
        results, best = {}, {}
        for name, run in runners.items():
            results[name], best[name] = timed(run)
        for turn in range(0 if self.smoke else rounds):
            for name, run in runners.items():
                if best[name] <= (1 if turn else 5) * seconds:
                    deadline = time.perf_counter() + seconds / rounds
                    while time.perf_counter() < deadline:
                        best[name] = min(best[name], timed(run)[1])
        return results, best


class Peer(NamedTuple):
    run: object
    tolerance: float | None = SAME  # of the difference from our value; None for another definition


def each(function, X):
    """A peer's function on each row. Some print remarks, which would spoil the tables."""

    def run():
        with contextlib.redirect_stdout(io.StringIO()):
            return np.array([function(x) for x in X])

    return run


def check(ours, values, peers):
    """Fail unless each peer that has our definition gave our value."""
    for name, value in values.items():
        if name in peers and peers[name].tolerance is not None:
            expected = np.reshape(ours, np.shape(value))
            assert np.isfinite(expected).any(), "there is no value to compare"
            np.testing.assert_allclose(value, expected, 0, peers[name].tolerance, err_msg=name)


def screen(ours, peers, margin):
    """Check every peer's value, and return the times of those within `margin` times the fastest."""
    check(ours(), {name: peer.run() for name, peer in peers.items()}, peers)  # this also compiles
    seconds = {name: briefly_timed(peer.run) for name, peer in peers.items()}
    return {name: s for name, s in seconds.items() if s <= margin * min(seconds.values())}


def briefly_timed(run):
    """The best time of as many calls as fit in 20 ms, and of at least one."""
    seconds = [timed(run)[1]]
    while sum(seconds) < 0.02:
        seconds.append(timed(run)[1])
    return min(seconds)


def timed(run):
    start = time.perf_counter()
    return run(), time.perf_counter() - start


def white(size):
    return np.random.default_rng(0).normal(size=size)


def ar1(size):
    """Simulated AR(1) noise with coefficient 0.9."""
    return lfilter([1], [1, -0.9], white(size + 200))[200:]


def duration(seconds):
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def times(ratio):
    return f"{ratio:,.{0 if ratio >= 10 else 1}f}×"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
