"""Time skentropy beside its peers, on one thread, and check that their values agree."""

import os

for variable in (
    "POLARS_MAX_THREADS",
    "RAYON_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
):
    os.environ[variable] = "1"

import argparse
import warnings
from pathlib import Path

import numpy as np
import peers
import plain_ncm
from common import ar1, duration, header, race, row

import skentropy as se

LONGEST = 100_000
N_WINDOWS = 100


def sampen(size, n_windows=1, m=2, r=0.2, tau=1):
    def case(x):
        X = x[: size * n_windows].reshape(n_windows, size)
        given = X[0] if n_windows == 1 else X
        return (
            X,
            lambda: se.sample_entropy(given, m, r, tau=tau),
            peers.sample_entropy(X, m, r, tau),
        )

    return case


def at_5000(ours, theirs, *parameters):
    def case(x):
        X = x[None, :5000]
        return X, lambda: ours(X[0], *parameters), theirs(X, *parameters)

    return case


def surface(size, largest_m):
    def case(x):
        x, m, r = x[:size], range(1, largest_m + 1), np.arange(1, 501) / 100
        plain_ncm.pair_counts(x[:10], 2, r)  # compiles
        plain = peers.Peer(lambda: plain_ncm.pair_counts(x, largest_m + 1, r * x.std())[:-1], 0)
        return [x], lambda: se.entropy_surface(x, m, r).pair_counts, {"plain NCM": plain}

    return case


RADII = np.linspace(0.02, 0.8, 40)
MAIN_CASES = {
    "SampEn, windows of 300, each": sampen(300, N_WINDOWS),
    "SampEn, windows of 1,000, each": sampen(1000, N_WINDOWS),
    "SampEn, N = 5,000": sampen(5000),
    "SampEn, N = 100,000": sampen(LONGEST),
    "ApEn, N = 5,000": at_5000(se.approximate_entropy, peers.approximate_entropy, 2, 0.2),
    "ApEnMax, N = 5,000, 40 radii": at_5000(
        lambda *a: se.apen_max(*a).entropy, peers.maximum_apen, 2, RADII
    ),
    "FuzzyEn, N = 5,000": at_5000(se.fuzzy_entropy, peers.fuzzy_entropy, 2, 0.2),
    "surface, N = 40,000, m = 1..11": surface(40_000, 11),
}
OTHER_CASES = {
    "SampEn, one call, N = 300": sampen(300),
    "SampEn, N = 5,000, m = 1": sampen(5000, m=1),
    "SampEn, N = 5,000, m = 5": sampen(5000, m=5),
    "SampEn, N = 5,000, tau = 3": sampen(5000, tau=3),
    "SampEn, N = 5,000, r = 1": sampen(5000, r=1.0),
}


def compare(case, x):
    """Seconds for one signal, by library."""
    X, ours, others = case(x)
    values, best = race({"skentropy": ours} | {name: peer.run for name, peer in others.items()})
    for name, peer in others.items():
        if peer.tolerance is not None:
            expected = np.reshape(values["skentropy"], np.shape(values[name]))
            np.testing.assert_allclose(values[name], expected, 0, peer.tolerance, err_msg=name)
    return {name: seconds / len(X) for name, seconds in best.items()}


def lead(times):
    """Our time, the fastest peer and its time, and the ratio."""
    ours = times.pop("skentropy")
    name = min(times, key=times.get)
    return (
        duration(ours),
        f"{name}, {duration(times[name])}",
        f"{times[name] / ours:.{0 if times[name] > 10 * ours else 1}f}×",
    )


def plot_growth(x, path):
    import matplotlib.pyplot as plt

    curves = {}
    for size in (100, 300, 1000, 3000, 5000, 10_000, 30_000, LONGEST):
        for name, seconds in compare(sampen(size), x).items():
            curves.setdefault(name, []).append((size, seconds))
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    for name, points in curves.items():
        style = {"color": "black", "lw": 2.5} if name == "skentropy" else {}
        axes.loglog(*zip(*points, strict=True), "o-", ms=4, label=name, **style)
    axes.set(
        xlabel="samples, N",
        ylabel="seconds for one call",
        title="SampEn(2, 0.2) of simulated AR(1) noise, one core",
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=130)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rr", action="store_true", help="add a Holter record, from fetch_chf")
    parser.add_argument("--emg", type=Path, help="add a folder's EMG files, end to end")
    parser.add_argument("--plot", type=Path, help="draw time against N into this file")
    parser.add_argument("--only", default="", help="run the cases whose name holds this")
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    noise, others = ar1(LONGEST), {"white noise": np.random.default_rng(0).normal(size=LONGEST)}
    if options.rr:
        others["real RR"] = se.datasets.fetch_chf(records=["nsr001"]).data[0]
    if options.emg:
        files = se.io.find_recordings(options.emg)
        others["real EMG"] = np.concatenate([se.io.read_recording(f).signals[0] for f in files])

    header("work", "skentropy", "fastest peer", "AR(1)", *others)
    for name, case in (MAIN_CASES | OTHER_CASES).items():
        if options.only in name:
            ratios = [
                lead(compare(case, x))[-1] if name in MAIN_CASES else "" for x in others.values()
            ]
            row(name, *lead(compare(case, noise)), *ratios)
    if options.rr and options.only in "surface, 24 hours":
        day = others["real RR"]
        ours, plain, ratio = lead(compare(surface(len(day), 20), day))
        ratios = [ratio if name == "real RR" else "" for name in others]
        row(f"surface, 24 hours ({len(day):,} beats), m = 1..20", ours, plain, "", *ratios)
    if options.plot:
        plot_growth(noise, options.plot)


if __name__ == "__main__":
    main()
