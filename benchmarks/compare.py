"""Time the main measures beside their peers, on one thread, and check that their values agree."""

from functools import partial

import antropy
import bucket
import numpy as np
import peers
import plain_ncm
from common import OURS, Peer, ar1, check, duration, row, screen, times, white

import skentropy as se

LONGEST = 100_000
N_WINDOWS = 100
RADII = np.linspace(0.02, 0.8, 40)


class Case:
    """`n_windows` signals of `size` samples, and the size at which the fastest peer is chosen."""

    def __init__(self, ours, theirs, size, n_windows=1, screen_size=None, **parameters):
        self.ours, self.theirs, self.parameters = ours, theirs, parameters
        self.size, self.n_windows, self.screen_size = size, n_windows, screen_size or size

    def runners(self, x, size, n_windows):
        X = x[: size * n_windows].reshape(n_windows, size)
        ours = partial(self.ours, X[0] if n_windows == 1 else X, **self.parameters)
        return X, ours, self.theirs(X, **self.parameters)

    def fastest_peers(self, bench, x, margin=3):
        """The margin is wide, as a peer that trails at the screening size may lead at full size."""
        size, n_windows = bench.size(self.screen_size), min(self.n_windows, 10)
        return screen(*self.runners(x, size, n_windows)[1:], margin)

    def race(self, bench, x, names):
        """Seconds for one signal, by library."""
        X, ours, others = self.runners(x, bench.size(self.size), bench.size(self.n_windows))
        others = {name: others[name] for name in names if name in others}
        ours()  # at this size it may compile another kernel
        values, best = bench.race({OURS: ours} | {name: peer.run for name, peer in others.items()})
        check(values[OURS], values, others)
        return {name: seconds / len(X) for name, seconds in best.items()}


def sampen(size, n_windows=1, m=2, r=0.2, tau=1):
    sizes = size, n_windows, min(size, 10_000)
    return Case(se.sample_entropy, peers.sample_entropy, *sizes, m=m, r=r, tau=tau)


def in_cpp(bench, *shape):
    return Case(se.sample_entropy, partial(bucket.sample_entropy, bench.build), *shape, m=2, r=0.2)


def apen_max(x, m, radii):
    return se.apen_max(x, m, radii).entropy


MAIN_CASES = {
    "SampEn, windows of 300, each": sampen(300, N_WINDOWS),
    "SampEn, windows of 1,000, each": sampen(1000, N_WINDOWS),
    "SampEn, N = 5,000": sampen(5000),
    "SampEn, N = 100,000": sampen(LONGEST),
    "ApEn, N = 5,000": Case(se.approximate_entropy, peers.approximate_entropy, 5000, m=2, r=0.2),
    "ApEnMax, N = 5,000, 40 radii": Case(
        apen_max, peers.maximum_apen, 5000, screen_size=300, m=2, radii=RADII
    ),
    "FuzzyEn, N = 5,000": Case(
        se.fuzzy_entropy, peers.fuzzy_entropy, 5000, screen_size=1000, m=2, r=0.2
    ),
}
OTHER_CASES = {
    "SampEn, N = 5,000, m = 1": sampen(5000, m=1),
    "SampEn, N = 5,000, m = 5": sampen(5000, m=5),
    "SampEn, N = 5,000, tau = 3": sampen(5000, tau=3),
    "SampEn, N = 5,000, r = 1": sampen(5000, r=1.0),
}


def signals(bench):
    real = {"real RR": bench.day, "real EMG": bench.emg} if bench.data else {}
    return {"AR(1)": ar1(LONGEST), "white noise": white(LONGEST)} | real


def lead_row(name, races):
    """Our time and the fastest rival's in the first race, and their ratio in each."""
    rivals = [min(race.keys() - {OURS}, key=race.get) for race in races]
    ratios = [times(race[rival] / race[OURS]) for race, rival in zip(races, rivals, strict=True)]
    theirs = f"{rivals[0]}, {duration(races[0][rivals[0]])}"
    row(name, duration(races[0][OURS]), theirs, *ratios)


def against_peers(bench, cases, kinds):
    for name, case in bench.table(cases, "work", OURS, "fastest peer", *kinds):
        races = [case.race(bench, x, case.fastest_peers(bench, x)) for x in kinds.values()]
        lead_row(name, races)


def main(bench):
    against_peers(bench, MAIN_CASES, signals(bench))


def settings(bench):
    against_peers(bench, OTHER_CASES, {"AR(1)": ar1(LONGEST)})


