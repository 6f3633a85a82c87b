"""What `resolution="auto"` costs, as a multiple of the plain measure's time."""

from functools import partial

import numpy as np
from common import ar1, row, times

import skentropy as se

MEASURES = {
    "SampEn": se.sample_entropy,
    "r_MAX": se.escaping_vector_r_max,
    "multiscale SampEn": partial(se.multiscale_entropy, scales=5),
    "surface": lambda X, **options: [se.entropy_surface(x, [1, 2, 3], **options) for x in X[:10]],
}
SIZES = 60, 300, 1000, 5000
N_SAMPLES = 30_000


def main(bench):
    noise = ar1(N_SAMPLES)
    noise /= noise.std()
    signals = {
        "continuous": noise,
        "step of 0.2 SD": np.rint(5 * noise) / 5,
        "counts in volts, 200 to an SD": np.rint(200 * noise) * 3.3 / 4096,
    }
    if bench.data:
        signals["real RR in whole ms"] = np.rint(1000 * bench.day[:N_SAMPLES])
    cases = {
        f"{name}, windows of {size:,}": (measure, bench.size(size))
        for name, measure in MEASURES.items()
        for size in SIZES
    }
    for name, (measure, size) in bench.table(cases, "work", *signals):
        batches = (x.reshape(-1, size)[: 2 if bench.smoke else None] for x in signals.values())
        row(name, *(times(cost(bench, measure, X)) for X in batches))


def cost(bench, measure, X):
    runners = {name: partial(measure, X, resolution=name) for name in (None, "auto")}
    for run in runners.values():
        run()  # compiles
    plain, corrected = bench.race(runners)[1].values()
    return corrected / plain