def against_cpp(bench):
    kinds, sizes = signals(bench), (300, 1000, 2000, 5000)
    cases = {f"windows of {size:,}": (size, min(N_WINDOWS, LONGEST // size)) for size in sizes}
    cases |= {f"one signal of {size:,}": (size, 1) for size in (5000, LONGEST)}
    for name, shape in bench.table(cases, "SampEn", OURS, "C++", *kinds):
        case = in_cpp(bench, *shape)
        races = [case.race(bench, x, bucket.VARIANTS) for x in kinds.values()]
        for variant in bucket.VARIANTS:
            pairs = [{key: race[key] for key in (OURS, variant)} for race in races]
            lead_row(name, pairs)


def single_calls(bench):
    sizes = {f"N = {size:,}": size for size in (20, 50, 100, 200, 300, 1000)}
    for name, size in bench.table(sizes, "one call of SampEn", OURS, "antropy", "AR(1)"):
        # The first stretch whose SampEn is defined: a warning costs more than the measure.
        x = next(x for x in ar1(100 * size).reshape(100, size) if se.sample_entropy(x) > 0)
        ours, peer = partial(se.sample_entropy, x), Peer(partial(antropy.sample_entropy, x))
        check(ours(), {"antropy": peer.run()}, {"antropy": peer})
        _, best = bench.race({OURS: ours, "antropy": peer.run})
        row(name, *map(duration, best.values()), f"{best['antropy'] / best[OURS]:.2f}×")
    if bench.plot:
        plot_growth(bench, ar1(LONGEST))


def first_feature(fitted, X):
    return fitted.transform(X)[:, 0]


def transformers(bench):
    """At their defaults, on 150 windows. A peer gets only the first few, if it is slow."""
    makers = {
        se.NCMSampEn: (partial(peers.sample_entropy, m=2, r=0.2, tau=1), 20),
        se.EscapingVectorRMax: (partial(peers.r_max, m=2, radii=np.arange(1, 501) / 100), 20),
        se.FuzzyEntropy: (partial(peers.fuzzy_entropy, m=2, r=0.2), 2),
        se.ApEnMax: (partial(peers.maximum_apen, m=2, radii=np.arange(1, 101) / 100), 2),
    }
    cases = {
        f"`{kind.__name__}`, windows of {size:,}": (kind, size)
        for kind in makers
        for size in (250, 1000)
    }
    for name, (kind, size) in bench.table(cases, "real EMG", OURS, "fastest peer", "lead"):
        (make, n_few), X = makers[kind], bench.emg[: 150 * size].reshape(-1, size)
        fitted, others = kind().fit(X), make(X[:n_few])
        names = screen(partial(first_feature, fitted, X[:n_few]), others, 2)
        runners = {OURS: partial(fitted.transform, X)} | {key: others[key].run for key in names}
        best = bench.race(runners)[1]
        for_each = {key: s / (len(X) if key == OURS else n_few) for key, s in best.items()}
        lead_row(name, [for_each])


def surfaces(bench):
    kinds, r = signals(bench), np.arange(1, 501) / 100

    def race(x, largest_m):
        def runners(x):
            return {
                OURS: lambda: se.entropy_surface(x, range(1, largest_m + 1), r).pair_counts,
                "plain NCM": lambda: plain_ncm.pair_counts(x, largest_m + 1, r * x.std())[:-1],
            }

        bench.race(runners(x[:1000]), 0)  # compiles
        values, best = bench.race(runners(x[: bench.size(len(x))]))
        np.testing.assert_array_equal(*values.values())
        return best

    cases = {"surface, N = 20,000, m = 1..11": ([x[:20_000] for x in kinds.values()], 11)}
    for name, (xs, largest_m) in bench.table(cases, "work", OURS, "baseline", *kinds):
        lead_row(name, [race(x, largest_m) for x in xs])


def plot_growth(bench, x):
    import matplotlib.pyplot as plt

    curves, names = {}, sampen(100).fastest_peers(bench, x, np.inf)
    for size in (100, 300, 1000, 3000, 10_000, 30_000):
        race = sampen(size).race(bench, x, names) | in_cpp(bench, size).race(
            bench, x, bucket.VARIANTS
        )
        for name, seconds in race.items():
            curves.setdefault(name, []).append((size, seconds))
    figure, axes = plt.subplots(figsize=(7.4, 4), layout="constrained")
    for name, points in curves.items():
        style = {"color": "black", "lw": 2.5} if name == OURS else {}
        axes.loglog(*zip(*points, strict=True), "o-", ms=4, label=name, **style)
    axes.set(
        xlabel="samples, N",
        ylabel="seconds for one call",
        title="SampEn(2, 0.2) of simulated AR(1) noise, one core",
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    figure.savefig(bench.plot, dpi=130)
